package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
	"mercurius/internal/rounds"
)

// observable reports whether another thread can tell that a has happened.
func (a *action) observable() bool {
	return a.kind == stepping || a.object != nil && a.kind != making && !a.object.ignored
}

func (l *loop) holds(a *action) bool {
	inner := a.loop
	for inner != nil && inner != l {
		inner = inner.outer
	}
	return inner == l
}

func (x *execution) communicates(l *loop) bool {
	return slices.ContainsFunc(x.actions, func(a *action) bool { return a.observable() && l.holds(a) })
}

// repeats reports whether the protocol, or some summary, has a loop.
func (x *execution) repeats() bool {
	return !x.session.Flat() || slices.ContainsFunc(x.actions, func(a *action) bool { return a.observable() && a.loop != nil })
}

// checkRounds is the link for summaries that repeat.
func (x *execution) checkRounds() []diag.Finding {
	x.explore(protocol.Unbounded)
	if len(x.findings) == 0 && x.hasSlack() {
		x.explore(0)
	}
	for _, o := range x.objects {
		if o.ignored {
			x.checkClosedOnce(o)
		}
	}
	for _, c := range x.orderClaims {
		x.report(diag.Findingf(diag.Unsupported, c.Pos, "an event in a formula is not supported where roles repeat"))
	}
	x.excuseOrder()
	return x.findings
}

// mostStates bounds the search of package rounds.
const mostStates = 500_000

// mostArmsTried bounds the arms of an any whose orders that search can hope to cover. Past it, it only looks for a fault.
const mostArmsTried = 10

// A system is the summaries as package rounds wants them.
type system struct {
	rounds.System
	*script
	slack    protocol.Capacity
	modelled map[*object]*rounds.Object
	faults   map[int]diag.Finding // by rule, where a run is no help in judging it
}

func (x *execution) explore(slack protocol.Capacity) {
	s := &system{
		System: rounds.System{Protocol: x.session.Protocol, Capacities: x.capacities(slack)},
		script: &script{
			execution: x, lines: map[*thread]*line{}, ops: map[*action]*rounds.Op{}, points: map[string]*point{},
			ids: map[*logic.Term]int{}, nots: map[*logic.Term]*logic.Term{},
		},
		slack: slack, modelled: map[*object]*rounds.Object{}, faults: map[int]diag.Finding{},
	}
	open, undecided := order.Unproved(s.Protocol, s.Capacities)
	if undecided != nil {
		x.report(*undecided)
	} else if x.entry.Partial && slices.ContainsFunc(x.session.parties, func(p *party) bool { return !p.played && s.Protocol.Body.Involves(p.role) }) {
		x.checkSomeRoles(open)
		return
	}
	s.translate()
	if len(x.findings) > 0 {
		return
	}
	for _, guard := range open {
		s.Rules = append(s.Rules, rounds.Rule{First: rounds.Subject{Event: guard.Before}, Second: rounds.Subject{Event: guard.After}})
	}
	s.addRoleRules()
	for _, a := range x.actions {
		if a.ears != nil {
			s.addListeningRules(a)
		}
	}
	for _, o := range x.objects {
		if !o.ignored && o.kind != mutex {
			s.addObjectRules(o)
		}
	}
	wide := slices.IndexFunc(x.session.Anys, func(a *protocol.Any) bool { return len(a.Arms) > mostArmsTried })
	if s.MostStates = mostStates; x.plan.bound > 0 || x.plan.skipped || wide >= 0 {
		s.MostStates = mostBoundedStates
	}
	s.Start = s.from(x.threads[0], 0, nil)
	if reason := rounds.Explore(s.System, s.confirm); reason != "" && wide >= 0 {
		x.report(diag.Findingf(diag.Unsupported, x.session.Anys[wide].Pos,
			"an any with more than %d arms is not supported where roles repeat, or wait for something else in the middle of it", mostArmsTried))
	} else if reason != "" {
		x.report(diag.Findingf(diag.Unsupported, x.session.pos, "cannot decide whether the roles stay in step: %s", reason))
	}
}

// checkSomeRoles stands in for the link where some roles are missing. It accepts only
// what needs none: a protocol that orders itself, and roles that add no order of their own.
func (x *execution) checkSomeRoles(open []order.Open) {
	reason := ""
	switch {
	case len(open) > 0:
		reason = "nothing in the protocol puts " + open[0].Before.Name() + " before " + open[0].After.Name()
	case len(x.session.Syncs) > 0:
		reason = "its sync lines cannot be checked"
	}
	for _, a := range x.actions {
		if a.observable() && (a.kind != stepping || a.at.thread.parent.parent != nil || a.matches[0].event.Arm != nil) {
			reason = "the step at " + a.pos.Short() + " could hold up the roles that are missing"
		}
	}
	if reason != "" {
		x.report(diag.Findingf(diag.Unsupported, x.session.pos, "with no session function, %s", reason))
	}
}

