package interp

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// Code that is not followed returns, with any result, and may write whatever it can reach.
// That is a fair account only while it is handed nothing that communicates.

// callOutside makes a call of such code, and returns its result.
func (m *Machine) callOutside(c call) Value {
	s := c.site
	var callee *code.Routine
	if c.callee.Kind == Closure {
		callee = m.Routines[c.callee.N]
	}
	if m.Monitor != nil {
		m.Monitor.HandsOut(s, c.args)
	}
	origin := &Origin{Step: s, Kind: FromLibrary}
	if callee != nil && callee.IsSummary {
		origin.Kind = Computed
		m.assume(callee.Pos, "%s, which is too costly to run, returns with any result and does not panic", callee.Name)
	} else {
		m.checkHanded(c, callee)
		origin.isAlien = callee != nil && s.Outside != nil && len(s.Outside.Callbacks) == 0
	}
	if s.Outside != nil && len(s.Outside.Writable) > 0 {
		h := havoc{m, s.Outside.Writable, &Origin{Step: s, Name: "what " + s.CalleeName() + " writes", Kind: origin.Kind, IsGuess: origin.Kind == Computed}, map[Ref]bool{}}
		h.visit(c.callee)
		for _, arg := range c.args {
			h.visit(arg)
		}
		for _, ref := range m.globals {
			h.visit(pointer(ref, 0))
		}
	}
	var receiver Value
	if s.CallsMethod() && len(c.args) > 0 {
		receiver = m.Resolve(c.args[0])
	}
	result := m.resultOf(s, origin, receiver.Kind == Symbol && m.symbolOf(receiver).closed)
	if receiver.Kind == Symbol && s.Outside != nil && s.Outside.Closes {
		m.edit(receiver.Object).symbol.closed = true
	} else if receiver.Kind == Symbol && s.InOpenLoop && s.Slot != code.NoSlot && s.ReturnsError() {
		m.assume(m.g.Pos(), "%s returns or fails in the end", s.CalleeName())
	}
	return result
}

// resultOf returns any result of a call. If it fails, each error in that is not nil.
func (m *Machine) resultOf(s *code.Step, origin *Origin, fails bool) Value {
	if s.Slot == code.NoSlot {
		return Value{}
	}
	component := func(typ *datatype.Type, i int) Value {
		own := *origin
		if m.Trace != nil {
			own.Name = s.DescribeResult(i)
		}
		v := m.unknown(typ, &own)
		if fails && typ.Name == "error" {
			m.assumeNotNil(v)
		}
		return v
	}
	if !s.Result.Type.Tuple {
		return component(s.Result.Type, 0)
	}
	items := make([]Value, len(s.Result.Type.Fields))
	for i, f := range s.Result.Type.Fields {
		if s.Needs(i) {
			items[i] = component(f.Type, i)
		}
	}
	return record(items...)
}

// checkHanded deals with a call that hands out something that communicates.
func (m *Machine) checkHanded(c call, callee *code.Routine) {
	s := c.site
	if m.Whole || s.Outside == nil {
		return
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
			if m.Unfollowed == nil {
				m.Unfollowed = &Stop{Kind: Unknown, Pos: m.g.Pos(), Message: what + " is handed to " + s.CalleeName() + ", which is not followed"}
			}
			m.lend(c.args[i-first], map[Ref]bool{})
		}
	}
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
		return "" // it can only wait for the channel to be closed, which changes nothing for anyone else
	case v.Kind == Closure && m.Routines[v.N].Communicates:
		return m.Routines[v.N].Name
	case v.Kind == Closure && !m.Routines[v.N].ReturnsCommunication():
		return ""
	case v.Kind == Box && typ.Admits != nil && typ.StandIn == nil:
		// It can use only the methods of the interface, unless it gives the value back.
		for _, method := range s.Outside.Callbacks {
			if method.Communicates && len(method.Func.Params) > 0 && method.Func.Params[0].Type == m.Type(v.N) {
				return "the method " + method.Name
			}
		}
		return ""
	}
	if o := m.leadsToCommunication(v, map[Ref]bool{}); o != nil {
		return o.Name()
	}
	return ""
}

// leadsToCommunication returns a channel or a wait group of the program's that a value leads to, or nil.
func (m *Machine) leadsToCommunication(v Value, seen map[Ref]bool) (found *Object) {
	if v.Kind == Box && code.IsContext(m.Type(v.N)) {
		return nil
	}
	visit := func(inner Value) {
		if found == nil {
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
		return o
	}
	// A pointer to one field of a struct does not lead to the others.
	if o.kind == memoryObject && v.Kind == Pointer && v.N > 0 {
		visit(m.Cell(v))
		return found
	}
	o.references(visit)
	return found
}

// A havoc replaces what some code can write by unknown values.
type havoc struct {
	*Machine
	writable map[*code.Class]bool
	origin   *Origin
	seen     map[Ref]bool
}

func (h havoc) visit(v Value) {
	v = h.Resolve(v)
	if v.Kind == Box && code.IsContext(h.Type(v.N)) {
		return
	}
	for _, item := range v.Items() {
		h.visit(item)
	}
	if v.Object == 0 || h.seen[v.Object] {
		return
	}
	h.seen[v.Object] = true
	h.Work++
	o := h.heap[v.Object]
	o.references(h.visit)
	switch {
	case o.kind == mapObject && h.changes(o.class):
		o = h.edit(v.Object)
		o.cells, o.origin = nil, h.origin
	case o.kind == memoryObject:
		h.forget(v.Object)
	}
}

func (h havoc) changes(class *code.Class) bool { return h.writable[class] && class.Matters() }

// forget unsets the cells of an object that may be written.
func (h havoc) forget(ref Ref) {
	o := h.heap[ref]
	elem := o.typ
	for elem.IsArray() {
		elem = elem.Elem
	}
	if !code.IsRecord(elem) {
		if h.changes(o.class) && elem.Content == nil && !elem.Lock && elem.Kind != datatype.WaitGroup {
			o = h.edit(ref)
			o.cells, o.origin = nil, h.origin
		}
		return
	}
	size := h.Size(elem)
	if size == 0 {
		return
	}
	end := (max(int64(len(o.cells)), 1) + size - 1) / size * size
	for i := range end {
		at := pointer(ref, i)
		if leaf := h.LeafAt(elem, o.class, i); h.changes(leaf.Class) && !h.isUnset(at) && !leaf.Type.Lock && leaf.Type.Kind != datatype.WaitGroup {
			h.setCell(at, h.unknown(leaf.Type, h.origin.part(leaf.Name, 0)))
		}
	}
}
