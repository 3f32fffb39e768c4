package verify

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// check proves what is owed once every role has been checked alone.
func (l *link) check() []diag.Finding {
	// The guards are proved on the footing that each role keeps its own order.
	if l.checkRoleOrder(); len(l.findings) > 0 {
		return l.findings
	}
	open, undecided := order.Unproved(l.session.Protocol, l.sizes)
	if undecided != nil {
		return []diag.Finding{*undecided}
	}
	for _, guard := range open {
		if guard.Before.Rival(guard.After.Transmission) == nil {
			l.findings = append(l.findings, l.graph.Races([]order.Open{guard})...)
		} else if !l.keptApart(guard) {
			return []diag.Finding{diag.Findingf(diag.Unsupported, l.siteOf(guard.After), "no mutex puts %s before %s", guard.Before.Name(), guard.After.Name())}
		}
	}
	l.findings = append(l.findings, l.graph.ListeningRaces()...)
	tightest := l
	if l.hasSlack() || l.turnstiles != nil {
		tightest = l.linkWith(0)
	}
	l.findings = append(l.findings, tightest.graph.Deadlock()...)
	l.checkSyncLines()
	l.checkOrderClaims()
	l.excuseOrder()
	for _, o := range l.objects {
		switch {
		case o.ignored:
			l.checkClosedOnce(o)
		case o.kind == channel:
			l.checkCloses(o)
			l.checkDisposal(o)
		case o.kind == group:
			l.checkCounter(o)
		case len(o.declared) > 0:
			l.checkDeclared(o)
		}
	}
	return order.Settled(l.findings)
}

// owe reports f unless the answer holds. It reports whether it does.
func (x *execution) owe(answer order.Answer, f diag.Finding) bool {
	if answer.Undecided != "" {
		x.report(diag.Findingf(diag.Unsupported, f.Pos, "cannot decide whether %s: %s", f.Message, answer.Undecided))
	} else if !answer.Holds {
		f.Steps = answer.Steps
		x.report(f)
	}
	return answer.Holds
}

// checkRoleOrder proves the event guards between the threads of one role.
func (l *link) checkRoleOrder() {
	for _, p := range l.session.parties {
		if slices.ContainsFunc(p.steps, func(a *action) bool { return a.at.thread != p.steps[0].at.thread }) {
			for _, a := range p.steps {
				l.checkInTurn(a)
			}
		}
	}
}

func (l *link) checkInTurn(a *action) {
	for _, m := range a.matches {
		for _, previous := range l.session.Predecessors(m.event) {
			for _, before := range l.performers[previous] {
				if a.at.follows(before.at) {
					continue
				}
				f := diag.Findingf(diag.Protocol, a.pos, "%s can %s before its earlier step at %s is done, which runs in another thread",
					a.party.role, m.event.Act(), before.pos.Short())
				f.Fix = "take both steps in one thread, or wait for the first"
				if !l.owe(l.ordered(before.action, l.nodes[a].begin, logic.And(m.when, before.when)), f) {
					return
				}
			}
		}
	}
}

// siteOf returns where the program performs e, or else where the protocol has it.
func (l *link) siteOf(e protocol.Event) diag.Pos {
	if performers := l.performers[e]; len(performers) > 0 {
		return performers[0].pos
	}
	return e.Pos
}

func (l *link) checkSyncLines() {
	for _, line := range l.session.Syncs {
		x, y := line.Before, line.After
		f := diag.Findingf(diag.Contract, l.siteOf(y), "%s can %s before %s has done its %s at %s, against the sync line at %s",
			y.Role(), y.Act(), x.Role(), x.Side, l.siteOf(x).Short(), line.Pos.Short())
		f.Fix = fmt.Sprintf("have %s wait for a signal that %s gives after line %d", y.Role(), x.Role(), l.siteOf(x).Line)
		l.owe(l.graph.Ordered(l.graph.Finish(x), l.graph.Start(y), logic.And(x.Happens(), y.Happens())), f)
	}
}

// excuseOrder turns faults of order into open questions where something that is not
// followed could settle them: the code that starts the roles, a select, or a loop that polls.
func (x *execution) excuseOrder() {
	polls := slices.IndexFunc(x.threads, func(t *thread) bool { return t.speaks && t.polls.Known() })
	for i, f := range x.findings {
		switch {
		case f.Kind == diag.Unsupported:
		case x.entry.Partial:
			x.findings[i] = diag.Findingf(diag.Unsupported, f.Pos, "with no session function, this cannot be ruled out: %s", f.Message)
			x.findings[i].Fix = "mark the function that makes the channels and starts the roles with //mercurius:session " + x.session.Name
		case x.unfollowed != nil && f.Kind == diag.Race:
			x.findings[i] = diag.Findingf(diag.Unsupported, x.unfollowed.Pos, "%s, so this cannot be ruled out: %s", x.unfollowed.Message, f.Message)
		case polls >= 0 && f.Kind == diag.Race:
			x.findings[i] = diag.Findingf(diag.Unsupported, x.threads[polls].polls, "a loop that waits for shared memory gives no order that is followed, so this cannot be ruled out: %s", f.Message)
		}
	}
}

// checkDeclared proves what create(trigger; waiters) declares.
//
//	{ NOTIFY(E, ⊖E) ∧ E }   notifyAll  { NOTIFY(E, emp) }
//	{ WAIT(E, V) ∧ ¬E }     wait       { WAIT(E, emp) * V }
func (l *link) checkDeclared(o *object) {
	trigger := o.declared[0]
	for _, a := range o.actions {
		if a.kind == subtracting {
			l.owe(l.graph.Ordered(l.graph.Finish(trigger), l.nodes[a].begin, logic.And(a.path.cond, trigger.Happens())),
				notifiedEarly(a))
			continue
		}
		for _, waiter := range o.declared[1:] {
			if a.party != nil && a.party.role == waiter.Role() && !o.waitedBefore(a) {
				l.owe(l.ordered(a, l.graph.Start(waiter), waiter.Happens()),
					waitedLate(a, waiter))
			}
		}
	}
}

// waitedBefore reports whether a plainly follows another wait for o, and so holds nothing back.
func (o *object) waitedBefore(a *action) bool {
	return slices.ContainsFunc(o.actions, func(b *action) bool { return b != a && b.blocks() && a.at.follows(b.at) && a.path.within(b.path) })
}

func notifiedEarly(a *action) diag.Finding {
	return diag.Findingf(diag.Contract, a.pos, "%s can be notified before its trigger %s is done", a.object.name, a.object.declared[0].Name())
}

func waitedLate(a *action, waiter protocol.Event) diag.Finding {
	return diag.Findingf(diag.Contract, a.pos, "%s can start before this wait for %s, which is declared to hold it back", waiter.Name(), a.object.name)
}
