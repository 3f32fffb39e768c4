package verify

import (
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// An orderClaim is a claim about events that a thread makes at some point. Only the link can prove it.
type orderClaim struct {
	formula.Ordering
	at   *action
	what string
}

func (t *thread) claimOrder(orderings []formula.Ordering, what string) {
	for _, o := range orderings {
		if !t.isAlone() {
			t.orderClaims = append(t.orderClaims, orderClaim{o, t.act(&action{kind: marking}), what})
		} else if !t.reached {
			t.unsupported("no session reaches %s, so %s cannot be checked", t.entry.Name, o.Text)
		}
	}
}

func (l *link) checkOrderClaims() {
	for _, c := range l.orderClaims {
		known := true
		event := func(written *syntax.Event) protocol.Event {
			e, failure := l.session.LookupEvent(written)
			if failure != nil {
				l.report(*failure)
				known = false
			}
			return e
		}
		var before, after protocol.Event
		var given []protocol.Event
		if c.Before != nil {
			before = event(c.Before)
		}
		if c.After != nil {
			after = event(c.After)
		}
		for _, written := range c.Given {
			given = append(given, event(written))
		}
		if known {
			l.owe(l.holdsAt(c.at, given, before, after), diag.Findingf(diag.Contract, c.at.pos, "%s may fail: %s (%s) is not shown", c.what, c.Text, c.Pos.Short()))
		}
	}
}

// holdsAt decides whether one event is complete before another starts. One that is missing is the point a.
func (l *link) holdsAt(a *action, given []protocol.Event, before, after protocol.Event) order.Answer {
	when, point := a.path.cond, l.nodes[a]
	for _, e := range given {
		if l.holdsAt(a, nil, protocol.Event{}, e).Holds {
			return order.Answer{Holds: true}
		}
		when = logic.And(when, e.Happens())
	}
	switch {
	case before.Transmission == nil:
		return l.graph.Ordered(point.end, l.graph.Start(after), logic.And(when, after.Happens()))
	case after.Transmission != nil:
		return l.graph.Ordered(l.graph.Finish(before), l.graph.Start(after), logic.And(when, before.Happens(), after.Happens()))
	}
	if answer := l.graph.Never(logic.And(when, logic.Not(before.Happens())), point.begin); !answer.Holds {
		return answer
	}
	return l.graph.Ordered(l.graph.Finish(before), point.begin, when)
}
