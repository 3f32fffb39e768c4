package entail

import (
	"maps"
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// Take removes what a claims, and returns the paths, among on, on which that works.
// It binds the variables that env lacks to values that make a hold.
func (p *Proof) Take(a *formula.Assertion, env Env, on *logic.Term) *logic.Term {
	p.guessed = nil
	works := p.take(a, env, on, p.Whole)
	if len(p.guessed) > 0 {
		var some []*logic.Term
		other := map[*logic.Term]*logic.Term{}
		for _, v := range p.guessed {
			other[v] = logic.NewVar(v.Name, v.Sort)
			some = append(some, other[v])
		}
		p.assume(logic.Exists(some, logic.Substitute(works, other)), works)
	}
	return works
}

// Try is Take, but leaves the heap as it was where that does not work.
func (p *Proof) Try(a *formula.Assertion, env Env, on *logic.Term) *logic.Term {
	return p.attempt(on, func() *logic.Term { return p.Take(a, env, on) })
}

// A debt is a fact that is still to be shown: that term holds, or else that it equals a value.
type debt struct {
	formula.Source
	term, equals *logic.Term
}

// take goes by what is known: facts that have no open variable, then resources whose
// address has none. Matching those binds more variables.
func (p *Proof) take(a *formula.Assertion, env Env, on, amount *logic.Term) *logic.Term {
	env.forget(a.Vars)
	var debts []debt
	for _, fact := range a.Facts {
		debts = append(debts, debt{Source: fact.Source, term: fact.Term})
	}
	// Memory binds the values that endpoints mention, and endpoints the second-order variables.
	claims, choices := slices.Clone(a.Claims), a.Choices
	slices.SortStableFunc(claims, func(a, b *formula.Claim) int { return int(a.Pred.Kind) - int(b.Pred.Kind) })
	for {
		// At the top a resource that is missing is worth more to report than a fact that fails.
		if debts = solve(debts, env); p.depth > 0 || len(claims)+len(choices) == 0 {
			debts, on = p.pay(debts, env, on)
		}
		next := slices.IndexFunc(claims, func(c *formula.Claim) bool { return isAnchored(c, env) })
		switch {
		case on == logic.False:
			return on
		case next < 0 && len(choices) > 0:
			on, choices = p.takeChoice(choices[0], env, on, amount), choices[1:]
		case len(claims) > 0:
			var more []debt
			on, more = p.takeClaim(claims[max(next, 0)], env, on, amount)
			claims, debts = slices.Delete(claims, max(next, 0), max(next, 0)+1), append(debts, more...)
		default:
			p.witness(debts, env)
			_, on = p.pay(debts, env, on)
			return on
		}
	}
}

func isAnchored(c *formula.Claim, env Env) bool {
	for i, arg := range c.Args {
		if (len(c.Pred.Roots) == 0 || slices.Contains(c.Pred.Roots, i)) && env.value(arg) == nil {
			return false
		}
	}
	return true
}

// solve binds the variables that equations determine, and returns the other debts.
func solve(debts []debt, env Env) []debt {
	for before := -1; len(debts) != before; {
		before = len(debts)
		debts = slices.DeleteFunc(debts, func(d debt) bool {
			switch t := d.term; {
			case d.equals != nil:
				return isolate(t, d.equals, env)
			case t.Op == logic.OpEq:
				return isolate(t.Args[0], env.value(t.Args[1]), env) || isolate(t.Args[1], env.value(t.Args[0]), env)
			}
			return false
		})
	}
	return debts
}

// isolate binds the one open variable of t so that t has a value. It reports whether it could.
func isolate(t, value *logic.Term, env Env) bool {
	switch {
	case value == nil || env.value(t) != nil:
		return false
	case t.Op == logic.OpVar:
		env.Terms[t] = value
		return true
	case t.Op == logic.OpMul && logic.Same(t.Args[0], logic.Number(-1)):
		return isolate(t.Args[1], logic.Neg(value), env)
	case t.Op != logic.OpAdd:
		return false
	}
	var open []*logic.Term
	for _, arg := range t.Args {
		if known := env.value(arg); known != nil {
			value = logic.Sub(value, known)
		} else {
			open = append(open, arg)
		}
	}
	return len(open) == 1 && isolate(open[0], value, env)
}

func (d debt) holds(env Env) *logic.Term {
	if d.equals != nil {
		return logic.Eq(env.value(d.term), d.equals)
	}
	return env.value(d.term)
}

// pay shows the debts that have no open variable, and returns the others.
func (p *Proof) pay(debts []debt, env Env, on *logic.Term) ([]debt, *logic.Term) {
	var open []debt
	for _, d := range debts {
		if len(env.missing(d.term)) > 0 {
			open = append(open, d)
			continue
		}
		gap := Gap{Source: d.Source}
		for _, v := range logic.FreeVars(d.term) {
			gap.Values = append(gap.Values, Value{v.Name, env.Terms[v]})
		}
		if d.equals != nil {
			gap.Values = append(gap.Values, Value{"the actual value", d.equals})
		}
		on = p.demand(on, d.holds(env), gap)
	}
	return open, on
}

// demand returns the paths, among on, on which something holds, and records a gap for the others.
func (p *Proof) demand(on, holds *logic.Term, gap Gap) *logic.Term {
	if gap.When = logic.And(on, logic.Not(holds)); !p.possible(gap.When) {
		return on
	}
	if p.gaps = append(p.gaps, gap); !p.possible(on, holds) {
		return logic.False
	}
	return logic.And(on, holds)
}

// witness binds the open variables of some debts to values that meet them all, wherever any do.
func (p *Proof) witness(debts []debt, env Env) {
	all := func(env Env) *logic.Term {
		var terms []*logic.Term
		for _, d := range debts {
			terms = append(terms, d.holds(env))
		}
		return logic.And(terms...)
	}
	var some []*logic.Term
	bound := env.Clone()
	for _, d := range debts {
		for _, v := range env.missing(d.term) {
			env.Terms[v], bound.Terms[v] = p.newVar(v.Name, v.Sort), logic.NewVar(v.Name, v.Sort)
			some = append(some, bound.Terms[v])
		}
	}
	if len(some) > 0 {
		p.assume(logic.Exists(some, all(bound)), all(env))
	}
}

// attempt runs try, and keeps its effect on the heap only where it works.
func (p *Proof) attempt(on *logic.Term, try func() *logic.Term) *logic.Term {
	before := slices.Clone(p.Heap)
	p.depth++
	works := try()
	p.depth--
	for i := 0; works != on && i < len(p.Heap); i++ {
		old := none
		if i < len(before) {
			old = before[i].Amount
		}
		p.Heap[i].Amount = choose(works, p.Heap[i].Amount, old)
	}
	return works
}

// without returns the paths among on that are not among done.
func (p *Proof) without(on, done *logic.Term) *logic.Term {
	if done == logic.False {
		return on
	} else if done == on || !p.possible(on, logic.Not(done)) {
		return logic.False
	}
	return logic.And(on, logic.Not(done))
}

// takeChoice takes, on each path, the first case that works there.
func (p *Proof) takeChoice(choice formula.Choice, env Env, on, amount *logic.Term) *logic.Term {
	gaps, rest, found := len(p.gaps), on, env.Clone()
	for _, c := range choice.Cases {
		if rest == logic.False {
			break
		}
		own := env.Clone()
		works := p.attempt(rest, func() *logic.Term { return p.take(c, own, rest, amount) })
		if works == logic.False {
			continue
		}
		for v, value := range own.Terms {
			if earlier := found.Terms[v]; earlier != nil {
				value = logic.Ite(works, value, earlier)
			}
			found.Terms[v] = value
		}
		for v, value := range own.second {
			if earlier, ok := found.second[v]; ok && earlier != value {
				p.Undecided = v.Name + " would stand for one thing in one case, and for another in the next"
				return logic.False
			}
			found.second[v] = value
		}
		rest = p.without(rest, works)
	}
	maps.Copy(env.Terms, found.Terms)
	maps.Copy(env.second, found.second)
	p.sumUp(gaps, choice.Source, rest)
	gap := Gap{Source: choice.Source}
	for _, v := range logic.FreeVars(choice.Cases[0].Shadow()) {
		if env.Terms[v] != nil {
			gap.Values = append(gap.Values, Value{v.Name, env.Terms[v]})
		}
	}
	return p.demand(on, logic.Not(rest), gap)
}

// sumUp replaces the gaps from some point on by those that say which resource is missing where all has failed.
func (p *Proof) sumUp(from int, whole formula.Source, failed *logic.Term) {
	inner := slices.Clone(p.gaps[from:])
	p.gaps = p.gaps[:from]
	for _, gap := range inner {
		if gap.Missing && failed != logic.False {
			gap.Source, gap.When = whole, logic.And(gap.When, failed)
			p.gaps = append(p.gaps, gap)
		}
	}
}

// takeClaim returns where the resource is held, and the equations on its arguments that remain.
func (p *Proof) takeClaim(c *formula.Claim, env Env, on, amount *logic.Term) (*logic.Term, []debt) {
	amount = scaled(amount, c.Share, true)
	if c.Spec != nil {
		return p.takeEndpoint(c, env, on), nil
	} else if known := env.second[c.Pred]; known != nil && known.where != nil {
		return p.take(known.where, known.at(env.closed(c.Args[0], p.newVar)), on, amount), nil
	}
	args := make([]*logic.Term, len(c.Args))
	for i, arg := range c.Args {
		args[i] = env.value(arg)
	}
	found, works := p.Obtain(c.Source, c.Pred, args, amount, on)
	var debts []debt
	for i, arg := range c.Args {
		if found[i] != args[i] {
			debts = append(debts, debt{c.Source, arg, found[i]})
		}
	}
	return works, debts
}
