package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// Partial-order reduction must know what a goroutine may still do. An effect is a way
// of using a class, and the future of a step is the effects of all that can run from it
// to the end of its routine, with the callees and the goroutines that they start.

// A Use is a set of ways to use the members of a class.
type Use uint8

const (
	Reads  Use = 1 << iota // memory, or the state of a channel, as len and a select with a default do
	Writes                 // memory
	Sends
	Receives
	Closes // a channel, or arms or disarms it
	Locks  // or unlocks
	Adds   // a positive amount to a wait group
	Subtracts

	// These are for a wait group, which is never a channel.
	Waits     = Receives
	Delegates = Sends // it starts a goroutine that adds or waits

	AnyUse = ^Use(0)
)

const usesPerClass = 8

// Uses returns the ways in which a set of effects uses the class with a number.
func (s Set) Uses(class int) Use {
	word, shift := class*usesPerClass/64, class*usesPerClass%64
	if word >= len(s) {
		return 0
	}
	return Use(s[word] >> shift)
}

// AllUses returns the ways in which a set of effects uses any class.
func (s Set) AllUses() (uses Use) {
	for class := range len(s) * 64 / usesPerClass {
		uses |= s.Uses(class)
	}
	return uses
}

func (p *Program) addUse(effects *Set, class *Class, use Use) {
	first := p.NumberOf(class) * usesPerClass
	effects.grow(first/64 + 1)
	(*effects)[first/64] |= uint64(use) << (first % 64)
}

// Effects returns all that r may do.
func (r *Routine) Effects() Set { return r.effects }

func (p *Program) findEffects() {
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			if s.Op == core.OpGroupAdd || s.Op == core.OpGroupWait {
				p.groups = withNew(p.groups, s.ClassOf(0))
			}
		}
	}
	p.gatherEffects()
	if len(p.groups) > 0 {
		p.gatherEffects() // only now is it known what each go statement delegates
	}
}

func (p *Program) gatherEffects() {
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			p.addOwnEffects(&r.effects, s)
		}
	}
	for changed := true; changed; {
		changed = false
		for _, r := range slices.Backward(p.Routines) {
			for callee := range r.callees {
				changed = r.effects.Union(callee.effects) || changed
			}
		}
	}
}

func (p *Program) addOwnEffects(effects *Set, s *Step) {
	for _, c := range s.Places {
		switch {
		case !s.Writes:
			p.addUse(effects, c, Reads)
		case s.Op == core.OpStore:
			p.addUse(effects, c, Writes)
		default:
			p.addUse(effects, c, Reads|Writes)
		}
	}
	for _, c := range s.Cases {
		if !s.Blocking {
			p.addUse(effects, s.ClassOf(c.Channel), Reads)
		}
		if c.Sends {
			p.addUse(effects, s.ClassOf(c.Channel), Sends)
		} else {
			p.addUse(effects, s.ClassOf(c.Channel), Receives)
		}
	}
	if use := s.Use(); use != 0 {
		p.addUse(effects, s.ClassOf(0), use)
	}
	if s.Op == core.OpConvert && s.Args[0].Type.Kind == datatype.Slice {
		p.addUse(effects, s.ClassOf(0), Reads)
	}
	if s.Op == core.OpGo {
		p.addDelegations(effects, s)
	}
	if s.passesReference() {
		p.addUse(effects, p.classes.passed, Writes)
	}
}

func (p *Program) addDelegations(effects *Set, start *Step) {
	for _, group := range p.groups {
		uses := func(r *Routine) bool { return r.effects.Uses(p.NumberOf(group))&(Adds|Waits) != 0 }
		if slices.ContainsFunc(start.Callees, uses) {
			p.addUse(effects, group, Delegates)
		}
	}
}

// passesReference reports whether a step may put a reference where another goroutine can get it.
func (s *Step) passesReference() bool {
	hasReference := func(v *core.Value) bool { return v.Type.Contains(refers, false) }
	switch s.Op {
	case core.OpSelect:
		return slices.ContainsFunc(s.Cases, func(c core.Case) bool { return c.Sends && hasReference(s.Args[c.Value]) })
	case core.OpSend, core.OpStore, core.OpMapUpdate, core.OpAtomic, core.OpBuiltin:
		return len(s.Args) > 1 && slices.ContainsFunc(s.Args[1:], hasReference)
	}
	return false
}

// PassesReference reports whether some effects may let another goroutine reach more than it does.
func (p *Program) PassesReference(effects Set) bool {
	return effects.Uses(p.NumberOf(p.classes.passed)) != 0
}

// Use returns how a step uses the channel, lock or wait group that is its first argument.
func (s *Step) Use() Use {
	switch s.Op {
	case core.OpSend:
		return Sends
	case core.OpRecv, core.OpRecvOK, core.OpGroupWait:
		return Receives
	case core.OpClose:
		return Closes
	case core.OpLock, core.OpTryLock, core.OpUnlock:
		return Locks
	case core.OpLen:
		if s.Args[0].Type.Kind == datatype.Channel {
			return Reads
		}
	case core.OpGroupAdd:
		switch delta := s.Args[1]; {
		case delta.Kind == core.Constant && delta.Term.Value.Sign() < 0:
			return Subtracts
		case delta.Kind == core.Constant || s.Routine.addsConstant():
			return Adds
		}
		return Adds | Subtracts
	case core.OpPrimitive:
		if s.Name == "Shut" || s.Name == "Arm" || s.Name == "Disarm" {
			return Closes
		}
	}
	return 0
}

// addsConstant reports whether r, which is the method Add of a wait group, is called with a positive constant.
func (r *Routine) addsConstant() bool {
	if r.context == nil || r.context.Op != core.OpCall || r.context.Args[0].Func != r.Func {
		return false
	}
	delta := r.context.Args[len(r.context.Args)-1]
	return delta.Kind == core.Constant && delta.Term.Value.Sign() > 0
}

// Future returns the effects of s and of all that can follow it in its routine.
func (s *Step) Future() Set {
	if s.future == nil {
		r := s.Routine
		if r.futureOut == nil {
			r.findFutures()
		}
		s.future = r.futureFrom(s)
	}
	return s.future
}

func (r *Routine) findFutures() {
	r.futureOut = make([]Set, len(r.blocks))
	futureIn := make([]Set, len(r.blocks))
	for b, steps := range r.blocks {
		futureIn[b] = r.futureFrom(steps[0])
	}
	for changed := true; changed; {
		changed = false
		for b, steps := range slices.Backward(r.blocks) {
			for _, edge := range steps[len(steps)-1].Edges {
				r.futureOut[b].Union(futureIn[r.Steps[edge.To].block.Index])
			}
			changed = futureIn[b].Union(r.futureOut[b]) || changed
		}
	}
}

func (r *Routine) futureFrom(first *Step) Set {
	steps := r.blocks[first.block.Index]
	future := append(Set{}, r.futureOut[first.block.Index]...)
	for _, s := range steps[first.Number-steps[0].Number:] {
		r.program.addOwnEffects(&future, s)
		for _, callee := range s.Callees {
			if s.Op != core.OpClosure {
				future.Union(callee.effects)
			}
		}
	}
	return future
}
