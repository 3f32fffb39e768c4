package code

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// The slice is a backward one, in Weiser's sense. It starts from every operation that
// communicates, and adds until nothing changes:
//
//   - the steps that compute the operands of a step in it;
//   - the stores to a class from which a step in it loads;
//   - the branches that decide whether a step in it runs;
//   - the calls of a routine that has a step in it with an effect.
//
// In the loop below that keeps the receive, the test of err and the return. It drops
// total, so the states of the loop do not differ by it.
//
//	for range sites {
//		c := <-counts
//		if c.err != nil { return 0, c.err }
//		total += c.units
//	}

type slicer struct {
	*Program
	changed bool
	paths   map[bool]*pathGraph // by whether the calls run the program's own code
	runs    map[*Routine][]bool // by block, whether it matters that it runs
}

func (p *Program) slice() {
	sl := &slicer{Program: p, paths: map[bool]*pathGraph{}, runs: map[*Routine][]bool{}}
	for _, r := range p.Routines {
		r.needs = make([]mask, len(r.classes))
		sl.runs[r] = make([]bool, len(r.blocks))
	}
	p.findWritable()
	sl.findComputations()
	p.summarise()
	p.findGuarded()
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			sl.seed(s)
		}
	}
	for sl.changed = true; sl.changed; {
		sl.changed = false
		for _, r := range p.Routines {
			for _, s := range slices.Backward(r.Steps) {
				sl.visit(s)
			}
		}
	}
}

// seed starts the slice with a step, if it matters whatever else does.
func (sl *slicer) seed(s *Step) {
	r := s.Routine
	switch {
	case sl.Whole:
		sl.keep(s)
		sl.needParts(r, s.Result, whole)
		for _, arg := range s.Args {
			sl.need(r, arg)
		}
		for _, c := range s.Places {
			c.relevant, c.keyed = true, true
		}
	case s.Op == core.OpGo: // it matters if what it starts does
	case s.communicates() || s.Op == core.OpExit || s.Op == core.OpRefuse || s.Op == core.OpRecover || s.Op == core.OpFrame:
		sl.keep(s)
	case s.Op == core.OpPanic && (r.Guarded || s.isAssertion()):
		sl.keep(s)
	case r.Guarded && r.IsUsers() && s.canPanic():
		sl.keep(s)
		sl.needParts(r, s.Result, whole)
	case s.Op.Terminates() && slices.Contains(r.shape.endless, s.block.Index):
		sl.keep(s)
	case s.spins():
		sl.keep(s)
	case s.UsesAnswer:
		sl.mustRun(r, s.block.Index)
		sl.set(&r.active)
	}
	if !sl.Whole {
		sl.seedEscapes(s)
	}
}

// spins reports whether a step tests an atomic in a loop that waits for it, as a spin lock does. Nothing that
// comes after depends on such a loop, but for having to wait. One that retries an update does not wait.
func (s *Step) spins() bool {
	if !s.InOpenLoop || !s.Routine.IsUsers() || s.Result == nil || s.Op != core.OpCall {
		return false
	}
	updates := func(other *Step) bool {
		isSwap := other.Op == core.OpCall && other.Args[0].Func != nil && strings.HasPrefix(other.Args[0].Func.Symbol.Name, "CompareAndSwap")
		return isSwap && other.Args[len(other.Args)-2].Kind == core.Register
	}
	callee := s.Args[0].Func
	if callee == nil || strings.HasPrefix(callee.Symbol.Name, "Add") || slices.ContainsFunc(s.Routine.Steps, updates) {
		return false
	}
	return callee.Symbol.Package == "sync/atomic" || s.Callees[0].synchronises && s.Result.Type.Kind == datatype.Bool
}

// seedEscapes keeps every move of a channel or a wait group, even of one that the entry never
// uses again. Otherwise the search could not tell that it has reached code that is not followed.
func (sl *slicer) seedEscapes(s *Step) {
	r := s.Routine
	switch s.Op {
	case core.OpStore:
		if sl.holdsAt(s, 1) {
			sl.read(s.Places)
		}
	case core.OpSend:
		if sl.holdsAt(s, 1) {
			sl.set(&s.ClassOf(0).relevant)
		}
	case core.OpSelect:
		for _, c := range s.Cases {
			if c.Sends && sl.holdsAt(s, c.Value) {
				sl.set(&s.ClassOf(c.Channel).relevant)
			}
		}
	case core.OpPrimitive:
		if s.Name == "Release" && sl.holdsAt(s, 0) {
			sl.keep(s)
		}
	case core.OpGroupAdd, core.OpGroupWait:
		sl.set(&s.ClassOf(0).relevant) // a copy of a wait group has its count
	case core.OpMapUpdate, core.OpAtomic:
		for i := 1; i < len(s.Args); i++ {
			if sl.holdsAt(s, i) {
				sl.read(s.Places)
			}
		}
	}
	if s.Outside == nil {
		return
	}
	for _, i := range sl.handedOut(s) {
		s.Outside.Holds.add(i)
		sl.keep(s)
		sl.need(r, s.Args[i])
	}
	if slices.ContainsFunc(s.Outside.Asserted, func(r *Routine) bool { return r.Communicates }) {
		sl.keep(s)
	}
	if s.Outside.Closes && r.IsUsers() {
		sl.keep(s)
		sl.need(r, s.Args[s.FirstArgument()])
	}
}

