package presburger

import (
	"slices"

	"mercurius/internal/logic"
)

// A valuation computes terms as numbers, with their true meaning even if they
// are not linear. Unlike logic.Evaluator it keeps to the budget, which repeated
// squaring would break.
type valuation struct {
	query  *query
	values map[*logic.Term]integer // a variable that is left out is 0
}

func truth(b bool) integer {
	if b {
		return one
	}
	return zero
}

// valuation returns the model that solve has found. In it, each quantifier has
// the value that the search assumed.
func (p *problem) valuation() valuation {
	v := valuation{p.query, make(map[*logic.Term]integer, len(p.variables))}
	p.budget.spend(2 * stepsPerMonomial * (len(p.variables) + len(p.quantifiers)))
	for _, x := range p.variables {
		v.values[x] = p.valueOfVariable(x)
	}
	for _, q := range p.quantifiers {
		v.values[q.formula] = truth(p.holds[q.literal])
	}
	return v
}

func (p *problem) valueOfVariable(x *logic.Term) integer {
	if x.Sort == logic.Bool {
		return truth(p.holds[p.literals[x]])
	}
	return p.sums[x].at(p.solution)
}

func (v valuation) holds(f *logic.Term) bool { return v.of(f) == one }

func (v valuation) fails(f *logic.Term) bool { return !v.holds(f) }

// branch returns the branch that an ite takes.
func (v valuation) branch(ite *logic.Term) *logic.Term {
	if v.holds(ite.Args[0]) {
		return ite.Args[1]
	}
	return ite.Args[2]
}

func (v valuation) of(t *logic.Term) integer {
	if t.IsConst() {
		return v.query.valueOf(t)
	}
	value, ok := v.values[t]
	if !ok {
		v.query.enter()
		value = v.compute(t)
		v.query.leave()
		v.query.spend(value.weight() + len(t.Args))
		v.values[t] = value
	}
	return value
}

func (v valuation) compute(t *logic.Term) integer {
	switch t.Op {
	case logic.OpNot:
		return truth(v.fails(t.Args[0]))
	case logic.OpAnd:
		return truth(!slices.ContainsFunc(t.Args, v.fails))
	case logic.OpOr:
		return truth(slices.ContainsFunc(t.Args, v.holds))
	case logic.OpIte:
		return v.of(v.branch(t))
	case logic.OpEq:
		return truth(v.of(t.Args[0]).cmp(v.of(t.Args[1])) == 0)
	case logic.OpLe:
		return truth(v.of(t.Args[0]).cmp(v.of(t.Args[1])) <= 0)
	case logic.OpAdd:
		result := zero
		for _, arg := range t.Args {
			result = result.add(v.of(arg))
		}
		return result
	case logic.OpMul:
		return v.of(t.Args[0]).mul(v.of(t.Args[1]))
	case logic.OpDiv:
		return v.of(t.Args[0]).quo(v.of(t.Args[1]))
	case logic.OpRem:
		return v.of(t.Args[0]).rem(v.of(t.Args[1]))
	case opFloor:
		return v.of(t.Args[0]).floor(v.of(t.Args[1]))
	}
	return zero
}
