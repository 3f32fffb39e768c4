package property

import (
	"slices"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/presburger"
)

// TestCongruence: the laws that rearrange a protocol change no verdict.
func TestCongruence(t *testing.T) {
	c, solver := newTally(t), presburger.New()
	for number := 0; c.cases < *protocols/10; number++ {
		d := anyProtocol(diceFor(number))
		compare := func() (before, after []diag.Finding) {
			return parse(t, d.String()).check(topName, solver), parse(t, d.rearranged(diceFor(number)).String()).check(topName, solver)
		}
		before, after := compare()
		from, to := classOf(before), classOf(after)
		c.cases++
		if c.count(string(from)); from == to || from == unsettled || to == unsettled {
			continue
		}
		d.shrink(func() bool { before, after := compare(); return classOf(before) == from && classOf(after) == to })
		before, after = compare()
		c.disagree(number, d.String()+"// is congruent to\n"+d.rearranged(diceFor(number)).String(), string(from+" becomes "+to), slices.Concat(before, after)...)
	}
	c.share(string(verified), 20, 70)
	c.share(string(diag.Race), 15, 70)
}

// rearranged returns a copy to which the laws have been applied at random, at every depth.
func (original draft) rearranged(d dice) (copied draft) {
	for _, def := range original {
		def = new(*def)
		def.body, copied = def.body.rearranged(d), append(copied, def)
	}
	return copied
}

func (b block) rearranged(d dice) block {
	b = slices.Clone(b)
	// G₁; G₂ ≡ G₂; G₁ if they share nothing. The first of a sequence may open a branch, and so decide it.
	for i := 2; i < len(b); i++ {
		if b[i-2].form == transmissionForm && independent(b[i-1], b[i]) && d.chance(70) {
			b[i-1], b[i] = b[i], b[i-1]
		}
	}
	for i, n := range b {
		n = new(*n)
		b[i], n.blocks = n, shuffled(d, n.blocks)
		for j := range n.blocks {
			n.blocks[j] = n.blocks[j].rearranged(d)
		}
		// * and ∨ are commutative and associative, and G * emp ≡ G.
		if n.form == parForm && d.chance(30) {
			n.blocks = append(n.blocks, nil)
		}
		if len(n.blocks) > 2 && n.form != anyForm && d.chance(50) {
			n.blocks = []block{n.blocks[0], {{form: n.form, blocks: n.blocks[1:]}}}
		}
	}
	// ; is associative, with emp as its unit.
	for d.chance(30) {
		from := d.IntN(len(b) + 1)
		to := from + d.IntN(len(b)-from+1)
		b = slices.Concat(b[:from], block{{form: groupForm, blocks: []block{b[from:to]}}}, b[to:])
	}
	return b
}

func independent(a, b *node) bool {
	return a.form == transmissionForm && b.form == transmissionForm && a.channels[0] != b.channels[0] &&
		!slices.ContainsFunc(a.roles, func(role int) bool { return slices.Contains(b.roles, role) })
}
