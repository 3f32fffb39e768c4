package order

import (
	"slices"

	"mercurius/internal/protocol"
)

// implicit proves guards from the order of each role's own events and from its
// messages, without looking at single paths.
//
// It asks whether a role's past holds a channel's last send, or its last
// receive. Where branches meet it asks that of each branch, which takes the
// minimum of what they know. That is sound but not exact, since branches can
// carry an ordering by different routes; what it leaves goes to the Graph.
// Answers are remembered, so a border is visited once for each question.
type implicit struct {
	*Refined
	capacities []protocol.Capacity
	answers    map[question]bool
}

type question struct {
	role    *protocol.Role
	past    *border
	channel *border
	side    protocol.Side
}

// unproved returns the guards that the implicit order may leave open.
func (r *Refined) unproved(capacities []protocol.Capacity) []Guard {
	order := &implicit{r, capacities, map[question]bool{}}
	var guards []Guard
	for _, t := range r.Transmissions {
		before := r.before[t.Index]
		for _, side := range protocol.Sides {
			q := question{t.Event(side).Role(), before.roles[side], before.channel, side}
			if order.knows(q) {
				continue
			}
			for _, neighbour := range r.Neighbours(t) {
				if q.channel = r.before[neighbour.Index].own; !order.knows(q) {
					guards = append(guards, guard(neighbour, t.Event(side)))
				}
			}
		}
	}
	return guards
}

// knows reports whether, on every path, the event at q.channel is complete once
// q.role has done its events at q.past.
func (o *implicit) knows(q question) bool {
	switch {
	case q.channel == nil:
		return true
	case q.past == nil || q.past.age < q.channel.age:
		return false
	case q.channel.last != nil && q.channel.last.Event(q.side).Role() == q.role && q.past == q.channel:
		return true
	}
	answer, ok := o.answers[q]
	if !ok {
		answer = o.search(q)
		o.answers[q] = answer
	}
	return answer
}

func (o *implicit) search(q question) bool {
	past := q.past
	with := func(role *protocol.Role, past *border) bool {
		return o.knows(question{role, past, q.channel, q.side})
	}
	switch {
	case past.last != nil:
		// [HB-HB] through the role's own earlier events, [CB-HB] through its peer's.
		e := eventOf(q.role, past.last)
		hearsPeer := e.Side == protocol.Receive || unbuffered(e.Transmission, o.capacities)
		if past == q.channel {
			return hearsPeer
		}
		before := o.before[e.Index].roles
		return with(q.role, before[e.Side]) || hearsPeer && with(e.Peer().Role(), before[e.Peer().Side])
	case past.choice == nil:
		return slices.ContainsFunc(past.parts, func(arm *border) bool { return with(q.role, arm) })
	case q.channel.last != nil && q.channel.last.BranchOf(past.choice) != nil:
		return with(q.role, past.parts[q.channel.last.BranchOf(past.choice).Index])
	}
	for i, part := range past.parts {
		channel := q.channel
		if channel.choice == past.choice {
			channel = channel.parts[i]
		}
		if !o.knows(question{q.role, part, channel, q.side}) {
			return false
		}
	}
	return true
}

// unbuffered reports whether t's send completes together with its receive.
func unbuffered(t *protocol.Transmission, capacities []protocol.Capacity) bool {
	return capacities[t.Channel.Index] == 0 && !t.Message.Closes()
}