// handedOut returns the indexes of the arguments by which a call may hand something that communicates to code that is not followed.
func (sl *slicer) handedOut(s *Step) (indexes []int) {
	first, end := s.Handed()
	callsBack := slices.ContainsFunc(s.Outside.Callbacks, func(r *Routine) bool { return r.Communicates })
	for i := max(first, 1); i < end; i++ {
		if sl.holdsAt(s, i) || callsBack && refers(s.Args[i].Type) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

func (sl *slicer) holdsAt(s *Step, arg int) bool {
	v := typedClass{s.Args[arg].Type, sl.classes.panics}
	if s.Args[arg].Kind == core.Function {
		return sl.routine(s.Args[arg].Func, s).Communicates
	} else if s.Args[arg].Kind == core.Zero || !refers(v.typ) && !IsRecord(v.typ) {
		return false
	} else if refers(v.typ) {
		v.class = s.ClassOf(arg)
	}
	return sl.holdsCommunication(v)
}

func (sl *slicer) set(flag *bool) {
	if !*flag {
		*flag, sl.changed = true, true
	}
}

func (sl *slicer) add(to *mask, parts mask) {
	if parts&^*to != 0 {
		*to, sl.changed = *to|parts, true
	}
}

func (sl *slicer) needParts(r *Routine, v *core.Value, parts mask) {
	if v != nil && v.Kind == core.Register {
		sl.add(&r.needs[v.Index], parts)
	}
}

func (sl *slicer) need(r *Routine, values ...*core.Value) {
	for _, v := range values {
		sl.needParts(r, v, whole)
	}
}

func (sl *slicer) read(places []*Class) {
	for _, c := range places {
		sl.set(&c.relevant)
	}
}

// readAll makes every field of a value matter, as for a comparison.
func (sl *slicer) readAll(typ *datatype.Type) {
	if IsRecord(typ) && !typ.Tuple && (!typ.IsArray() || IsRecord(typ.Elem)) {
		sl.read(sl.places(typ, sl.classes.panics))
	}
}

// keep puts a step that has an effect into the slice.
func (sl *slicer) keep(s *Step) {
	sl.set(&s.Routine.active)
	sl.include(s)
}

func (sl *slicer) include(s *Step) {
	sl.set(&s.Relevant)
	sl.mustRun(s.Routine, s.block.Index)
}

// mustRun keeps the branches that decide whether a block runs.
func (sl *slicer) mustRun(r *Routine, block int) {
	runs := sl.runs[r]
	if runs[block] {
		return
	}
	sl.set(&runs[block])
	for _, controller := range r.shape.controllers[block] {
		sl.include(r.terminator(controller))
	}
}

func (r *Routine) terminator(block int) *Step { return r.blocks[block][len(r.blocks[block])-1] }

// visit adds a step to the slice if it belongs there by now, and then what it depends on.
func (sl *slicer) visit(s *Step) {
	r := s.Routine
	if s.Result != nil {
		s.need = r.needs[s.Result.Index]
	}
	switch {
	case s.Writes && slices.ContainsFunc(s.Places, (*Class).Matters):
		sl.keep(s)
	case s.isMemoryPoint() && s.Places[0].Matters():
		sl.include(s)
	case s.Op == core.OpConvert && sl.exposes(s):
		sl.keep(s)
	case s.isCall() && sl.hasEffect(s):
		sl.keep(s)
	case s.Op == core.OpRunDefers && slices.ContainsFunc(r.Steps, defers):
		sl.include(s)
	case s.Op == core.OpReturn && r.resultNeed != 0, s.need != 0:
		sl.include(s)
	}
	if s.Relevant {
		sl.needOperands(s)
	}
}

// exposes reports whether a conversion makes an unsafe.Pointer to memory that matters.
func (sl *slicer) exposes(s *Step) bool {
	from := s.Args[0].Type
	return from.Kind == datatype.Pointer && s.Result != nil && s.Result.Type.Kind == datatype.Opaque &&
		slices.ContainsFunc(sl.places(from.Elem, s.ClassOf(0)), (*Class).Matters)
}

func defers(s *Step) bool { return s.Relevant && (s.Op == core.OpDefer || s.Op == core.OpFrame) }

// hasEffect reports whether a call can matter besides through its result.
func (sl *slicer) hasEffect(s *Step) bool {
	return slices.ContainsFunc(s.Callees, func(r *Routine) bool { return r.active }) || s.writesOutside()
}

// writesOutside reports whether code that is not followed can change at s what matters.
func (s *Step) writesOutside() bool {
	return s.Outside != nil && slices.ContainsFunc(s.Outside.classes, (*Class).Matters)
}
