package entail

import (
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// Produce adds, on the given paths, all that a claims. It binds each variable that env lacks to a new one.
func (p *Proof) Produce(a *formula.Assertion, env Env, on *logic.Term) {
	p.produce(a, env, on, p.Whole, nil)
}

func (p *Proof) produce(a *formula.Assertion, env Env, on, amount *logic.Term, parent *Chunk) {
	for _, v := range a.Vars {
		env.Terms[v] = p.newVar(v.Name, v.Sort)
	}
	for _, fact := range a.Facts {
		p.assume(on, env.closed(fact.Term, p.newVar))
	}
	for _, claim := range a.Claims {
		chunk := &Chunk{Pred: claim.Pred, Parent: parent, claim: claim}
		for _, arg := range claim.Args {
			chunk.Args = append(chunk.Args, env.closed(arg, p.newVar))
		}
		share := scaled(amount, claim.Share, false)
		if known := env.second[claim.Pred]; known != nil && known.where != nil {
			p.produce(known.where, known.at(chunk.Args[0]), on, share, parent)
		} else if claim.Spec == nil {
			p.Add(chunk, share, on)
		} else if p.Endpoints == Moved {
			chunk.Rest = Remainder{claim.Spec, env.Clone()}
			p.Add(chunk, share, on)
		}
	}
	for _, choice := range a.Choices {
		rest := on
		for i, c := range choice.Cases {
			here := rest
			if i < len(choice.Cases)-1 {
				picked := p.newVar("case", logic.Bool)
				here, rest = logic.And(rest, picked), logic.And(rest, logic.Not(picked))
			}
			p.produce(c, env, here, amount, parent)
		}
	}
}

// at returns the environment in which a message's formula speaks of a value.
func (i *instance) at(value *logic.Term) Env {
	env := i.Env.Clone()
	if i.value != nil && i.value.Sort == value.Sort {
		env.Terms[i.value] = value
	}
	return env
}

// Add puts an amount of a chunk in the heap, with the facts that come of holding it.
func (p *Proof) Add(chunk *Chunk, amount, on *logic.Term) {
	var facts []*logic.Term
	switch chunk.Pred.Kind {
	case formula.Memory:
		facts = append(facts, logic.Not(logic.Eq(chunk.Args[0], logic.Nil)))
	case formula.Defined:
		holds, _ := p.shadow(chunk.Pred.Body, bodyEnv(chunk.Pred, chunk.Args), p.newVar)
		facts = append(facts, holds)
	}
	for _, other := range p.Heap {
		if head := p.head(chunk.Pred); other.Near && head != nil && head == p.head(other.Pred) {
			facts = append(facts, p.beside(chunk, amount, other))
		}
	}
	p.assume(on, logic.And(facts...))
	p.Heap = append(p.Heap, Holding{chunk, logic.Ite(on, amount, none), true, false})
}

// beside says that two shares which start at one struct are at most the whole, and agree on what it decides.
func (p *Proof) beside(chunk *Chunk, amount *logic.Term, other Holding) *logic.Term {
	address := chunk.Args[chunk.Pred.Roots[0]]
	same := logic.And(other.Held(), logic.Eq(address, other.Args[other.Pred.Roots[0]]), logic.Not(logic.Eq(address, logic.Nil)))
	if logic.Same(amount, p.Whole) {
		return logic.Not(same)
	}
	var inputs, outputs []*logic.Term
	for i := 0; chunk.Pred == other.Pred && i < len(chunk.Args); i++ {
		if equal := logic.Eq(chunk.Args[i], other.Args[i]); p.isOutput(chunk.Pred, i) {
			outputs = append(outputs, equal)
		} else if chunk.Args[i].Sort == logic.Pointer {
			inputs = append(inputs, equal)
		}
	}
	return logic.Implies(same, logic.And(logic.Le(logic.Add(amount, other.Amount), p.Whole), logic.Implies(logic.And(inputs...), logic.And(outputs...))))
}

// bodyEnv returns the environment of a predicate's body. An argument may be nil.
func bodyEnv(pred *formula.Pred, args []*logic.Term) Env {
	env := EmptyEnv()
	for i, arg := range args {
		if arg != nil {
			env.Terms[pred.Params[i]] = arg
		}
	}
	return env
}

// mostUnfolds bounds the predicates that one proof unfolds, and deepestUnfold the nesting
// of the folds and cases in which it does. More means that it needs induction.
const mostUnfolds, deepestUnfold = 32, 12

// unfold replaces a predicate that starts at an address by its body. It reports whether there was one.
// If sure is set, the address must be the same on all the given paths.
func (p *Proof) unfold(address, on *logic.Term, sure bool) bool {
	for _, i := range p.byLikeness(func(h Holding) *logic.Term { return h.startsAt(address) }) {
		h := p.Heap[i.index]
		here := p.overlap(h, i.same, on, sure)
		if here == logic.False {
			continue
		} else if p.unfolds++; p.unfolds > mostUnfolds || p.depth > deepestUnfold || p.work > mostWork {
			p.Undecided = "it would take an induction over " + h.Pred.Name
			return false
		}
		amount := p.settled(h.Amount, here)
		p.Heap[i.index].Amount = choose(here, none, h.Amount)
		p.produce(h.Pred.Body, bodyEnv(h.Pred, h.Args), here, amount, h.Chunk)
		return true
	}
	return false
}

// startsAt returns the condition under which h is a predicate with an address among its roots.
func (h Holding) startsAt(address *logic.Term) *logic.Term {
	var starts []*logic.Term
	for i := 0; h.Pred.Kind == formula.Defined && i < len(h.Pred.Roots); i++ {
		starts = append(starts, logic.Eq(h.Args[h.Pred.Roots[i]], address))
	}
	return logic.Or(starts...)
}

// A likeness is the condition under which a holding is the one that is wanted.
type likeness struct {
	index int
	same  *logic.Term
}

// byLikeness returns the holdings that may be the same, with those that plainly are first.
func (p *Proof) byLikeness(same func(Holding) *logic.Term) []likeness {
	var plain, others []likeness
	for i, h := range p.Heap {
		if isNone(h.Amount) {
			continue
		} else if l := (likeness{i, same(h)}); l.same == logic.True {
			plain = append(plain, l)
		} else if l.same != logic.False {
			others = append(others, l)
		}
	}
	return slices.Concat(plain, others)
}

// overlap returns the paths, among on, on which h is held and is the same.
func (p *Proof) overlap(h Holding, same, on *logic.Term, sure bool) *logic.Term {
	here := logic.And(on, h.Held(), same)
	switch {
	case sure && (h.Far || p.possible(on, h.Held(), logic.Not(same))) || !p.possible(here):
		return logic.False
	case !p.possible(on, logic.Not(here)):
		return on
	}
	return here
}
