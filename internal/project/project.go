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
		switch step := step.(type) {
		case *protocol.Transmission:
			s = append(s, decorate(r, step)...)
		case *protocol.Par:
			var arms []Sequence
			for _, arm := range step.Arms {
				arms = append(arms, refine(r, arm))
			}
			s = append(s, par(arms)...)
		case *protocol.Choice:
			var branches []Sequence
			for _, branch := range step.Branches {
				branches = append(branches, refine(r, branch.Body))
			}
			s = append(s, choice(step, branches)...)
		}
	}
	return s
}

func decorate(r *order.Refined, t *protocol.Transmission) Sequence {
	s := Sequence{Transmit{t}, Assume{Delivered{t}}}
	for _, side := range protocol.Sides {
		for _, before := range r.Predecessors(t.Event(side)) {
			s = append(s, Assume{Precedes{before, t.Event(side)}})
		}
	}
	for _, before := range r.Neighbours(t) {
		s = append(s, Guard{InTurn{before.Transmission, t}})
	}
	for _, line := range r.Syncs {
		if line.After.Transmission == t {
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

// eventOf returns role's event in t, if it has one.
func eventOf(role *protocol.Role, t *protocol.Transmission) (protocol.Event, bool) {
	if t.From == role {
		return t.Event(protocol.Send), true
	}
	return t.Event(protocol.Receive), t.To == role
}

// Party projects a refined protocol on a role. Guards are split for cooperative
// proof: the role of an ordering's later event proves it, and the others assume it.
func Party(refined Sequence, role *protocol.Role) Sequence {
	return refined.rewrite(func(term Term) (s Sequence) {
		switch term := term.(type) {
		case Transmit:
			if e, ok := eventOf(role, term.Transmission); ok {
				s = Sequence{Act{e}, Assume{Done{e}}}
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
func Endpoint(r *order.Refined, party Sequence, c *protocol.Channel) Sequence {
	return party.rewrite(func(term Term) Sequence {
		var at protocol.Event
		switch term := term.(type) {
		case Act:
			if term.Channel == c {
				return append(eventGuards(r, term.Event), term)
			}
			return nil
		case Assume:
			at = lastEvent(term.Fact)
		case Guard:
			at = lastEvent(term.Fact)
		}
		if at.Channel == c {
			return Sequence{term}
		}
		return nil
	})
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
		switch assume, _ := term.(Assume); fact := assume.Fact.(type) {
		case Delivered:
			return Sequence{Assume{Communicates(fact)}}
		case Precedes:
			return Sequence{term}
		}
		return nil
	})
}

// Uses reports whether a party has a step on c.
func Uses(party Sequence, c *protocol.Channel) bool {
	return party.has(func(term Term) bool {
		act, ok := term.(Act)
		return ok && act.Channel == c
	})
}
