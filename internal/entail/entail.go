// Package entail decides entailments of separation logic and of endpoints.
//
// A heap lists resources, each with a term that says how much of it is held. So one
// heap stands for all paths at once, and a disjunction splits no state. Produce adds
// what a formula claims. Take removes it, folding and unfolding predicates as it
// must, and returns the condition under which that works. What is left is the frame.
package entail

import (
	"maps"
	"math/big"
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// A Theory is what is known of a program's predicates.
type Theory struct {
	Whole *logic.Term // the amount of a whole resource

	Solver logic.Solver

	invariants map[*formula.Pred][]*logic.Term
	precise    map[*formula.Pred]bool
	outputs    map[*formula.Pred][]bool
	heads      map[*formula.Pred]*formula.Pred
}

// NewTheory returns the theory of a catalog whose formulas have all been translated.
func NewTheory(c *formula.Catalog, solver logic.Solver) *Theory {
	return &Theory{
		Whole: logic.BigNumber(c.Whole()), Solver: solver, invariants: map[*formula.Pred][]*logic.Term{},
		precise: map[*formula.Pred]bool{}, outputs: map[*formula.Pred][]bool{}, heads: map[*formula.Pred]*formula.Pred{},
	}
}

// A Context holds the pure facts of a proof.
type Context interface {
	Possible(cond *logic.Term) bool

	// Assume adds a fact. Whoever gets hold of one of the fresh variables may use it.
	Assume(fact *logic.Term, fresh ...*logic.Term)
	// Example words some values under which cond holds, or returns "".
	Example(cond *logic.Term, values []Value) string
}

// A Chunk is one resource.
type Chunk struct {
	Pred   *formula.Pred
	Args   []*logic.Term
	Rest   Remainder // of an endpoint
	Parent *Chunk    // the predicate that it was unfolded from, or nil

	Lent bool // it stands in for what a session keeps

	claim *formula.Claim // that produced it
}

// A Holding is an amount of a chunk.
type Holding struct {
	*Chunk
	Amount *logic.Term

	// Near says that no other thread can have taken it, so that new chunks are known to be apart from it.
	Near bool

	// Far says that it came to a thread that runs beside this one, so it is the last resort.
	Far bool
}

// Held returns the condition under which there is some of h.
func (h Holding) Held() *logic.Term { return positive(h.Amount) }

// An Env gives values to the variables of a formula. One that it lacks is still to be found.
type Env struct {
	Terms  map[*logic.Term]*logic.Term
	second map[*formula.Pred]*instance // nil for one that stands for itself
}

// An instance is the value of a second-order variable: the rest of an endpoint, or a message's formula.
type instance struct {
	Remainder
	value *logic.Term // nil if the formula does not mention it
	where *formula.Assertion
}

// NewEnv returns an environment with the given terms, which it keeps.
func NewEnv(terms map[*logic.Term]*logic.Term) Env { return Env{terms, map[*formula.Pred]*instance{}} }

// EmptyEnv returns an environment in which every variable is still to be found.
func EmptyEnv() Env { return NewEnv(map[*logic.Term]*logic.Term{}) }

// Clone returns a copy of e, which may be the zero Env.
func (e Env) Clone() Env {
	c := EmptyEnv()
	maps.Copy(c.Terms, e.Terms)
	maps.Copy(c.second, e.second)
	return c
}

// Fix lets each second-order variable that has no value yet stand for itself.
func (e Env) Fix(variables []*formula.Pred) {
	for _, v := range variables {
		if _, bound := e.second[v]; !bound {
			e.second[v] = nil
		}
	}
}

func (e Env) missing(t *logic.Term) []*logic.Term {
	return slices.DeleteFunc(logic.FreeVars(t), func(v *logic.Term) bool { return e.Terms[v] != nil })
}

// value returns t's value, or nil if some variable in it has none yet.
func (e Env) value(t *logic.Term) *logic.Term {
	if len(e.missing(t)) > 0 {
		return nil
	}
	return logic.Substitute(t, e.Terms)
}

// closed returns t's value, after binding what e lacks to fresh variables.
func (e Env) closed(t *logic.Term, fresh func(string, logic.Sort) *logic.Term) *logic.Term {
	for _, v := range e.missing(t) {
		e.Terms[v] = fresh(v.Name, v.Sort)
	}
	return e.value(t)
}

// forget unbinds variables that an earlier use of their formula has bound.
func (e Env) forget(variables []*logic.Term) {
	for _, v := range variables {
		delete(e.Terms, v)
	}
}

// A Proof is work on one heap.
type Proof struct {
	*Theory
	Context
	Heap []Holding

	Endpoints EndpointUse

	Draws     []Draw
	Undecided string // set if a search was cut short, so that a gap may be none

	gaps          []Gap
	guessed       []*logic.Term // values that may still be chosen, since no fact has been added after them
	fresh         []*logic.Term
	folds, depth  int
	unfolds, work int
}

// An EndpointUse says what a proof does with the endpoints in a formula.
type EndpointUse uint8

const (
	Moved   EndpointUse = iota // as any other resource
	Checked                    // Take leaves them in the heap, and Produce adds none
	Trusted                    // both leave them out
)

// A Gap is a part of a formula that was not shown on some paths.
type Gap struct {
	formula.Source
	When    *logic.Term
	Missing bool        // it is a resource that is not held, and not a fact
	Address *logic.Term // of that resource, if known
	Values  []Value     // those that the part speaks of
	Detail  string
}

// A Value is a term with its name in a formula.
type Value struct {
	Name string
	Term *logic.Term
}

func (p *Proof) newVar(name string, sort logic.Sort) *logic.Term {
	p.fresh = append(p.fresh, logic.NewVar(name, sort))
	return p.fresh[len(p.fresh)-1]
}

func (p *Proof) possible(conds ...*logic.Term) bool {
	all := logic.And(conds...)
	p.work += logic.Size(all)
	return all != logic.False && p.Possible(all)
}

func (p *Proof) assume(on, fact *logic.Term) {
	if f := logic.Implies(on, fact); f != logic.True {
		p.guessed = nil
		p.Assume(f, slices.DeleteFunc(logic.FreeVars(f), func(v *logic.Term) bool { return !slices.Contains(p.fresh, v) })...)
	}
}

var none = logic.Number(0)

func isNone(amount *logic.Term) bool { return logic.Same(amount, none) }

func positive(amount *logic.Term) *logic.Term {
	if amount.Op == logic.OpIte && (amount.Args[1].IsConst() || amount.Args[2].IsConst()) {
		return logic.Ite(amount.Args[0], positive(amount.Args[1]), positive(amount.Args[2]))
	}
	return logic.Lt(none, amount)
}

// choose is Ite, for a term that may itself start with the same test.
func choose(cond, a, b *logic.Term) *logic.Term {
	if b.Op == logic.OpIte && logic.Same(b.Args[0], cond) {
		b = b.Args[2]
	}
	return logic.Ite(cond, a, b)
}

// settled resolves the tests at the root of t that have one outcome on the given paths.
func (p *Proof) settled(t, on *logic.Term) *logic.Term {
	for t.Op == logic.OpIte {
		if !p.possible(on, logic.Not(t.Args[0])) {
			t = t.Args[1]
		} else if !p.possible(on, t.Args[0]) {
			t = t.Args[2]
		} else {
			break
		}
	}
	return t
}

// scaled returns a share of an amount. Past the finest split, what is gained rounds down and what is owed rounds up.
func scaled(amount *logic.Term, share *big.Rat, owed bool) *logic.Term {
	product := logic.Mul(logic.BigNumber(share.Num()), amount)
	if share.IsInt() {
		return amount
	} else if owed {
		product = logic.Add(product, logic.BigNumber(share.Denom()), logic.Number(-1))
	}
	return logic.Div(product, logic.BigNumber(share.Denom()))
}
