package machine

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// A port is what a program shows of an event: who does what on which channel.
type port struct {
	role    *protocol.Role
	side    protocol.Side
	channel *protocol.Channel
}

// dutiesAt returns the events that a step at p may be.
func (a agenda) dutiesAt(p port) []duty {
	if p.role == nil {
		return nil
	}
	return slices.DeleteFunc(a.duties(p.role, nil), func(d duty) bool { return d.Side != p.side || d.Channel != p.channel })
}

// undecided returns the fold to open next, to learn which event a step at p is and whether it may start.
func (p port) undecided(a agenda) *item {
	for _, d := range a.dutiesAt(p) {
		if d.folded != nil {
			return d.folded
		} else if _, folded := a.holdup(d); folded != nil {
			return folded
		}
	}
	return nil
}

// outOfTurn is the paper's protocol error.
func (r *runner) outOfTurn(p port, a agenda) *diag.Finding {
	if p.role == nil {
		return faultf(diag.Protocol, r.pos(), "this thread uses the protocol's channel %s, but it plays no role", p.channel)
	}
	for _, t := range r.session.Transmissions {
		hands := slices.ContainsFunc(t.Message.Delegations, func(d protocol.Delegation) bool { return d.Channel == p.channel })
		if hands && t.From == p.role && !slices.ContainsFunc(slices.Collect(a.leaves), func(it *item) bool { return it.fold != nil || it.transmission == t && it.place == 0 }) {
			return faultf(diag.Ownership, r.pos(), "%s starts to %s on %s, which it hands to %s at %s", p.role, p.side, p.channel, t.To, t.Pos.Short())
		}
	}
	var acts []string
	for _, d := range a.duties(p.role, nil) {
		if act := fmt.Sprintf("%s (%s)", d.Act(), d.Pos.Short()); !slices.Contains(acts, act) && len(acts) < mostWaitsShown {
			acts = append(acts, act)
		}
	}
	next := "it has no step left"
	if len(acts) > 0 {
		next = "its next step is to " + strings.Join(acts, " or ")
	}
	return faultf(diag.Protocol, r.pos(), "%s starts to %s on %s out of turn: %s", p.role, p.side, p.channel, next)
}

// eachDue revises the readings by a step at p. act is given each reading in which the step
// is due, with its event. It returns the reading after the step, or why there is none.
func (r *runner) eachDue(p port, act func(reading, duty) (reading, *diag.Finding)) {
	r.revise(func(now reading) (readings []reading, fault *diag.Finding) {
		ways, cut := r.session.opened(now.left, p.undecided)
		for _, way := range ways {
			for _, d := range way.dutiesAt(p) {
				next := now.with(way)
				if line, _ := way.holdup(d); line != nil {
					next = next.breaking(faultf(diag.Contract, r.pos(), "%s starts to %s before %s is done, against the sync line at %s",
						p.role, d.Act(), line.Before.Name(), line.Pos.Short()))
				}
				if next, misfit := act(next, d); misfit == nil {
					readings = append(readings, next)
				} else if fault = likelier(fault, misfit); misfit.Kind == diag.Unsupported {
					return nil, misfit
				}
			}
		}
		// If no way fits, neither does one with more idle rounds in it.
		if r.session.incomplete = r.session.incomplete || cut && len(readings) > 0; len(readings) == 0 && fault == nil {
			fault = r.outOfTurn(p, now.left)
		}
		return readings, fault
	})
}

// checkStarted checks the threads that stand at a step of the protocol, which has
// started even if it cannot complete yet.
func (m *motion) checkStarted() {
	var started []port
	for _, r := range m.threads {
		if m.fault != nil {
			return
		}
		op, o := r.top.instr().Op, m.target(r.thread)
		if op != core.OpSend && !receives(op) || o == nil || o.channel == nil || r.usesDisposed(o) {
			continue
		}
		p := port{r.role, protocol.Sides[bits(receives(op))], o.channel}
		if p.role != nil && slices.Contains(started, p) {
			r.fail(diag.Protocol, "%s starts to %s on %s while its earlier step there, in another thread, is not done", p.role, p.side, p.channel)
		}
		started = append(started, p)
		r.checkStart(p)
	}
}

func (r *runner) checkStart(p port) {
	isHeld := func(line *protocol.Sync) bool {
		return p == port{line.After.Role(), line.After.Side, line.After.Channel}
	}
	isIdle := func(now reading) bool { return len(now.left.dutiesAt(p)) == 0 }
	// Opening folds multiplies readings, so that waits for the step to complete unless a sync line is at stake.
	if slices.ContainsFunc(r.session.Syncs, isHeld) {
		r.eachDue(p, func(now reading, _ duty) (reading, *diag.Finding) { return now, nil })
	} else if slices.ContainsFunc(r.session.readings, isIdle) {
		r.revise(func(now reading) ([]reading, *diag.Finding) {
			if isIdle(now) {
				return nil, r.outOfTurn(p, now.left)
			}
			return []reading{now}, nil
		})
	}
}

// mayClose reports whether the message that closes c can be r's next step.
func (r *runner) mayClose(c *protocol.Channel) bool {
	return slices.ContainsFunc(r.session.readings, func(now reading) bool {
		return slices.ContainsFunc(now.left.dutiesAt(port{r.role, protocol.Send, c}), func(d duty) bool { return d.Message.Closes() })
	})
}

// sends is the paper's SEND: the step must be due, and its message must fit. It returns that with the memory that it claims.
func (r *runner) sends(c *protocol.Channel, written value) (p parcel) {
	var sent *item
	r.eachDue(port{r.role, protocol.Send, c}, func(now reading, d duty) (reading, *diag.Finding) {
		if now.left.jumpsQueue(d.item) {
			return now, faultf(diag.Protocol, r.pos(), "%s opens its arm while another is due", r.role)
		}
		message := r.typedNil(written, d.Message.Value.Type)
		loans, misfit := r.carried(now, d.Transmission, message)
		if misfit != nil {
			return now, misfit
		}
		sent, p = d.item, parcel{message, loans}
		return r.performing(now.with(now.left.send(sent)), d.Event, message), nil
	})
	r.noteEvent(sent, protocol.Send)
	return p
}

// receives is the paper's RECV: the step must be due, and the message must have been sent for it.
func (r *runner) receives(c *protocol.Channel, message value) {
	var received *item
	var mistake diag.Step
	r.eachDue(port{r.role, protocol.Receive, c}, func(now reading, d duty) (_ reading, race *diag.Finding) {
		switch head, _ := now.left.queue(c); head {
		case nil:
			mistake = d.item.step(protocol.Receive, r.pos())
			mistake.Text = fmt.Sprintf("%s finds %s closed", r.role, c)
			return now, faultf(diag.Race, r.pos(), "%s where it expects %s's %s", mistake.Text, d.From, d.Noun())
		case d.item:
			received = head
			return r.performing(now.with(now.left.receive(head)), d.Event, message), nil
		default:
			race, mistake = mixUp(head, d.item, r.pos())
			return now, race
		}
	})
	if r.noteEvent(received, protocol.Receive); received == nil && mistake.Text != "" {
		r.notes = append(r.notes, func() diag.Step { return mistake })
	}
}

func (r *runner) noteEvent(it *item, side protocol.Side) {
	if pos := r.pos(); it != nil {
		r.session.begun = true
		r.notes = append(r.notes, func() diag.Step { return it.step(side, pos) })
	}
}
