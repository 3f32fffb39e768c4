package order

import (
	"cmp"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// An Open is a guard that a protocol's own order does not prove.
type Open struct {
	Before, After protocol.Event
	route         route
}

// Unproved returns the guards of p that its implicit order leaves open, with the
// given capacities. It leaves out those of listening, which are up to a program's selects.
// The finding is set if that could not be decided.
func Unproved(p *protocol.Protocol, capacities []protocol.Capacity) ([]Open, *diag.Finding) {
	x := newStepIndex(p)
	open, undecided := x.open(question{}, capacities)
	if x.unlisted != nil {
		return nil, x.pastLimit(x.unlisted) // to prove only those that are listed would prove nothing
	}
	return open, undecided
}

func (x *stepIndex) pastLimit(c *protocol.Channel) *diag.Finding {
	return new(x.p.Findingf(diag.Unsupported, c.Pos, "cannot decide whether %s has a race: the search passed its limit", c))
}

// open asks q of every side of every channel on which it could fail.
func (x *stepIndex) open(q question, capacities []protocol.Capacity) ([]Open, *diag.Finding) {
	var guards []Open
	for _, q.channel = range x.p.Channels {
		for _, q.side = range protocol.Sides {
			// One role's events on a channel are in that role's own order.
			if q.listening && !x.p.Overheard(q.channel) || !q.listening && !q.every && !x.p.Contested(q.channel, q.side) {
				continue
			}
			// Naming failures keeps more states apart, so first see whether there are any.
			q.named = false
			failures, ok := x.ask(q, capacities)
			if q.named = true; len(failures) > 0 {
				failures, ok = x.ask(q, capacities)
			}
			if !ok && len(failures) == 0 {
				return guards, x.pastLimit(q.channel)
			} else if !ok || len(failures) >= x.mostNamed() {
				x.unlisted = q.channel
			}
			for _, failure := range failures {
				guards = append(guards, Open{failure.source.Event(q.sourceSide()), failure.target.Event(q.side), failure.route})
			}
		}
	}
	return guards, nil
}

// openWithListening is open for the protocol's own roles, with its own capacities.
func (x *stepIndex) openWithListening(q question) ([]Open, *diag.Finding) {
	guards, undecided := x.open(q, x.p.Capacities())
	if q.listening = true; undecided != nil || !x.p.Listens() {
		return guards, undecided
	}
	more, undecided := x.open(q, x.p.Capacities())
	return append(guards, more...), undecided
}

// Outstanding returns the guards of a well-formed protocol that are open even with its sync lines.
// It is not decided if those lines may deadlock. work counts the steps that it took.
func Outstanding(p *protocol.Protocol, solver logic.Solver) (open []Open, work int, decided bool) {
	x := newStepIndex(p.Whole())
	open, undecided := x.openWithListening(question{syncs: true})
	decided = undecided == nil && len(x.deadlock(solver)) == 0
	return distinct(open), x.work, decided
}

// distinct keeps, of guards that a recursion repeats with other arguments, the one with the shortest route.
func distinct(open []Open) []Open {
	type text struct {
		before, after diag.Pos
		side          protocol.Side
		loop          *protocol.Loop
	}
	slices.SortStableFunc(open, func(a, b Open) int { return cmp.Compare(a.route.length, b.route.length) })
	seen := map[text]bool{}
	return slices.DeleteFunc(open, func(o Open) bool {
		loop := o.After.Loop
		if loop == nil || !loop.Recursive || o.After.Call != o.Before.Call || o.Before.Loop != loop {
			return false
		}
		key := text{o.Before.Pos, o.After.Pos, o.After.Side, loop}
		defer func() { seen[key] = true }()
		return seen[key]
	})
}

// BetweenRounds reports whether a loop of p goes round between the guard's events, on the path that shows it.
func (o Open) BetweenRounds(p *protocol.Protocol) bool {
	if o.Before.Loop == nil || o.After.Loop == nil {
		return false
	}
	path := unroll(p.Whole(), o.route)
	return path != nil && path.Transmissions[o.route.sourceAt-1].Round.Differs(path.Transmissions[o.route.targetAt-1].Round)
}

// on returns the graph of the guard's route, and the guard in it. The graph is nil
// if the route is too long.
func (o Open) on(p *protocol.Protocol, syncs bool, solver logic.Solver) (*Graph, Guard) {
	path := unroll(p, o.route)
	if path == nil {
		return nil, Guard{}
	} else if !syncs {
		path.Syncs = nil
	}
	before, after := path.Transmissions[o.route.sourceAt-1], path.Transmissions[o.route.targetAt-1]
	return protocolGraph(Refine(path), path.Syncs, solver), Guard{before.Event(o.Before.Side), after.Event(o.After.Side), logic.True}
}
