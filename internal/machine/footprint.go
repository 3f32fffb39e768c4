package machine

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/search/interp"
)

// mostMatches bounds the search for the memory that one formula claims.
const mostMatches = 20_000

// A footprint is the search for that memory, by trying each case of each disjunction on the real heap.
type footprint struct {
	*motion
	steps     int
	lacking   string // says of some struct on the way why the thread does not have it
	undecided string
}

// A goal is a formula that has yet to hold, with terms for its variables.
type goal struct {
	*formula.Assertion
	terms map[*logic.Term]*logic.Term
	share *big.Rat
}

// A match is how far one way of the search has got.
type match struct {
	goals  []goal
	known  map[*logic.Term]*logic.Term // the unknowns that memory or an equation has settled
	facts  []*logic.Term
	loans  loans
	cases  []pendingChoice
	claims []pendingClaim
}

type pendingChoice struct {
	formula.Choice
	goal
}

type pendingClaim struct {
	*formula.Claim
	args  []*logic.Term
	share *big.Rat
}

// claimed returns the memory that a formula claims of r, or else a fault: lacks if it has too little, and fails if a fact is false.
func (m *motion) claimed(a *formula.Assertion, terms map[*logic.Term]*logic.Term, lacks, fails diag.Kind, what string) (loans, *diag.Finding) {
	f := &footprint{motion: m}
	found, ok := f.search(match{goals: []goal{{a, terms, whole}}, known: map[*logic.Term]*logic.Term{}})
	switch {
	case ok:
		return found, nil
	case f.undecided != "":
		return nil, faultf(diag.Unsupported, m.pos(), "cannot tell whether %s holds: %s", what, f.undecided)
	case f.lacking != "":
		return nil, faultf(lacks, m.pos(), "%s claims %s", what, f.lacking)
	}
	return nil, faultf(fails, m.pos(), "%s does not hold of what %s has", what, m.thread())
}

func (m match) term(t *logic.Term) *logic.Term { return logic.Substitute(t, m.known) }

// require adds a fact, and reports whether it may hold.
func (m *match) require(fact *logic.Term) bool {
	fact = m.term(fact)
	for i := 0; fact.Op == logic.OpEq && i < 2; i++ {
		if fact.Args[i].Op == logic.OpVar && fact.Args[1-i].IsConst() {
			m.known[fact.Args[i]] = fact.Args[1-i]
			return true
		}
	}
	if fact != logic.True {
		m.facts = append(m.facts, fact)
	}
	return fact != logic.False
}

// expand splits the goals into facts, claims and disjunctions. It reports whether the facts may hold.
func (m *match) expand() bool {
	for _, g := range m.goals {
		term := func(t *logic.Term) *logic.Term {
			for _, v := range logic.FreeVars(t) {
				g.terms[v] = cmp.Or(g.terms[v], logic.NewVar(v.Name, v.Sort))
			}
			return logic.Substitute(t, g.terms)
		}
		for _, fact := range g.Facts {
			if !m.require(term(fact.Term)) {
				return false
			}
		}
		for _, c := range g.Claims {
			pending := pendingClaim{Claim: c, share: new(big.Rat).Mul(g.share, c.Share)}
			for _, arg := range c.Args {
				pending.args = append(pending.args, term(arg))
			}
			m.claims = append(m.claims, pending)
		}
		for _, choice := range g.Choices {
			m.cases = append(m.cases, pendingChoice{choice, g})
		}
	}
	m.goals = nil
	return true
}

func (f *footprint) search(m match) (loans, bool) {
	for m.expand() {
		if f.steps++; f.steps > mostMatches {
			f.undecided = "the search passed its limit"
			break
		}
		isReady := func(c pendingClaim) bool { return c.Pred.Kind == formula.Memory && m.term(c.args[0]).IsConst() }
		i := slices.IndexFunc(m.claims, isReady)
		if i < 0 && len(m.cases) > 0 {
			return f.searchCases(m)
		} else if i < 0 {
			i = slices.IndexFunc(m.claims, func(c pendingClaim) bool { return c.Pred.Kind != formula.Memory })
		}
		switch {
		case i >= 0:
			claim := m.claims[i]
			if m.claims = slices.Delete(m.claims, i, i+1); !f.meet(&m, claim) {
				return nil, false
			}
		case len(m.claims) > 0:
			f.undecided = "nothing gives the address in " + m.claims[0].Text
			return nil, false
		default:
			result := logic.Check(f.solver, m.term(logic.And(m.facts...)))
			f.undecided = cmp.Or(f.undecided, result.Reason)
			return m.loans, result.Status == logic.Sat
		}
	}
	return nil, false
}

func (f *footprint) searchCases(m match) (loans, bool) {
	choice := m.cases[0]
	for _, c := range choice.Cases {
		way := match{
			[]goal{{c, choice.terms, choice.share}}, maps.Clone(m.known), slices.Clip(m.facts), slices.Clip(m.loans),
			slices.Clone(m.cases[1:]), slices.Clone(m.claims),
		}
		if found, ok := f.search(way); ok {
			return found, true
		}
	}
	return nil, false
}

// meet takes one claim further. The monitor of the protocol sees to endpoints.
func (f *footprint) meet(m *match, c pendingClaim) bool {
	if c.Pred.Kind == formula.Defined {
		terms := map[*logic.Term]*logic.Term{}
		for i, param := range c.Pred.Params {
			terms[param] = c.args[i]
		}
		m.goals = append(m.goals, goal{c.Pred.Body, terms, c.share})
	}
	if c.Pred.Kind != formula.Memory {
		return true
	}
	var to interp.Ref
	if _, err := fmt.Sscanf(m.term(c.args[0]).Name, addressFormat, &to); err != nil {
		return false
	}
	o, line, needed := f.Object(to), f.thread().line, new(big.Rat).Set(c.share)
	for _, l := range m.loans {
		if l.to == to {
			needed.Add(needed, l.amount)
		}
	}
	held := recordOf(o).title
	if held == nil || held.typ != c.Pred.Struct {
		f.lacking = "memory that has been freed"
		return false
	} else if held.usable(line).Cmp(needed) < 0 {
		f.lacking = fmt.Sprintf("%s (%s), but %s", o.Name(), o.Pos().Short(), held.lack(line))
		return false
	}
	m.loans = append(m.loans, loan{to, c.share})
	for i, leaf := range c.Pred.Leaves {
		content := f.partOf(f.Box(f.Load(interp.PointerTo(to), c.Pred.Struct), c.Pred.Struct), c.Pred.Struct, formula.Part{Path: leaf.Path, Term: c.args[i+1]})
		if content != nil && !m.require(logic.Eq(c.args[i+1], content)) {
			return false
		}
	}
	return true
}

// check holds some values to a formula of a core program. Its other variables may have any value.
func (m *motion) check(a *formula.Assertion, variables []*formula.Variable, values []interp.Value, what string) {
	if m.Collected {
		return
	}
	terms := map[*logic.Term]*logic.Term{}
	for i, v := range variables {
		for _, part := range v.Parts {
			terms[part.Term] = m.partOf(m.Box(values[i], v.Type), v.Type, part)
		}
	}
	if _, fault := m.claimed(a, terms, diag.Contract, diag.Contract, what); fault != nil {
		m.stop(fault)
	}
}
