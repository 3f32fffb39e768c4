package presburger

// Quantifiers are decided by instances that models suggest.
//
// An outermost Exists is at first a mere proposition. If a model makes it true,
// its body is asserted of fresh variables. If a model makes it false, a second
// problem looks for values that satisfy the body after all; these are
// generalised to witness terms, and the instance of the body at those terms is
// asserted to imply the Exists. That rules out the model and all that are like it.
//
// Witnesses need a body without quantifiers, so those inside are eliminated: an
// Exists is the disjunction of its instances, once the body has no model left
// outside them.
//
// Any instance implies its Exists, so no answer depends on the choice of
// witnesses. Only termination does: a linear body has finitely many.

import (
	"slices"

	"mercurius/internal/logic"
)

// mostGuesses limits the instances for formulas that are not linear, which
// might never run out.
const mostGuesses = 64

// A quantifier is an Exists that the search treats as a proposition.
type quantifier struct {
	formula *logic.Term
	literal literal
	opened  bool // it has been asserted to imply its body, of fresh variables
}

func (p *problem) postpone(exists *logic.Term) literal {
	if p.query.leaves == nil {
		p.query.leaves = map[*logic.Term][]*logic.Term{}
		p.query.eliminated = map[*logic.Term]*logic.Term{}
		p.query.fresh = map[*logic.Term]bool{}
	}
	for _, leaf := range p.query.freeLeaves(exists) {
		if leaf.Sort == logic.Bool {
			p.formula(leaf)
		} else {
			p.term(leaf)
		}
	}
	l := p.newLiteral()
	p.quantifiers = append(p.quantifiers, &quantifier{formula: exists, literal: l})
	return l
}

// satisfiable reports whether the assertions have a model, and leaves it in p.
func (p *problem) satisfiable() bool {
	for p.solve() {
		if len(p.quantifiers) == 0 && !p.opaque {
			return true
		}
		model := p.valuation()
		lemmas := p.corrections(model)
		if len(lemmas) == 0 {
			if p.opaque && slices.ContainsFunc(p.assertions, model.fails) {
				panic(notLinear)
			}
			return true
		}
		for _, lemma := range lemmas {
			p.assert(lemma)
		}
	}
	return false
}

// corrections returns a lemma for each quantifier that the model may have wrong.
func (p *problem) corrections(model valuation) []*logic.Term {
	var lemmas []*logic.Term
	for _, q := range p.quantifiers {
		if p.holds[q.literal] && !q.opened {
			q.opened = true
			lemmas = append(lemmas, logic.Implies(q.formula, p.query.open(q.formula)))
		}
	}
	if len(lemmas) > 0 {
		return lemmas // these are cheap, and may be enough
	}
	for _, q := range p.quantifiers {
		if !p.holds[q.literal] {
			if instance := p.counterexample(q.formula, model); instance != nil {
				lemmas = append(lemmas, logic.Implies(instance, q.formula))
			}
		}
	}
	return lemmas
}

// open returns the body of exists, with fresh variables for the bound ones.
func (q *query) open(exists *logic.Term) *logic.Term {
	r := rewriter{budget: &q.budget, done: map[*logic.Term]*logic.Term{}}
	for _, bound := range exists.Args[1:] {
		r.done[bound] = logic.NewVar(bound.Name, bound.Sort)
		q.fresh[r.done[bound]] = true
	}
	return r.rewrite(exists.Args[0])
}

// counterexample returns an instance of exists that holds in the model, or nil.
func (p *problem) counterexample(exists *logic.Term, model valuation) *logic.Term {
	bound, body := p.query.matrix(exists)
	inner := p.query.newProblem()
	for _, leaf := range p.query.freeLeaves(exists) {
		if leaf.Op == logic.OpVar {
			inner.fix(leaf, model.of(leaf))
		}
	}
	if inner.assert(body); !inner.solve() {
		return nil
	}
	return inner.instance(bound, body, p.opaque)
}

// fix gives a value to a variable that the problem has not met.
func (p *problem) fix(x *logic.Term, value integer) {
	p.budget.spend(stepsPerNode)
	p.variables = append(p.variables, x)
	if x.Sort == logic.Bool {
		p.literals[x] = always.when(value == one)
	} else {
		p.sums[x] = constant(value)
	}
}

// matrix returns the variables that exists binds, with those of any Exists
// directly inside, and an equivalent of their body without quantifiers.
func (q *query) matrix(exists *logic.Term) (bound []*logic.Term, body *logic.Term) {
	for body = exists; body.Op == logic.OpExists; body = body.Args[0] {
		q.spend(len(body.Args))
		bound = append(bound, body.Args[1:]...)
	}
	r := rewriter{budget: &q.budget, done: q.eliminated, special: func(t *logic.Term) *logic.Term {
		if t.Op == logic.OpExists {
			return q.eliminate(t)
		}
		return nil
	}}
	return bound, r.rewrite(body)
}

// eliminate returns an equivalent of exists without quantifiers.
func (q *query) eliminate(exists *logic.Term) *logic.Term {
	bound, body := q.matrix(exists)
	var instances []*logic.Term
	p := q.newProblem()
	for p.assert(body); p.solve(); {
		instance := p.instance(bound, body, false)
		instances = append(instances, instance)
		p.assert(logic.Not(instance))
	}
	return logic.Or(instances...)
}

// instance returns body with witnesses for the bound variables that the model
// in p suggests. If the context or the body is not linear, that is a guess.
func (p *problem) instance(bound []*logic.Term, body *logic.Term, opaqueContext bool) *logic.Term {
	w := newWitnesses(p.valuation(), bound)
	w.justify(body)
	if opaqueContext || p.opaque || w.guessed {
		if p.query.guesses++; p.query.guesses > mostGuesses {
			panic(notLinear)
		}
	}
	return w.instantiate(body)
}
