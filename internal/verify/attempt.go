package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

const (
	// mostExecutions bounds how often one entry is executed with a better plan.
	mostExecutions = 100

	// mostRichTerms bounds the total size of the formulas of an attempt with richer invariants.
	mostRichTerms = 3_000_000

	// An attempt that only looks for a fault has smaller limits: on the instructions
	// of an execution, on the total size of its formulas, and on the states of its link.
	mostBoundedSteps, mostBoundedTerms, mostBoundedStates = 25_000, 400_000, 10_000
)

// bounds are the numbers of rounds within which a fault is looked for, in turn.
var bounds = []int{3, 12, 130}

// attempts executes one entry under several plans.
type attempts struct {
	program *core.Program
	entry   *core.Func
	solver  logic.Solver
	theory  *entail.Theory
	resized []protocol.Capacity // nil for those that the program gives
	spared  []string            // the imported packages whose source is not followed
	reached bool                // the entry has a contract, and a session follows it
}

// within returns a with a ration of terms for the solver.
func (a attempts) within(terms int) attempts {
	a.solver = &rationed{a.solver, terms}
	return a
}

// settle executes entry until its plan no longer changes, and then links it.
func (a attempts) settle(plan *plan) *execution {
	for executions := 1; ; executions++ {
		plan.changed = false
		x := newExecution(a, plan)
		x.run()
		check, ordered := x.checkRounds, func(earlier, later *action) bool {
			return earlier.path.excludes(later.path) && earlier.loop == nil && later.loop == nil
		}
		switch {
		case x.exhausted() || executions > mostExecutions:
			x.findings = []diag.Finding{diag.Findingf(diag.Unsupported, a.entry.Pos, "%s is too large to follow, with its calls and its counted loops spelt out", a.entry.Name)}
			return x
		case plan.changed:
			continue
		case x.repeats():
		default:
			l := x.link()
			if l == nil {
				break
			}
			ordered = func(earlier, later *action) bool { return l.before(earlier, later).Holds }
			if check = l.check; len(x.session.Anys) > 0 || x.contends() {
				check = l.checkInTurns
			}
		}
		x.checkSharing(ordered)
		x.checkOwners(ordered)
		if plan.changed {
			continue
		} else if x.linked = len(x.findings) == 0; x.linked {
			x.findings = check()
		}
		if !x.followsPool || x.suspectsPanic || diag.VerdictOf(x.findings) != diag.Unknown {
			return x
		}
		plan.trustsPools = true
	}
}

// sparingImports gives up on imported packages where following them has left the matter open:
// first on those that a finding is in, and then on all. Their functions are then like any whose source is not at hand.
func (a attempts) sparingImports(x *execution) *execution {
	var blamed, all []string
	for _, f := range x.program.Funcs {
		if f.Import != "" {
			all = append(all, f.Import)
		}
		if f.Import != "" && slices.ContainsFunc(x.findings, func(found diag.Finding) bool { return found.Pos.File == f.Pos.File }) {
			blamed = append(blamed, f.Import)
		}
	}
	for _, a.spared = range slices.CompactFunc([][]string{blamed, all}, func(a, b []string) bool { return len(a) == len(b) }) {
		if len(a.spared) == 0 || diag.VerdictOf(x.findings) != diag.Unknown {
			continue
		} else if y := a.secondOpinion(a.settle(newPlan())); len(y.findings) == 0 {
			return y
		}
	}
	return x
}

// despitePanics keeps a proof only if it also holds on the runs that recover from a panic of the runtime.
// What makes those safe is often not followed, so a fault on such a run is only a doubt.
func (x *execution) despitePanics() *execution {
	if len(x.findings) > 0 || !x.recoverable.Known() {
		return x
	}
	plan := newPlan()
	plan.followsPanics = true
	if findings := x.attempts.settle(plan).findings; len(findings) > 0 {
		f := diag.Findingf(diag.Unsupported, x.recoverable, "cannot rule out a panic here, after which the program recovers and goes wrong")
		f.Detail = findings[0].Message
		x.report(f)
	}
	return x
}

