package order

import (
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
	return newStepIndex(p).open(question{}, capacities)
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
				f := x.p.Findingf(diag.Unsupported, q.channel.Pos, "cannot decide whether %s has a race: the search passed its limit", q.channel)
				return guards, &f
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

// BetweenRounds reports whether a loop of p goes round between the guard's events, on the path that shows it.
func (o Open) BetweenRounds(p *protocol.Protocol) bool {
	if o.Before.Loop == nil || o.After.Loop == nil {
		return false
	}
	path := unroll(p.Whole(), o.route)
	return path != nil && path.Transmissions[o.route.sourceAt-1].Round.Differs(path.Transmissions[o.route.targetAt-1].Round)
}

// fitsOneGraph reports whether protocolGraph can hold all of p's paths at once.
func fitsOneGraph(p *protocol.Protocol) bool { return p.Flat() && len(p.Anys) == 0 && !p.Listens() }

// Check returns the races and deadlocks of a well-formed protocol whose roles
// keep to its sync lines.
func Check(p *protocol.Protocol, solver logic.Solver) []diag.Finding {
	p = p.Whole()
	x := newStepIndex(p)
	open, undecided := x.openWithListening(question{syncs: true})
	switch {
	case undecided != nil:
		return []diag.Finding{*undecided}
	case len(open) == 0 && !p.HasBackwardSync():
		return nil // the order of the text is a run, so there is no deadlock either
	case fitsOneGraph(p) && (p.HasBackwardSync() || len(open)*p.Size() <= mostSpelt):
		// One graph holds all paths, so a deadlock on one cannot hide a race on another.
		g := protocolGraph(Refine(p), p.Syncs, solver)
		return withRacesOnShortPaths(p, g.withHiddenRaces(Settled(slices.Concat(g.Races(open), g.Deadlock()))), solver)
	}
	return withRacesOnShortPaths(p, Settled(append(races(p, distinct(open), solver), x.deadlock(solver)...)), solver)
}

// mostSpelt bounds the transmissions in all the runs of one protocol's races. Once a run
// has shown a fault, the open guards past this bound are reported with none.
const mostSpelt = 100_000

func races(p *protocol.Protocol, open []Open, solver logic.Solver) (findings []diag.Finding) {
	spelt, failed := int64(0), false
	for _, guard := range open {
		if spelt += min(guard.route.length, longestSchedule); spelt > mostSpelt && failed {
			findings = append(findings, guard.withoutRun(p, "its run is left out, as there are so many"))
			continue
		}
		found := raceOn(p, guard, solver)
		findings, failed = append(findings, found...), failed || diag.VerdictOf(found) == diag.Failed
	}
	return findings
}

func (o Open) withoutRun(p *protocol.Protocol, why string) diag.Finding {
	f := p.Findingf(diag.Race, o.After.Pos, "%s can %s before %s's %s at %s is done", o.After.Role(), o.After.Act(), o.Before.Role(), o.Before.Side, o.Before.Pos.Short())
	f.Before, f.After, f.Detail = o.Before.String(), o.After.String(), why
	return f
}

// distinct keeps, of guards that a recursion repeats with other arguments, the one with the shortest route.
func distinct(open []Open) []Open {
	type text struct {
		before, after diag.Pos
		side          protocol.Side
		loop          *protocol.Loop
	}
	slices.SortStableFunc(open, func(a, b Open) int { return int(min(max(a.route.length-b.route.length, -1), 1)) })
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

func raceOn(p *protocol.Protocol, open Open, solver logic.Solver) []diag.Finding {
	g, guard := open.on(p, true, solver)
	if g == nil {
		return []diag.Finding{open.withoutRun(p, "the run that gets here is too long to show")}
	}
	findings, holds := g.race(guard)
	if holds {
		return []diag.Finding{g.undecided(guard, noRun)}
	}
	return findings
}

func (x *stepIndex) deadlock(solver logic.Solver) []diag.Finding {
	p := x.p
	if !p.HasBackwardSync() {
		return nil
	}
	failures, ok := x.ask(question{stuck: true, syncs: true, named: true}, p.Capacities())
	if len(failures) == 0 && ok {
		return nil
	}
	reason := "the search passed its limit"
	if len(failures) > 0 {
		if failures[0].route.length > longestSchedule {
			return []diag.Finding{p.Findingf(diag.Deadlock, p.Pos, "the sync lines of %s can wait for one another, after a run that is too long to show", p.Name)}
		}
		path := unroll(p, failures[0].route)
		findings := protocolGraph(Refine(path), path.Syncs, solver).Deadlock()
		if len(findings) > 0 {
			return findings
		}
		reason = noRun
	}
	return []diag.Finding{p.Findingf(diag.Unsupported, p.Pos, "cannot decide whether %s can deadlock: %s", p.Name, reason)}
}

// Settled drops the questions that stayed open if a fault was found: a race can
// keep every run from a deadlock, and a deadlock every run from a race.
func Settled(findings []diag.Finding) []diag.Finding {
	if diag.VerdictOf(findings) != diag.Failed {
		return findings
	}
	return slices.DeleteFunc(findings, func(f diag.Finding) bool { return f.Kind == diag.Unsupported })
}
