package interp

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// checkHanded deals with a call that hands out something that communicates, and reports whether this is one.
func (m *Machine) checkHanded(c call, callee *code.Routine) (lends bool) {
	s := c.site
	if m.Whole || s.Outside == nil {
		return false
	}
	first, end := s.Handed()
	for i := first; i < end; i++ {
		if !s.Outside.Holds.Has(i) {
			continue
		}
		what := m.handedBy(s, i, m.Resolve(c.args[i-first]))
		switch {
		case what == "":
		case callee != nil && callee.Source == core.Library:
			m.Wanted[callee.Symbol.Package] = true
			m.stop(Restart, "%s is handed %s", callee.Name, what)
		case m.CallersKnown && m.isArgument(c.callee):
			m.stop(Escaped, "%s is handed to %s, which is not known", what, s.CalleeName())
		default:
			m.noteUnfollowed(what + " is handed to " + s.CalleeName() + ", which is not followed")
			m.lend(c.args[i-first], map[Ref]bool{})
			lends = true
		}
	}
	for _, method := range s.Outside.Asserted {
		if m.mayWaitIn(method) {
			m.noteUnfollowed(s.CalleeName() + ", which is not followed, may call " + method.Name)
		}
	}
	return lends
}

// noteUnfollowed makes the result unknown. The run goes on, since it can still show a fault.
func (m *Machine) noteUnfollowed(reason string) {
	if m.Unfollowed == nil {
		m.Unfollowed = &Stop{Kind: Unknown, Pos: m.g.Pos(), Message: reason}
	}
}

// mayWaitIn reports whether a routine communicates, other than by taking locks while the running goroutine holds none.
func (m *Machine) mayWaitIn(r *code.Routine) bool {
	return r.Communicates && (m.g.HoldsAny() || r.Effects().AllUses()&^(code.Reads|code.Writes|code.Locks) != 0)
}

// isArgument reports whether an unknown value is up to the entry's caller.
func (m *Machine) isArgument(v Value) bool {
	return v.Kind == Symbol && m.symbolOf(v).origin.Kind == FromCaller && !m.symbolOf(v).origin.IsReceiver
}

// lend marks what a value leads to as something that code which is not followed may use. The run goes on
// as if that code did nothing with it, which it may. But no wait there counts, since it may also end that.
func (m *Machine) lend(v Value, seen map[Ref]bool) {
	v = m.Resolve(v)
	if v.Kind == Box && code.IsContext(m.Type(v.N)) {
		return
	}
	for _, item := range v.Items() {
		m.lend(item, seen)
	}
	if v.Object == 0 || seen[v.Object] {
		return
	}
	seen[v.Object] = true
	m.Work++
	if o := m.heap[v.Object]; !o.lent && o.kind != symbolObject {
		m.edit(v.Object).lent = true
	}
	m.heap[v.Object].references(func(inner Value) { m.lend(inner, seen) })
}

// IsLent reports whether code that is not followed may use an object.
func (o *Object) IsLent() bool { return o.lent }

// handedBy names what communicates in an argument of a call, or returns "".
func (m *Machine) handedBy(s *code.Step, arg int, v Value) string {
	typ := s.Args[arg].Type
	switch {
	case typ.ReceiveOnly && m.Root.Effects().Uses(m.NumberOf(s.ClassOf(arg)))&code.Sends == 0:
		// It can only wait for the channel to be closed, which changes nothing for anyone else.
		if v.Kind == Pointer && !m.heap[v.Object].foreign {
			m.assume(m.g.Pos(), "%s returns even if %s stays open", s.CalleeName(), m.heap[v.Object].Name())
		}
		return ""
	case typ.Kind == datatype.Pointer && code.IsLockOrGroup(typ.Elem) && v.Kind == Pointer && !m.heap[v.Object].foreign:
		return "a " + typ.Elem.Name
	case v.Kind == Closure && m.Routines[v.N].Moves && m.leadsToCommunication(v, map[Ref]bool{}) != "":
		return m.Routines[v.N].Name
	case v.Kind == Closure && (m.Routines[v.N].Communicates || m.Routines[v.N].ReturnsCommunication()):
		return m.Routines[v.N].Name
	case v.Kind == Closure:
		return ""
	case v.Kind == Box && typ.Admits != nil && typ.StandIn == nil:
		// It can use only the methods of the interface, unless it gives the value back.
		for _, method := range s.Outside.Callbacks {
			if (method.Communicates || method.ReturnsCommunication()) && len(method.Func.Params) > 0 && method.Func.Params[0].Type == m.Type(v.N) {
				return "the method " + method.Name
			}
		}
		return ""
	}
	if typ.Kind == datatype.Pointer && v.Kind == Pointer {
		return m.cellsLeadTo(v, m.Size(typ.Elem), map[Ref]bool{})
	}
	return m.leadsToCommunication(v, map[Ref]bool{})
}

// leadsToCommunication names a channel, a wait group or a communicating function of the program's that a value leads to, or returns "".
func (m *Machine) leadsToCommunication(v Value, seen map[Ref]bool) (found string) {
	v = m.Resolve(v)
	switch {
	case v.Kind == Box && code.IsContext(m.Type(v.N)):
		return m.valuesLeadTo(v, seen)
	case v.Kind == Closure && m.Routines[v.N].Communicates:
		return m.Routines[v.N].Name
	}
	visit := func(inner Value) {
		if found == "" {
			found = m.leadsToCommunication(inner, seen)
		}
	}
	for _, item := range v.Items() {
		visit(item)
	}
	if v.Object == 0 || seen[v.Object] || m.heap[v.Object].published {
		return found
	}
	seen[v.Object] = true
	m.Work++
	o := m.heap[v.Object]
	if o.channel != nil || o.kind == memoryObject && o.typ.Kind == datatype.WaitGroup {
		return o.Name()
	}
	o.references(visit)
	return found
}

// cellsLeadTo is leadsToCommunication for a pointer to some cells. One to a field does not lead to the other fields.
func (m *Machine) cellsLeadTo(at Value, size int64, seen map[Ref]bool) (found string) {
	o := m.heap[at.Object]
	if o.published || o.kind != memoryObject {
		return ""
	}
	for i := at.N; i < at.N+size && found == ""; i++ {
		if i < int64(len(o.cells)) {
			found = m.leadsToCommunication(o.cells[i], seen)
		}
	}
	return found
}

// valuesLeadTo is leadsToCommunication for the values in a context.
func (m *Machine) valuesLeadTo(context Value, seen map[Ref]bool) (found string) {
	typ, at := m.Type(context.N), m.Resolve(context.Item(0))
	if at.Kind != Pointer || seen[at.Object] {
		return ""
	}
	seen[at.Object] = true
	for i, field := range typ.Elem.Fields {
		if found == "" && (field.Name == code.ContextValue || field.Type.StandIn != nil) {
			found = m.leadsToCommunication(m.Cell(pointer(at.Object, m.Offset(typ.Elem, i))), seen)
		}
	}
	return found
}
