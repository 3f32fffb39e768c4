package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// facts holds what the threads have assumed, by the variables that it mentions.
type facts struct {
	about map[*logic.Term][]*fact
}

// A fact is known to the code that follows it. It is also known to whoever has
// one of the values that it introduces, since that value came with it. No other
// thread may use it: two roles could then each be proved from the other's end.
type fact struct {
	term       *logic.Term
	vars       []*logic.Term
	introduces []*logic.Term
	at         moment
	ending     bool // it only says that a loop or the program does not go on here
}

// relevant returns f with the facts that bear on it and that known accepts, nearest first.
func (fs facts) relevant(f *logic.Term, known func(*fact) bool, clock int) *logic.Term {
	terms := []*logic.Term{f}
	seen, taken := map[*logic.Term]bool{}, map[*fact]bool{}
	for todo := logic.FreeVars(f); len(todo) > 0; todo = todo[1:] {
		v := todo[0]
		if seen[v] {
			continue
		}
		seen[v] = true
		for _, fact := range fs.about[v] {
			if !taken[fact] && (slices.Contains(fact.introduces, v) && fact.at.clock <= clock || known(fact)) {
				taken[fact] = true
				terms, todo = append(terms, fact.term), append(todo, fact.vars...)
			}
		}
	}
	return logic.And(terms...)
}

// assume records that f holds on t's path, and returns that as a formula.
func (t *thread) assume(f *logic.Term, introduces ...*logic.Term) *logic.Term {
	term := logic.Implies(t.path.cond, f)
	fact := &fact{term: term, vars: logic.FreeVars(term), ending: f == logic.False, introduces: logic.FreeVars(introduces...), at: t.now()}
	for _, v := range fact.vars {
		t.facts.about[v] = append(t.facts.about[v], fact)
	}
	return term
}

// solve asks whether f can hold, given what t knows.
func (t *thread) solve(f *logic.Term) logic.Result {
	all := t.facts.relevant(f, func(fact *fact) bool { return t.follows(fact.at) }, t.clock)
	// In a long chain of facts, the nearest usually settle the matter.
	if all != f && all.Op == logic.OpAnd && len(all.Args) > 2*nearestFacts {
		if result := t.solver.Check(logic.And(all.Args[:nearestFacts]...)); result.Status == logic.Unsat {
			return result
		}
	}
	return logic.Check(t.solver, all)
}

const nearestFacts = 8

// solveAtEnd asks whether f can hold of a run that has ended.
func (x *execution) solveAtEnd(f *logic.Term) logic.Result {
	return logic.Check(x.solver, x.facts.relevant(f, func(*fact) bool { return true }, x.clock))
}

// solveAt asks whether f can hold at a point of any round, given the facts so far.
func (x *execution) solveAt(clock int, f *logic.Term) logic.Result {
	return logic.Check(x.solver, x.factsAt(clock, f))
}

func (x *execution) factsAt(clock int, f *logic.Term) *logic.Term {
	return x.facts.relevant(f, func(fact *fact) bool { return !fact.ending && fact.at.clock <= clock }, clock)
}

// possible reports whether cond may hold on t's path.
func (t *thread) possible(cond *logic.Term) bool {
	return t.solve(logic.And(t.path.cond, cond)).Status != logic.Unsat
}

// require proves goal on t's path. If it fails it reports what explain makes of
// the values that break it.
func (t *thread) require(goal *logic.Term, explain func(*logic.Evaluator) diag.Finding) bool {
	result := t.solve(logic.And(t.path.cond, logic.Not(goal)))
	if result.Status == logic.Unsat {
		return true
	}
	t.refutations = append(t.refutations, refutation{t.path.cond, goal})
	f := explain(logic.NewEvaluator(result.Model, t.solver))
	if result.Status == logic.Unknown {
		f = diag.Findingf(diag.Unsupported, f.Pos, "cannot decide whether this is right: %s", result.Reason)
	} else if at, rests := t.restsOnUnmodelled(goal); rests && f.Kind == diag.Message {
		f = diag.Findingf(diag.Unsupported, f.Pos, "what is computed at %s is not followed, so this cannot be ruled out: %s", at.Short(), f.Message)
	}
	t.fail(f)
	return false
}

func (x *execution) restsOnUnmodelled(goal *logic.Term) (diag.Pos, bool) {
	for _, v := range logic.FreeVars(goal) {
		if at, ok := x.unmodelled[v]; ok {
			return at, true
		}
	}
	return diag.Pos{}, false
}
