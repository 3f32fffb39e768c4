package gen

import (
	"iter"
	"math/big"
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// Values and tests are guessed from the atoms of a formula, and the solver judges each guess.

// A witness gives each unknown of a formula a term over the values that its role has seen.
type witness map[*logic.Term]*logic.Term

// somewhere stands for a new pointer or channel, of which nothing else is asked.
var somewhere = logic.Named(logic.Pointer, "new")

func asWritten(_ *protocol.Variable, part formula.Part) *logic.Term { return part.Term }

// background returns what the protocol says of the earlier values that m mentions.
func background(m *protocol.Message) *logic.Term {
	return m.Background(asWritten, func(*protocol.Variable) bool { return false })
}

func (g *generator) implies(a, b *logic.Term) bool {
	return logic.Check(g.Solver, logic.And(a, logic.Not(b))).Status == logic.Unsat
}

// subterms yields each term within t once.
func subterms(t *logic.Term) iter.Seq[*logic.Term] {
	return func(yield func(*logic.Term) bool) {
		seen := map[*logic.Term]bool{}
		for todo := []*logic.Term{t}; len(todo) > 0; todo = todo[1:] {
			if t := todo[0]; !seen[t] {
				if seen[t], todo = true, append(todo, t.Args...); !yield(t) {
					return
				}
			}
		}
	}
}

func isQuantified(t *logic.Term) bool {
	return slices.ContainsFunc(slices.Collect(subterms(t)), func(t *logic.Term) bool { return t.Op == logic.OpExists })
}

// solve returns values that make wanted true wherever known is and some values do, or nil.
// Where it has the choice, it also grants the wish.
func (g *generator) solve(unknowns []*logic.Term, wanted, wish, known *logic.Term) witness {
	w := witness{}
	for i, unknown := range unknowns {
		fits := logic.Exists(unknowns[i+1:], wanted)
		possible := logic.And(known, logic.Exists(unknowns[i:], wanted))
		candidates := g.candidates(unknown, unknowns[i:], logic.And(wanted, wish), known)
		if w[unknown] = g.cover(unknown, candidates, fits, logic.Exists(unknowns[i+1:], logic.And(wanted, wish)), possible); w[unknown] == nil {
			return nil
		}
		wanted, wish = logic.Substitute(wanted, w), logic.Substitute(wish, w)
	}
	return w
}

// cover returns a candidate that always fits, or else a choice among several, or nil.
func (g *generator) cover(unknown *logic.Term, candidates []*logic.Term, fits, pleases, possible *logic.Term) *logic.Term {
	for _, goal := range []*logic.Term{pleases, fits} {
		for _, c := range candidates {
			if g.implies(possible, logic.Substitute(goal, witness{unknown: c})) {
				return c
			}
		}
	}
	for i, c := range candidates {
		test := logic.Substitute(fits, witness{unknown: c})
		if isQuantified(test) || g.implies(possible, logic.Not(test)) {
			continue
		} else if other := g.cover(unknown, candidates[i+1:], fits, fits, logic.And(possible, logic.Not(test))); other != nil {
			return logic.Ite(test, c, other)
		}
		break
	}
	return nil
}

// candidates returns terms without unknowns that may do for one of them, the plainest first.
func (g *generator) candidates(unknown *logic.Term, unknowns []*logic.Term, f, known *logic.Term) []*logic.Term {
	found := []*logic.Term{logic.Zero(unknown.Sort)}
	seen := slices.DeleteFunc(logic.FreeVars(f), func(v *logic.Term) bool { return slices.Contains(unknowns, v) })
	add := func(t *logic.Term) {
		isKnown := !slices.ContainsFunc(logic.FreeVars(t), func(v *logic.Term) bool { return !slices.Contains(seen, v) })
		if isKnown && !isQuantified(t) && !slices.ContainsFunc(found, func(other *logic.Term) bool { return logic.Same(t, other) }) {
			found = append(found, t)
		}
	}
	var bounds []*logic.Term
	for atom := range subterms(f) {
		if (atom.Op == logic.OpEq || atom.Op == logic.OpLe) && atom.Args[0].Sort == unknown.Sort {
			if bound := isolate(unknown, atom.Args[0], atom.Args[1]); bound != nil {
				bounds = append(bounds, bound)
			}
		}
	}
	for _, bound := range bounds {
		add(bound)
	}
	switch unknown.Sort {
	case logic.Bool:
		add(logic.True)
	case logic.Pointer:
		add(somewhere)
	case logic.String:
		add(logic.Named(logic.String, "text"))
	case logic.Int:
		for _, offset := range []int64{1, -1, 2, -2} {
			for _, bound := range bounds {
				add(logic.Add(bound, logic.Number(offset)))
			}
		}
		if value := logic.Check(g.Solver, logic.And(known, f)).Model[unknown]; value != nil {
			add(value)
		}
		for _, m := range moduli(f) {
			for _, near := range slices.Concat(bounds, seen) {
				for r := int64(0); near.Sort == logic.Int && r <= m; r++ {
					add(logic.Add(logic.Sub(near, logic.Rem(near, logic.Number(m))), logic.Number(r)))
					add(logic.Add(near, logic.Number(r)))
				}
			}
		}
	}
	return found
}

// isolate solves a == b for the unknown, rounding if it must. It returns nil if it cannot.
func isolate(unknown, a, b *logic.Term) *logic.Term {
	has := func(t *logic.Term) bool { return slices.Contains(logic.FreeVars(t), unknown) }
	if has(b) {
		a, b = b, a
	}
	switch {
	case !has(a) || has(b):
		return nil
	case a == unknown:
		return b
	case a.Op == logic.OpMul && logic.Same(a.Args[0], logic.Number(-1)):
		return isolate(unknown, a.Args[1], logic.Neg(b))
	case a.Op == logic.OpMul && !has(a.Args[0]):
		return isolate(unknown, a.Args[1], logic.Div(b, a.Args[0]))
	case a.Op == logic.OpDiv:
		return isolate(unknown, a.Args[0], logic.Mul(a.Args[1], b))
	case a.Op == logic.OpRem:
		return isolate(unknown, a.Args[0], b)
	case a.Op == logic.OpAdd:
		i := slices.IndexFunc(a.Args, has)
		return isolate(unknown, a.Args[i], logic.Sub(b, logic.Add(slices.Concat(a.Args[:i], a.Args[i+1:])...)))
	}
	return nil
}

// largestModulus bounds the remainders that are tried.
const largestModulus = 16

// moduli returns the small constants by which f divides or multiplies.
func moduli(f *logic.Term) (found []int64) {
	for t := range subterms(f) {
		if t.Op != logic.OpMul && t.Op != logic.OpRem {
			continue
		}
		for _, arg := range t.Args {
			if arg.Value != nil && arg.Value.CmpAbs(big.NewInt(largestModulus)) <= 0 && arg.Value.CmpAbs(big.NewInt(1)) > 0 {
				found = append(found, new(big.Int).Abs(arg.Value).Int64())
			}
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// separate returns a test that own passes and others fail, or nil. It can be computed from the given variables.
func (g *generator) separate(own, others, known *logic.Term, given func(*logic.Term) bool) *logic.Term {
	tests := []*logic.Term{own, logic.Not(others)}
	both := logic.And(logic.Or(own, others), known)
	for _, f := range []*logic.Term{own, others, known} {
		for t := range subterms(f) {
			if t.Sort == logic.Bool {
				tests = append(tests, t, logic.Not(t))
			}
		}
	}
	for _, v := range logic.FreeVars(own) {
		if v.Sort != logic.Int {
			continue
		}
		for _, m := range slices.Concat(moduli(own), moduli(others)) {
			for r := range m {
				tests = append(tests, logic.Eq(logic.Rem(logic.Sub(v, logic.Number(r)), logic.Number(m)), logic.Number(0)))
			}
		}
		for t := range subterms(both) {
			if t.Value != nil {
				tests = append(tests, logic.Le(v, t), logic.Lt(v, t), logic.Le(t, v), logic.Lt(t, v))
			}
		}
	}
	for _, test := range tests {
		isComputable := !isQuantified(test) && !slices.ContainsFunc(logic.FreeVars(test), func(v *logic.Term) bool { return !given(v) })
		if isComputable && g.implies(logic.And(known, own), test) && g.implies(logic.And(known, others), logic.Not(test)) {
			return test
		}
	}
	return nil
}

// wish returns what t's value must be like for the messages that follow by default to have values too.
func (g *generator) wish(t *protocol.Transmission) *logic.Term {
	values, later := []*protocol.Variable{t.Message.Value}, logic.True
	var hidden []*logic.Term
	for _, u := range g.p.Transmissions[t.Index+1:] {
		if m := u.Message; g.distance.byDefault(u) && slices.ContainsFunc(m.Uses, func(v *protocol.Variable) bool { return slices.Contains(values, v) }) {
			values, later = append(values, m.Value), logic.And(later, m.Formula)
		}
	}
	for _, v := range logic.FreeVars(later) {
		isOwn := slices.ContainsFunc(t.Message.Value.Parts, func(part formula.Part) bool { return part.Term == v })
		if !isOwn && !slices.Contains(logic.FreeVars(t.Message.Formula), v) {
			hidden = append(hidden, v)
		}
	}
	return logic.Exists(hidden, later)
}
