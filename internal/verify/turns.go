package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// Package rounds tries the orders of an any's arms, by their sets. That is slow for many arms,
// and most programs need none of it: the any is insulated, in that each role, from its first step
// there to its last, waits for nothing else. Then one graph does for all orders.
//
// In it the arms are concurrent, which orders the least. The steps of a role that serves
// several arms are not tied to events: it can do any of them once it has begun. A guard from
// one arm to another must follow from a mutex.
//
// For deadlocks it is enough that all but the opening senders have begun. From then on each arm
// that has opened comes to its end, as it does in the protocol, and so frees its mutex.

// A turnstile is an insulated any, with the steps of the roles that open no arm.
type turnstile struct {
	*protocol.Any
	served map[*party][]*action
}

// outermost returns the any around t that is in no other, or nil.
func outermost(t *protocol.Transmission) (a *protocol.Any) {
	for arm := t.AnyArm; arm != nil; arm = arm.Any.AnyArm {
		a = arm.Any
	}
	return a
}

func opensArm(a *protocol.Any, role *protocol.Role) bool {
	return slices.ContainsFunc(a.Waiting(), func(arm int) bool { return a.Opening(arm).From == role })
}

// anyAround returns the any that every event of a step is in, or nil.
func (a *action) anyAround() *protocol.Any {
	if a == nil || len(a.matches) == 0 || slices.ContainsFunc(a.matches, func(m match) bool {
		return outermost(m.event.Transmission) != outermost(a.matches[0].event.Transmission)
	}) {
		return nil
	}
	return outermost(a.matches[0].event.Transmission)
}

// turnstiles returns all the outermost anys, or nil if one is not insulated.
func (x *execution) turnstiles() (all []*turnstile) {
	for _, a := range x.session.Anys {
		if a.AnyArm != nil {
			continue
		}
		s, insulated := &turnstile{a, map[*party][]*action{}}, true
		protocol.Sequence{a}.Walk(func(step protocol.Step) { _, isPar := step.(*protocol.Par); insulated = insulated && !isPar })
		for _, p := range x.session.parties {
			steps := slices.DeleteFunc(slices.Clone(p.steps), func(step *action) bool {
				return !slices.ContainsFunc(step.matches, func(m match) bool { return m.event.ArmOf(a) >= 0 })
			})
			if insulated = insulated && s.isUnbroken(steps); !opensArm(a, p.role) {
				s.served[p] = steps
			}
		}
		if all = append(all, s); !insulated {
			return nil
		}
	}
	return all
}

// isUnbroken reports whether one thread takes all of a role's steps in s, and waits for nothing between them.
func (s *turnstile) isUnbroken(steps []*action) bool {
	if len(steps) == 0 {
		return true
	}
	first, last := steps[0].at, steps[len(steps)-1].at
	waits := func(a *action) bool {
		isStep, locks := a.kind == stepping, a.kind == locking && !a.object.ignored
		return first.clock <= a.at.clock && a.at.clock <= last.clock && (a.blocks() || a.kind == joining || locks || isStep && a.anyAround() != s.Any)
	}
	return !slices.ContainsFunc(steps, func(a *action) bool { return a.at.thread != first.thread }) && !slices.ContainsFunc(first.thread.summary, waits)
}

// unordered returns capacities under which no send waits for a receive in another arm. For
// races they are larger than the real ones, and for deadlocks smaller, unless they are never reached.
func (l *link) unordered(capacities []protocol.Capacity) []protocol.Capacity {
	capacities = slices.Clone(capacities)
	messages, inAny := make([]int, len(capacities)), make([]bool, len(capacities))
	for _, t := range l.session.Transmissions {
		messages[t.Channel.Index]++
		inAny[t.Channel.Index] = inAny[t.Channel.Index] || t.AnyArm != nil
	}
	for i, size := range capacities {
		if inAny[i] && size > 0 && l.slack == 0 && int(size) < messages[i] {
			capacities[i] = 0
		} else if inAny[i] && size > 0 {
			capacities[i] = protocol.Unbounded
		}
	}
	return capacities
}

// serves reports whether a step is not tied to its events.
func (l *link) serves(a *action) bool {
	return len(l.turnstiles) > 0 && a.anyAround() != nil && !opensArm(a.anyAround(), a.party.role)
}

// pathsOf returns the paths on which a step may be the event of one of its matches.
func (l *link) pathsOf(a *action, m match) *logic.Term {
	if l.serves(a) {
		return logic.And(a.path.cond, m.event.Happens())
	}
	return m.when
}