var opKinds = map[actionKind]rounds.Kind{
	stepping: rounds.Step, sending: rounds.Send, receiving: rounds.Receive, closing: rounds.Close, disposing: rounds.Mark,
	adding: rounds.Add, subtracting: rounds.Subtract, waiting: rounds.Wait, making: rounds.Make,
	locking: rounds.Lock, draining: rounds.Wait, unlocking: rounds.Unlock,
}

// translate gives an operation to each action that matters.
func (s *system) translate() {
	matters := map[*thread]bool{}
	for _, a := range s.actions {
		for t := a.at.thread; t != nil && (a.observable() || a.kind == joining); t = t.parent {
			matters[t] = true
		}
	}
	for _, a := range s.actions {
		switch op := (&rounds.Op{Kind: opKinds[a.kind]}); {
		case a.kind == forking && (matters[a.child] || a.child.joined != nil):
			s.ops[a] = &rounds.Op{Kind: rounds.Fork, Threads: []int{a.child.born}, Joined: a.child.joined != nil}
		case a.kind == joining:
			s.ops[a], op.Kind = op, rounds.Join
			for _, child := range a.joins {
				op.Threads = append(op.Threads, child.born)
			}
		case a.kind == repeating && s.communicates(a.loop):
			s.ops[a] = &rounds.Op{Kind: rounds.Repeat}
		case a.kind == stepping:
			s.ops[a] = op
			if op.Listens, op.Instead = a.listening(); slices.ContainsFunc(op.Listens, a.mayTakeInstead) || op.Instead != nil && a.loop != nil {
				f := diag.Findingf(diag.Unsupported, a.pos, "a select that merges the arms of a par is not supported in a loop")
				f.Fix = "serve each arm in a goroutine of its own"
				s.report(f)
			}
		case a.object != nil && a.object.channel != nil:
			s.ops[a], op.Kind = op, rounds.Mark
		case a.object != nil && !a.object.ignored:
			s.ops[a], op.Object, op.Amount = op, s.model(a.object), s.constant(a.amount, a.pos, "an amount")
			if op.Shared = a.shared; a.once != nil {
				op.Once = 1 + slices.IndexFunc(s.onceCalls, func(call *onceCall) bool { return call.once == a.once })
			}
			for _, user := range a.object.users {
				for ; a.kind == making && user != a.at.thread && user != nil; user = user.parent {
					op.Threads = append(op.Threads, user.born)
				}
			}
		}
	}
}

// listening returns the other channels of a step's select: those that it must not find a
// message on, and those from which it can take one for another arm of a par.
func (a *action) listening() (listens, instead []*protocol.Channel) {
	for _, e := range a.ears {
		alone := func(m match) bool { return besides(m.from, m.event, e.channel) == nil }
		switch {
		case e.channel == a.object.channel:
		case slices.ContainsFunc(a.matches, alone):
			listens = append(listens, e.channel)
		case e.when == logic.True:
			instead = append(instead, e.channel)
		}
	}
	return listens, instead
}

func (a *action) mayTakeInstead(c *protocol.Channel) bool {
	return slices.ContainsFunc(a.matches, func(m match) bool { return besides(m.from, m.event, c) != nil })
}

// addListeningRules keeps each use of a channel that a step listens on before that step, or after it.
func (s *system) addListeningRules(a *action) {
	step := rounds.Subject{Op: s.ops[a]}
	for _, c := range s.ops[a].Listens {
		for _, t := range s.Protocol.Transmissions {
			if t.Channel == c {
				s.Rules = append(s.Rules,
					rounds.Rule{First: rounds.Subject{Event: t.Event(protocol.Receive)}, Second: step},
					rounds.Rule{First: step, Second: rounds.Subject{Event: t.Event(protocol.Send)}, Final: t.Message.Closes()})
			}
		}
		for _, closer := range s.session.channels[c.Index].actions {
			if closer.kind == closing {
				s.Rules = append(s.Rules, rounds.Rule{First: step, Second: rounds.Subject{Op: s.ops[closer]}, Final: true})
			}
		}
	}
}

func (s *system) model(o *object) *rounds.Object {
	if s.modelled[o] == nil {
		m := &rounds.Object{Index: len(s.Objects), Latch: o.kind == latch}
		if o.kind == channel {
			m.Size = int(s.capacity(o, s.slack))
		} else {
			m.Size = s.constant(o.size, o.pos, "a count")
		}
		s.modelled[o], s.Objects = m, append(s.Objects, m)
	}
	return s.modelled[o]
}

func (s *system) constant(n *logic.Term, pos diag.Pos, what string) int {
	if n == nil {
		return 0
	}
	value, ok := n.Int64()
	if !ok {
		s.report(diag.Findingf(diag.Unsupported, pos, "%s that is known only at run time is not supported where roles repeat", what))
	}
	return int(value)
}

