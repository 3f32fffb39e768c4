package entail

import (
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// shadow returns the pure facts that come of a, and those under which it has some memory.
// It binds the variables that env lacks to fresh ones. A predicate in a counts by its invariant.
func (t *Theory) shadow(a *formula.Assertion, env Env, fresh func(string, logic.Sort) *logic.Term) (holds, occupies *logic.Term) {
	var facts, memory []*logic.Term
	for _, fact := range a.Facts {
		facts = append(facts, env.closed(fact.Term, fresh))
	}
	for _, claim := range a.Claims {
		var args []*logic.Term
		for _, arg := range claim.Args {
			args = append(args, env.closed(arg, fresh))
		}
		if memory = append(memory, logic.Truth(!claim.Pred.Pure)); claim.Pred.Kind == formula.Memory {
			facts = append(facts, logic.Not(logic.Eq(args[0], logic.Nil)))
		} else if claim.Pred.Kind == formula.Defined {
			facts = append(facts, bodyEnv(claim.Pred, args).value(logic.And(t.invariant(claim.Pred)...)))
		}
	}
	for _, choice := range a.Choices {
		var cases []*logic.Term
		for _, c := range choice.Cases {
			holds, occupies := t.shadow(c, env, fresh)
			cases, memory = append(cases, holds), append(memory, occupies)
		}
		facts = append(facts, logic.Or(cases...))
	}
	holds = logic.And(facts...)
	return holds, logic.And(holds, logic.Or(memory...))
}

// Occupied returns a condition that holds, for some values of its new variables, wherever dropping h would lose something.
func (t *Theory) Occupied(h Holding) *logic.Term {
	switch h.Pred.Kind {
	case formula.Defined:
		_, occupies := t.shadow(h.Pred.Body, bodyEnv(h.Pred, h.Args), logic.NewVar)
		return logic.And(h.Held(), occupies)
	case formula.Endpoint:
		if _, ends := h.Rest.resolved().Spec.First(); ends {
			return logic.False
		}
	}
	return h.Held()
}

// family returns a predicate with all that it mentions, directly or not.
func family(pred *formula.Pred) []*formula.Pred {
	all := []*formula.Pred{pred}
	for i := 0; i < len(all); i++ {
		for _, claim := range all[i].Body.AllClaims() {
			if claim.Pred.Kind == formula.Defined && !slices.Contains(all, claim.Pred) {
				all = append(all, claim.Pred)
			}
		}
	}
	return all
}

// invariant returns simple facts about the parameters that hold of every instance, as a
// list's length is not negative. It drops guesses until the rest hold by induction.
func (t *Theory) invariant(pred *formula.Pred) []*logic.Term {
	if known, ok := t.invariants[pred]; ok {
		return known
	}
	open := slices.DeleteFunc(family(pred), func(p *formula.Pred) bool { _, known := t.invariants[p]; return known })
	for _, p := range open {
		t.invariants[p] = guesses(p.Params)
	}
	for dropped := true; dropped; {
		dropped = false
		for _, p := range open {
			holds, _ := t.shadow(p.Body, bodyEnv(p, p.Params), logic.NewVar)
			kept := slices.DeleteFunc(slices.Clone(t.invariants[p]), func(guess *logic.Term) bool { return t.satisfiable(holds, logic.Not(guess)) })
			dropped, t.invariants[p] = dropped || len(kept) < len(t.invariants[p]), kept
		}
	}
	return t.invariants[pred]
}

func (t *Theory) satisfiable(conds ...*logic.Term) bool {
	return logic.Check(t.Solver, logic.And(conds...)).Status != logic.Unsat
}

func guesses(params []*logic.Term) (all []*logic.Term) {
	for _, a := range params {
		switch a.Sort {
		case logic.Int:
			all = append(all, logic.Le(none, a), logic.Lt(none, a))
		case logic.Pointer:
			all = append(all, logic.Not(logic.Eq(a, logic.Nil)))
		}
		for _, b := range params {
			if a.Sort == logic.Int && b.Sort == logic.Int && a != b {
				all = append(all, logic.Le(a, b))
			} else if isNil, isZero := logic.Eq(a, logic.Zero(a.Sort)), logic.Eq(b, logic.Zero(b.Sort)); a.Sort == logic.Pointer && b.Sort == logic.Int {
				all = append(all, logic.Implies(isNil, isZero), logic.Implies(isZero, isNil))
			}
		}
	}
	return all
}
