package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// checkCloses proves that a close outside the protocol cannot panic, nor make a send panic.
func (l *link) checkCloses(o *object) {
	for i, closer := range o.actions {
		if closer.kind != closing {
			continue
		}
		if o.channel != nil {
			l.findings = append(l.findings, l.graph.ClosedUnder(o.channel, l.nodes[closer].begin, l.nodes[closer].end)...)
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
			if closesToo && !closer.sharesOnce(other) && !l.neverBoth(other, closer, logic.Or(paths...), "%s can close %s a second time, after %s, which panics") {
				break
			}
			f := diag.Findingf(diag.Protocol, closer.pos, "%s can close %s before the send at %s, which then panics", closer.who(), o.name, other.pos.Short())
			if sends && !l.allReceived(o, closer) && !l.owe(l.before(other, closer), f) {
				break
			}
		}
	}
}

// allReceived reports whether, outside the protocol, as many receives come before the close as there are sends.
func (l *link) allReceived(o *object, closer *action) bool {
	var sends, receives []share
	for _, a := range o.actions {
		if a.kind == sending {
			sends = append(sends, share{a, logic.Number(1)})
		} else if a.kind == receiving && closer.at.follows(a.at) {
			receives = append(receives, share{a, logic.Number(1)})
		}
	}
	return o.channel == nil && l.impossible(logic.And(closer.path.cond, logic.Lt(sum(receives, closer.path), sum(sends, closer.path)))).Holds
}

// checkClosedOnce looks for a plain second close of a channel whose order is not followed.
func (x *execution) checkClosedOnce(o *object) {
	closers := slices.DeleteFunc(slices.Clone(o.actions), func(a *action) bool { return a.kind != closing })
	for i, second := range closers {
		for _, first := range closers[:i] {
			if second.at.follows(first.at) && !second.sharesOnce(first) && x.solveAt(second.at.clock, logic.And(first.path.cond, second.path.cond)).Status == logic.Sat && second.path.within(first.path) {
				x.report(diag.Findingf(diag.Protocol, second.pos, "%s closes %s a second time, after %s, which panics", second.who(), o.name, first.pos.Short()))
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
	for _, a := range o.actions {
		if a.kind != disposing {
			continue
		}
		for _, other := range disposals {
			l.neverBoth(other, a, other.path.cond, "%s can close %s a second time, after %s")
		}
		disposals = append(disposals, a)
		for _, step := range slices.Backward(o.actions) {
			f := diag.Findingf(diag.Leak, a.pos, "%s can be closed before %s has finished with it at %s", o.name, step.who(), step.pos.Short())
			if step.kind == stepping && !l.owe(l.before(step, a), f) {
				break
			}
		}
	}
}

// checkDisposed is the rest of the rule CLOSE: no run that ends leaves a channel open.
func (x *execution) checkDisposed(o *object) {
	var excused []*logic.Term
	for _, a := range o.actions {
		if a.kind == disposing {
			excused = append(excused, a.path.cond)
		}
	}
	for _, p := range x.session.parties {
		excused = append(excused, p.endless...)
	}
	f := diag.Findingf(diag.Leak, o.pos, "%s is opened here, and some run never closes it", o.name)
	x.owe(x.impossible(logic.And(logic.Or(o.opened...), logic.Not(logic.Or(excused...)))), f)
}

// impossible decides whether no finished run is on the given paths.
func (x *execution) impossible(paths *logic.Term) order.Answer {
	result := x.solveAtEnd(paths)
	return order.Answer{Holds: result.Status == logic.Unsat, Undecided: result.Reason}
}