// apart reports whether two actions can be in different threads.
func apart(a, b *action) bool {
	t := a.at.thread
	return t != b.at.thread || len(t.loops) > 0
}

// isSplit reports whether p's steps can be in different threads.
func (p *party) isSplit() bool {
	return slices.ContainsFunc(p.steps, func(a *action) bool { return apart(a, p.steps[0]) })
}

// addRoleRules adds the event guards between the threads of each role.
func (s *system) addRoleRules() {
	performers := map[protocol.Event][]*action{}
	for _, a := range s.actions {
		for _, m := range a.matches {
			performers[m.event] = append(performers[m.event], a)
		}
	}
	for _, p := range s.session.parties {
		if !p.isSplit() {
			continue
		}
		for _, t := range s.Protocol.Transmissions {
			e := t.EventOf(p.role)
			if e.Role() != p.role {
				continue
			}
			for _, before := range append(s.session.Predecessors(e), s.rivals(e)...) {
				split := func(a *action) bool {
					return slices.ContainsFunc(performers[before], func(b *action) bool { return apart(a, b) })
				}
				if slices.ContainsFunc(performers[e], split) {
					s.Rules = append(s.Rules, rounds.Rule{First: rounds.Subject{Event: before}, Second: rounds.Subject{Event: e}})
				}
			}
		}
	}
}

// rivals returns the events of e's role in the other arms of the anys around e, any of which may be served first.
func (s *system) rivals(e protocol.Event) (events []protocol.Event) {
	for i := 0; e.AnyArm != nil && i < len(s.Protocol.Transmissions); i++ {
		if other := s.Protocol.Transmissions[i].EventOf(e.Role()); other.Role() == e.Role() && e.Rival(other.Transmission) != nil {
			events = append(events, other)
		}
	}
	return events
}

// addObjectRules orders the operations on o whose order could change what happens.
func (s *system) addObjectRules(o *object) {
	has := func(kind actionKind) bool {
		return slices.ContainsFunc(o.actions, func(a *action) bool { return a.kind == kind })
	}
	staysPositive := o.kind != group || s.counterPlainlySafe(o)
	for _, second := range o.actions {
		for _, first := range o.actions {
			rule := rounds.Rule{First: rounds.Subject{Op: s.ops[first]}, Second: rounds.Subject{Op: s.ops[second]}, Object: s.modelled[o]}
			switch pair := [2]actionKind{first.kind, second.kind}; {
			case o.channel != nil && second.kind != stepping:
				if rule.Final = true; first.kind != stepping {
					s.Rules = append(s.Rules, rule)
				}
				for _, m := range first.matches {
					if rule.First = (rounds.Subject{Event: m.event}); (second.kind == disposing || m.event.Side == protocol.Send) && !slices.Contains(s.Rules, rule) {
						s.Rules = append(s.Rules, rule)
					}
					// The protocol's own close and another cannot both happen, in either order.
					if second.kind == closing && m.event.Side == protocol.Send && m.event.Message.Closes() && !second.sharesOnce(first) {
						s.Rules = append(s.Rules, rounds.Rule{First: rule.Second, Second: rule.First, Final: true, Object: rule.Object})
					}
				}
			case !apart(first, second):
			case pair == [2]actionKind{sending, sending}, pair == [2]actionKind{sending, closing},
				pair == [2]actionKind{receiving, receiving} && has(sending),
				pair == [2]actionKind{adding, waiting}, pair == [2]actionKind{waiting, adding},
				pair == [2]actionKind{adding, subtracting} && !staysPositive && !second.paired:
				s.Rules = append(s.Rules, rule)
			case pair == [2]actionKind{subtracting, subtracting} && o.kind == latch:
				rule.Surplus = true
				s.Rules = append(s.Rules, rule)
			}
		}
		s.addDeclaredRules(o, second)
	}
}

func (s *system) addDeclaredRules(o *object, a *action) {
	add := func(first, second rounds.Subject, fault diag.Finding) {
		once := first.Op != nil && a.loop == nil || first.Op == nil && first.Event.Loop == nil
		s.faults[len(s.Rules)] = fault
		s.Rules = append(s.Rules, rounds.Rule{First: first, Second: second, Object: s.modelled[o], Final: o.repeated || once})
	}
	for i, e := range o.declared {
		if i == 0 && a.kind == subtracting {
			add(rounds.Subject{Event: e}, rounds.Subject{Op: s.ops[a]}, notifiedEarly(a))
		} else if i > 0 && a.kind == waiting && a.party != nil && a.party.role == e.Role() && !o.waitedBefore(a) {
			add(rounds.Subject{Op: s.ops[a]}, rounds.Subject{Event: e}, waitedLate(a, e))
		}
	}
}
