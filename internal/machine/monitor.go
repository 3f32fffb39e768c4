package machine

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/search/interp"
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
func (m *motion) outOfTurn(p port, a agenda) *diag.Finding {
	if p.role == nil {
		return faultf(diag.Protocol, m.pos(), "this thread uses the protocol's channel %s, but it plays no role", p.channel)
	}
	for _, t := range m.session.Transmissions {
		hands := slices.ContainsFunc(t.Message.Delegations, func(d protocol.Delegation) bool { return d.Channel == p.channel })
		if hands && t.From == p.role && !slices.ContainsFunc(slices.Collect(a.leaves), func(it *item) bool { return it.fold != nil || it.transmission == t && it.place == 0 }) {
			return faultf(diag.Ownership, m.pos(), "%s starts to %s on %s, which it hands to %s at %s", p.role, p.side, p.channel, t.To, t.Pos.Short())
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
	return faultf(diag.Protocol, m.pos(), "%s starts to %s on %s out of turn: %s", p.role, p.side, p.channel, next)
}

// eachDue revises the readings by a step at p. act is given each reading in which the step
// is due, with its event. It returns the reading after the step, or why there is none.
func (m *motion) eachDue(p port, act func(reading, duty) (reading, *diag.Finding)) {
	m.revise(func(now reading) (readings []reading, fault *diag.Finding) {
		ways, cut := m.session.opened(now.left, p.undecided)
		for _, way := range ways {
			for _, d := range way.dutiesAt(p) {
				next := now.with(way)
				if line, _ := way.holdup(d); line != nil {
					next = next.breaking(faultf(diag.Contract, m.pos(), "%s starts to %s before %s is done, against the sync line at %s",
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
		if m.session.incomplete = m.session.incomplete || cut && len(readings) > 0; len(readings) == 0 && fault == nil {
			fault = m.outOfTurn(p, now.left)
		}
		return readings, fault
	})
}

// checkStarted checks the threads that stand at a step of the protocol, which has
// started even if it cannot complete yet.
func (m *motion) checkStarted() {
	var started []port
	defer func() { m.subject = nil }()
	for _, m.subject = range m.Goroutines {
		op := m.subject.Step().Op
		if m.fault != nil || m.subject.Status != interp.Waiting || op != core.OpSend && !receives(op) {
			continue
		}
		o := m.Object(m.subject.Wants[0].Object)
		if recordOf(o).channel == nil || m.usesDisposed(o) {
			continue
		}
		p := port{m.role(), protocol.Sides[bits(receives(op))], recordOf(o).channel}
		if p.role != nil && slices.Contains(started, p) {
			m.fail(diag.Protocol, "%s starts to %s on %s while its earlier step there, in another thread, is not done", p.role, p.side, p.channel)
		}
		started = append(started, p)
		m.checkStart(p)
	}
}

func (m *motion) checkStart(p port) {
	isHeld := func(line *protocol.Sync) bool {
		return p == port{line.After.Role(), line.After.Side, line.After.Channel}
	}
	isIdle := func(now reading) bool { return len(now.left.dutiesAt(p)) == 0 }
	// Opening folds multiplies readings, so that waits for the step to complete unless a sync line is at stake.
	if slices.ContainsFunc(m.session.Syncs, isHeld) {
		m.eachDue(p, func(now reading, _ duty) (reading, *diag.Finding) { return now, nil })
	} else if slices.ContainsFunc(m.session.readings, isIdle) {
		m.revise(func(now reading) ([]reading, *diag.Finding) {
			if isIdle(now) {
				return nil, m.outOfTurn(p, now.left)
			}
			return []reading{now}, nil
		})
	}
}

// mayClose reports whether the message that closes c can be r's next step.
func (m *motion) mayClose(c *protocol.Channel) bool {
	return slices.ContainsFunc(m.session.readings, func(now reading) bool {
		return slices.ContainsFunc(now.left.dutiesAt(port{m.role(), protocol.Send, c}), func(d duty) bool { return d.Message.Closes() })
	})
}

// sends is the paper's SEND: the step must be due, and its message must fit. It returns that with the memory that it claims.
func (m *motion) sends(c *protocol.Channel, written interp.Value) (fitted interp.Value, claimed loans) {
	var sent *item
	m.eachDue(port{m.role(), protocol.Send, c}, func(now reading, d duty) (reading, *diag.Finding) {
		if now.left.jumpsQueue(d.item) {
			return now, faultf(diag.Protocol, m.pos(), "%s opens its arm while another is due", m.role())
		}
		message := m.typedNil(written, d.Message.Value.Type)
		loans, misfit := m.carried(now, d.Transmission, message)
		if misfit != nil {
			return now, misfit
		}
		sent, fitted, claimed = d.item, message, loans
		return m.performing(now.with(now.left.send(sent)), d.Event, message), nil
	})
	m.noteEvent(sent, protocol.Send)
	return fitted, claimed
}

// receives is the paper's RECV: the step must be due, and the message must have been sent for it.
func (m *motion) receives(c *protocol.Channel, message interp.Value) {
	var received *item
	var mistake diag.Step
	m.eachDue(port{m.role(), protocol.Receive, c}, func(now reading, d duty) (_ reading, race *diag.Finding) {
		switch head, _ := now.left.queue(c); head {
		case nil:
			mistake = d.item.step(protocol.Receive, m.pos())
			mistake.Text = fmt.Sprintf("%s finds %s closed", m.role(), c)
			return now, faultf(diag.Race, m.pos(), "%s where it expects %s's %s", mistake.Text, d.From, d.Noun())
		case d.item:
			received = head
			return m.performing(now.with(now.left.receive(head)), d.Event, message), nil
		default:
			race, mistake = mixUp(head, d.item, m.pos())
			return now, race
		}
	})
	if m.noteEvent(received, protocol.Receive); received == nil && mistake.Text != "" {
		m.notes = append(m.notes, func() diag.Step { return mistake })
	}
}

func (m *motion) noteEvent(it *item, side protocol.Side) {
	if pos := m.pos(); it != nil {
		m.session.begun = true
		m.notes = append(m.notes, func() diag.Step { return it.step(side, pos) })
	}
}
