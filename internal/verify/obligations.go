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
	open, undecided := order.Unproved(l.session.Protocol, l.capacities)
	if undecided != nil {
		return []diag.Finding{*undecided}
	}
	l.findings = l.graph.Races(open)
	if l.hasSlack() {
		l.findings = append(l.findings, l.linkWith(0).graph.Deadlock()...)
	} else {
		l.findings = append(l.findings, l.graph.Deadlock()...)
	}
	l.checkSyncLines()
	if l.entry.Partial {
		l.blameNoSession()
	}
	for _, o := range l.objects {
		switch {
		case o.ignored:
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
func (l *link) owe(answer order.Answer, f diag.Finding) bool {
	if answer.Undecided != "" {
		l.report(diag.Findingf(diag.Unsupported, f.Pos, "cannot decide whether %s: %s", f.Message, answer.Undecided))
	} else if !answer.Holds {
		f.Steps = answer.Steps
		l.report(f)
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

// blameNoSession turns faults of order into open questions: the code that starts
// the roles could settle them, and it is not here.
func (l *link) blameNoSession() {
	for i, f := range l.findings {
		if f.Kind != diag.Unsupported {
			l.findings[i] = diag.Findingf(diag.Unsupported, f.Pos, "with no session function, this cannot be ruled out: %s", f.Message)
			l.findings[i].Fix = "mark the function that makes the channels and starts the roles with //mercurius:session " + l.session.Name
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
				diag.Findingf(diag.Contract, a.pos, "%s can be notified before its trigger %s is done", o.name, trigger.Name()))
			continue
		}
		for _, waiter := range o.declared[1:] {
			// A role that has waited once may wait again.
			waited := slices.ContainsFunc(o.actions, func(b *action) bool { return b != a && b.blocks() && a.at.follows(b.at) && a.path.within(b.path) })
			if a.party != nil && a.party.role == waiter.Role() && !waited {
				l.owe(l.ordered(a, l.graph.Start(waiter), waiter.Happens()),
					diag.Findingf(diag.Contract, a.pos, "%s can start before this wait for %s, which is declared to hold it back", waiter.Name(), o.name))
			}
		}
	}
}

// checkCloses proves that a close outside the protocol cannot panic, nor make a send panic.
func (l *link) checkCloses(o *object) {
	for i, closer := range o.actions {
		if closer.kind != closing {
			continue
		}
		for j, other := range o.actions {
			closesToo := other.kind == closing && j < i
			sends := other.kind == sending
			var paths []*logic.Term
			for _, m := range other.matches {
				sends = m.event.Side == protocol.Send
				if sends && m.event.Message.Closes() {
					closesToo, paths = true, append(paths, m.when)
				}
			}
			if other.kind == closing {
				paths = []*logic.Term{other.path.cond}
			}
			if closesToo && !l.neverBoth(other, closer, logic.Or(paths...), "%s can close %s a second time, after %s, which panics") {
				break
			}
			f := diag.Findingf(diag.Protocol, closer.pos, "%s can close %s before the send at %s, which then panics", closer.who(), o.name, other.pos.Short())
			if sends && !l.owe(l.before(other, closer), f) {
				break
			}
		}
	}
}

// neverBoth proves that no run has both actions. The format takes the second's
// thread, the object, and the place of the first.
func (l *link) neverBoth(first, second *action, when *logic.Term, format string) bool {
	if first.path.excludes(second.path) {
		return true
	}
	answer := l.graph.Never(logic.And(when, second.path.cond), l.nodes[first].end, l.nodes[second].begin)
	return l.owe(answer, diag.Findingf(diag.Protocol, second.pos, format, second.who(), second.object.name, first.pos.Short()))
}

// checkDisposal is the rule CLOSE: a core program disposes of each channel that
// it opens, once, and after every role has finished with it.
//
//	{ empty(c) }  close(c)  { emp }
func (l *link) checkDisposal(o *object) {
	if l.program.Collected {
		return
	}
	var disposals []*action
	var disposed []*logic.Term
	for _, a := range o.actions {
		if a.kind != disposing {
			continue
		}
		for _, other := range disposals {
			l.neverBoth(other, a, other.path.cond, "%s can close %s a second time, after %s")
		}
		disposals, disposed = append(disposals, a), append(disposed, a.path.cond)
		for _, step := range slices.Backward(o.actions) {
			f := diag.Findingf(diag.Leak, a.pos, "%s can be closed before %s has finished with it at %s", o.name, step.who(), step.pos.Short())
			if step.kind == stepping && !l.owe(l.before(step, a), f) {
				break
			}
		}
	}
	f := diag.Findingf(diag.Leak, o.pos, "%s is opened here, and some run never closes it", o.name)
	l.owe(l.impossible(logic.And(logic.Or(o.opened...), logic.Not(logic.Or(disposed...)))), f)
}

// impossible decides whether no finished run is on the given paths.
func (l *link) impossible(paths *logic.Term) order.Answer {
	result := l.solveAtEnd(paths)
	return order.Answer{Holds: result.Status == logic.Unsat, Undecided: result.Reason}
}
