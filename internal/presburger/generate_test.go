package presburger

import (
	"math/big"
	"math/rand/v2"
	"slices"

	"mercurius/internal/logic"
)

// A generator makes random formulas, with shared subterms.
type generator struct {
	*rand.Rand
	scope []*logic.Term // the variables that may be used
	made  []*logic.Term // earlier terms of this scope

	quantifiers int  // how many more there may be
	bounded     bool // every quantified integer lies within reach of zero
	large       bool // some numbers are large
	products    bool // some terms are not linear
}

const reach = 3

func newGenerator(seed int, sorts ...logic.Sort) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
	for _, sort := range sorts {
		g.declare(sort)
	}
	return g
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) declare(sort logic.Sort) *logic.Term {
	x := logic.NewVar(sort.String()[:1]+letters(len(g.scope)), sort)
	g.scope = append(g.scope, x)
	return x
}

func (g *generator) number() *logic.Term {
	n := big.NewInt(g.Int64N(13) - 6)
	if g.large && g.IntN(4) == 0 {
		n.Lsh(n, pick[uint](g, 4, 9, 31, 62, 63, 70)).Add(n, big.NewInt(g.Int64N(7)-3))
	}
	return logic.BigNumber(n)
}

// among returns one of the terms that has the sort, more likely a late one, or nil.
func (g *generator) among(terms []*logic.Term, sort logic.Sort) *logic.Term {
	terms = slices.DeleteFunc(slices.Clone(terms), func(t *logic.Term) bool { return t.Sort != sort })
	if len(terms) == 0 {
		return nil
	}
	return terms[max(g.IntN(len(terms)), g.IntN(len(terms)))]
}

func (g *generator) leaf(sort logic.Sort) *logic.Term {
	switch x := g.among(g.scope, sort); {
	case x != nil && (sort == logic.Bool || g.IntN(5) > 0):
		return x
	case sort == logic.Bool:
		return logic.Le(g.leaf(logic.Int), g.number())
	case sort == logic.Int:
		return g.number()
	}
	return logic.Named(sort, pick(g, "a", "nil"))
}

func (g *generator) term(sort logic.Sort, depth int) *logic.Term {
	if old := g.among(g.made, sort); old != nil && g.IntN(8) == 0 {
		return old
	}
	var t *logic.Term
	switch {
	case depth <= 0:
		return g.leaf(sort)
	case g.IntN(8) == 0:
		t = logic.Ite(g.term(logic.Bool, depth-1), g.term(sort, depth-1), g.term(sort, depth-1))
	case sort == logic.Bool:
		t = g.formula(depth - 1)
	case sort == logic.Int:
		t = g.arithmetic(depth - 1)
	default:
		return g.leaf(sort)
	}
	g.made = append(g.made, t)
	return t
}

func (g *generator) arithmetic(depth int) *logic.Term {
	a := g.term(logic.Int, depth)
	switch g.IntN(8) {
	case 0:
		return pick(g, logic.Div, logic.Rem)(a, g.number())
	case 1:
		if g.products {
			return pick(g, logic.Mul, logic.Div, logic.Rem)(a, g.term(logic.Int, depth))
		}
		return a
	case 2:
		return logic.Add(a, g.number())
	case 3, 4:
		return logic.Mul(g.number(), a)
	}
	return logic.Add(a, logic.Mul(g.number(), g.term(logic.Int, depth-1)))
}

func (g *generator) formula(depth int) *logic.Term {
	if g.quantifiers > 0 && depth > 0 && g.IntN(2) == 0 {
		return g.quantified(depth)
	}
	switch g.IntN(8) {
	case 0:
		return logic.Not(g.formula(depth))
	case 1, 2, 3:
		return pick(g, logic.And, logic.Or)(g.term(logic.Bool, depth), g.term(logic.Bool, depth))
	case 4, 5:
		sort := pick(g, g.scope...).Sort
		return logic.Eq(g.term(sort, min(depth+1, 2)), g.term(sort, min(depth, 2)))
	}
	return pick(g, logic.Le, logic.Lt)(g.term(logic.Int, 2), g.term(logic.Int, min(depth, 2)))
}

func (g *generator) quantified(depth int) *logic.Term {
	g.quantifiers--
	scope, made := len(g.scope), len(g.made)
	var bound, parts []*logic.Term
	for range 1 + g.IntN(2) {
		bound = append(bound, g.declare(pick(g, g.scope...).Sort))
	}
	for range 1 + g.IntN(3) {
		parts = append(parts, g.term(logic.Bool, depth))
	}
	if g.bounded {
		parts = append(parts, withinReach(bound))
	}
	g.scope, g.made = g.scope[:scope], g.made[:made]
	return pick(g, logic.Not, func(f *logic.Term) *logic.Term { return f })(logic.Exists(bound, logic.And(parts...)))
}

// conjunction returns a formula of so many parts, which makes Unsat likely enough.
func (g *generator) conjunction(parts, depth int) *logic.Term {
	fs := make([]*logic.Term, parts)
	for i := range fs {
		fs[i] = g.term(logic.Bool, depth)
	}
	return logic.And(fs...)
}

// polyhedron returns thin slabs in general position, where the rationals say
// little about the integers.
func (g *generator) polyhedron(slabs int) *logic.Term {
	var fs []*logic.Term
	for range slabs {
		form := g.number()
		for _, x := range g.scope {
			form = logic.Add(form, logic.Mul(logic.Add(g.number(), g.number()), x))
		}
		fs = append(fs, logic.Le(logic.Number(0), form))
		if g.IntN(4) > 0 {
			fs = append(fs, logic.Le(form, logic.Number(g.Int64N(12))))
		}
	}
	return logic.And(fs...)
}

func withinReach(variables []*logic.Term) *logic.Term {
	var fs []*logic.Term
	for _, x := range variables {
		if x.Sort == logic.Int {
			fs = append(fs, logic.Le(logic.Number(-reach), x), logic.Le(x, logic.Number(reach)))
		}
	}
	return logic.And(fs...)
}
