package interp

import (
	"fmt"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
)

type channel struct {
	capacity int
	queue    []message
	closed   bool

	armed  bool  // it can deliver by itself, as a timer's can
	period int64 // positive if it stays armed after that
	due    int64 // in a run that keeps a clock

	signal        bool // it comes from outside, and can only be closed
	closedOutside bool

	askers causes // the first two calls that have waited on it for an answer

	closer diag.Pos   // it does not tell states apart
	maker  *code.Step // the step of the user's code that led to its make
}

type message struct {
	value      Value
	tag        Tag
	isComputed bool   // from a request of those that it answers
	causes     causes // the call that sent it as a request, and then those that it answers
}

func (m *Machine) makeChannel(size Value) Value {
	m.requireAtMost(Value{}, size)
	c := &channel{capacity: int(m.count(size)), maker: m.g.userStep()}
	if capacity, overridden := m.Capacities[m.s.Pos]; overridden {
		c.capacity = capacity
	}
	m.Made[m.s.Pos] = true
	return pointer(m.allocate(&Object{Site: m.s, kind: channelObject, typ: m.s.Result.Type.Elem, channel: c}), 0)
}

// channelAt returns the object of an operand that is a channel, or 0 for nil.
func (m *Machine) channelAt(arg int) Ref {
	v := m.arg(arg)
	if v.Kind == Symbol {
		v = m.materialise(v, &Object{kind: channelObject, typ: m.s.Args[arg].Type.Elem, channel: &channel{signal: m.symbolOf(v).signal}})
	}
	return v.Object
}

// makeSignal records that nothing is sent on a channel from outside. One that is still unknown may turn out to be nil.
func (m *Machine) makeSignal(v Value) {
	switch {
	case v.Kind == Symbol && !m.symbolOf(v).signal:
		m.edit(v.Object).symbol.signal = true
	case v.Kind == Pointer && !m.heap[v.Object].channel.signal:
		m.edit(v.Object).channel.signal = true
	}
}

func (m *Machine) channelLength(ref Ref) Value {
	switch {
	case ref == 0:
		return Value{}
	case m.heap[ref].foreign:
		return m.natural()
	}
	return Int(int64(len(m.heap[ref].channel.queue)))
}

// A readiness says whether an operation on a channel can be done with no partner.
type readiness uint8

const (
	blocked readiness = iota
	maybe             // if the outside or a timer lets it; so a select may also take its default
	surely
)

func (e *Env) readiness(s *State, w Want) readiness {
	if w.Object == 0 {
		return blocked
	}
	o := s.heap[w.Object]
	c := o.channel
	switch {
	case c.closed, w.Use == code.Sends && len(c.queue) < c.capacity, w.Use == code.Receives && len(c.queue) > 0:
		return surely
	case o.foreign, c.armed && w.Use == code.Receives && !e.Clock:
		return maybe
	case c.armed && w.Use == code.Receives && c.due <= s.now:
		return surely
	}
	return blocked
}

// caseOf returns a case of the current step. A send or a receive has one.
func (m *Machine) caseOf(i int) core.Case {
	if m.s.Op == core.OpSelect {
		return m.s.Cases[i]
	}
	return core.Case{Sends: m.s.Op == core.OpSend, Value: 1}
}

// communicate takes a case of the current step, or with -1 its default, and returns the step's result.
// For a goroutine that meets another, the message goes through handed.
func (m *Machine) communicate(selected int, handed *message) Value {
	if selected < 0 {
		m.noteCase(Defaulted, 0, selected)
		return m.selection(selected, Value{}, false)
	}
	c := m.caseOf(selected)
	ref := m.channelAt(c.Channel)
	if c.Sends {
		m.send(ref, m.arg(c.Value), selected, handed)
		return m.selection(selected, Value{}, false)
	}
	value, open := m.receive(ref, selected, handed)
	return m.selection(selected, value, open)
}

// selection returns the result of the current step for what one of its cases gave.
func (m *Machine) selection(selected int, value Value, open bool) Value {
	switch m.s.Op {
	case core.OpSend:
		return Value{}
	case core.OpRecv:
		return value
	case core.OpRecvOK:
		return record(value, Bool(open))
	}
	items := make([]Value, len(m.s.Result.Type.Fields))
	items[0] = Int(int64(selected))
	if m.s.Needs(1) {
		items[1] = Bool(open)
	}
	if selected >= 0 && !m.s.Cases[selected].Sends && m.s.Needs(m.receivedPart(selected)) {
		items[m.receivedPart(selected)] = value
	}
	return record(items...)
}

// receivedPart returns the part of the current step's result that holds the message of a case.
func (m *Machine) receivedPart(selected int) int {
	if m.s.Op != core.OpSelect {
		return 0
	}
	part := code.FirstReceived
	for _, c := range m.s.Cases[:selected] {
		if !c.Sends {
			part++
		}
	}
	return part
}

func (m *Machine) send(ref Ref, value Value, selected int, handed *message) {
	o := m.heap[ref]
	m.noteCase(Sent, ref, selected)
	if o.channel.closed && !o.channel.closedOutside {
		m.throwFault(m.g.Name()+" sends on "+o.Name()+" after it has been closed", "it is closed at "+o.channel.closer.Short())
	}
	m.share(value)
	if o.foreign {
		m.waitsOnOutside(o)
		m.publish(value)
		return
	}
	sent := message{value: value, causes: m.causesOfSend(), isComputed: m.s.HasSource}
	if m.Monitor != nil {
		boxed, tag := m.Monitor.Sends(ref, m.box(value, o.typ))
		sent.tag = tag
		if o.typ.Kind == datatype.Interface {
			sent.value = boxed
		}
	}
	if handed != nil {
		*handed = sent
		return
	}
	c := m.edit(ref).channel
	c.queue = append(c.queue, sent)
	m.CountsHigh = m.CountsHigh || len(c.queue) > code.LargestSmallCount
}

