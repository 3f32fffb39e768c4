package presburger

import "mercurius/internal/logic"

// opFloor divides Args[0] by the positive constant Args[1], rounding down. The
// witnesses of quantifiers use it, and it never leaves the package.
const opFloor logic.Op = 255

// longestSum is the most terms that a sum keeps. A longer one is abbreviated by
// an unknown, or a chain of n additions would take space quadratic in n.
const longestSum = 256

// term returns the sum that equals t, which is not a formula.
func (p *problem) term(t *logic.Term) sum {
	if t.IsConst() {
		return constant(p.query.valueOf(t))
	}
	s, ok := p.sums[t]
	if !ok {
		p.budget.enter()
		s = p.abbreviate(p.budget.store(p.translateTerm(t)))
		p.budget.leave()
		p.sums[t] = s
	}
	return s
}

func (p *problem) translateTerm(t *logic.Term) sum {
	switch t.Op {
	case logic.OpVar:
		p.variables = append(p.variables, t)
		return single(p.newUnknown())
	case logic.OpIte:
		return p.ite(p.formula(t.Args[0]), p.term(t.Args[1]), p.term(t.Args[2]))
	case logic.OpAdd:
		sums := make([]sum, len(t.Args))
		for i, arg := range t.Args {
			sums[i] = p.term(arg)
		}
		return total(sums, p.budget)
	}
	a, b := p.term(t.Args[0]), p.term(t.Args[1])
	switch {
	case t.Op == logic.OpMul && a.isConstant():
		return b.times(a.constant)
	case !b.isConstant():
		return p.nonLinear(t.Op, a, b)
	case t.Op == logic.OpMul:
		return a.times(b.constant)
	case t.Op == opFloor:
		return p.floor(a, b.constant)
	case t.Op == logic.OpDiv:
		return p.quotient(a, b.constant)
	}
	return p.remainder(a, b.constant)
}

func (p *problem) abbreviate(s sum) sum {
	if len(s.terms) <= longestSum {
		return s
	}
	factor, form := s.primitive()
	x := single(p.unknownFor(form))
	p.confine(x, p.interval(form))
	return x.times(factor).shift(s.constant)
}

// definition returns the unknown for an operator on operands. If it is new,
// the caller must constrain it.
func (p *problem) definition(op logic.Op, operands ...sum) (x sum, isNew bool) {
	p.key = append(p.key[:0], byte(op))
	for _, s := range operands {
		p.key = p.budget.store(s).appendKey(p.key)
	}
	x, ok := p.defined[string(p.key)]
	if !ok {
		x = single(p.newUnknown())
		p.defined[string(p.key)] = x
	}
	return x, !ok
}

// nonLinear returns an unknown of which nothing is known.
func (p *problem) nonLinear(op logic.Op, a, b sum) sum {
	p.opaque = true
	if op == logic.OpMul && string(b.appendKey(nil)) < string(a.appendKey(nil)) {
		a, b = b, a
	}
	x, _ := p.definition(op, a, b)
	return x
}

// floor returns s / k rounded down, for a positive k. Multiples of k are taken
// out first, so that sums which differ by one share their remainder.
func (p *problem) floor(s sum, k integer) sum {
	whole, rest := s.divide(k)
	if rest.isConstant() {
		return whole
	}
	divisor := rest.content().gcd(k)
	rest, k = rest.quo(divisor), k.quo(divisor)
	q, isNew := p.definition(opFloor, rest, constant(k))
	if isNew {
		p.confine(q, p.interval(rest).floor(k))
		p.confine(rest.minus(q.times(k)), between(zero, k.sub(one)))
	}
	return whole.plus(q)
}

// modulo returns the remainder that goes with floor.
func (p *problem) modulo(s sum, k integer) sum { return s.minus(p.floor(s, k).times(k)) }

// roundsUp returns the literal that says that Go's s / k is above the floor.
func (p *problem) roundsUp(s sum, k integer) literal {
	return p.and(p.nonPositive(s.shift(one)), p.nonPositive(p.modulo(s, k)).not())
}

// quotient returns Go's s / k.
func (p *problem) quotient(s sum, k integer) sum {
	if k == zero {
		return sum{}
	}
	q := p.floor(s, k.abs())
	return p.ite(p.roundsUp(s, k.abs()), q.shift(one), q).times(fromInt(k.sign()))
}

// remainder returns Go's s % k.
func (p *problem) remainder(s sum, k integer) sum {
	if k = k.abs(); k == zero {
		return s
	}
	r := p.modulo(s, k)
	return p.ite(p.roundsUp(s, k), r.shift(k.neg()), r)
}

// nonPositive returns the literal for s <= 0.
func (p *problem) nonPositive(s sum) literal {
	switch known := p.interval(s); {
	case known[upper].exists && known[upper].value.sign() <= 0:
		return always
	case known[lower].exists && known[lower].value.sign() > 0:
		return never
	}
	factor, form := s.primitive()
	x := p.unknownFor(form)
	if factor.sign() > 0 {
		return p.atMost(x, s.constant.neg().floor(factor))
	}
	return p.atMost(x, s.constant.ceil(factor.neg()).sub(one)).not()
}
