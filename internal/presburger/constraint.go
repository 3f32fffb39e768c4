package presburger

import "slices"

// A constraint says that sum >= 0, or that sum == 0.
type constraint struct {
	sum
	equality bool
	origin   *origin
}

// An origin is the set of literals that a constraint follows from: one literal,
// or the union of two sets.
type origin struct {
	literal     literal
	left, right *origin
	listed      bool
}

func (o *origin) union(other *origin) *origin { return &origin{left: o, right: other} }

// clause returns the negations of the literals. It can be called only once.
func (o *origin) clause() []literal {
	var clause []literal
	for stack := []*origin{o}; len(stack) > 0; {
		o, stack = stack[len(stack)-1], stack[:len(stack)-1]
		switch {
		case o.listed:
		case o.left != nil:
			stack = append(stack, o.left, o.right)
		default:
			clause = append(clause, o.literal.not())
		}
		o.listed = true
	}
	return clause
}

// reduced divides c by the common divisor of its coefficients, which over the
// integers rounds the constant down. It reports whether c can still hold.
func (c constraint) reduced() (constraint, bool) {
	divisor := c.content()
	if divisor == zero {
		return c, c.constant == zero || !c.equality && c.constant.sign() > 0
	}
	if c.equality && c.constant.mod(divisor) != zero {
		return c, false
	}
	c.sum = sum{c.quo(divisor).terms, c.constant.floor(divisor)}
	return c, true
}

// A strip holds the tightest inequality on each side of one primitive form.
// A side with no origin is open.
type strip [2]constraint

// width returns one less than the number of values that the form can take.
func (s strip) width() (integer, bool) {
	return s[lower].constant.add(s[upper].constant), s[lower].origin != nil && s[upper].origin != nil
}

func (s strip) isPlane() bool {
	width, closed := s.width()
	return closed && width == zero
}

func (s strip) origin() *origin { return s[lower].origin.union(s[upper].origin) }

// gather sorts inequalities into strips, or returns the origin of a false one.
func gather(inequalities []constraint, b *budget) ([]strip, *origin) {
	var strips []strip
	var key []byte
	places := map[string]int{}
	for _, c := range inequalities {
		b.spend(stepsPerNode/2 + 3*c.weight())
		c, possible := c.reduced()
		if !possible {
			return nil, c.origin
		}
		if c.isConstant() {
			continue
		}
		factor, form := c.primitive()
		key = form.appendKey(key[:0])
		i, ok := places[string(key)]
		if !ok {
			i, places[string(key)] = len(strips), len(strips)
			strips = append(strips, strip{})
		}
		if held := &strips[i][lower.scaled(factor)]; held.origin == nil || c.constant.less(held.constant) {
			*held = c
		}
	}
	return strips, nil
}

// smallestTerm returns the term of s with the coefficient nearest to zero.
func smallestTerm(s sum) monomial {
	return slices.MinFunc(s.terms, func(a, b monomial) int { return a.coefficient.abs().cmp(b.coefficient.abs()) })
}

// euclidStep returns what to substitute for the unknown of m, a term of s, so
// that every other number in s shrinks to its remainder by m's coefficient.
// The substitution is a bijection on integer points.
func euclidStep(s sum, m monomial) sum {
	return single(m.x).minus(s.without(m.x).quo(m.coefficient))
}
