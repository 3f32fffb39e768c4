package presburger

import (
	"slices"

	"mercurius/internal/logic"
)

// witnesses finds terms for bound variables that keep a formula true in a
// model. It follows the model through the formula, gathering the comparisons
// that account for its truth, and solves those for the bound variables. A term
// without bound variables is a parameter, and is not looked into.
type witnesses struct {
	model      valuation
	budget     *budget
	bound      []*logic.Term
	dependent  map[*logic.Term]bool // whether a term has bound variables
	justified  map[*logic.Term]bool
	sums       map[*logic.Term]sum
	projection projection
	rivals     []*logic.Term // the parameters that bound names are compared with
	guessed    bool          // a bound variable is in a term that is not linear
}

func newWitnesses(model valuation, bound []*logic.Term) *witnesses {
	b := &model.query.budget
	w := &witnesses{
		model: model, budget: b, bound: bound,
		dependent:  map[*logic.Term]bool{},
		justified:  map[*logic.Term]bool{},
		sums:       map[*logic.Term]sum{},
		projection: projection{budget: b},
	}
	for _, x := range bound {
		w.dependent[x] = true
	}
	return w
}

func (w *witnesses) depends(t *logic.Term) bool {
	result, ok := w.dependent[t]
	if !ok && len(t.Args) > 0 {
		w.budget.enter()
		result = slices.ContainsFunc(t.Args, w.depends)
		w.budget.leave()
		w.dependent[t] = result
	}
	return result
}

// justify gathers constraints under which f keeps the value it has in the model.
func (w *witnesses) justify(f *logic.Term) {
	if !w.depends(f) || w.justified[f] {
		return
	}
	w.justified[f] = true
	w.budget.enter()
	defer w.budget.leave()
	switch {
	case f.Op == logic.OpIte:
		w.justify(w.branch(f))
	case f.Op == logic.OpAnd && w.model.fails(f) || f.Op == logic.OpOr && w.model.holds(f):
		w.justify(w.decisive(f))
	case f.Op == logic.OpLe || f.Op == logic.OpEq && f.Args[0].Sort == logic.Int:
		w.justifyComparison(f)
	case f.Op == logic.OpEq && isName(f.Args[0].Sort):
		for _, t := range f.Args {
			for t.Op == logic.OpIte && w.depends(t) {
				t = w.branch(t)
			}
			if !w.depends(t) {
				w.rivals = append(w.rivals, t)
			}
		}
	default:
		for _, arg := range f.Args {
			w.justify(arg)
		}
	}
}

// branch justifies the condition of an ite, and returns the branch that it takes.
func (w *witnesses) branch(ite *logic.Term) *logic.Term {
	w.budget.spend(stepsPerMonomial)
	w.justify(ite.Args[0])
	return w.model.branch(ite)
}

// decisive returns an argument that alone gives f its value, if possible one
// that costs no constraints.
func (w *witnesses) decisive(f *logic.Term) (choice *logic.Term) {
	for _, arg := range f.Args {
		if w.model.holds(arg) == w.model.holds(f) && (choice == nil || !w.depends(arg)) {
			choice = arg
		}
	}
	return choice
}

func (w *witnesses) justifyComparison(f *logic.Term) {
	gap := w.linear(f.Args[1]).minus(w.linear(f.Args[0]))
	switch sign := gap.at(w.projection.values).sign(); {
	case sign < 0:
		w.projection.require(gap.neg().shift(minusOne), false)
	case f.Op == logic.OpLe || sign == 0:
		w.projection.require(gap, f.Op == logic.OpEq)
	default:
		w.projection.require(gap.shift(minusOne), false)
	}
}

// linear returns a sum that equals t under the constraints gathered.
func (w *witnesses) linear(t *logic.Term) sum {
	s, ok := w.sums[t]
	if !ok {
		w.budget.enter()
		s = w.budget.store(w.linearize(t))
		w.budget.leave()
		w.sums[t] = s
	}
	return s
}

