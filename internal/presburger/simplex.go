package presburger

// The simplex method, in the form of Dutertre and de Moura, decides whether
// bounds on unknowns can be met by rational numbers. Each linear form in the
// problem is an unknown of its own, tied to the others by a row of the tableau,
// so asserting and retracting a constraint only changes a bound.
//
// An unknown is basic if a row defines it, and free otherwise. Bounds are
// integers and a free unknown only ever moves to a bound, so free unknowns have
// integer values. With one denominator to a row, no fractions are needed.

import "slices"

// A side tells a lower bound from an upper one.
type side uint8

const lower, upper side = 0, 1

func (s side) opposite() side { return 1 - s }

// scaled returns the side of x that bounds k*x on side s.
func (s side) scaled(k integer) side {
	if k.sign() < 0 {
		return s.opposite()
	}
	return s
}

// beyond reports whether a lies further toward side s than b.
func (s side) beyond(a, b integer) bool {
	if s == lower {
		return a.less(b)
	}
	return b.less(a)
}

type bound struct {
	value  integer
	exists bool
	reason literal
}

// A row says that denominator*basic = expansion, a sum of free unknowns.
type row struct {
	basic       unknown
	denominator integer // positive
	expansion   sum
	numerator   integer // the present value of expansion
	visited     int     // the last call of rowsWith that met this row
}

type column struct {
	bounds  [2]bound
	row     *row   // nil for a free unknown
	uses    []*row // includes every row whose expansion has this unknown
	suspect bool
}

type tableau struct {
	budget   *budget
	columns  []column  // by unknown
	values   []integer // of the free unknowns
	suspects []unknown // includes every unknown that is out of its bounds
	visits   int
}

func (t *tableau) newColumn() unknown {
	t.budget.spend(stepsPerNode)
	t.columns = append(t.columns, column{})
	t.values = append(t.values, zero)
	return unknown(len(t.columns) - 1)
}

// define makes the new unknown x equal to form.
func (t *tableau) define(x unknown, form sum) {
	r := &row{basic: x, denominator: one}
	t.columns[x].row = r
	denominator, expansion := one, sum{terms: slices.Clone(form.terms)}
	for _, m := range form.terms {
		if other := t.columns[m.x].row; other != nil {
			denominator, expansion = t.eliminate(denominator, expansion, other)
		}
	}
	t.setRow(r, denominator, expansion)
}

// eliminate rewrites expansion/denominator without the basic unknown of r. It
// may overwrite the expansion.
func (t *tableau) eliminate(denominator integer, expansion sum, r *row) (integer, sum) {
	k := expansion.coefficient(r.basic)
	expansion = combine(r.denominator, expansion, k, r.expansion)
	i := slices.IndexFunc(expansion.terms, func(m monomial) bool { return m.x == r.basic })
	expansion.terms = slices.Delete(expansion.terms, i, i+1)
	t.budget.spend(10 + 3*expansion.weight())
	if denominator = denominator.mul(r.denominator); denominator == one {
		return one, expansion
	}
	divisor := denominator.gcd(expansion.content())
	return denominator.quo(divisor), expansion.quo(divisor)
}

func (t *tableau) setRow(r *row, denominator integer, expansion sum) {
	old := r.expansion.terms
	for _, m := range expansion.terms {
		for len(old) > 0 && old[0].x < m.x {
			old = old[1:]
		}
		if len(old) == 0 || old[0].x != m.x {
			t.budget.spend(stepsPerMonomial)
			t.columns[m.x].uses = append(t.columns[m.x].uses, r)
		}
	}
	r.denominator, r.expansion, r.numerator = denominator, expansion, expansion.at(t.values)
}

// rowsWith returns the rows whose expansion has x.
func (t *tableau) rowsWith(x unknown) []*row {
	c := &t.columns[x]
	t.budget.spend(4 * len(c.uses))
	t.visits++
	c.uses = slices.DeleteFunc(c.uses, func(r *row) bool {
		repeated := r.visited == t.visits
		r.visited = t.visits
		return repeated || r.expansion.coefficient(x) == zero
	})
	return c.uses
}

