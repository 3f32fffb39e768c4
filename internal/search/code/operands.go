package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// needOperands adds to the slice what a step in it depends on.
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
	sl.keepPaths(s.Outside)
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
