package presburger

import (
	"encoding/binary"
	"slices"

	"mercurius/internal/logic"
)

// A problem translates terms for a search. A formula becomes a literal, by
// Tseitin's encoding, and any other term a sum; a name is a number.
//
// Terms are remembered by address, and what they become by structure, so terms
// that are written alike share their literals and unknowns. The translation
// simplifies by the facts asserted so far, which is sound as none is retracted.
type problem struct {
	search
	query *query

	literals map[*logic.Term]literal
	sums     map[*logic.Term]sum
	gates    map[string]literal
	inputs   map[literal][]literal // of each conjunction
	defined  map[string]sum        // the unknowns for ite, division and products

	assertions  []*logic.Term
	variables   []*logic.Term // in the order first met
	quantifiers []*quantifier
	opaque      bool // some unknown stands for a term that is not linear
}

func (q *query) newProblem() *problem {
	q.spend(10 * stepsPerNode)
	p := &problem{
		query:    q,
		literals: map[*logic.Term]literal{},
		sums:     map[*logic.Term]sum{},
		gates:    map[string]literal{},
		inputs:   map[literal][]literal{},
		defined:  map[string]sum{},
	}
	p.init(&q.budget)
	return p
}

// A claim says that a formula has a truth value.
type claim struct {
	formula *logic.Term
	value   bool
}

// assert adds the formula f to the problem.
func (p *problem) assert(f *logic.Term) {
	p.restart()
	p.assertions = append(p.assertions, f)
	// Plain hypotheses go first, since their bounds help to translate the rest.
	claims := p.conjuncts(f)
	for _, plain := range []bool{true, false} {
		for _, c := range claims {
			if isShallow(c.formula, 3) == plain && !p.refuted {
				p.assertClause(c)
			}
		}
	}
}

// conjuncts splits f into claims that are not conjunctions.
func (p *problem) conjuncts(f *logic.Term) []claim {
	var claims []claim
	seen := map[claim]bool{}
	for stack := []claim{{f, true}}; len(stack) > 0; {
		c := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		p.budget.spend(stepsPerMonomial)
		switch op := c.formula.Op; {
		case op == logic.OpNot:
			stack = append(stack, claim{c.formula.Args[0], !c.value})
		case seen[c]:
		case op == logic.OpAnd && c.value || op == logic.OpOr && !c.value:
			seen[c] = true
			for _, arg := range slices.Backward(c.formula.Args) {
				stack = append(stack, claim{arg, c.value})
			}
		default:
			claims = append(claims, c)
		}
	}
	return claims
}

// isShallow reports whether t is a small tree of at most the given height.
func isShallow(t *logic.Term, height int) bool {
	return len(t.Args) == 0 || height > 0 && len(t.Args) <= 3 &&
		!slices.ContainsFunc(t.Args, func(arg *logic.Term) bool { return !isShallow(arg, height-1) })
}

func (p *problem) assertClause(c claim) {
	disjuncts := []*logic.Term{c.formula}
	if c.formula.Op == logic.OpAnd || c.formula.Op == logic.OpOr {
		disjuncts = c.formula.Args
	}
	p.require(p.formulas(disjuncts, c.value)...)
}

// require adds a clause and draws its consequences.
func (p *problem) require(clause ...literal) {
	p.add(clause...)
	p.settle()
}

// formulas returns the literals that say that each formula has the value.
func (p *problem) formulas(fs []*logic.Term, value bool) []literal {
	literals := make([]literal, len(fs))
	for i, f := range fs {
		literals[i] = p.formula(f).when(value)
	}
	return literals
}

// formula returns the literal that is equivalent to f.
func (p *problem) formula(f *logic.Term) literal {
	switch f.Op {
	case logic.OpConst:
		return always.when(f == logic.True)
	case logic.OpNot:
		return p.formula(f.Args[0]).not()
	}
	l, ok := p.literals[f]
	if !ok {
		p.budget.enter()
		l = p.translateFormula(f)
		p.budget.leave()
		p.literals[f] = l
	}
	return l
}

func (p *problem) translateFormula(f *logic.Term) literal {
	switch f.Op {
	case logic.OpVar:
		p.variables = append(p.variables, f)
		return p.newLiteral()
	case logic.OpAnd:
		return p.and(p.formulas(f.Args, true)...)
	case logic.OpOr:
		return p.and(p.formulas(f.Args, false)...).not()
	case logic.OpIte:
		return p.choose(p.formula(f.Args[0]), p.formula(f.Args[1]), p.formula(f.Args[2]))
	case logic.OpLe:
		return p.nonPositive(p.term(f.Args[0]).minus(p.term(f.Args[1])))
	case logic.OpEq:
		return p.equal(f.Args[0], f.Args[1])
	}
	return p.postpone(f)
}

func (p *problem) equal(a, b *logic.Term) literal {
	if a.IsConst() {
		a, b = b, a
	}
	if a.Sort == logic.Bool {
		return p.choose(p.formula(a), p.formula(b), p.formula(b).not())
	}
	if a.Op == logic.OpRem && a.Args[1].IsConst() && b.IsConst() && b.Value.Sign() == 0 {
		// Divisibility does not depend on the way of rounding.
		return p.nonPositive(p.modulo(p.term(a.Args[0]), fromBig(a.Args[1].Value).abs()))
	}
	difference := p.term(a).minus(p.term(b))
	return p.and(p.nonPositive(difference), p.nonPositive(difference.neg()))
}

// and returns the literal for a conjunction. It may keep and change its argument.
func (p *problem) and(inputs ...literal) literal {
	p.budget.spend(stepsPerMonomial * len(inputs))
	slices.Sort(inputs)
	inputs = slices.DeleteFunc(slices.Compact(inputs), p.isFact)
	for i, l := range inputs {
		if p.isFact(l.not()) || i > 0 && inputs[i-1] == l.not() {
			return never
		}
	}
	switch len(inputs) {
	case 0:
		return always
	case 1:
		return inputs[0]
	}
	gate, isNew := p.gate(logic.OpAnd, inputs...)
	if isNew {
		p.inputs[gate] = inputs
		converse := append(make([]literal, 0, len(inputs)+1), gate)
		for _, l := range inputs {
			p.add(gate.not(), l)
			converse = append(converse, l.not())
		}
		p.add(converse...)
	}
	return gate
}

// choose returns the literal that is a where condition holds, and b elsewhere.
func (p *problem) choose(condition, a, b literal) literal {
	switch {
	case a == b || p.isFact(condition):
		return a
	case p.isFact(condition.not()):
		return b
	}
	gate, isNew := p.gate(logic.OpIte, condition, a, b)
	if isNew {
		for _, value := range []bool{true, false} {
			p.add(condition.not(), a.when(!value), gate.when(value))
			p.add(condition, b.when(!value), gate.when(value))
			p.add(a.when(!value), b.when(!value), gate.when(value)) // implied, but it propagates
		}
	}
	return gate
}

// gate returns the literal for an operator on inputs. If it is new, the caller
// must define it.
func (p *problem) gate(op logic.Op, inputs ...literal) (gate literal, isNew bool) {
	p.key = append(p.key[:0], byte(op))
	for _, l := range inputs {
		p.key = binary.AppendUvarint(p.key, uint64(l))
	}
	gate, ok := p.gates[string(p.key)]
	if !ok {
		gate = p.newLiteral()
		p.gates[string(p.key)] = gate
	}
	return gate, !ok
}
