package verify

import (
	"math/big"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A loop runs its first rounds one by one: for as long as a constant counts them,
// or they take a role to states that it has not been in. That is exact. If the loop
// can still go on, one general round then stands for all the rest.

const (
	// mostCounted bounds the rounds that run one by one because a constant counts
	// them. A role's steps raise it, by the size of the protocol.
	mostCounted = 64

	// mostCountedSteps bounds the instructions of such rounds, unless they take a role to new states.
	mostCountedSteps = 5000
)

// A progress decides how many rounds run one by one.
type progress struct {
	*loopPlan
	rounds  int
	started int // the clock
	steps   int // of the protocol, when the first round began
	visited []*protocol.State
	gaps    map[*core.Block]*big.Int // of the last round's tests
}

// A test is a branch on a comparison of two constants, which is how a loop counts.
type test struct {
	block *core.Block
	gap   *big.Int // the distance between them
}

// gap returns that distance if cond, which ends b, is such a comparison, and else nil.
func (t *thread) gap(b *core.Block, cond *core.Value) *big.Int {
	i := slices.IndexFunc(b.Instrs, func(instr *core.Instr) bool { return instr.Result == cond })
	if i < 0 || b.Instrs[i].Op != core.OpBinary || b.Instrs[i].Args[0].Type.Kind != datatype.Int {
		return nil
	}
	difference := logic.Sub(t.operand(b.Instrs[i].Args[0]).term, t.operand(b.Instrs[i].Args[1]).term)
	if !difference.IsConst() {
		return nil
	}
	return new(big.Int).Abs(difference.Value)
}

// counts reports whether, at the pace since the last round, one of a round's tests will turn within reach.
func (t *thread) counts(p *progress, tests []test) (counted bool) {
	reach := big.NewInt(int64(t.mostRounds(p)))
	for _, test := range tests {
		last := p.gaps[test.block]
		if p.gaps[test.block] = test.gap; last == nil {
			counted = true
		} else if pace := new(big.Int).Sub(last, test.gap); pace.Sign() > 0 && test.gap.Cmp(pace.Mul(pace, reach)) <= 0 {
			counted = true
		}
	}
	return counted
}

func (t *thread) mostRounds(p *progress) int {
	if t.session.steps > p.steps {
		return mostCounted + len(t.session.Transmissions)
	}
	return mostCounted
}

func (t *thread) newProgress(at *site) *progress {
	return &progress{loopPlan: t.plan.loop(at), started: t.clock, steps: t.session.steps, gaps: map[*core.Block]*big.Int{}}
}

// another reports whether the next round runs on its own too. counted says whether a
// constant let the last one go on.
func (t *thread) another(p *progress, counted bool) bool {
	speaks, fresh := t.session.steps > p.steps, false
	for _, party := range t.session.parties {
		if speaks && party.movedSince(p.started, t) {
			for _, at := range t.current(party) {
				if !slices.Contains(p.visited, at.state) {
					p.visited, fresh = append(p.visited, at.state), true
				}
			}
		}
	}
	// The states after the first round are all new, and tell nothing.
	fresh = fresh && (p.rounds > 1 || t.session.Flat())
	switch p.rounds++; {
	case p.rounds <= t.plan.bound:
		return true
	case p.rounds == 1:
		return !p.plain
	case p.rounds == 2 && (!counted || p.uncounted) && !p.plain && !t.actedSince(p.started):
		p.plain, t.plan.changed = true, true
		return false
	case fresh:
		return true
	case !counted || p.uncounted:
		return false
	case p.rounds > t.mostRounds(p)+3 || t.clock-p.started > mostCountedSteps:
		p.uncounted, t.plan.changed = true, true
		return false
	}
	return true
}

// actedSince reports whether any thread has synchronised since the clock.
func (x *execution) actedSince(clock int) bool {
	for _, a := range slices.Backward(x.actions) {
		if a.at.clock < clock || a.kind >= forking {
			return a.at.clock >= clock
		}
	}
	return false
}

func (t *thread) runLoop(region *core.Region) {
	fr, head := t.frame, region.Head
	outer := fr.site
	at := t.plan.site(site{caller: outer, instr: head.Instrs[0], field: -1})
	progress, left := t.newProgress(at), &exits{registers: make([]value, len(region.Outlive))}
	pos := loopPos(region).Or(fr.pos)
	for counted := false; t.arrive(head); {
		if t.pos = pos; progress.rounds > 0 && !t.possible(logic.True) {
			t.path.kill(t.root)
			break
		} else if t.plan.bound > 0 && progress.rounds >= t.plan.bound && left.taken {
			t.halt()
			break
		} else if wasPlain := progress.plain; !t.another(progress, counted) {
			if fr.site = at; progress.plain != wasPlain {
				t.halt() // the next execution will do this loop differently
				break
			}
			t.runGeneralRound(region, at, left)
			break
		}
		fr.site = t.plan.site(site{caller: at, field: progress.rounds})
		counted = t.counts(progress, t.runRound(region, left))
	}
	fr.site = outer
	for i, r := range region.Outlive {
		fr.registers[r.Index] = left.registers[i]
	}
}

// exits holds what the registers that outlive a loop are where it is left.
type exits struct {
	registers []value
	taken     bool
	last      []*path // the ways out of the last round
}

// runRound runs a loop's body once. It returns the tests that could have left the loop.
func (t *thread) runRound(region *core.Region, left *exits) []test {
	fr := t.frame
	earlier := len(fr.tests)
	before := make([]int, len(fr.arrivals))
	for i := range fr.arrivals {
		before[i] = len(fr.arrivals[i])
	}
	t.runBlock(region.Head)
	t.runItems(region.Items[1:])

	var conds []*logic.Term
	left.last = nil
	for i, arrivals := range fr.arrivals {
		for j := before[i]; j < len(arrivals) && !region.Has(fr.fn.Blocks[i]); j++ {
			left.last, conds = append(left.last, arrivals[j].path), append(conds, arrivals[j].path.cond)
		}
	}
	left.taken = left.taken || slices.ContainsFunc(left.last, func(p *path) bool { return t.plan.bound > 0 && t.solve(p.cond).Status == logic.Sat })
	for i, r := range region.Outlive {
		if now := fr.registers[r.Index]; len(conds) > 0 && now.isSet() && left.registers[i].isSet() {
			left.registers[i] = merge(logic.Or(conds...), now, left.registers[i])
		} else if len(conds) > 0 && now.isSet() {
			left.registers[i] = now
		}
	}
	return slices.DeleteFunc(slices.Clone(fr.tests[earlier:]), func(test test) bool {
		return !region.Has(test.block) || !slices.ContainsFunc(test.block.Succs, func(succ *core.Block) bool { return !region.Has(succ) })
	})
}

func (t *thread) runGeneralRound(region *core.Region, at *site, left *exits) {
	fr, pos := t.frame, t.pos
	var variables []*variable
	for _, phi := range region.Head.Phis() {
		r := phi.Result
		variables = append(variables, &variable{
			site: t.plan.site(site{caller: at, instr: phi}), name: r.Name, typ: r.Type,
			get: func() value { return fr.registers[r.Index] },
			set: func(v value) { fr.registers[r.Index] = v },
		})
	}
	hasInvariant := t.payInvariant(region.Head)
	if t.pos = pos; t.path == nil {
		return
	}
	l := t.generalise(at, variables, t.limits(region))
	if hasInvariant {
		fr.invariant = owed
	}
	t.runRound(region, left)
	ends := slices.ContainsFunc(left.last, func(p *path) bool { return t.solve(p.cond).Status != logic.Unsat })
	repeats := t.arrive(region.Head)
	if repeats {
		t.payInvariant(region.Head)
	}
	if t.pos, repeats = pos, repeats && t.path != nil; repeats {
		t.repeat(l)
	}
	if t.leaveGeneralRound(l); repeats {
		t.dropRound(l, ends)
	}
}

// limits returns the numbers that a loop compares or computes with, and does not change.
func (t *thread) limits(region *core.Region) (limits []*logic.Term) {
	inside := map[*core.Value]bool{}
	var operands []*core.Value
	for _, b := range t.frame.fn.Blocks {
		for i := 0; t.plan.rich && region.Has(b) && i < len(b.Instrs); i++ {
			if inside[b.Instrs[i].Result] = true; b.Instrs[i].Op == core.OpBinary {
				operands = append(operands, b.Instrs[i].Args...)
			}
		}
	}
	for i, v := range operands {
		if v.Type.Kind == datatype.Int && !inside[v] && slices.Index(operands, v) == i && t.operand(v).term != nil {
			limits = append(limits, t.operand(v).term)
		}
	}
	return limits
}

// loopPos returns the earliest position in a loop.
func loopPos(region *core.Region) (first diag.Pos) {
	for _, item := range region.Items {
		if item.Loop != nil {
			continue
		}
		for _, instr := range item.Block.Instrs {
			if instr.Op != core.OpPhi && instr.Pos.Known() && (!first.Known() || instr.Pos.Compare(first) < 0) {
				first = instr.Pos
			}
		}
	}
	return first
}
