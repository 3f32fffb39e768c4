package formula

import (
	"cmp"
	"math/big"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// Assertion translates the conjunction of some formulas.
func (t *Translator) Assertion(conjuncts ...syntax.Expr) *Assertion {
	return t.assertion(big.NewRat(1, 1), conjuncts...)
}

func (t *Translator) assertion(share *big.Rat, conjuncts ...syntax.Expr) *Assertion {
	a, cells := &Assertion{}, len(t.cells)
	t.conjoin(a, share, conjuncts...)
	t.cells = t.cells[:cells]
	return a
}

func sourceOf(e syntax.Expr) Source { return Source{syntax.ExprString(e), e.Pos()} }

// split returns the operands of a chain of one operator.
func split(op string, all ...syntax.Expr) (parts []syntax.Expr) {
	for todo := slices.Clone(all); len(todo) > 0; {
		last := todo[len(todo)-1]
		if e, ok := last.(*syntax.Binary); ok && e.Op == op {
			todo = append(todo[:len(todo)-1], e.X, e.Y)
		} else {
			todo, parts = todo[:len(todo)-1], append(parts, last)
		}
	}
	slices.Reverse(parts)
	return parts
}

// conjoin adds formulas to a. Their resources come first, since they give facts their types and their fields.
func (t *Translator) conjoin(a *Assertion, share *big.Rat, conjuncts ...syntax.Expr) {
	conjuncts = split("&&", conjuncts...)
	rank := func(e syntax.Expr) int {
		if _, isEndpoint := e.(*syntax.Endpoint); isEndpoint {
			return 0 // it declares second-order variables
		} else if or, ok := e.(*syntax.Binary); !t.IsTerm(e) && !(ok && or.Op == "||") {
			return 1
		}
		return 2
	}
	slices.SortStableFunc(conjuncts, func(x, y syntax.Expr) int { return rank(x) - rank(y) })
	for _, e := range conjuncts {
		if t.IsTerm(e) {
			a.Facts = append(a.Facts, Fact{sourceOf(e), t.Term(e)})
		} else if ordering := t.orderings(e); ordering != nil {
			a.Orderings = append(a.Orderings, ordering...)
		} else {
			t.resource(a, share, e)
		}
	}
}

func (t *Translator) resource(a *Assertion, share *big.Rat, e syntax.Expr) {
	claim := &Claim{Source: sourceOf(e), Share: share}
	switch e := e.(type) {
	case *syntax.Quantifier:
		if !e.Forall {
			for _, v := range t.withVariables(e.Vars, func() { t.conjoin(a, share, e.Body) }) {
				a.hide(v)
			}
			return
		}
	case *syntax.Fraction:
		t.conjoin(a, t.fraction(e, share), e.X)
		return
	case *syntax.Endpoint:
		if share.Cmp(big.NewRat(1, 1)) != 0 {
			t.fail(e.Start, "an endpoint cannot be split into fractions")
		}
		claim.Pred, claim.Args, claim.Spec = EndpointPred, []*logic.Term{t.channel(e.Channel)}, t.spec(e.Spec)
		a.Claims = append(a.Claims, claim)
		return
	case *syntax.Call:
		t.instance(a, claim, e)
		return
	case *syntax.Binary:
		if e.Op == "|->" {
			t.pointsTo(a, claim, e)
			return
		} else if e.Op == "||" {
			a.Choices = append(a.Choices, t.choice(share, e))
			return
		}
	}
	t.Term(e) // says what cannot stand here
}

func (a *Assertion) hide(v *Variable) {
	for _, part := range v.Parts {
		a.Vars = append(a.Vars, part.Term)
	}
}

func (t *Translator) choice(share *big.Rat, e syntax.Expr) Choice {
	choice := Choice{Source: sourceOf(e)}
	for _, written := range split("||", e) {
		c := t.assertion(share, written)
		if choice.Cases = append(choice.Cases, c); len(c.Orderings) > 0 {
			t.fail(written.Pos(), "events can be joined only by &&, or as an implication such as !A@1 || B@2")
		}
	}
	return choice
}

// finestFraction bounds the common denominator of a program's fractions.
const finestFraction = 1_000_000_000

func (t *Translator) fraction(e *syntax.Fraction, share *big.Rat) *big.Rat {
	if e.Num.Value.Sign() == 0 || e.Num.Value.Cmp(e.Den.Value) > 0 {
		t.fail(e.Start, "a fraction must be more than 0 and at most 1")
		return share
	}
	share = new(big.Rat).Mul(share, new(big.Rat).SetFrac(e.Num.Value, e.Den.Value))
	common := new(big.Int).Div(share.Denom(), new(big.Int).GCD(nil, nil, share.Denom(), t.denominator))
	if common.Mul(common, t.denominator).Cmp(big.NewInt(finestFraction)) > 0 {
		t.fail(e.Start, "the common denominator of the fractions passes the limit of %d", finestFraction)
	} else {
		t.denominator = common
	}
	return share
}

func (t *Translator) channel(e syntax.Expr) *logic.Term {
	o := t.operand(e)
	switch {
	case o.variable != nil && o.typ == Untyped:
		o = t.argument(e, datatype.ChanType)
	case o.typ != nil && !o.typ.IsChannel():
		t.fail(e.Pos(), "%s has type %s, but a channel is needed here", syntax.ExprString(e), o.typ)
		return logic.Nil
	}
	return t.convert(o, e, logic.Pointer)
}

// instance adds a call of a predicate or of a second-order variable.
func (t *Translator) instance(a *Assertion, claim *Claim, e *syntax.Call) {
	name := e.Func.Text
	switch {
	case t.Has(name) && !t.recurs(name):
		t.inline(e, func(body syntax.Expr) { t.conjoin(a, claim.Share, body) })
	case t.Has(name):
		claim.Pred = t.defined(name)
		for _, f := range t.faults[claim.Pred] {
			t.add(f)
		}
		if params := t.decls[name].Params; t.fitsArity(e, len(params)) {
			for i, param := range params {
				claim.Args = append(claim.Args, t.value(a, e.Args[i], t.lookupType(param.Type)))
			}
			a.Claims = append(a.Claims, claim)
		}
	case t.secondOrder(name, false) == nil:
		t.unknownPredicate(e.Func)
	case t.fitsArity(e, 1):
		o := t.operand(e.Args[0])
		sort, settled := o.sort()
		if !settled {
			sort = logic.Int
		}
		claim.Pred, claim.Args = t.secondOrder(name, false), []*logic.Term{t.convert(o, e.Args[0], sort)}
		a.Claims = append(a.Claims, claim)
	}
}

func isBlank(e syntax.Expr) bool {
	name, ok := e.(*syntax.Name)
	return ok && name.Text == "_"
}

// value returns the term for an argument of a resource, which may be _.
func (t *Translator) value(a *Assertion, e syntax.Expr, typ *datatype.Type) *logic.Term {
	sort, _ := typ.Sort()
	if isBlank(e) {
		a.Vars = append(a.Vars, logic.NewVar("_", sort))
		return a.Vars[len(a.Vars)-1]
	}
	return cmp.Or(t.argument(e, typ).term, logic.NewVar("faulty", sort))
}

// orderings returns the claims of a formula about events, or nil if e is none.
func (t *Translator) orderings(e syntax.Expr) []Ordering {
	switch e := e.(type) {
	case *syntax.Event:
		return []Ordering{{Source: sourceOf(e), Before: e}}
	case *syntax.Unary:
		if event, ok := e.X.(*syntax.Event); ok && e.Op == "!" {
			return []Ordering{{Source: sourceOf(e), After: event}}
		}
	case *syntax.Binary:
		x, isEvent := e.X.(*syntax.Event)
		if y, ok := e.Y.(*syntax.Event); ok && isEvent && e.Op == "<" {
			return []Ordering{{Source: sourceOf(e), Before: x, After: y}}
		}
		left, right := t.orderings(e.X), t.orderings(e.Y)
		switch {
		case left == nil || right == nil:
		case e.Op == "&&":
			return append(left, right...)
		case e.Op == "||" && len(left) == 1 && left[0].Before == nil:
			for i := range right {
				right[i].Source, right[i].Given = sourceOf(e), slices.Concat(left[0].Given, []*syntax.Event{left[0].After}, right[i].Given)
			}
			return right
		}
	}
	return nil
}
