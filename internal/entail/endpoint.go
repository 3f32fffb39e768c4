package entail

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// A Remainder is what is left to do on a channel, with the values that it mentions.
type Remainder struct {
	Spec *formula.Spec
	Env  Env
}

// resolved replaces a second-order variable by its value.
func (r Remainder) resolved() Remainder {
	for r.Spec.Rest != nil && r.Env.second[r.Spec.Rest] != nil && r.Env.second[r.Spec.Rest].Spec != nil {
		r = r.Env.second[r.Spec.Rest].Remainder
	}
	return r
}

// First returns the steps that r can start with, and the values that they mention.
func (r Remainder) First() ([]*formula.Step, Env) {
	r = r.resolved()
	steps, _ := r.Spec.First()
	return steps, r.Env
}

func (r Remainder) String() string { return r.resolved().Spec.String() }

// takeEndpoint is the rules CHAN-MATCH and CHAN: whichever endpoint is held on the channel must entail the one that is claimed.
func (p *Proof) takeEndpoint(c *formula.Claim, env Env, on *logic.Term) *logic.Term {
	if p.Endpoints == Trusted {
		return on
	}
	channel, held := env.closed(c.Args[0], p.newVar), logic.False
	before := env.Clone()
	for _, l := range p.byLikeness(func(h Holding) *logic.Term {
		if h.Pred != c.Pred {
			return logic.False
		}
		return logic.Eq(h.Args[0], channel)
	}) {
		// Two endpoints that are both held are on different channels.
		h := p.Heap[l.index]
		here := p.overlap(h, l.same, on, p.Endpoints == Moved)
		if here == logic.False {
			continue
		}
		own := env
		if p.Endpoints == Moved {
			p.Heap[l.index].Amount, p.Draws = choose(here, none, h.Amount), append(p.Draws, Draw{Chunk: h.Chunk, When: here})
		} else if held != logic.False {
			own = before.Clone()
		}
		if reason := p.subsumes(h.Rest, Remainder{c.Spec, own}, here); reason != "" {
			on = p.demand(on, logic.Not(here), Gap{Source: c.Source, Detail: reason})
		}
		held = logic.Or(held, here)
	}
	return p.demand(on, held, Gap{Source: c.Source, Missing: true})
}

// mostStepPairs bounds the pairs of steps that one proof compares.
const mostStepPairs = 5000

// subsumes returns why an endpoint that has l left cannot be used as one that has r, or "" if it can.
//
//	[RHS-PVAR]  l ⊢ K binds K to l
//	[SEND]      each send of r must be one of l's: the role decides, so r may have fewer
//	[RECV]      each receive of l must be one of r's: it is told, so r may have more
//	[SEQ]       and what follows must be entailed in turn
func (p *Proof) subsumes(l, r Remainder, on *logic.Term) string {
	if _, bound := r.Env.second[r.Spec.Rest]; r.Spec.Rest != nil && !bound {
		r.Env.second[r.Spec.Rest] = &instance{Remainder: l.resolved()}
		return ""
	}
	wasVariable := r.Spec.Rest != nil
	l, r = l.resolved(), r.resolved()
	if wasVariable && l.Spec == r.Spec || l.Spec.Rest != nil && l.Spec.Rest == r.Spec.Rest {
		return ""
	}
	mismatch := fmt.Sprintf("what is left is %s, and not %s", l, r)
	have, haveEnds := l.Spec.First()
	want, wantEnds := r.Spec.First()
	receives := func(s *formula.Step) bool { return !s.Send }
	switch waits := slices.ContainsFunc(want, receives); {
	case l.Spec.Rest != nil || r.Spec.Rest != nil:
		return mismatch
	case wantEnds && !waits && !haveEnds && len(have) > 0, waits && haveEnds && !wantEnds:
		return mismatch
	case waits && !slices.ContainsFunc(have, receives) && !(haveEnds && wantEnds):
		return mismatch
	}
	reason := ""
	for _, step := range have {
		if !step.Send && reason == "" {
			reason = p.covered(step, l.Env, want, r.Env, on)
		}
	}
	for _, step := range want {
		if step.Send && reason == "" {
			reason = p.covered(step, r.Env, have, l.Env, on)
		}
	}
	return reason
}

// A message gives terms to the parts of one value.
type message struct {
	*Proof
	typ   *datatype.Type
	parts map[string]*logic.Term
}

