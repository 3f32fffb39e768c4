// Package presburger is the built-in solver. It decides linear integer
// arithmetic with booleans, names and quantifiers, exactly and deterministically.
//
// From the outside in:
//
//   - quantifier.go reduces quantifiers to instances, whose terms come from
//     witness.go and projection.go.
//   - problem.go, linear.go and ite.go translate terms to clauses and bounds.
//   - search.go looks for a model, with clauses.go and learn.go for the
//     propositions, simplex.go for the rationals, and integral.go and omega.go
//     for the integers.
package presburger

import "mercurius/internal/logic"

// defaultBudget amounts to a couple of seconds.
const defaultBudget = 200_000_000

// A Solver implements logic.Solver. It keeps nothing from one Check to the next.
type Solver struct {
	// Budget is the number of steps after which a Check answers Unknown.
	Budget int
}

// New returns a solver with the default budget.
func New() *Solver { return &Solver{Budget: defaultBudget} }

// A query holds what all the problems that arise from one Check share.
type query struct {
	budget
	names names

	leaves     map[*logic.Term][]*logic.Term // what freeLeaves has found
	eliminated map[*logic.Term]*logic.Term   // equivalents without quantifiers
	fresh      map[*logic.Term]bool          // the variables that open has made
	guesses    int                           // instances of formulas that are not linear
}

// Check reports whether some values of its free variables make f true.
//
// A product or quotient of two variables counts as an arbitrary number. If the
// model found on those terms does not really satisfy f, the answer is Unknown.
func (s *Solver) Check(f *logic.Term) logic.Result {
	q := query{budget: budget{limit: s.Budget}}
	return q.check(f)
}

func (q *query) check(f *logic.Term) logic.Result {
	result := logic.Result{Status: logic.Unsat}
	reason := q.attempt(q.limit, func() {
		p := q.newProblem()
		if p.assert(f); p.satisfiable() {
			result = logic.Result{Status: logic.Sat, Model: p.model()}
		}
	})
	if reason != "" {
		return logic.Result{Status: logic.Unknown, Reason: string(reason)}
	}
	return result
}

func (p *problem) model() logic.Model {
	model := make(logic.Model, len(p.variables))
	d := decoder{names: &p.query.names, invented: map[numbered]*logic.Term{}}
	for _, x := range p.variables {
		if !p.query.fresh[x] {
			model[x] = d.constant(x.Sort, p.valueOfVariable(x))
		}
	}
	return model
}
