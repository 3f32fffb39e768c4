package entail

import (
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// rejoins reports whether two shares of a resource with the same pointers add up. They
// do if those pointers and the memory decide which memory it is: if it is precise.
func (t *Theory) rejoins(pred *formula.Pred) bool {
	if pred.Kind != formula.Defined {
		return pred.Kind == formula.Memory
	}
	precise, known := t.precise[pred]
	if !known {
		precise = !slices.ContainsFunc(family(pred), func(p *formula.Pred) bool {
			pointers := slices.DeleteFunc(slices.Clone(p.Params), func(param *logic.Term) bool { return param.Sort != logic.Pointer })
			return !p.Pure && !t.isPrecise(p.Body, pointers)
		})
		t.precise[pred] = precise
	}
	return precise
}

// isPrecise reports whether every pointer in a's claims follows from the known terms, and they tell its cases apart.
func (t *Theory) isPrecise(a *formula.Assertion, known []*logic.Term) bool {
	isKnown := func(arg *logic.Term) bool { return arg.IsConst() || slices.Contains(known, arg) }
	for range a.Claims {
		for _, claim := range a.Claims {
			if claim.Pred.Kind == formula.Memory && isKnown(claim.Args[0]) {
				known = append(slices.Clip(known), slices.DeleteFunc(slices.Clone(claim.Args), func(arg *logic.Term) bool { return arg.Op != logic.OpVar || isKnown(arg) })...)
			}
		}
	}
	for _, claim := range a.Claims {
		if slices.ContainsFunc(claim.Args, func(arg *logic.Term) bool { return arg.Sort == logic.Pointer && !isKnown(arg) }) {
			return false
		}
	}
	shadow := func(c *formula.Assertion) *logic.Term {
		env := EmptyEnv()
		for _, v := range known {
			env.Terms[v] = v
		}
		holds, _ := t.shadow(c, env, logic.NewVar)
		return holds
	}
	for _, choice := range a.Choices {
		for i, c := range choice.Cases {
			overlaps := func(other *formula.Assertion) bool { return t.satisfiable(shadow(c), shadow(other)) }
			if !t.isPrecise(c, known) || slices.ContainsFunc(choice.Cases[:i], overlaps) {
				return false
			}
		}
	}
	return true
}

// isOutput reports whether a resource's memory decides one of its arguments, as a list's does its length.
func (t *Theory) isOutput(pred *formula.Pred, i int) bool {
	if pred.Kind != formula.Defined {
		return pred.Kind == formula.Memory && i > 0
	} else if t.outputs[pred] != nil {
		return t.outputs[pred][i]
	}
	open := slices.DeleteFunc(family(pred), func(p *formula.Pred) bool { return t.outputs[p] != nil })
	for _, p := range open {
		t.outputs[p] = make([]bool, len(p.Params))
		for j, param := range p.Params {
			t.outputs[p][j] = param.Sort != logic.Pointer && !p.Pure && t.rejoins(p)
		}
	}
	for dropped := true; dropped; {
		dropped = false
		for _, p := range open {
			for j, param := range p.Params {
				pointers := slices.Clone(p.Params)
				for k := range pointers {
					if pointers[k].Sort != logic.Pointer {
						pointers[k] = nil
					}
				}
				if t.outputs[p][j] && !t.decides(p.Body, bodyEnv(p, pointers), nil, param) {
					t.outputs[p][j], dropped = false, true
				}
			}
		}
	}
	return t.outputs[pred][i]
}

// decides reports whether, in every case of a, equations and the outputs of its resources give v a value.
func (t *Theory) decides(a *formula.Assertion, env Env, debts []debt, v *logic.Term) bool {
	debts = slices.Clone(debts)
	for _, fact := range a.Facts {
		debts = append(debts, debt{term: fact.Term})
	}
	for _, claim := range a.Claims {
		for i, arg := range claim.Args {
			if t.isOutput(claim.Pred, i) {
				debts = append(debts, debt{term: arg, equals: logic.NewVar("output", arg.Sort)})
			}
		}
	}
	debts = solve(debts, env)
	return env.Terms[v] != nil || slices.ContainsFunc(a.Choices, func(choice formula.Choice) bool {
		return !slices.ContainsFunc(choice.Cases, func(c *formula.Assertion) bool { return !t.decides(c, env.Clone(), debts, v) })
	})
}

// head returns the struct that a resource wholly has at its first root unless that is nil, or nil if there is none such.
func (t *Theory) head(pred *formula.Pred) *formula.Pred {
	if pred.Kind == formula.Memory {
		return pred
	} else if head, known := t.heads[pred]; known || pred.Kind != formula.Defined || len(pred.Roots) == 0 {
		return head
	}
	root, cases := pred.Params[pred.Roots[0]], []*formula.Assertion{pred.Body}
	if len(pred.Body.Claims) == 0 && len(pred.Body.Choices) == 1 {
		cases = pred.Body.Choices[0].Cases
	}
	for _, c := range cases {
		i := slices.IndexFunc(c.Claims, func(claim *formula.Claim) bool {
			return claim.Pred.Kind == formula.Memory && claim.Args[0] == root && claim.Share.IsInt()
		})
		if i >= 0 {
			t.heads[pred] = c.Claims[i].Pred
		} else if t.satisfiable(c.Shadow(), logic.Not(logic.Eq(root, logic.Nil))) {
			t.heads[pred] = nil
			break
		}
	}
	return t.heads[pred]
}
