package project

import (
	"slices"

	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// Refined returns the protocol with the assumptions and guards of Algorithm 1
// after each transmission. A sync line is a guard at its later event.
func Refined(r *order.Refined) Sequence { return refine(r, r.Body) }

func refine(r *order.Refined, steps protocol.Sequence) Sequence {
	var s Sequence
	for _, step := range steps {
		var inner []Sequence
		for _, steps := range protocol.Inside(step) {
			inner = append(inner, refine(r, steps))
		}
		switch step := step.(type) {
		case *protocol.Transmission:
			s = append(append(s, Transmit{step}, Assume{Delivered{step}}), orderings(r, step)...)
			s = append(s, syncGuards(r, func(t *protocol.Transmission) bool { return t == step })...)
		case *protocol.Par:
			s = append(s, par(inner)...)
		case *protocol.Any:
			s = append(s, turns(inner)...)
		case *protocol.Choice:
			s = append(s, choice(step, inner)...)
		case *protocol.Loop:
			s = append(s, Loop{step, inner})
		case *protocol.Call:
			s = append(append(s, requirements(r, step, r.Callee(step.Callee), step.Roles, step.Channels)...), Invoke{step})
			for _, t := range r.Seam(step) {
				s = append(s, orderings(r, t)...)
			}
			s = append(s, syncGuards(r, step.Holds)...)
		case *protocol.Jump:
			if step.Label != nil {
				s = append(s, requirements(r, step, r.Callee(r.Definition(step.To)), step.To.Roles, step.To.Channels)...)
			}
			s = append(s, Jump{step})
		}
	}
	return s
}

// orderings merges t with the frontier that it meets.
func orderings(r *order.Refined, t *protocol.Transmission) (s Sequence) {
	for _, side := range protocol.Sides {
		for _, before := range r.Predecessors(t.Event(side)) {
			s = append(s, Assume{Precedes{before, t.Event(side)}})
		}
	}
	for _, before := range r.Neighbours(t) {
		s = append(s, Guard{InTurn{before.Transmission, t}})
	}
	for _, guard := range r.Extra(t) {
		s = append(s, Guard{Precedes{guard.Before, guard.After}})
	}
	return s
}

func syncGuards(r *order.Refined, here func(*protocol.Transmission) bool) (s Sequence) {
	for _, line := range r.Syncs {
		if here(line.After.Transmission) {
			s = append(s, Guard{Precedes{line.Before, line.After}})
		}
	}
	return s
}

// orderings returns the orderings between events that a guard demands.
func (g Guard) orderings() []Precedes {
	switch fact := g.Fact.(type) {
	case Precedes:
		return []Precedes{fact}
	case InTurn:
		return []Precedes{
			{fact.Before.Event(protocol.Send), fact.After.Event(protocol.Send)},
			{fact.Before.Event(protocol.Receive), fact.After.Event(protocol.Receive)},
		}
	}
	return nil
}

// Party projects a refined protocol on a role. Guards are split for cooperative
// proof: the role of an ordering's later event proves it, and the others assume it.
func Party(refined Sequence, role *protocol.Role) Sequence {
	return refined.rewrite(func(term Term) (s Sequence) {
		switch term := term.(type) {
		case Transmit:
			if e := term.EventOf(role); e.Role() == role {
				s = Sequence{Act{e}, Assume{Done{e}}}
			}
		case Invoke:
			if slices.Contains(term.Roles, role) {
				s = Sequence{term}
			}
		case Guard:
			for _, ordering := range term.orderings() {
				if ordering.After.Role() == role {
					s = append(s, Guard{ordering})
				} else {
					s = append(s, Assume{ordering})
				}
			}
		}
		return s
	})
}

// Channel projects a refined protocol on a channel: its transmissions with their
// guards. Before each event stand the last events of its role on other channels.
func Channel(r *order.Refined, refined Sequence, c *protocol.Channel) Sequence {
	return refined.rewrite(func(term Term) (s Sequence) {
		switch term := term.(type) {
		case Transmit:
			if t := term.Transmission; t.Channel == c {
				send, receive := t.Event(protocol.Send), t.Event(protocol.Receive)
				s = slices.Concat(eventGuards(r, send), eventGuards(r, receive), Sequence{term, Assume{Done{send}}, Assume{Done{receive}}})
			}
		case Invoke:
			s = invokeOn(r, term, c, func(protocol.Event) bool { return true })
		case Guard:
			for _, ordering := range term.orderings() {
				if ordering.After.Channel == c {
					s = append(s, Guard{ordering})
				}
			}
		}
		return s
	})
}

// Endpoint projects a party's view on a channel.
//
// The paper turns each of the role's events on another channel into a guard, and
// then drops those that a later guard implies or that no step follows. What is
// left are the events that come directly before a step on this channel. Putting
// them at that step also keeps the order between the arms of a par and what
// follows it, which the paper's rule for * loses.
func Endpoint(r *order.Refined, party Sequence, role *protocol.Role, c *protocol.Channel) Sequence {
	return party.rewrite(func(term Term) Sequence {
		var at protocol.Event
		switch term := term.(type) {
		case Act:
			if term.Channel == c {
				return append(eventGuards(r, term.Event), term)
			}
			return nil
		case Invoke:
			return invokeOn(r, term, c, func(e protocol.Event) bool { return e.Role() == role })
		case Assume:
			at = lastEvent(term.Fact)
		case Guard:
			at = lastEvent(term.Fact)
		}
		if at.Transmission != nil && at.Channel == c {
			return Sequence{term}
		}
		return nil
	})
}

// invokeOn keeps a call that is given c, after the event guards of its first events there.
func invokeOn(r *order.Refined, call Invoke, c *protocol.Channel, counts func(protocol.Event) bool) (s Sequence) {
	if !slices.Contains(call.Channels, c) {
		return nil
	}
	for _, t := range r.Seam(call.Call) {
		for _, side := range protocol.Sides {
			if e := t.Event(side); t.Channel == c && counts(e) {
				s = append(s, eventGuards(r, e)...)
			}
		}
	}
	return append(s, call)
}

func lastEvent(fact Fact) protocol.Event {
	if done, ok := fact.(Done); ok {
		return done.Event
	}
	return fact.(Precedes).After
}

// eventGuards demands the events on other channels that come directly before e in
// its role. A guard on an event in a branch holds where that branch is not taken.
func eventGuards(r *order.Refined, e protocol.Event) Sequence {
	var s Sequence
	for _, before := range r.Predecessors(e) {
		if before.Channel != e.Channel {
			s = append(s, Guard{Done{before}})
		}
	}
	return s
}

// Shared returns the orderings that every party may assume: the paper's G#All.
// Each holds only on the paths through its place.
func Shared(refined Sequence) Sequence {
	return refined.rewrite(func(term Term) Sequence {
		if _, isCall := term.(Invoke); isCall {
			return Sequence{term}
		}
		switch assume, _ := term.(Assume); fact := assume.Fact.(type) {
		case Delivered:
			return Sequence{Assume{Communicates(fact)}}
		case Precedes:
			return Sequence{term}
		}
		return nil
	})
}

// channelsOf returns the channels on which a party has a step.
func channelsOf(party Sequence) map[*protocol.Channel]bool {
	used := map[*protocol.Channel]bool{}
	party.has(func(term Term) bool {
		switch term := term.(type) {
		case Act:
			used[term.Channel] = true
		case Invoke:
			for _, c := range term.Channels {
				used[c] = true
			}
		}
		return false
	})
	return used
}
