package verify

import (
	"slices"

	"mercurius/internal/core"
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

	// mostCountedSteps bounds the instructions of such rounds if no role takes a step in them.
	mostCountedSteps = 5000
)

// A progress decides how many rounds run one by one.
type progress struct {
	*loopPlan
	rounds  int
	started int // the clock
	steps   int // of the protocol, when the first round began
	visited []*protocol.State
}

func (t *thread) newProgress(at *site) *progress {
	return &progress{loopPlan: t.plan.loop(at), started: t.clock, steps: t.session.steps}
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
	limit := mostCounted
	if speaks {
		limit += len(t.session.Transmissions)
	}
	switch p.rounds++; {
	case p.rounds == 1:
		return !p.plain
	case p.rounds == 2 && (!counted || p.uncounted) && !p.plain && !t.actedSince(p.started):
		p.plain, t.plan.changed = true, true
		return false
	case fresh:
		return true
	case !counted || p.uncounted:
		return false
	case p.rounds > limit+1 || !speaks && t.clock-p.started > mostCountedSteps:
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
		} else if wasPlain := progress.plain; !t.another(progress, counted) {
			if fr.site = at; progress.plain != wasPlain {
				t.halt() // the next execution will do this loop differently
				break
			}
			t.runGeneralRound(region, at, left)
			break
		}
		fr.site = t.plan.site(site{caller: at, field: progress.rounds})
		counted = t.runRound(region, left)
	}
	fr.site = outer
	for i, r := range region.Outlive {
		fr.registers[r.Index] = left.registers[i]
	}
}

// exits holds what the registers that outlive a loop are where it is left.
type exits struct {
	registers []value
	last      []*path // the ways out of the last round
}

// runRound runs a loop's body once. It reports whether a constant kept it from leaving.
func (t *thread) runRound(region *core.Region, left *exits) (counted bool) {
	fr := t.frame
	settled := len(fr.settled)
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
	for i, r := range region.Outlive {
		if now := fr.registers[r.Index]; len(conds) > 0 && now.isSet() && left.registers[i].isSet() {
			left.registers[i] = merge(logic.Or(conds...), now, left.registers[i])
		} else if len(conds) > 0 && now.isSet() {
			left.registers[i] = now
		}
	}
	return slices.ContainsFunc(fr.settled[settled:], func(b *core.Block) bool {
		return region.Has(b) && slices.ContainsFunc(b.Succs, func(succ *core.Block) bool { return !region.Has(succ) })
	})
}

func (t *thread) runGeneralRound(region *core.Region, at *site, left *exits) {
	fr, pos := t.frame, t.pos
	var variables []*variable
	for _, phi := range phis(region.Head) {
		r := phi.Result
		variables = append(variables, &variable{
			site: t.plan.site(site{caller: at, instr: phi}), name: r.Name, typ: r.Type,
			get: func() value { return fr.registers[r.Index] },
			set: func(v value) { fr.registers[r.Index] = v },
		})
	}
	l := t.generalise(at, variables)
	t.runRound(region, left)
	ends := slices.ContainsFunc(left.last, func(p *path) bool { return t.solve(p.cond).Status != logic.Unsat })
	repeats := t.arrive(region.Head)
	if t.pos = pos; repeats {
		t.repeat(l)
	}
	if t.finish(l); repeats {
		t.dropRound(l, ends)
	}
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