// bind returns env with a step's variable standing for m. It shares env's second-order variables.
func (m message) bind(step *formula.Step, env Env) Env {
	env.Terms = env.Clone().Terms
	for _, part := range step.Value.Parts {
		key := strings.Join(part.Path, ".") + ":" + part.Term.Sort.String()
		if len(part.Path) == 0 && part.Term.Sort == logic.Type && m.typ.Kind != datatype.Interface {
			m.parts[key] = m.typ.Tag()
		} else if m.parts[key] == nil {
			m.parts[key] = m.newVar(part.Term.Name, part.Term.Sort)
		}
		env.Terms[part.Term] = m.parts[key]
	}
	return env
}

// covered returns why some message of a step fits none of the others' in the same direction, or "".
func (p *Proof) covered(step *formula.Step, env Env, others []*formula.Step, theirs Env, on *logic.Term) string {
	if p.folds++; p.folds > mostStepPairs {
		p.Undecided = "comparing the endpoints passed its limit"
		return p.Undecided
	}
	others = slices.DeleteFunc(slices.Clone(others), func(o *formula.Step) bool {
		return o.Send != step.Send || !o.Value.Type.Includes(step.Value.Type)
	})
	if len(others) == 0 {
		return "nothing on the other side matches " + step.String()
	}
	m := message{p, step.Value.Type, map[string]*logic.Term{}}
	if step.Send {
		p.instantiate(step, env, others[0], theirs)
	} else {
		p.instantiate(others[0], theirs, step, env)
	}
	outer := *p
	defer func() { p.Heap, p.gaps, p.Endpoints, p.Draws = outer.Heap, outer.gaps, outer.Endpoints, outer.Draws }()
	p.Heap, p.Endpoints, p.Draws = nil, Moved, nil

	// The message is sent only where a new variable says so, since there may be none that fits.
	rest, reason := logic.And(on, p.newVar("sent", logic.Bool)), ""
	env = m.bind(step, env)
	p.Produce(step.Where, env, rest)
	for _, other := range others {
		carried, own := slices.Clone(p.Heap), m.bind(other, theirs)
		bound, alsoBound := maps.Clone(env.second), maps.Clone(own.second)
		p.closeFree(other.Where, own)
		fits := p.Take(other.Where, own, rest)
		for _, h := range p.Heap {
			if p.possible(fits, p.Occupied(h)) {
				fits, reason = logic.False, "a resource of "+step.String()+" would be lost"
			}
		}
		if p.Heap = carried; fits == logic.False {
			continue
		}
		l, r := Remainder{step.Next, env}, Remainder{other.Next, own}
		if step.Send {
			l, r = r, l
		}
		if reason = p.subsumes(l, r, fits); reason == "" {
			rest = p.without(rest, fits)
			continue
		}
		restore(env.second, bound)
		restore(own.second, alsoBound)
	}
	switch {
	case !p.possible(rest):
		return ""
	case reason != "":
		return reason
	}
	reason = fmt.Sprintf("%s admits a message that %s does not", step, others[0])
	var values []Value
	for _, part := range step.Value.Parts {
		values = append(values, Value{part.Term.Name, env.Terms[part.Term]})
	}
	if example := p.Example(rest, values); example != "" {
		reason += ", " + example
	}
	return reason
}

// closeFree lets the variables that a does not bind, and env lacks, have any value.
// A message comes too late to choose them.
func (p *Proof) closeFree(a *formula.Assertion, env Env) {
	for _, fact := range a.Facts {
		env.closed(fact.Term, p.newVar)
	}
	for _, claim := range a.Claims {
		for _, arg := range claim.Args {
			env.closed(arg, p.newVar)
		}
	}
	for _, choice := range a.Choices {
		for _, c := range choice.Cases {
			p.closeFree(c, env)
		}
	}
}

func restore(second, saved map[*formula.Pred]*instance) {
	clear(second)
	maps.Copy(second, saved)
}

// instantiate is the rules LHS-HO-VAR and RHS-HO-VAR. An open variable V(v) in the message
// that is claimed stands for the formula of the one that is held, less the resources beside V.
func (p *Proof) instantiate(claimed *formula.Step, env Env, held *formula.Step, theirs Env) {
	own, _ := claimed.Value.Part()
	for _, claim := range claimed.Where.Claims {
		if _, bound := env.second[claim.Pred]; bound || claim.Pred.Kind != formula.SecondOrder || claim.Args[0] != own.Term {
			continue
		}
		where := *held.Where
		where.Claims = slices.Clone(where.Claims)
		for _, beside := range claimed.Where.Claims {
			if i := slices.IndexFunc(where.Claims, func(c *formula.Claim) bool { return c.Pred == beside.Pred && c.Share.Cmp(beside.Share) == 0 }); i >= 0 {
				where.Claims = slices.Delete(where.Claims, i, i+1)
			}
		}
		value, _ := held.Value.Part()
		env.second[claim.Pred] = &instance{Remainder{Env: theirs.Clone()}, value.Term, &where}
	}
}
