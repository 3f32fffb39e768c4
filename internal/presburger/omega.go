package presburger

// Pugh's Omega test decides a conjunction of linear constraints over the
// integers by removing one unknown at a time.
//
// An equality is solved for an unknown, after Euclid's algorithm has brought
// one coefficient down to 1. With only inequalities left, each lower bound
// a*x >= L is paired with each upper bound b*x <= U:
//
//	real shadow:  a*U - b*L >= 0              needed for an integer x
//	dark shadow:  a*U - b*L >= (a-1)*(b-1)    enough for an integer x
//
// They coincide if a or b is 1. Otherwise a solution outside the dark shadow
// lies on one of finitely many planes close to a bound, called splinters.

import "slices"

type omega struct {
	budget *budget
	values []integer // by unknown; filled in as the recursion returns
}

// solve returns the origin of a contradiction, or else nil, having put a
// solution in o.values. It may overwrite its argument.
func (o *omega) solve(constraints []constraint) *origin {
	o.budget.spend(stepsPerNode)
	if slices.ContainsFunc(constraints, func(c constraint) bool { return c.equality }) {
		return o.solveEqualities(constraints)
	}
	strips, refutation := gather(constraints, o.budget)
	if refutation != nil || len(strips) == 0 {
		return refutation
	}
	// Equalities between unknowns come before those that fix one. A refutation
	// by divisibility then does not blame values that make no difference to it.
	related := slices.ContainsFunc(strips, func(s strip) bool { return s.isPlane() && len(s[lower].terms) > 1 })
	constraints = constraints[:0]
	for _, s := range strips {
		switch width, closed := s.width(); {
		case closed && width.sign() < 0:
			return s.origin()
		case s.isPlane() && related == (len(s[lower].terms) > 1):
			constraints = append(constraints, constraint{s[lower].sum, true, s.origin()})
		default:
			for _, c := range s {
				if c.origin != nil {
					constraints = append(constraints, c)
				}
			}
		}
	}
	if slices.ContainsFunc(strips, strip.isPlane) {
		return o.solveEqualities(constraints)
	}
	return o.solveInequalities(constraints, strips)
}

func (o *omega) solveEqualities(constraints []constraint) *origin {
	type substitution struct {
		x     unknown
		value sum
	}
	var done []substitution
	for i := range constraints {
		for constraints[i].equality && (!constraints[i].isConstant() || constraints[i].constant != zero) {
			equation, possible := constraints[i].reduced()
			if !possible {
				return equation.origin
			}
			constraints[i] = equation
			m := smallestTerm(equation.sum)
			value, solved := euclidStep(equation.sum, m), m.coefficient.abs() == one
			if solved {
				value = value.without(m.x)
			}
			done = append(done, substitution{m.x, value})
			for j := range constraints {
				c := &constraints[j]
				if solved && c.coefficient(m.x) != zero {
					c.origin = c.origin.union(equation.origin)
				}
				c.sum = c.substitute(m.x, value, o.budget)
			}
		}
	}
	if refutation := o.solve(slices.DeleteFunc(constraints, func(c constraint) bool { return c.equality })); refutation != nil {
		return refutation
	}
	for _, s := range slices.Backward(done) {
		o.values[s.x] = s.value.at(o.values)
	}
	return nil
}

// An elimination divides inequalities by the way in which they bound x.
type elimination struct {
	x      unknown
	bounds [2][]constraint
	others []constraint
}

func (o *omega) solveInequalities(constraints []constraint, strips []strip) *origin {
	x, exact := o.easiest(constraints)
	e := elimination{x: x}
	for _, c := range constraints {
		if k := c.coefficient(x); k == zero {
			e.others = append(e.others, c)
		} else {
			e.bounds[lower.scaled(k)] = append(e.bounds[lower.scaled(k)], c)
		}
	}
	if !exact {
		if refutation := o.solve(o.shadow(e, false)); refutation != nil || o.extend(e) {
			return refutation
		}
	}
	refutation := o.solve(o.shadow(e, true))
	if refutation == nil {
		o.extend(e)
	}
	if refutation == nil || exact {
		return refutation
	}
	planes := slices.MinFunc(alternatives(e, refutation, strips), func(a, b cover) int { return a.size().cmp(b.size()) })
	return o.solveCover(constraints, planes)
}

