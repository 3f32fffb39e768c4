package interp

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
)

// A call that sends a request and then receives is given an object that stands for it, and
// each message carries the calls that caused it. The first is the call that sent it as a
// request. The others are those that it answers: the causes of the message that it is
// computed from, or else of the last one that its sender received.
//
//	caller A:  orders <- o     carries (A)
//	server:    o := <-orders
//	           issued <- i     carries (none, A)
//	caller B:  <-issued        takes an answer to A
//
// That is a fault if B goes on to use the value, and in some other run its own answer comes there.

// causes has room for a request, and for the two calls that it is made on behalf of.
type causes [3]Ref

func (c causes) references(visit func(Value)) {
	for _, ref := range c {
		if ref != 0 {
			visit(pointer(ref, 0))
		}
	}
}

// asker returns the innermost call of the running goroutine that asks, or nil.
func (m *Machine) asker() *frame {
	if !m.Asks {
		return nil
	}
	for i := range slices.Backward(m.g.frames) {
		if m.g.frames[i].routine.Asks {
			return &m.g.frames[i]
		}
	}
	return nil
}

// causesOfSend returns what a message that the running goroutine sends now carries.
func (m *Machine) causesOfSend() causes {
	sent := m.g.causes
	if m.s.HasSource {
		sent, m.g.source = m.g.source, causes{}
	}
	if m.g.ID != 0 && m.g.IsCall() {
		sent = causes{} // what a client's call sends is its own idea
	}
	if m.s.Answers {
		m.g.causes = causes{}
	}
	if f := m.asker(); f != nil {
		if f.request == 0 {
			f.request = m.allocate(&Object{Site: m.s, kind: requestObject, shared: true})
		}
		sent[0] = f.request
	}
	return sent
}

// noteAsker records that a call waits for its answer on a channel.
func (m *Machine) noteAsker(ref Ref) {
	if !m.s.TakesAnswer || ref == 0 {
		return
	}
	f, askers := m.asker(), m.heap[ref].channel.askers
	if f == nil || f.request == 0 || askers[0] == f.request || askers[1] != 0 {
		return
	}
	m.edit(ref).channel.askers = causes{f.request, askers[0]}
}

// takeCauses follows the causes of a message that the running goroutine has received.
func (m *Machine) takeCauses(from Ref, got message) {
	if !m.Asks {
		return
	}
	own := Ref(0)
	if f := m.asker(); f != nil {
		own = f.request
	}
	if m.s.TakesAnswer && own != 0 {
		m.checkAnswer(from, got, own)
	}
	var others []Ref
	for _, ref := range got.causes {
		if ref != 0 && ref != own {
			others = append(others, ref)
		}
	}
	var answered causes
	if len(others) > 0 {
		answered[1] = others[0]
		if len(others) > 1 {
			answered[2] = others[len(others)-1]
		}
		m.g.causes = answered
	}
	if m.s.IsSource {
		m.g.source = answered
	}
}

func (m *Machine) checkAnswer(from Ref, taken message, own Ref) {
	got := taken.causes
	m.g.suspect = nil
	if slices.Contains(got[1:], own) {
		m.Answered[m.s] = true
		if m.Dismissed[m.s] {
			delete(m.Dismissed, m.s)
			m.Races++ // earlier runs have passed over mix-ups that now count
		}
		return
	}
	if m.Dismissed[m.s] {
		return
	}
	// Only a call that asks in the same way can be mistaken for this one, and only on a channel that calls share,
	// unless the message is computed from that call's request.
	isRival := func(ref Ref) bool { return ref != 0 && ref != own && m.heap[ref].Site == m.heap[own].Site }
	asksAlike := func(ref Ref) bool { return ref != 0 && ref != own && m.heap[ref].Site.SendsLike(m.heap[own].Site) }
	switch {
	case slices.ContainsFunc(got[1:], asksAlike) && (taken.isComputed || m.heap[from].channel.askers[1] != 0):
		m.g.suspect, m.g.mixUp = m.s, "the answer to another call"
	case isRival(got[0]):
		m.g.suspect, m.g.mixUp = m.s, "another call's request as its answer"
	default:
		return
	}
	m.note(MixedUp, from, m.g.mixUp)
}

// reportMixUp stops at a use of what was meant for another call.
func (m *Machine) reportMixUp() {
	name := m.g.Name()
	if f := m.asker(); f != nil {
		name = f.routine.ShortName()
	}
	panic(&Stop{
		Kind: Faulted, Fault: diag.Race, Pos: m.g.suspect.Pos, Receive: m.g.suspect,
		Message: fmt.Sprintf("%s can take %s", name, m.g.mixUp),
		Detail:  "nothing ties the message to the call that asked for it, and it is used at " + m.g.Pos().Short(),
	})
}