// spares reports whether f is taken on trust. One that may wait for a package-level signal is not.
func (x *execution) spares(f *core.Func) bool {
	if !slices.Contains(x.spared, f.Import) {
		return false
	}
	traits := x.plan.traitsOf(f)
	return !traits.playsRole && !x.owesProof(f) && !(traits.usesGlobalSync && traits.waits) && traits.locks == traits.unlocks
}

// secondOpinion keeps a fault only if it does not rest on what was given up to make
// the proof finite, and looks for one where the proof left the matter open.
func (a attempts) secondOpinion(x *execution) *execution {
	verdict := diag.VerdictOf(x.findings)
	if i := slices.IndexFunc(x.threads, (*thread).isWorker); i >= 0 && verdict != diag.Verified {
		x.findings = []diag.Finding{diag.Findingf(diag.Unsupported, x.threads[i].forking.pos, "a number of workers that is known only at run time is not supported")}
		return x
	}
	polls := slices.ContainsFunc(x.threads, func(t *thread) bool { return t.polls.Known() })
	if x.generalised && !(polls && x.linked) && (verdict == diag.Unknown || verdict == diag.Failed && !x.linked && x.restsOnInvariant()) {
		x = a.withoutGeneralRounds(x)
	}
	if diag.VerdictOf(x.findings) == diag.Failed && x.restsOnGuarded() {
		x.cannotRuleOut("the values that a mutex guards are not followed")
	}
	if x.reread && diag.VerdictOf(x.findings) == diag.Failed {
		trusting := newPlan()
		if trusting.trustsMemory = true; len(a.settle(trusting).findings) == 0 {
			x.cannotRuleOut("memory that code which is not followed can reach may change between two reads")
		}
	}
	return x
}

// A refutation is a goal that a role may not meet, on a path.
type refutation struct{ path, goal *logic.Term }

// restsOnInvariant reports whether some fault speaks of values that a general round made
// up. A goal about nothing but a variable that counts by ones does not, since that takes every value.
func (x *execution) restsOnInvariant() bool {
	return x.heapFailed || slices.ContainsFunc(x.refutations, func(r refutation) bool {
		madeUp := slices.DeleteFunc(logic.FreeVars(r.path, r.goal), func(v *logic.Term) bool { _, ok := x.madeUp[v]; return !ok })
		return len(madeUp) > 1 || len(madeUp) == 1 && !(x.madeUp[madeUp[0]] && slices.Equal(logic.FreeVars(r.goal), madeUp))
	})
}

// withoutGeneralRounds settles findings that may come of a weak invariant: by a run
// with so few rounds that each is exact, or by a stronger invariant.
func (a attempts) withoutGeneralRounds(x *execution) *execution {
	for i, bound := range bounds {
		bounded := newPlan()
		bounded.bound = bound
		y := a.within(mostBoundedTerms).settle(bounded)
		if diag.VerdictOf(y.findings) == diag.Failed {
			return y
		}
		if i == 0 {
			rich := newPlan()
			if rich.rich = true; len(a.within(mostRichTerms).settle(rich).findings) == 0 {
				x.findings = nil
				return x
			}
		}
		if y.exhausted() {
			break
		}
	}
	x.cannotRuleOut("no loop invariant was found that is strong enough, and no short run that goes wrong")
	return x
}

// A rationed solver stops answering once it has been given so many terms.
type rationed struct {
	logic.Solver
	left int
}

func (r *rationed) Check(f *logic.Term) logic.Result {
	size := logic.Size(f)
	// A large formula costs the solver more than in proportion.
	if r.left -= size + size*size/100; r.left < 0 {
		return logic.Result{Status: logic.Unknown, Reason: "the search passed its limit"}
	}
	return r.Solver.Check(f)
}

func (x *execution) cannotRuleOut(reason string) {
	for i, f := range x.findings {
		if f.Kind != diag.Unsupported {
			x.findings[i] = diag.Findingf(diag.Unsupported, f.Pos, "%s, so this cannot be ruled out: %s", reason, f.Message)
		}
	}
}