// easiest picks the unknown to remove: if possible one whose shadows coincide,
// and then one that makes the fewest new constraints.
func (o *omega) easiest(constraints []constraint) (best unknown, exact bool) {
	type tally struct {
		bounds [2]int
		steep  [2]bool // some coefficient on this side is not 1
	}
	tallies := make([]tally, len(o.values))
	o.budget.spend(len(tallies))
	for _, c := range constraints {
		for _, m := range c.terms {
			t, s := &tallies[m.x], lower.scaled(m.coefficient)
			t.bounds[s]++
			t.steep[s] = t.steep[s] || m.coefficient.abs() != one
		}
	}
	found, least := false, 0
	for x, t := range tallies {
		if t.bounds == [2]int{} {
			continue
		}
		coincide := !t.steep[lower] || !t.steep[upper]
		growth := t.bounds[lower]*t.bounds[upper] - t.bounds[lower] - t.bounds[upper]
		if !found || coincide && !exact || coincide == exact && growth < least {
			best, exact, least, found = unknown(x), coincide, growth, true
		}
	}
	return best, exact
}

func (o *omega) shadow(e elimination, dark bool) []constraint {
	shadow := slices.Clone(e.others)
	for _, low := range e.bounds[lower] {
		for _, high := range e.bounds[upper] {
			o.budget.spend(stepsPerNode / 2)
			a, b := low.coefficient(e.x), high.coefficient(e.x).neg()
			s := o.budget.store(combine(b, low.sum, a, high.sum))
			if dark {
				s = s.shift(a.sub(one).mul(b.sub(one)).neg())
			}
			shadow = append(shadow, constraint{sum: s, origin: low.origin.union(high.origin)})
		}
	}
	return shadow
}

// extend gives e.x the value nearest to zero that its bounds allow, given the
// values of the other unknowns, and reports whether there is one.
func (o *omega) extend(e elimination) bool {
	o.values[e.x] = zero
	for _, c := range slices.Concat(e.bounds[:]...) {
		o.budget.spend(2 * c.weight())
		if value, k := c.at(o.values), c.coefficient(e.x); value.sign() < 0 {
			o.values[e.x] = o.values[e.x].add(value.neg().ceil(k.abs()).mul(fromInt(k.sign())))
		}
	}
	return !slices.ContainsFunc(e.bounds[lower], func(c constraint) bool { return c.at(o.values).sign() < 0 })
}

// A fan is the parallel planes sum == 0, sum == 1, …, sum == last.
type fan struct {
	constraint
	last integer
}

// A cover is a set of planes on which, given its origin, every solution lies.
type cover struct {
	fans   []fan
	origin *origin
}

func (c cover) size() integer {
	size := zero
	for _, f := range c.fans {
		size = size.add(f.last).add(one)
	}
	return size
}

// alternatives lists covers for a system whose dark shadow has been refuted:
// the splinters of either side, and the planes of any closed strip. The last
// do not grow with the coefficients.
func alternatives(e elimination, dark *origin, strips []strip) []cover {
	var covers []cover
	for s, bounds := range e.bounds {
		steepest := one
		for _, c := range e.bounds[side(s).opposite()] {
			if k := c.coefficient(e.x).abs(); steepest.less(k) {
				steepest = k
			}
		}
		splinters := cover{origin: dark}
		for _, c := range bounds {
			a := c.coefficient(e.x).abs()
			splinters.fans = append(splinters.fans, fan{c, a.mul(steepest).sub(a).sub(steepest).floor(steepest)})
		}
		covers = append(covers, splinters)
	}
	for _, s := range strips {
		if width, closed := s.width(); closed {
			covers = append(covers, cover{[]fan{{s[lower], width}}, s.origin()})
		}
	}
	return covers
}

func (o *omega) solveCover(constraints []constraint, c cover) *origin {
	all := c.origin
	for _, f := range c.fans {
		for i := zero; i.cmp(f.last) <= 0; i = i.add(one) {
			o.budget.spend(stepsPerMonomial * len(constraints))
			plane := constraint{f.shift(i.neg()), true, f.origin}
			refutation := o.solve(append(slices.Clip(constraints), plane))
			if refutation == nil {
				return nil
			}
			all = all.union(refutation)
		}
	}
	return all
}
