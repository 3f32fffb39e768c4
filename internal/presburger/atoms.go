package presburger

import "slices"

// An atom gives a proposition the meaning x <= limit.
type atom struct {
	exists bool
	x      unknown
	limit  integer
}

// A quantity is what the search knows of an unknown besides its column.
type quantity struct {
	form   sum           // for the unknown of a linear form, that form
	ladder []proposition // the atoms on this unknown, by rising limit
}

// A displacement remembers a bound that a tighter one has replaced.
type displacement struct {
	x     unknown
	side  side
	old   bound
	cause int // the place in the trail of the literal that replaced it
}

func (s *search) newUnknown() unknown {
	s.quantities = append(s.quantities, quantity{})
	return s.newColumn()
}

// findForm returns the unknown that equals a primitive form, if there is one.
func (s *search) findForm(form sum) (unknown, bool) {
	if len(form.terms) == 1 {
		return form.terms[0].x, true
	}
	s.budget.spend(form.weight())
	s.key = form.appendKey(s.key[:0])
	x, ok := s.forms[string(s.key)]
	return x, ok
}

// unknownFor returns the unknown that equals a primitive form.
func (s *search) unknownFor(form sum) unknown {
	x, ok := s.findForm(form)
	if !ok {
		x = s.newUnknown()
		s.forms[string(s.key)] = x
		s.quantities[x].form = s.budget.store(form)
		s.define(x, form)
	}
	return x
}

// atMost returns the literal for x <= limit. Clauses tie it to its neighbours
// on the ladder, so unit propagation alone keeps the bounds of x from crossing.
func (s *search) atMost(x unknown, limit integer) literal {
	ladder := s.quantities[x].ladder
	i, found := slices.BinarySearchFunc(ladder, limit, func(p proposition, k integer) int {
		return s.atoms[p].limit.cmp(k)
	})
	if found {
		return ladder[i].literal()
	}
	l := s.newLiteral()
	s.atoms = append(s.atoms, make([]atom, len(s.about)-len(s.atoms))...)
	s.atoms[l.proposition()] = atom{true, x, limit}
	if i > 0 {
		s.add(ladder[i-1].literal().not(), l)
	}
	if i < len(ladder) {
		s.add(l.not(), ladder[i].literal())
	}
	s.budget.spend(limit.weight() + len(ladder)/32)
	s.quantities[x].ladder = slices.Insert(ladder, i, l.proposition())
	return l
}

// atomOf returns the meaning of p, which does not exist unless p is arithmetic.
func (s *search) atomOf(p proposition) atom {
	if int(p) < len(s.atoms) {
		return s.atoms[p]
	}
	return atom{}
}

// tighten imposes the bound that l stands for, if any, until the literal at
// place cause in the trail is retracted.
func (s *search) tighten(l literal, cause int) {
	a := s.atomOf(l.proposition())
	if !a.exists {
		return
	}
	side, value := upper, a.limit
	if l.negated() {
		side, value = lower, a.limit.add(one)
	}
	if b := &s.columns[a.x].bounds[side]; !b.exists || side.beyond(b.value, value) {
		s.displaced = append(s.displaced, displacement{a.x, side, *b, cause})
		*b = bound{value, true, l}
		s.suspect(a.x)
	}
}

// loosen retracts the bounds of the literals that have left the trail.
func (s *search) loosen(trailLength int) {
	for n := len(s.displaced) - 1; n >= 0 && s.displaced[n].cause >= trailLength; n-- {
		d := s.displaced[n]
		s.columns[d.x].bounds[d.side], s.displaced = d.old, s.displaced[:n]
	}
	s.imposed = min(s.imposed, trailLength)
}
