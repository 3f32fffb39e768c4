package code

import (
	"slices"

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
	holds   map[typedClass]bool
	runs    map[*Routine][]bool // by block, whether it matters that it runs
}

func (p *Program) slice() {
	sl := &slicer{Program: p, holds: map[typedClass]bool{}, runs: map[*Routine][]bool{}}
	for _, r := range p.Routines {
		r.needs = make([]mask, len(r.classes))
		sl.runs[r] = make([]bool, len(r.blocks))
		for _, s := range r.Steps {
			if s.Outside != nil {
				p.findWritable(s)
			}
		}
	}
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

// findComputations marks the routines of which a summary would lose no communication.
func (sl *slicer) findComputations() {
	moves := func(s *Step) bool {
		return s.Op == core.OpStore && sl.holdsAt(s, 1) || s.Op == core.OpMapUpdate && (sl.holdsAt(s, 1) || sl.holdsAt(s, 2))
	}
	for _, r := range sl.Routines {
		r.Computes = !sl.Whole && !r.Communicates && !slices.ContainsFunc(r.Steps, (*Step).synchronises) && !slices.ContainsFunc(r.Steps, moves)
	}
	for changed := true; changed; {
		changed = false
		for _, r := range slices.Backward(sl.Routines) {
			for callee := range r.callees {
				if r.Computes && !callee.Computes {
					r.Computes, changed = false, true
				}
			}
		}
	}
	returns := func(s *Step) bool { return s.Op == core.OpReturn && len(s.Args) > 0 && sl.holdsAt(s, 0) }
	for _, r := range sl.Routines {
		r.Computes = r.Computes && !slices.ContainsFunc(r.Steps, returns)
	}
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
	written := map[*Routine]map[*Class]bool{}
	for _, r := range p.Routines {
		if r.Computes && r.IsUsers() && (p.Summarised[r.Func] || r.weight(map[*Routine]bool{}) > heaviestComputation) {
			summarised = append(summarised, r)
			written[r] = map[*Class]bool{}
			r.addWritten(written[r], map[*Routine]bool{})
		}
	}
	for _, r := range summarised {
		r.Opaque, r.IsSummary, r.Steps, r.blocks = true, true, nil, nil
	}
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			for _, callee := range s.Callees {
				if written[callee] == nil || s.Op == core.OpClosure {
					continue
				}
				if s.Outside == nil {
					s.Outside = &Outside{Writable: map[*Class]bool{}}
				}
				for c := range written[callee] {
					s.Outside.Writable[c] = true
				}
			}
		}
	}
}

