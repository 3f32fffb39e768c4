package presburger

import (
	"slices"

	"mercurius/internal/logic"
)

// A projection solves linear constraints for their bound unknowns in terms of
// the others, the parameters. It starts from one solution, which makes every
// choice for it, so there is no case split: this is one case of Cooper's method.
//
// An equality removes an unknown as in the Omega test. Otherwise an unknown
// slides to the nearest of its bounds, and that bound becomes an equality. When
// a*x + P has no other bound unknown, x is a rounded quotient of P: a new parameter.
type projection struct {
	budget      *budget
	parameters  []*logic.Term // by unknown; nil for a bound one
	values      []integer     // by unknown; they always satisfy the constraints
	constraints []constraint
	goals       []sum
}

func (p *projection) newUnknown(parameter *logic.Term, value integer) sum {
	p.parameters, p.values = append(p.parameters, parameter), append(p.values, value)
	return single(unknown(len(p.values) - 1))
}

func (p *projection) require(s sum, equality bool) {
	p.constraints = append(p.constraints, constraint{sum: p.budget.store(s), equality: equality})
}

func (p *projection) boundPart(s sum) sum {
	p.budget.spend(stepsPerMonomial + len(s.terms))
	return s.filter(func(m monomial) bool { return p.parameters[m.x] == nil })
}

// solve returns a term over the parameters for each goal.
func (p *projection) solve(goals []sum) []*logic.Term {
	p.goals = goals
	for p.tidy(); len(p.constraints) > 0; p.tidy() {
		if i := slices.IndexFunc(p.constraints, func(c constraint) bool { return c.equality }); i >= 0 {
			p.solveEquality(p.constraints[i].sum)
		} else {
			p.slide()
		}
	}
	terms := make([]*logic.Term, len(goals))
	for i, goal := range p.goals {
		terms[i] = p.term(goal.minus(p.boundPart(goal))) // what is still bound is unconstrained
	}
	return terms
}

// tidy reduces the constraints, and drops those on parameters alone.
func (p *projection) tidy() {
	p.constraints = slices.DeleteFunc(p.constraints, func(c constraint) bool { return p.boundPart(c.sum).isConstant() })
	for i, c := range p.constraints {
		p.constraints[i], _ = c.reduced()
	}
}

func (p *projection) substitute(x unknown, value sum) {
	for i, c := range p.constraints {
		p.constraints[i].sum = c.substitute(x, value, p.budget)
	}
	for i, goal := range p.goals {
		p.goals[i] = goal.substitute(x, value, p.budget)
	}
}

func (p *projection) solveEquality(s sum) {
	for {
		bound := p.boundPart(s)
		m := smallestTerm(bound)
		if len(bound.terms) == 1 {
			p.substitute(m.x, p.floor(s.without(m.x), m.coefficient.abs()).times(fromInt(-m.coefficient.sign())))
			return
		}
		step := euclidStep(bound, m)
		p.values[m.x] = p.values[m.x].sub(step.without(m.x).at(p.values))
		p.substitute(m.x, step)
		s = s.substitute(m.x, step, p.budget)
	}
}

// floor returns s / k rounded down, for a sum of parameters and a positive k.
func (p *projection) floor(s sum, k integer) sum {
	whole, rest := s.divide(k)
	if rest.isConstant() {
		return whole
	}
	return whole.plus(p.newUnknown(floorTerm(p.term(rest), k), rest.at(p.values).floor(k)))
}

// A stop is the first inequality that an unknown meets as it moves one way.
type stop struct {
	term     monomial
	sum      sum
	distance integer
	cases    integer // how many stops like it there are, over all models
}

// slide removes the unknown whose stop leaves the fewest other cases to find.
func (p *projection) slide() {
	var stops []stop
	places := map[[2]int]int{}
	for _, c := range p.constraints {
		bound, slack := p.boundPart(c.sum), c.at(p.values)
		divisor := bound.content()
		for _, m := range bound.terms {
			p.budget.spend(stepsPerMonomial * slack.weight())
			k := m.coefficient.abs()
			s := stop{m, c.sum, slack.floor(k), k.quo(divisor)}
			way := [2]int{int(m.x), m.coefficient.sign()}
			i, ok := places[way]
			if !ok {
				places[way], stops = len(stops), append(stops, s)
				continue
			}
			cases := stops[i].cases.add(s.cases)
			if s.distance.less(stops[i].distance) {
				stops[i] = s
			}
			stops[i].cases = cases
		}
	}
	s := slices.MinFunc(stops, func(a, b stop) int { return a.cases.cmp(b.cases) })
	x := s.term.x
	p.values[x] = p.values[x].sub(s.distance.mul(fromInt(s.term.coefficient.sign())))

	// With g the divisor of the bound part B, B + P >= 0 is B/g + floor(P/g) >= 0,
	// whose slack has fewer possible values.
	bound := p.boundPart(s.sum)
	g := bound.content()
	tight := bound.quo(g).plus(p.floor(s.sum.minus(bound), g))
	p.solveEquality(tight.shift(tight.at(p.values).neg()))
}

// term writes a sum of parameters as a term.
func (p *projection) term(s sum) *logic.Term {
	p.budget.spend(stepsPerNode * len(s.terms))
	terms := []*logic.Term{logic.BigNumber(s.constant.big())}
	for _, m := range s.terms {
		terms = append(terms, logic.Mul(logic.BigNumber(m.coefficient.big()), p.parameters[m.x]))
	}
	return logic.Add(terms...)
}
