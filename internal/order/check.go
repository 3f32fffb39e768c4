package order

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// Check returns the races and deadlocks of a well-formed protocol whose roles
// keep to its sync lines.
func Check(r *Refined, solver logic.Solver) []diag.Finding {
	guards := r.unproved(r.Capacities())
	// Without sync lines the order of the text is a run, so there is no deadlock.
	if len(guards) == 0 && len(r.Syncs) == 0 {
		return nil
	}
	g := protocolGraph(r, r.Syncs, solver)
	return Settled(slices.Concat(g.races(guards), g.Deadlock()))
}

// Settled drops the questions that stayed open if a fault was found: a race can
// keep every run from a deadlock, and a deadlock every run from a race.
func Settled(findings []diag.Finding) []diag.Finding {
	if diag.VerdictOf(findings) != diag.Failed {
		return findings
	}
	return slices.DeleteFunc(findings, func(f diag.Finding) bool { return f.Kind == diag.Unsupported })
}