// findGuarded marks the routines from whose panics a deferred call can recover.
func (p *Program) findGuarded() {
	var guard func(r *Routine)
	guard = func(r *Routine) {
		if r.Guarded {
			return
		}
		r.Guarded = true
		for _, s := range r.Steps {
			if s.Op == core.OpCall || s.Op == core.OpInvoke {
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

// mostAssertionBlocks is the size up to which a function that panics counts as an assertion,
// which its callers rely on. A panic in a larger one only matters to that function itself.
const mostAssertionBlocks = 5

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
	case s.Op == core.OpPanic && (r.Guarded || len(r.blocks) <= mostAssertionBlocks && r.Source == core.Own):
		sl.keep(s)
	case r.Guarded && r.IsUsers() && s.canPanic():
		sl.keep(s)
		sl.needParts(r, s.Result, whole)
	case s.Op.Terminates() && slices.Contains(r.shape.endless, s.block.Index):
		sl.keep(s)
	case s.UsesAnswer:
		sl.mustRun(r, s.block.Index)
		sl.set(&r.active)
	}
	if !sl.Whole {
		sl.seedEscapes(s)
	}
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
	first, end := s.Handed()
	handsOut := slices.ContainsFunc(s.Outside.Callbacks, func(r *Routine) bool { return r.Communicates })
	for i := max(first, 1); i < end; i++ {
		if sl.holdsAt(s, i) || handsOut && refers(s.Args[i].Type) {
			s.Outside.Holds.add(i)
			sl.keep(s)
			sl.need(r, s.Args[i])
		}
	}
	if s.Outside.Closes && r.IsUsers() {
		sl.keep(s)
		sl.need(r, s.Args[s.FirstArgument()])
	}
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
	holds, known := sl.holds[v]
	if !known {
		holds = sl.holdsCommunication(v)
		sl.holds[v] = holds
	}
	return holds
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
	case s.Writes && s.Name != "append" && slices.ContainsFunc(s.Places, (*Class).Matters):
		sl.keep(s)
	case s.isMemoryPoint() && s.Places[0].Matters():
		sl.include(s)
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

func defers(s *Step) bool { return s.Relevant && (s.Op == core.OpDefer || s.Op == core.OpFrame) }

// hasEffect reports whether a call can matter besides through its result.
func (sl *slicer) hasEffect(s *Step) bool {
	return slices.ContainsFunc(s.Callees, func(r *Routine) bool { return r.active }) || s.writesOutside()
}

// writesOutside reports whether code that is not followed can change at s what matters.
func (s *Step) writesOutside() bool {
	if s.Outside != nil {
		for c := range s.Outside.Writable {
			if c.Matters() {
				return true
			}
		}
	}
	return false
}

func (sl *slicer) needOperands(s *Step) {
	r, args := s.Routine, s.Args
	switch s.Op {
	case core.OpPhi:
		sl.need(r, args...)
		for _, pred := range s.block.Preds {
			sl.include(r.terminator(pred.Index))
		}
	case core.OpStruct:
		for i, arg := range args {
			if s.Result.Type.Tuple && s.need.has(i) || !s.Result.Type.Tuple {
				sl.need(r, arg)
			}
		}
	case core.OpField:
		if args[0].Type.Tuple {
			sl.needParts(r, args[0], part(s.Index))
		} else {
			sl.need(r, args[0])
			sl.readField(args[0].Type, s.Index)
		}
	case core.OpReturn:
		for _, arg := range args {
			sl.needParts(r, arg, r.resultNeed)
		}
	case core.OpClosure:
		for i, arg := range args {
			if callee := s.Callees[0]; callee.Opaque || callee.needs[callee.Captured[i].Index] != 0 {
				sl.need(r, arg)
			}
		}
	case core.OpLoad:
		if !IsRecord(s.Result.Type) || s.Result.Type.IsArray() && !IsRecord(s.Result.Type.Elem) {
			sl.read(s.Places)
		}
		sl.need(r, args...)
	case core.OpAtomic:
		sl.read(s.Places)
		sl.need(r, args...)
	case core.OpSend, core.OpRecv, core.OpRecvOK, core.OpSelect:
		sl.needMessages(s)
	case core.OpLookup, core.OpNext, core.OpMapUpdate, core.OpRange, core.OpLen:
		sl.needEntries(s)
	case core.OpBinary, core.OpBox:
		sl.need(r, args...)
		if s.Op == core.OpBinary || r.program.isCompared(args[0].Type) {
			sl.readAll(args[0].Type)
		}
	case core.OpConvert:
		sl.need(r, args...)
		if args[0].Type.Kind == datatype.Slice && s.Result != nil && s.Result.Type.Kind == datatype.String {
			sl.set(&s.ClassOf(0).relevant)
		}
	case core.OpPanic:
		if r.Guarded {
			sl.need(r, args...)
		}
	default:
		if s.isCall() {
			sl.needArguments(s)
		} else {
			sl.need(r, args...)
		}
	}
}

// isCompared reports whether a struct in an interface value could be compared, as an error or a key can.
func (p *Program) isCompared(typ *datatype.Type) bool {
	return !slices.ContainsFunc(typ.Fields, func(f datatype.Field) bool {
		return f.Type.Kind == datatype.Slice || f.Type.Kind == datatype.Map || f.Type.Kind == datatype.Func
	})
}

// readField makes a field matter. Of one that is a struct itself, only the fields that are read do.
func (sl *slicer) readField(of *datatype.Type, index int) {
	if typ := of.Fields[index].Type; !IsRecord(typ) || typ.IsArray() {
		sl.set(&sl.Field(of, index).relevant)
	}
}

func (sl *slicer) needMessages(s *Step) {
	r := s.Routine
	switch s.Op {
	case core.OpSend:
		sl.need(r, s.Args[0])
		if s.ClassOf(0).relevant {
			sl.need(r, s.Args[1])
		}
	case core.OpRecv, core.OpRecvOK:
		sl.need(r, s.Args[0])
		if s.need.has(0) {
			sl.set(&s.ClassOf(0).relevant)
		}
	}
	received := FirstReceived
	for _, c := range s.Cases {
		class := s.ClassOf(c.Channel)
		sl.need(r, s.Args[c.Channel])
		switch {
		case c.Sends && class.relevant:
			sl.need(r, s.Args[c.Value])
		case !c.Sends && s.need.has(received):
			sl.set(&class.relevant)
		}
		if !c.Sends {
			received++
		}
	}
}

// needEntries tells the keys of a map from its values, since often only the keys matter.
func (sl *slicer) needEntries(s *Step) {
	r := s.Routine
	sl.need(r, s.Args[0])
	if s.Places == nil {
		return
	}
	class := s.Places[0]
	sl.set(&class.keyed)
	if s.Op == core.OpLookup || s.Op == core.OpMapUpdate {
		sl.need(r, s.Args[1])
		sl.readAll(s.Args[1].Type)
	}
	switch {
	case s.Op == core.OpLookup && s.need.has(0), s.Op == core.OpNext && s.need.has(2):
		sl.set(&class.relevant)
	case s.Op == core.OpMapUpdate && class.relevant:
		sl.need(r, s.Args[2])
	}
}

func (sl *slicer) needArguments(s *Step) {
	r, first := s.Routine, s.FirstArgument()
	sl.need(r, s.Args[:s.Callee()+1]...)
	for _, callee := range s.Callees {
		if callee.Opaque || s.Op == core.OpPar {
			continue
		}
		sl.add(&callee.resultNeed, s.need)
		for i, param := range callee.Func.Params {
			sl.needParts(r, s.Args[first+i], callee.needs[param.Index])
		}
	}
	if s.Outside == nil {
		return
	}
	if s.CallsMethod() && sl.closables[s.Args[first].Type] {
		sl.need(r, s.Args[first])
	}
	if !s.writesOutside() {
		return
	}
	for _, arg := range s.Args[first:] {
		if refers(arg.Type) || IsRecord(arg.Type) {
			sl.need(r, arg)
		}
	}
	for _, callback := range s.Outside.Callbacks {
		if !callback.Opaque {
			sl.need(callback, callback.Captured...)
		}
	}
}