func (l *link) addTurnstile(s *turnstile, capacities []protocol.Capacity) {
	g, begun := l.graph, l.graph.Add(nil)
	isServed := func(e protocol.Event) bool { return e.ArmOf(s.Any) >= 0 && !opensArm(s.Any, e.Role()) }
	g.FollowProtocol(isServed)
	for _, p := range l.session.parties {
		var events []protocol.Event
		for _, t := range l.session.Transmissions {
			if e := t.EventOf(p.role); e.Role() == p.role && isServed(e) && len(s.served[p]) > 0 {
				events = append(events, e)
			}
		}
		l.addServer(s.served[p], events, begun)
	}
	if l.slack != 0 {
		return
	}
	for _, t := range l.session.Transmissions {
		for _, side := range protocol.Sides {
			e := t.Event(side)
			for _, before := range l.session.Predecessors(e) {
				if isServed(e) && before.ArmOf(s.Any) < 0 {
					g.Link(g.Finish(before), begun, logic.And(before.Happens(), t.Happens()))
				}
			}
			if e.ArmOf(s.Any) >= 0 && (side == protocol.Receive || capacities[t.Channel.Index] == 0) {
				g.Link(begun, g.Finish(e), t.Happens())
			}
		}
	}
	for _, o := range l.mutexes {
		for i := 0; !o.ignored && guardedBy(o) == s.Any && i < len(o.actions); i++ {
			if a := o.actions[i]; a.kind == locking {
				g.Link(begun, l.nodes[a].end, a.path.cond)
			}
		}
	}
}

// addServer lets a role's events in an any start with its first step there, and has its last step
// wait for them all. For deadlocks every step does.
func (l *link) addServer(steps []*action, events []protocol.Event, begun order.Node) {
	var firsts []order.Token
	for i, a := range steps {
		together := func(other *action) bool { return !other.path.excludes(a.path) }
		isFirst := a.path.cond
		for j := 0; j < i && isFirst != logic.False; j++ {
			isFirst = logic.And(isFirst, logic.Not(steps[j].path.given(a.path)))
		}
		if l.graph.Link(l.nodes[a].begin, begun, isFirst); isFirst != logic.False {
			firsts = append(firsts, order.Token{Node: l.nodes[a].begin, When: isFirst, Amount: logic.Number(1)})
		}
		for j := 0; j < len(events) && (l.slack == 0 || !slices.ContainsFunc(steps[i+1:], together)); j++ {
			l.graph.Link(l.graph.Finish(events[j]), l.nodes[a].end, logic.And(a.path.cond, events[j].Happens()))
		}
	}
	for _, e := range events {
		l.graph.SetGate(l.graph.Start(e), &order.Gate{When: e.Happens(), Need: logic.Number(1), Supply: firsts})
	}
}

// guardedBy returns the any in which opening senders take all the steps that a mutex is held over, or nil.
func guardedBy(o *object) *protocol.Any {
	if len(o.lock.waits) == 0 || o.lock.nests() {
		return nil
	}
	around := o.lock.waits[0].anyAround()
	if around == nil || slices.ContainsFunc(o.lock.waits, func(a *action) bool { return a.anyAround() != around || !opensArm(around, a.party.role) }) {
		return nil
	}
	return around
}

// checkInTurns is check where the order of arms or of locks is open. What this one graph
// does not prove for all orders is left to package rounds.
func (l *link) checkInTurns() []diag.Finding {
	l.graph.ProofOnly = true
	if !slices.ContainsFunc(l.mutexes, func(o *object) bool { return !o.ignored && guardedBy(o) == nil }) && len(l.check()) == 0 {
		return nil
	}
	l.findings = nil
	return l.checkRounds()
}

// keptApart is the rule for a guard from one arm to another:
//
//	if both opening sends hold a mutex, the earlier's unlock ≺ the later's lock
func (l *link) keptApart(guard order.Open) bool {
	around, x, y := guard.Before.Rival(guard.After.Transmission), guard.Before, guard.After
	first, second := l.performers[around.Opening(x.ArmOf(around)).Event(protocol.Send)], l.performers[around.Opening(y.ArmOf(around)).Event(protocol.Send)]
	for _, earlier := range first {
		for _, later := range second {
			excludes := func(h hold) bool {
				return !h.mutex.ignored && (slices.Contains(later.under, hold{h.mutex, false}) || !h.shared && slices.Contains(later.under, hold{h.mutex, true})) &&
					throughSection(earlier.action, h.mutex, unlocking, func(a *action) order.Answer {
						return l.graph.Ordered(l.graph.Finish(x), l.nodes[a].begin, logic.And(a.path.cond, earlier.path.cond, x.Happens()))
					}) &&
					throughSection(later.action, h.mutex, locking, func(a *action) order.Answer {
						return l.graph.Ordered(l.nodes[a].end, l.graph.Start(y), logic.And(a.path.cond, later.path.cond, y.Happens()))
					})
			}
			if l.serves(earlier.action) || l.serves(later.action) || earlier.at.thread == later.at.thread || !slices.ContainsFunc(earlier.under, excludes) {
				return false
			}
		}
	}
	return len(first) > 0 && len(second) > 0
}

// throughSection reports whether a claim holds of each lock of o before a step in its thread, or of each unlock after it.
func throughSection(step *action, o *object, kind actionKind, claim func(*action) order.Answer) bool {
	return !slices.ContainsFunc(o.actions, func(a *action) bool {
		isEdge := a.kind == kind || kind == locking && a.kind == draining
		return isEdge && a.at.thread == step.at.thread && (a.at.clock < step.at.clock) == (kind == locking) && !claim(a).Holds
	})
}