func (m *Machine) waitsOnOutside(o *Object) {
	m.inputs++
	if blocks(m.s) && (m.g.CanBeAtFault() || !m.g.IsCall()) {
		m.assume(m.g.Pos(), "%s is ready in the end", o.Name())
	}
}

func (m *Machine) receive(ref Ref, selected int, handed *message) (value Value, open bool) {
	o := m.heap[ref]
	var got message
	switch c := o.channel; {
	case handed != nil:
		got = *handed
	case len(c.queue) > 0:
		c = m.edit(ref).channel
		got, c.queue = c.queue[0], c.queue[1:]
	case c.closed:
		m.noteCase(FoundClosed, ref, selected)
		if m.Monitor != nil {
			m.Monitor.Receives(ref, m.closing(), nil)
		}
		if !m.Collected {
			return m.closing(), false
		}
		return Value{}, false
	default:
		return m.receiveFromOutside(ref, selected)
	}
	m.noteCase(Received, ref, selected)
	m.takeCauses(ref, got)
	if m.Monitor != nil {
		m.Monitor.Receives(ref, m.box(got.value, o.typ), got.tag)
	}
	return got.value, true
}

// receiveFromOutside takes a tick of a timer, or whatever a channel from outside gives.
func (m *Machine) receiveFromOutside(ref Ref, selected int) (value Value, open bool) {
	o, origin := m.heap[ref], &Origin{Step: m.s, Name: "the message", Kind: FromLibrary}
	if o.foreign {
		m.waitsOnOutside(o)
		testsOpen := m.s.Op != core.OpRecv && m.s.Needs(1)
		if o.channel.signal || testsOpen && m.either() {
			c := m.edit(ref).channel
			c.closed, c.closedOutside = true, true
			m.noteCase(FoundClosed, ref, selected)
			return Value{}, false
		}
	} else {
		m.tick(ref)
	}
	m.noteCase(Received, ref, selected)
	if m.s.Needs(m.receivedPart(selected)) {
		value = m.unknown(o.typ, origin)
	}
	return value, true
}

// tick takes what an armed channel delivers.
func (m *Machine) tick(ref Ref) {
	m.inputs++
	o := m.heap[ref]
	if o.typ != nil && o.typ.Symbol == (datatype.Symbol{Package: "os", Name: "Signal"}) && blocks(m.s) {
		m.assume(m.g.Pos(), "a signal comes in the end")
	}
	if o.channel.period == 0 || m.Clock {
		c := m.edit(ref).channel
		c.armed, c.due = c.period > 0, m.now+c.period
	}
}

func (m *Machine) close(ref Ref) {
	m.note(Closed, ref, "")
	if ref == 0 {
		m.throwFault(m.g.Name()+" closes a nil channel", "")
	}
	o := m.edit(ref)
	if o.channel.closed && !o.channel.closedOutside {
		m.throwFault(fmt.Sprintf("%s closes %s a second time", m.g.Name(), o.Name()), "it is first closed at "+o.channel.closer.Short())
	}
	o.channel.closed, o.channel.closedOutside, o.channel.closer = true, false, m.g.Pos()
}

func (m *Machine) arm(ref Ref, after, period Value) {
	if ref == 0 {
		return
	}
	c := m.edit(ref).channel
	c.armed, c.period = true, min(period.N, 1)
	if m.Clock {
		c.period, c.due = period.N, m.now+after.N
	}
}

func (m *Machine) disarm(ref Ref) bool {
	if ref != 0 && m.heap[ref].foreign {
		return m.either()
	}
	if ref == 0 || !m.heap[ref].channel.armed {
		return false
	}
	m.note(Stopped, ref, "")
	m.edit(ref).channel.armed = false
	return true
}

// Advance lets time pass until a timer that some goroutine waits for is due, and reports whether there is one.
func (m *Machine) Advance() bool {
	var times []int64
	for _, g := range m.Goroutines {
		for _, w := range g.Wants {
			if o := m.heap[w.Object]; o != nil && o.channel != nil && o.channel.armed && o.channel.due > m.now {
				times = append(times, o.channel.due)
			}
		}
	}
	if len(times) > 0 {
		m.now = slices.Min(times)
	}
	return len(times) > 0
}

// Capacity returns that of a channel.
func (o *Object) Capacity() int { return o.channel.capacity }

// IsChannel reports whether o is a channel.
func (o *Object) IsChannel() bool { return o.channel != nil }

// IsContext reports whether o is the channel of a context that the program has derived.
func (o *Object) IsContext() bool {
	return o != nil && o.channel != nil && !o.foreign && o.Site.Routine.Symbol.Package == "context" && o.Site.Routine.Source == core.Model
}

// IsTimer reports whether o is the channel of a timer or a ticker.
func (o *Object) IsTimer() bool {
	return o.channel != nil && !o.foreign && o.typ != nil && o.typ.Symbol == datatype.Symbol{Package: "time", Name: "Time"} && !o.Site.Routine.IsUsers()
}
