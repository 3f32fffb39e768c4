package order

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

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
		findings := slices.Concat(g.Races(open), g.Deadlock())
		if x.unlisted != nil {
			findings = append(findings, *x.pastLimit(x.unlisted))
		}
		return withRacesOnShortPaths(p, g.withHiddenRaces(Settled(findings)), solver)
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