// value returns the present value of x as a fraction.
func (t *tableau) value(x unknown) (numerator, denominator integer) {
	if r := t.columns[x].row; r != nil {
		return r.numerator, r.denominator
	}
	return t.values[x], one
}

func (t *tableau) suspect(x unknown) {
	if c := &t.columns[x]; !c.suspect {
		c.suspect = true
		t.suspects = append(t.suspects, x)
	}
}

// violation returns the side on which x is out of its bounds.
func (t *tableau) violation(x unknown) (side, bool) {
	numerator, denominator := t.value(x)
	t.budget.spend(2 * numerator.weight())
	for s, b := range t.columns[x].bounds {
		if b.exists && side(s).beyond(numerator, b.value.mul(denominator)) {
			return side(s), true
		}
	}
	return lower, false
}

// move gives a value to the free unknown x.
func (t *tableau) move(x unknown, value integer) {
	change := value.sub(t.values[x])
	t.values[x] = value
	for _, r := range t.rowsWith(x) {
		r.numerator = r.numerator.add(change.mul(r.expansion.coefficient(x)))
		t.budget.spend(2 * r.numerator.weight())
		t.suspect(r.basic)
	}
}

// pivot makes x the basic unknown of r, and frees the old one at a value.
func (t *tableau) pivot(r *row, x unknown, value integer) {
	leaving, k := r.basic, r.expansion.coefficient(x)
	expansion := combine(r.denominator, single(leaving), minusOne, r.expansion.without(x))
	t.values[leaving] = value
	t.columns[leaving].row, t.columns[x].row, r.basic = nil, r, x
	t.setRow(r, k.abs(), t.budget.store(expansion.times(fromInt(k.sign()))))
	t.suspect(x)
	for _, other := range t.rowsWith(x) {
		denominator, expansion := t.eliminate(other.denominator, other.expansion, r)
		t.setRow(other, denominator, expansion)
		t.suspect(other.basic)
	}
	t.columns[x].uses = t.columns[x].uses[:0]
}

// repair brings every unknown within its bounds. If that cannot be done, it
// returns a clause that denies some of the bounds.
func (t *tableau) repair() (conflict []literal) {
	for _, x := range t.suspects {
		if c := &t.columns[x]; c.row == nil {
			if s, violated := t.violation(x); violated {
				t.move(x, c.bounds[s].value)
			}
		}
	}
	for pivots := 0; ; pivots++ {
		t.suspects = slices.DeleteFunc(t.suspects, func(x unknown) bool {
			_, t.columns[x].suspect = t.violation(x)
			return !t.columns[x].suspect
		})
		if len(t.suspects) == 0 {
			return nil
		}
		// Bland's rule, which always takes the least unknowns, cannot cycle
		// but is slow, so it is the last resort.
		bland := pivots > len(t.columns)
		basic := slices.Min(t.suspects)
		s, _ := t.violation(basic)
		c := &t.columns[basic]
		x, ok := t.entering(c.row, s, bland)
		if !ok {
			return t.explain(c.row, s)
		}
		t.pivot(c.row, x, c.bounds[s].value)
	}
}

// entering picks an unknown that has room to move r away from side s. One that
// few rows use keeps the tableau sparse.
func (t *tableau) entering(r *row, s side, least bool) (best unknown, found bool) {
	t.budget.spend(2 * len(r.expansion.terms))
	for _, m := range r.expansion.terms {
		c := &t.columns[m.x]
		if b := c.bounds[s.opposite().scaled(m.coefficient)]; b.exists && b.value.cmp(t.values[m.x]) == 0 {
			continue
		}
		if !found || !least && len(c.uses) < len(t.columns[best].uses) {
			best, found = m.x, true
		}
	}
	return best, found
}

// explain denies the bound of r on side s together with those that pin r beyond it.
func (t *tableau) explain(r *row, s side) []literal {
	conflict := []literal{t.columns[r.basic].bounds[s].reason.not()}
	for _, m := range r.expansion.terms {
		conflict = append(conflict, t.columns[m.x].bounds[s.opposite().scaled(m.coefficient)].reason.not())
	}
	return conflict
}
