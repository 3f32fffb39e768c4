package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// A function that only computes, and is too costly to run, is treated like code that is not followed.

// findComputations marks the routines of which a summary would lose no communication.
func (sl *slicer) findComputations() {
	sl.markWithCallers(func(r *Routine) *bool { return &r.Moves }, sl.moves)
	sl.markWithCallers(func(r *Routine) *bool { return &r.synchronises }, (*Step).synchronises)
	for _, r := range sl.Routines {
		r.Computes = !sl.Whole && !r.Communicates && !r.Moves && !r.synchronises
	}
	returns := func(s *Step) bool { return s.Op == core.OpReturn && len(s.Args) > 0 && sl.holdsAt(s, 0) }
	for _, r := range sl.Routines {
		r.Computes = r.Computes && !slices.ContainsFunc(r.Steps, returns)
	}
}

// moves reports whether a step stores or hands out something that communicates. A nil channel counts as one.
func (sl *slicer) moves(s *Step) bool {
	isChannel := func(typ *datatype.Type) bool { return typ.Kind == datatype.Channel }
	switch {
	case s.Op == core.OpStore:
		return sl.holdsAt(s, 1) || s.Args[1].Type.Contains(isChannel, false)
	case s.Op == core.OpMapUpdate:
		return sl.holdsAt(s, 1) || sl.holdsAt(s, 2)
	}
	return s.Outside != nil && len(sl.handedOut(s)) > 0
}

// heaviestComputation is how many branches a function that only computes may have, with its callees, and still be run.
// One with more is nearly always a parser or a formatter, which would soon be found costly.
const heaviestComputation = 40

// weight counts the branches of r and its callees, but not far past heaviestComputation.
func (r *Routine) weight(seen map[*Routine]bool) (branches int) {
	seen[r] = true
	for _, b := range r.blocks {
		if b[len(b)-1].Op == core.OpBranch && r.IsUsers() {
			branches++
		}
	}
	for callee := range r.callees {
		if !seen[callee] && branches <= heaviestComputation {
			branches += callee.weight(seen)
		}
	}
	return branches
}

// summarise makes the routines that are too costly opaque. Their callers take over what they may write.
func (p *Program) summarise() {
	var summarised []*Routine
	for _, r := range p.Routines {
		if r.Computes && r.IsUsers() && (p.Summarised[r.Func] || r.weight(map[*Routine]bool{}) > heaviestComputation) {
			summarised = append(summarised, r)
			r.written() // while it still has its steps
		}
	}
	for _, r := range summarised {
		r.Opaque, r.IsSummary, r.Steps, r.blocks = true, true, nil, nil
	}
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			for _, callee := range s.Callees {
				if !callee.IsSummary || s.Op == core.OpClosure {
					continue
				}
				if s.Outside == nil {
					s.Outside = &Outside{Writable: map[*Class]bool{}}
				}
				s.Outside.RunsOwnCode = true
				s.Outside.addWritable(callee.written()...)
			}
		}
	}
}
