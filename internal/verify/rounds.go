package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
	"mercurius/internal/rounds"
)

func (x *execution) communicates(l *loop) bool {
	return slices.ContainsFunc(x.actions, func(a *action) bool { return a.observable() && l.contains(a) })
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
