package presburger

// Two methods lead from a rational solution to an integer one, and they fail in
// different places. The Omega test always ends, but can take exponential time
// on large bounded problems. Branching on a fractional unknown is quick on
// those, but may never end on an unbounded one. So they take turns: whenever
// the Omega test overruns its allowance, branching gets as many steps, and the
// allowance doubles.

const firstOmegaAllowance = 50_000

// roundOff runs when every proposition has a value and the tableau is within
// its bounds. It finds a solution, or a conflict, or else decides a new atom.
func (s *search) roundOff() (solved bool, conflict []literal) {
	s.solution = make([]integer, len(s.columns))
	var fractional []unknown
	for i := range s.columns {
		x := unknown(i)
		numerator, denominator := s.value(x)
		s.budget.spend(4 * numerator.weight())
		s.solution[x] = numerator.floor(denominator)
		if s.quantities[x].form.isConstant() && numerator.mod(denominator) != zero {
			fractional = append(fractional, x)
		}
	}
	if len(fractional) == 0 {
		return true, nil
	}
	if s.budget.spent >= s.omegaResumes {
		if s.budget.attempt(s.omegaAllowance, func() { conflict = s.solveExactly(fractional) }) == "" {
			return conflict == nil, conflict
		}
		s.omegaResumes = s.budget.spent + s.omegaAllowance
		s.omegaAllowance *= 2
	}
	s.branch(fractional)
	return false, nil
}

// branch splits the range of the unknown that has been split least, so that
// none is neglected, and tries the half nearer to zero.
func (s *search) branch(fractional []unknown) {
	x := fractional[0]
	for _, y := range fractional {
		if len(s.quantities[y].ladder) < len(s.quantities[x].ladder) {
			x = y
		}
	}
	numerator, denominator := s.value(x)
	s.decide(s.atMost(x, numerator.floor(denominator)).when(numerator.sign() > 0))
}

// solveExactly gives the Omega test the bounds that are connected to the
// fractional unknowns. It completes the solution or returns a conflict.
func (s *search) solveExactly(fractional []unknown) []literal {
	forms := s.expandedForms()
	connected := s.connectedTo(fractional, forms)
	var constraints []constraint
	for x, form := range forms {
		// A form can cancel to 0, and then the tableau has checked its bounds.
		if !form.isConstant() && connected[form.terms[0].x] {
			constraints = appendBounds(constraints, form, s.columns[x].bounds)
		}
	}
	o := omega{budget: s.budget, values: make([]integer, len(forms))}
	if refutation := o.solve(constraints); refutation != nil {
		return refutation.clause()
	}
	for x := range forms {
		if connected[x] {
			s.solution[x] = o.values[x]
		}
	}
	for x, form := range forms {
		s.solution[x] = form.at(s.solution)
	}
	return nil
}

// expandedForms writes each unknown in terms of those that stand for no form.
func (s *search) expandedForms() []sum {
	forms := make([]sum, len(s.quantities))
	for x, q := range s.quantities {
		forms[x] = q.form
		if q.form.isConstant() {
			forms[x] = single(unknown(x))
		}
		s.budget.spend(2*stepsPerMonomial + len(q.form.terms))
		for _, m := range q.form.terms {
			if !s.quantities[m.x].form.isConstant() {
				forms[x] = forms[x].substitute(m.x, forms[m.x], s.budget)
			}
		}
	}
	return forms
}

// connectedTo marks the unknowns that a chain of bounded forms links to a seed.
func (s *search) connectedTo(seeds []unknown, forms []sum) []bool {
	parent := make([]unknown, len(forms))
	for x := range parent {
		parent[x] = unknown(x)
	}
	root := func(x unknown) unknown {
		for ; parent[x] != x; x = parent[x] {
			parent[x] = parent[parent[x]]
		}
		return x
	}
	for x, form := range forms {
		if b := s.columns[x].bounds; b[lower].exists || b[upper].exists {
			for _, m := range form.terms {
				parent[root(m.x)] = root(form.terms[0].x)
			}
		}
	}
	for _, x := range seeds {
		parent[root(x)] = root(seeds[0])
	}
	connected := make([]bool, len(forms))
	for x := range connected {
		connected[x] = root(unknown(x)) == root(seeds[0])
	}
	return connected
}

func appendBounds(constraints []constraint, form sum, bounds [2]bound) []constraint {
	if b := bounds[lower]; b.exists {
		constraints = append(constraints, constraint{sum: form.shift(b.value.neg()), origin: &origin{literal: b.reason}})
	}
	if b := bounds[upper]; b.exists {
		constraints = append(constraints, constraint{sum: form.neg().shift(b.value), origin: &origin{literal: b.reason}})
	}
	return constraints
}