func (w *witnesses) linearize(t *logic.Term) sum {
	switch {
	case t.IsConst():
		return constant(w.model.of(t))
	case !w.depends(t):
		return w.projection.newUnknown(t, w.model.of(t))
	case t.Op == logic.OpVar:
		return w.projection.newUnknown(nil, w.model.of(t))
	case t.Op == logic.OpIte:
		return w.linear(w.branch(t))
	case t.Op == logic.OpAdd:
		sums := make([]sum, len(t.Args))
		for i, arg := range t.Args {
			sums[i] = w.linear(arg)
		}
		return total(sums, w.budget)
	case t.Op == logic.OpMul && t.Args[0].IsConst():
		return w.linear(t.Args[1]).times(w.model.of(t.Args[0]))
	case t.Op != logic.OpMul && t.Args[1].IsConst():
		return w.division(t)
	}
	// The best guess is to keep the operands at their present values.
	w.guessed = true
	for _, arg := range t.Args {
		w.projection.require(w.linear(arg).shift(w.model.of(arg).neg()), true)
	}
	return constant(w.model.of(t))
}

// division treats the quotient as one more bound variable.
func (w *witnesses) division(t *logic.Term) sum {
	dividend, value, divisor := w.linear(t.Args[0]), w.model.of(t.Args[0]), w.model.of(t.Args[1])
	k, sign := divisor.abs(), one
	if t.Op != opFloor {
		// Go divides the magnitudes, and then restores the signs.
		if value.sign() < 0 {
			dividend, value, sign = dividend.neg(), value.neg(), minusOne
		}
		w.projection.require(dividend, false)
	}
	quotient := w.projection.newUnknown(nil, value.floor(k))
	remainder := dividend.minus(quotient.times(k))
	w.projection.require(remainder, false)
	w.projection.require(remainder.neg().shift(k.sub(one)), false)
	if t.Op == logic.OpRem {
		return remainder.times(sign)
	}
	return quotient.times(sign.mul(fromInt(divisor.sign())))
}

// instantiate replaces the bound variables in body, which has been justified.
func (w *witnesses) instantiate(body *logic.Term) *logic.Term {
	r := &rewriter{budget: w.budget, done: map[*logic.Term]*logic.Term{}}
	var numbers []*logic.Term
	var sums []sum
	for _, x := range w.bound {
		switch x.Sort {
		case logic.Bool:
			r.done[x] = logic.Truth(w.model.holds(x))
		case logic.Int:
			numbers, sums = append(numbers, x), append(sums, w.linear(x))
		default:
			r.done[x] = w.nameFor(x)
		}
	}
	for i, t := range w.projection.solve(sums) {
		r.done[numbers[i]] = t
	}
	compared := map[[2]*logic.Term]*logic.Term{}
	r.special = func(t *logic.Term) *logic.Term {
		switch {
		case !w.depends(t):
			return t
		case t.Op == logic.OpEq && isName(t.Args[0].Sort):
			return w.sameName(r, compared, t.Args[0], t.Args[1])
		}
		return nil
	}
	return r.rewrite(body)
}

// nameFor returns a parameter that equals x in the model. Failing that, it
// returns the first bound variable that does, to stand for a new name.
func (w *witnesses) nameFor(x *logic.Term) *logic.Term {
	candidates := slices.Concat(w.rivals, w.bound)
	w.budget.spend(2 * len(candidates))
	return candidates[slices.IndexFunc(candidates, func(t *logic.Term) bool {
		return t.Sort == x.Sort && w.model.of(t).cmp(w.model.of(x)) == 0
	})]
}

// sameName instantiates a == b. No term denotes a new name, but the sort is
// infinite, so there is always one that differs from every parameter.
func (w *witnesses) sameName(r *rewriter, compared map[[2]*logic.Term]*logic.Term, a, b *logic.Term) *logic.Term {
	if b.Op == logic.OpIte && w.depends(b) {
		a, b = b, a
	}
	pair := [2]*logic.Term{a, b}
	if f, ok := compared[pair]; ok {
		return f
	}
	w.budget.enter()
	defer w.budget.leave()
	if a.Op == logic.OpIte && w.depends(a) {
		compared[pair] = logic.Ite(r.rewrite(a.Args[0]), w.sameName(r, compared, a.Args[1], b), w.sameName(r, compared, a.Args[2], b))
		return compared[pair]
	}
	if a, b = r.rewrite(a), r.rewrite(b); w.depends(a) || w.depends(b) {
		return logic.Truth(a == b)
	}
	return logic.Eq(a, b)
}
