package presburger

import (
	"slices"

	"mercurius/internal/logic"
)

// A rewriter maps terms bottom up, within the budget.
type rewriter struct {
	budget *budget
	done   map[*logic.Term]*logic.Term
	// special may give the image of a term; on nil, its arguments are rewritten.
	special func(*logic.Term) *logic.Term
}

func (r *rewriter) rewrite(t *logic.Term) *logic.Term {
	if image, ok := r.done[t]; ok {
		return image
	}
	if len(t.Args) == 0 {
		return t
	}
	r.budget.enter()
	var image *logic.Term
	if r.special != nil {
		image = r.special(t)
	}
	if image == nil {
		r.budget.spend(stepsPerMonomial * len(t.Args))
		args := make([]*logic.Term, len(t.Args))
		for i, arg := range t.Args {
			args[i] = r.rewrite(arg)
		}
		image = withArgs(t, args)
	}
	if image.Value != nil {
		r.budget.spend(fromBig(image.Value).weight())
	}
	r.budget.leave()
	r.done[t] = image
	return image
}

// withArgs applies t's operator to other arguments.
func withArgs(t *logic.Term, args []*logic.Term) *logic.Term {
	if slices.Equal(args, t.Args) {
		return t
	}
	switch t.Op {
	case logic.OpNot:
		return logic.Not(args[0])
	case logic.OpAnd:
		return logic.And(args...)
	case logic.OpOr:
		return logic.Or(args...)
	case logic.OpIte:
		return logic.Ite(args[0], args[1], args[2])
	case logic.OpEq:
		return logic.Eq(args[0], args[1])
	case logic.OpLe:
		return logic.Le(args[0], args[1])
	case logic.OpAdd:
		return logic.Add(args...)
	case logic.OpMul:
		return logic.Mul(args[0], args[1])
	case logic.OpDiv:
		return logic.Div(args[0], args[1])
	case logic.OpRem:
		return logic.Rem(args[0], args[1])
	case opFloor:
		return floorTerm(args[0], fromBig(args[1].Value))
	}
	return logic.Exists(args[1:], args[0])
}

// floorTerm returns t / k rounded down, for a positive k.
func floorTerm(t *logic.Term, k integer) *logic.Term {
	if t.IsConst() {
		return logic.BigNumber(fromBig(t.Value).floor(k).big())
	}
	return &logic.Term{Op: opFloor, Sort: logic.Int, Args: []*logic.Term{t, logic.BigNumber(k.big())}}
}

// freeLeaves returns the free variables and the names in a quantified formula.
// A variable may be bound again inside the scope of its own binder.
func (q *query) freeLeaves(exists *logic.Term) []*logic.Term {
	if leaves, ok := q.leaves[exists]; ok {
		return leaves
	}
	var leaves []*logic.Term
	seen := map[*logic.Term]bool{}
	for _, bound := range exists.Args[1:] {
		seen[bound] = true
	}
	var visit func(t *logic.Term)
	visit = func(t *logic.Term) {
		if q.spend(1); seen[t] {
			return
		}
		seen[t] = true
		q.enter()
		inner := t.Args
		if t.Op == logic.OpExists {
			inner = q.freeLeaves(t)
		} else if t.Op == logic.OpVar || t.IsConst() && isName(t.Sort) {
			leaves = append(leaves, t)
		}
		for _, arg := range inner {
			visit(arg)
		}
		q.leave()
	}
	visit(exists.Args[0])
	q.leaves[exists] = leaves
	return leaves
}

func isName(s logic.Sort) bool { return s != logic.Bool && s != logic.Int }
