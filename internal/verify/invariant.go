package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A loop's invariant is the largest set of simple candidates that hold on entry and
// that a round keeps. It is found by dropping those that fail: the Houdini method.
// Candidates speak of bounds, of the protocol's own formulas, and of what holds in
// one state of a role, as a flag that says whether a stream has ended does.

// A candidate names one guess, in the same way in every execution.
type candidate struct {
	loop, variable *site
	state          *protocol.State // if it is only claimed there

	// It is one of the variable's plain relations, or relates it to one of these.
	relation int
	typ      *datatype.Type
	message  *protocol.Message
	other    *site
	limit    int
	entered  *protocol.State // it is that the role did not enter the loop in this state
}

// A claim is a candidate with what it says of the present values.
type claim struct {
	candidate
	holds *logic.Term
}

// candidates returns the claims that have not been refuted.
func (t *thread) candidates(l *loop) (claims []claim) {
	believed := t.beliefs(l)
	for _, v := range l.variables {
		for _, c := range t.claims(l, v) {
			c.loop, c.variable = l.site, v.site
			if !t.plan.refuted[c.candidate] {
				claims = append(claims, c)
				continue
			}
			for _, c.state = range l.states {
				if len(l.states) > len(l.roles) && !t.plan.refuted[c.candidate] {
					claims = append(claims, claim{c.candidate, logic.Implies(believed[c.state], c.holds)})
				}
			}
		}
	}
	// Where a role is at the head still depends on where it came from, which its other threads may know.
	for _, state := range l.states {
		for _, from := range l.origins {
			if c := (candidate{loop: l.site, state: state, entered: from.state}); from.state.Role() == state.Role() && !t.plan.refuted[c] {
				claims = append(claims, claim{c, logic.Implies(believed[state], logic.Not(from.believed))})
			}
		}
	}
	return claims
}

func (t *thread) claims(l *loop, v *variable) (claims []claim) {
	now := v.get()
	for i, holds := range relations(now.term, v.initial.term) {
		claims = append(claims, claim{candidate{relation: i + 1}, holds})
	}
	if t.plan.rich && v.typ == datatype.IntType {
		claims = append(claims, l.richClaims(v)...)
	}
	if v.isPart {
		return claims
	}
	message := boxed(now, v.typ)
	for _, typ := range t.session.types {
		if v.typ.Kind != datatype.Interface {
			break
		}
		if claims = append(claims, claim{candidate{typ: typ}, t.test(now, typ)}); typ.Kind == datatype.Int {
			for i, holds := range relations(t.content(now, typ).term, t.content(v.initial, typ).term) {
				claims = append(claims, claim{candidate{typ: typ, relation: i + 1}, holds})
			}
		}
	}
	for _, role := range l.roles {
		p := t.session.parties[role.Index]
		for _, m := range p.formulas {
			if !v.typ.Meets(m.Value.Type) {
				continue
			}
			claims = append(claims, claim{candidate{message: m, relation: role.Index}, t.fits(p, m, message, v.typ)})
			for _, part := range m.Value.Parts {
				if known := p.values[part.Term]; known != nil {
					own := t.valuation(p, m, message)(m.Value, part)
					claims = append(claims, claim{candidate{other: siteFor(t.plan.parts, part.Term), relation: role.Index}, logic.Eq(own, known)})
				}
			}
		}
	}
	return claims
}

// mostCounts bounds the values that a counter is guessed to have in a role's states.
const mostCounts = 16

// richClaims relate an int to the loop's limits, to its other ints, and to a role's progress.
func (l *loop) richClaims(v *variable) (claims []claim) {
	now := v.get().term
	for i, limit := range l.limits {
		for j, holds := range []*logic.Term{logic.Le(now, limit), logic.Lt(now, limit), logic.Le(limit, now), logic.Lt(limit, now)} {
			claims = append(claims, claim{candidate{limit: i + 1, relation: j}, holds})
		}
	}
	for _, other := range l.variables {
		if other == v || other.typ != datatype.IntType {
			continue
		}
		moved, otherMoved := logic.Sub(now, v.initial.term), logic.Sub(other.get().term, other.initial.term)
		for j, holds := range []*logic.Term{logic.Le(moved, otherMoved), logic.Le(moved, logic.Neg(otherMoved)), logic.Le(logic.Neg(otherMoved), moved), logic.Le(now, other.get().term)} {
			claims = append(claims, claim{candidate{other: other.site, relation: -1 - j}, holds})
		}
	}
	for count := 0; len(l.states) > 1 && count <= min(len(l.states), mostCounts); count++ {
		claims = append(claims, claim{candidate{limit: -1, relation: count}, logic.Eq(now, logic.Number(int64(count)))})
	}
	return claims
}

// relations returns what might stay true of a term that started as first.
func relations(now, first *logic.Term) []*logic.Term {
	switch {
	case now == nil:
		return nil
	case now.Sort == logic.Bool:
		return []*logic.Term{logic.Eq(now, first), now, logic.Not(now)}
	case now.Sort == logic.Int:
		return []*logic.Term{logic.Le(first, now), logic.Le(now, first), logic.Le(logic.Number(0), now), logic.Le(logic.Number(1), now)}
	}
	return []*logic.Term{logic.Eq(now, first)}
}

// weed refutes the candidates that can fail now. reliedOn says whether this execution has assumed them.
func (t *thread) weed(l *loop, reliedOn bool) {
	for {
		claims := slices.DeleteFunc(t.candidates(l), func(c claim) bool { return c.holds == logic.True })
		var all []*logic.Term
		for _, c := range claims {
			all = append(all, c.holds)
		}
		result := t.solve(logic.And(t.path.cond, logic.Not(logic.And(all...))))
		if result.Status == logic.Unsat {
			return
		}
		values := logic.NewEvaluator(result.Model, t.solver)
		blamed := slices.DeleteFunc(slices.Clone(claims), func(c claim) bool { return values.Holds(c.holds) })
		if result.Status == logic.Unknown || len(blamed) == 0 {
			blamed = claims
		}
		for _, c := range blamed {
			t.plan.refuted[c.candidate], t.plan.changed = true, t.plan.changed || reliedOn
		}
	}
}
