package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// A panic at run time matters only where something can recover from it. Elsewhere it ends the process.

// findGuarded marks the routines from whose panics a deferred call can recover.
func (p *Program) findGuarded() {
	var guard func(r *Routine)
	guard = func(r *Routine) {
		if r.Guarded {
			return
		}
		r.Guarded = true
		for _, s := range r.Steps {
			if s.isCall() && s.Op != core.OpGo {
				for _, callee := range s.Callees {
					guard(callee)
				}
			}
		}
	}
	recovers := func(r *Routine) bool { return r.recovers(map[*Routine]bool{}) }
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			if (s.Op == core.OpDefer || s.Op == core.OpDeferIn) && slices.ContainsFunc(s.Callees, recovers) {
				guard(r)
			}
		}
	}
}

// recovers reports whether r can recover when it is deferred. Wrappers do not count as calls: neither
// the one around a method, nor the one around a recover that is itself deferred.
func (r *Routine) recovers(seen map[*Routine]bool) bool {
	seen[r] = true
	for callee := range r.callees {
		isWrapped := r.Source == core.Synthetic || callee.Source == core.Synthetic
		if isWrapped && !seen[callee] && callee.recovers(seen) {
			return true
		}
	}
	return slices.ContainsFunc(r.Steps, func(s *Step) bool { return s.Op == core.OpRecover })
}

// mostAssertionBlocks is the size up to which a function that panics counts as an assertion.
const mostAssertionBlocks = 5

// isAssertion reports whether callers may rely on a panic: it is in a small function, or checks the arguments.
// To keep every other would keep all that its condition depends on.
func (s *Step) isAssertion() bool {
	r := s.Routine
	if r.Source != core.Own && r.Source != core.External {
		return false
	}
	checksArguments := func(block int) bool {
		instrs := r.Blocks[block].Instrs
		isComputed := func(v *core.Value) bool { return v.Kind == core.Register && !slices.Contains(r.Func.Params, v) }
		return len(instrs) > 1 && instrs[len(instrs)-2].Op == core.OpBinary && !slices.ContainsFunc(instrs[len(instrs)-2].Args, isComputed)
	}
	return len(r.blocks) <= mostAssertionBlocks || slices.ContainsFunc(r.shape.controllers[s.block.Index], checksArguments)
}

// canPanic reports whether s may fail one of Go's checks at run time.
func (s *Step) canPanic() bool {
	switch s.Op {
	case core.OpElementAddr:
		return s.Args[1].Kind != core.Constant || s.Args[0].Type.Kind == datatype.Slice
	case core.OpReslice:
		return slices.ContainsFunc(s.Args[1:], func(v *core.Value) bool { return v != core.Absent })
	case core.OpIndex, core.OpExpect, core.OpMapUpdate, core.OpMakeSlice, core.OpFieldAddr, core.OpInvoke:
		return true
	case core.OpLoad, core.OpStore, core.OpCall:
		return s.Args[0].Kind == core.Register && (s.Op == core.OpCall || s.Args[0].Name != "")
	case core.OpBinary:
		return (s.Name == "/" || s.Name == "%") && s.Args[1].Kind != core.Constant
	}
	return false
}
