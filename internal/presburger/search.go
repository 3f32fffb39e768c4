package presburger

// A search looks for a model of clauses over linear atoms, by conflict-driven
// clause learning modulo arithmetic. Three checks of rising cost judge the
// assignment, and each answers with a clause to learn: unit propagation, the
// simplex method after every decision, and integrality once all is decided.
type search struct {
	clauses
	tableau
	budget *budget

	atoms      []atom     // by proposition
	quantities []quantity // by unknown
	forms      map[string]unknown
	key        []byte // scratch space for the keys of maps

	imposed   int // how much of the trail has been turned into bounds
	displaced []displacement

	omegaAllowance int       // the steps that the Omega test may take
	omegaResumes   int       // the count of spent steps at which it gets its next turn
	solution       []integer // by unknown, after solve has succeeded
}

const conflictsPerRestart = 100

func (s *search) init(b *budget) {
	s.budget, s.clauses.budget, s.tableau.budget = b, b, b
	s.forms = map[string]unknown{}
	s.agenda.reward = 1
	s.omegaAllowance = firstOmegaAllowance
	s.assign(s.newLiteral(), noClause)
}

// solve reports whether there is a model. If so, it stays readable in holds
// and solution until restart, which must come before any more clauses.
func (s *search) solve() bool {
	conflicts, restarts := 0, 1
	for !s.refuted {
		conflict := s.deduce()
		if conflict == nil {
			conflict = s.repair()
		}
		if conflict == nil {
			if p, ok := s.undecided(); ok {
				s.decide(p.literal().when(s.preferred(p)))
				continue
			}
			var solved bool
			if solved, conflict = s.roundOff(); solved {
				return true
			}
		}
		if conflict == nil {
			continue
		}
		s.learn(conflict)
		s.loosen(s.propagated)
		// A restart repeats the decisions, so it waits for as many conflicts.
		if conflicts++; conflicts >= max(conflictsPerRestart*luby(restarts), len(s.decisions)) {
			conflicts, restarts = 0, restarts+1
			s.restart()
		}
	}
	return false
}

// restart takes back all decisions.
func (s *search) restart() {
	s.reset()
	s.loosen(s.propagated)
}

// deduce propagates, and turns the true atoms into bounds. It returns a clause
// that has become false, or nil.
func (s *search) deduce() []literal {
	if conflict := s.propagate(); conflict != nil {
		return conflict
	}
	for ; s.imposed < len(s.trail); s.imposed++ {
		s.tighten(s.trail[s.imposed], s.imposed)
	}
	return nil
}

// settle draws the consequences of the facts, before any decision.
func (s *search) settle() {
	if !s.refuted && s.deduce() != nil {
		s.refuted = true
	}
}

// preferred returns the value to try first for p. For an atom it is the one
// that the tableau already satisfies.
func (s *search) preferred(p proposition) bool {
	a := s.atomOf(p)
	if !a.exists {
		return s.about[p].phase
	}
	numerator, denominator := s.value(a.x)
	return numerator.floor(denominator).cmp(a.limit) <= 0
}

// luby returns the nth of 1, 1, 2, 1, 1, 2, 4, 1, …, counting from 1.
func luby(n int) int {
	for size := 1; ; size = 2*size + 1 {
		if n == size {
			return (size + 1) / 2
		}
		if n < size {
			return luby(n - size/2)
		}
	}
}
