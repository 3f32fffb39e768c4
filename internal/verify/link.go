package verify

import (
	"fmt"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// A link is the summaries of all threads, joined in one graph.
type link struct {
	*execution
	graph *order.Graph
	nodes map[*action]span

	// slack is the capacity that is assumed where make's is not a constant.
	slack protocol.Capacity
	sizes []protocol.Capacity // of the protocol's channels

	turnstiles []*turnstile
	performers map[protocol.Event][]performer
	ancestors  map[order.Node][]bool
}

// A span is the nodes at which an action begins and ends.
type span struct{ begin, end order.Node }

// A performer is an action that performs some event on the given paths.
type performer struct {
	*action
	when *logic.Term
}

// link joins the summaries. A buffer of unknown size is taken to be unbounded,
// which orders the least. The result is nil if an any is not insulated.
func (x *execution) link() *link { return x.linkWith(protocol.Unbounded) }

func (x *execution) linkWith(slack protocol.Capacity) *link {
	l := &link{execution: x, slack: slack, nodes: map[*action]span{}, performers: map[protocol.Event][]performer{}, ancestors: map[order.Node][]bool{}}
	capacities := x.capacities(slack)
	if l.sizes = capacities; len(x.session.Anys) > 0 {
		if l.turnstiles = x.turnstiles(); l.turnstiles == nil {
			return nil
		}
		capacities = l.unordered(capacities)
	}
	l.graph = order.NewGraph(x.session.Refined, capacities, x.solver)
	l.graph.CutShort, l.graph.ProofOnly = x.cutShort, l.turnstiles != nil
	for _, a := range x.actions {
		l.addAction(a)
	}
	for _, t := range x.session.Transmissions {
		l.addEvents(t)
	}
	for _, p := range x.session.parties {
		if x.entry.Partial && !p.played {
			l.graph.FollowProtocol(func(e protocol.Event) bool { return e.Role() == p.role })
		}
	}
	for _, s := range l.turnstiles {
		l.addTurnstile(s, capacities)
	}
	l.addGates()
	return l
}

func (x *execution) capacities(slack protocol.Capacity) []protocol.Capacity {
	capacities := x.session.Capacities()
	for i, o := range x.session.channels {
		if o != nil {
			capacities[i] = x.capacity(o, slack)
		}
	}
	return capacities
}

func (x *execution) capacity(o *object, slack protocol.Capacity) protocol.Capacity {
	n, constant := o.size.Int64()
	switch {
	case o.channel != nil && x.resized != nil && x.resized[o.channel.Index] != protocol.Unbounded:
		return x.resized[o.channel.Index]
	case o.channel != nil && (o.channel.Capacity != protocol.Unbounded || !x.program.Collected):
		return o.channel.Capacity
	case constant && n >= 0:
		return protocol.Capacity(n)
	}
	return slack
}

// hasSlack reports whether some capacity is not a constant.
func (x *execution) hasSlack() bool {
	return slices.ContainsFunc(x.objects, func(o *object) bool { return o.kind == channel && !o.ignored && !o.size.IsConst() })
}

func (l *link) addAction(a *action) {
	begin := &order.Point{Pos: a.pos, When: a.path.cond}
	end := &order.Point{Pos: a.pos, When: a.path.cond, Fact: a.fact, Continues: a.continues}
	end.Does, end.Waits = a.describe()
	end.Joins = a.kind == waiting && a.object.kind == group && a.party == nil
	if a.open != nil {
		var closed []*logic.Term
		for _, other := range a.object.actions {
			if other.kind == closing {
				closed = append(closed, other.path.cond)
			}
		}
		end.Fact = logic.Or(append(closed, a.open, logic.Truth(a.object.ignored))...)
	}
	if a.kind == stepping && !l.serves(a) {
		// The step ties the branches that were picked to the program's own conditions.
		var some, facts []*logic.Term
		for _, m := range a.matches {
			some = append(some, m.when)
			if m.event.Side == protocol.Send {
				facts = append(facts, logic.Implies(m.when, m.fits))
			}
		}
		begin.Fact = logic.And(append(facts, logic.Implies(a.path.cond, logic.Or(some...)))...)
	}
	s := span{l.graph.Add(begin), l.graph.Add(end)}
	l.nodes[a] = s
	for _, before := range a.after {
		l.graph.Link(l.nodes[before].end, s.begin, logic.True)
	}
	l.graph.Link(s.begin, s.end, logic.True)
	for _, child := range a.joins {
		for _, last := range child.tips {
			l.graph.Link(l.nodes[last].end, s.end, logic.True)
		}
	}
	for _, m := range a.matches {
		if m.when = l.pathsOf(a, m); !l.serves(a) {
			l.graph.Link(l.graph.Finish(m.event), s.end, m.when)
		}
		l.performers[m.event] = append(l.performers[m.event], performer{a, m.when})
		for _, e := range a.ears {
			l.addListener(m, e)
		}
	}
}

func (l *link) addListener(m match, e ear) {
	listener := order.Listener{Event: m.event, When: logic.And(m.when, e.when), Instead: besides(m.from, m.event, e.channel)}
	if listener.Instead == nil {
		listener.Channels = []*protocol.Channel{e.channel}
	}
	if e.channel != m.event.Channel {
		l.graph.Listen(listener)
	}
}

// addEvents lets each event of t start when an action that performs it begins,
// and says that the value which arrives is the value that was sent.
func (l *link) addEvents(t *protocol.Transmission) {
	for _, side := range protocol.Sides {
		e := t.Event(side)
		if l.entry.Partial && !l.session.parties[e.Role().Index].played {
			continue
		}
		gate := &order.Gate{When: t.Happens(), Need: logic.Number(1)}
		for _, p := range l.performers[e] {
			gate.Supply = append(gate.Supply, order.Token{Node: l.nodes[p.action].begin, When: p.when, Amount: logic.Number(1)})
		}
		l.graph.SetGate(l.graph.Start(e), gate)
	}
	for _, receiver := range l.performers[t.Event(protocol.Receive)] {
		for _, sender := range l.performers[t.Event(protocol.Send)] {
			if !receiver.message.isSet() || l.serves(receiver.action) || l.serves(sender.action) {
				continue // a run that is replayed has no data
			}
			same := l.delivered(receiver.message, sender.message, datatype.AnyType)
			l.graph.Assume(l.nodes[receiver.action].end, logic.Implies(logic.And(receiver.when, sender.when), same))
		}
	}
}

// describe returns how a run shows a, and how a deadlock does.
func (a *action) describe() (does, waits string) {
	if a.object == nil || a.object.ignored || a.kind == making {
		return "", ""
	}
	say := func(format string) string { return fmt.Sprintf(format, a.who(), a.object.name) }
	switch a.kind {
	case sending:
		return say("%s sends on %s"), say("%s waits to send on %s")
	case receiving:
		return say("%s gets past <-%s"), say("%s waits for %s")
	case waiting:
		return say("%s gets past its wait for %s"), say("%s waits for %s")
	case closing:
		return say("%s closes %s"), ""
	case locking:
		return say("%s locks %s"), say("%s waits to lock %s")
	case draining:
		return "", say("%s waits for the readers of %s")
	case unlocking:
		return say("%s unlocks %s"), ""
	case subtracting:
		if !a.paired {
			return say("%s signals %s"), ""
		}
	}
	return "", ""
}

// plainlyBefore reports whether program order, forks and joins put the end of a before v.
func (l *link) plainlyBefore(a *action, v order.Node) bool {
	if l.ancestors[v] == nil {
		l.ancestors[v] = l.graph.Ancestors(v)
	}
	return l.ancestors[v][l.nodes[a].end]
}

// ordered decides whether a ends before v is reached, on the paths that have both a and when.
func (l *link) ordered(a *action, v order.Node, when *logic.Term) order.Answer {
	if l.plainlyBefore(a, v) {
		return order.Answer{Holds: true}
	}
	if a.kind != stepping {
		return l.graph.Ordered(l.nodes[a].end, v, logic.And(a.path.cond, when))
	}
	// A step is over once its event is, which its peer may know before its own thread moves on.
	for _, m := range a.matches {
		if answer := l.graph.Ordered(l.graph.Finish(m.event), v, logic.And(l.pathsOf(a, m), when)); !answer.Holds {
			return answer
		}
	}
	return order.Answer{Holds: true}
}

// before decides whether a ends before b begins, wherever both happen.
func (l *link) before(a, b *action) order.Answer {
	if b.at.follows(a.at) || a.path.excludes(b.path) {
		return order.Answer{Holds: true}
	}
	return l.ordered(a, l.nodes[b].begin, b.path.cond)
}
