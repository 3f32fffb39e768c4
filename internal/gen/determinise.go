package gen

import (
	"slices"

	"mercurius/internal/protocol"
)

// A state is what a role does on one belief. With nothing set, it is the end of a thread.
type state struct {
	duty   duty
	choice *protocol.Choice // next has a state for each branch
	events []group          // next has a state for each: all are sends, or all receives
	whole  protocol.Step
	arms   []*state

	next []*state
}

// A group is events that look the same to their role.
type group []protocol.Event

// A conflict is a signal, or else a share, in whose present form a role cannot tell what to do.
type conflict struct {
	signal *signal
	twin   *signal // if set, the role cannot tell the two apart
	share  share
}

// A determiniser does the subset construction for one role. A signal is given once every guess
// owes it, and awaited as soon as one does, so the line is kept whichever guess is right.
type determiniser struct {
	*generator
	role     *protocol.Role
	states   int
	conflict *conflict // the first
}

// mostStates bounds the automaton of one role.
const mostStates = 10_000

func (d *determiniser) blame(c conflict) {
	if d.conflict == nil {
		d.conflict = &c
	}
}

// thread returns the automaton from start. around is the par or any of which it is an arm, or nil.
func (d *determiniser) thread(start *point, around protocol.Step) *state {
	states := map[string]*state{}
	var reach func(belief) *state
	reach = func(b belief) *state {
		b = d.settled(b)
		key := b.key()
		if states[key] != nil {
			return states[key]
		}
		s := &state{}
		if d.states++; d.states > mostStates {
			d.refuse(d.p.Pos, "the part of %s is too large to write out", d.role)
		}
		if states[key] = s; d.conflict == nil && d.refusal == nil {
			for _, after := range d.fill(s, b, around) {
				s.next = append(s.next, reach(after))
			}
		}
		return s
	}
	return reach(belief{{point: start}})
}

// settled advances a belief. A role that does not know which of its decisions it is at makes it by what it sends.
func (d *determiniser) settled(from belief) belief {
	b, lost := from.advanced(false)
	if lost == nil && !b.isCertain() {
		b, lost = b.advanced(true)
	}
	if lost != nil {
		d.blame(conflict{signal: lost})
	}
	return b
}

// fill says in s what the role does, and returns what it can believe afterwards.
func (d *determiniser) fill(s *state, b belief, around protocol.Step) []belief {
	if s.duty = d.due(b); s.duty.signal != nil {
		var after belief
		for _, g := range b {
			after = append(after, g.done(s.duty))
		}
		return []belief{after}
	}
	if i := slices.IndexFunc(b, func(g guess) bool { return g.whole != nil }); i >= 0 && !b.isCertain() {
		d.blame(conflict{share: share{d.role, b[i].whole}})
		return nil
	}
	var after []belief
	switch first := b[0]; {
	case b.some(func(g guess) bool { return g.event.Side != first.event.Side || (g.next == nil) != (first.next == nil) }):
		d.confused(b, around)
	case first.next == nil:
		if left := b.duties(); len(left) > 0 {
			d.blame(conflict{signal: left[0].signal})
		}
	case first.event.Transmission == nil:
		s.choice, s.whole = first.choice, first.whole
		for _, arm := range first.arms {
			s.arms = append(s.arms, d.thread(arm, first.whole))
		}
		for i := range first.next {
			after = append(after, b.past(i))
		}
	default:
		for _, alike := range d.grouped(b) {
			var events group
			for _, g := range alike {
				events = append(events, g.event)
			}
			s.events, after = append(s.events, events), append(after, alike.past(0))
		}
	}
	return after
}

// due returns a duty that the role must do now, or none.
func (d *determiniser) due(b belief) duty {
	for _, duty := range b.duties() {
		switch plan, twin := duty.plans[0], d.twin(b, duty); {
		case !b.some(func(g guess) bool { return g.owes(duty) <= 0 }):
			return duty
		case !b.some(func(g guess) bool { return g.owed[duty.signal][duty.verb] > 0 }):
		case twin != nil:
			d.blame(conflict{signal: duty.signal, twin: twin})
		case duty.verb == await:
			if !plan.early || b.some(func(g guess) bool { return g.owes(duty) < 0 }) {
				d.blame(conflict{signal: duty.signal})
			}
			return duty
		case plan.way != byOwner:
			// In this way of placing the signal, there are paths on which the role must not give it.
			d.blame(conflict{signal: duty.signal})
		}
	}
	return duty{}
}

// twin returns a signal for which the role has the same duty, on other guesses, or nil.
func (d *determiniser) twin(b belief, own duty) *signal {
	for _, other := range b.duties() {
		if d.sparing || other.verb != own.verb || other == own || !own.admits(other.signal) {
			continue
		}
		canWait := own.verb == give && own.plans[0].way == byOwner && !own.rivals(other.signal)
		if !canWait && b.some(func(g guess) bool { return g.owes(other) > 0 }) && !b.some(func(g guess) bool { return g.owes(other) > 0 && g.owes(own) > 0 }) {
			return other.signal
		}
	}
	return nil
}

// confused handles a role that does not know whether to send, to receive or to end.
func (d *determiniser) confused(b belief, around protocol.Step) {
	if around != nil {
		d.blame(conflict{share: share{d.role, around}}) // what follows it may tell
		return
	}
	e := b[slices.IndexFunc(b, func(g guess) bool { return g.event.Transmission != nil })].event
	d.refuse(e.Pos, "%s would have to learn in one arm of a par whether to %s in another, which gen does not support", d.role, e.Act())
}

// grouped splits a belief about events by what the role will have seen after them.
func (d *determiniser) grouped(b belief) (groups []belief) {
	for _, g := range b {
		alike := func(other guess) bool {
			x, y := g.event, other.event
			switch {
			case x.Channel != y.Channel || x == y:
				return x == y
			case x.Side == protocol.Receive:
				return protocol.Overlap(x.Message, y.Message, d.role, d.Solver)
			}
			// A role that follows sends the same in all branches, though their variables differ.
			return x.Message.Value.Type == y.Message.Value.Type && !g.decided && !other.decided || protocol.Equivalent(x.Message, y.Message, d.role, d.Solver)
		}
		first := slices.IndexFunc(groups, func(group belief) bool { return group.some(alike) })
		if first < 0 {
			groups = append(groups, belief{g})
			continue
		}
		for i := len(groups) - 1; i > first; i-- {
			if groups[i].some(alike) {
				groups[first] = append(groups[first], groups[i]...)
				groups = slices.Delete(groups, i, i+1)
			}
		}
		groups[first] = append(groups[first], g)
	}
	return groups
}
