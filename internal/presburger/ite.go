package presburger

// A program with n branches in a row gives a chain of n ite terms, and a search
// that knows an ite only by its two cases tries all 2^n paths. So the
// translation also states what holds whichever way the condition goes:
//
//   - What the branches share is factored out: ite(c, n+2, n) is n + 2*[c],
//     where [c] is 0 or 1. A counter becomes one sum, with its range and parity
//     in plain view, and counters under the same conditions share unknowns.
//   - The result, and its distance from either branch, lie in the hull of their
//     ranges in the two cases. Thus ite(x > n, x, n) - n >= 0.
//   - The result lies between the branches.

import "mercurius/internal/logic"

// ite returns the sum that is a where condition holds, and b elsewhere.
func (p *problem) ite(condition literal, a, b sum) sum {
	switch {
	case p.isFact(condition):
		return a
	case p.isFact(condition.not()):
		return b
	case condition.negated():
		condition, a, b = condition.not(), b, a
	}
	a, b = p.unabbreviate(a, b), p.unabbreviate(b, a)
	shared := b.filter(func(m monomial) bool { return a.coefficient(m.x).cmp(m.coefficient) == 0 }).shift(b.constant)
	difference := a.minus(b)
	if difference.isConstant() && difference.constant == zero {
		return a
	}
	restA, restB := a.minus(shared), b.minus(shared)
	factor := restA.content().gcd(restB.content()).gcd(restA.constant)
	if leading(difference).sign() < 0 {
		factor = factor.neg()
	}
	result := combine(one, shared, factor, p.selection(condition, restA.quo(factor), restB.quo(factor)))
	if !shared.isConstant() {
		p.confineByCases(condition, result, a, b)
	}
	return result
}

func leading(s sum) integer {
	if s.isConstant() {
		return s.constant
	}
	return s.terms[0].coefficient
}

// unabbreviate writes out the abbreviations in s that hide terms of other.
func (p *problem) unabbreviate(s, other sum) sum {
	p.budget.spend(4 * s.weight())
	for _, m := range s.terms {
		form := p.quantities[m.x].form
		if !form.isConstant() && other.coefficient(m.x) == zero && other.coefficient(form.terms[0].x) != zero {
			s = s.substitute(m.x, form, p.budget)
		}
	}
	return s
}

// selection returns the unknown for an ite whose branches share nothing.
func (p *problem) selection(condition literal, a, b sum) sum {
	x, isNew := p.definition(logic.OpIte, constant(fromInt(int(condition))), a, b)
	if !isNew {
		return x
	}
	p.confineByCases(condition, x, a, b)
	difference := a.minus(b)
	if !difference.isConstant() {
		p.confineByCases(condition, x.minus(a), sum{}, difference.neg())
		p.confineByCases(condition, x.minus(b), difference, sum{})
	}
	for _, sign := range []integer{one, minusOne} {
		belowA, belowB := p.nonPositive(x.minus(a).times(sign)), p.nonPositive(x.minus(b).times(sign))
		p.require(condition.not(), belowA)
		p.require(condition, belowB)
		p.require(p.nonPositive(difference.times(sign)).not(), belowB)
		p.require(p.nonPositive(difference.times(sign.neg())).not(), belowA)
	}
	return x
}

// confineByCases bounds s, which is a where condition holds and b elsewhere.
func (p *problem) confineByCases(condition literal, s, a, b sum) {
	p.confine(s, p.intervalIf(condition, a).hull(p.intervalIf(condition.not(), b)))
}
