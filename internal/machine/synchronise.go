package machine

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/search/code"
	"mercurius/internal/search/interp"
)

// synchronise checks a step on a latch or a wait group, or one that ends a channel.
func (m *motion) synchronise(step *code.Step) {
	ref, o := m.Arg(0).Object, m.target()
	switch {
	case o == nil && !m.Collected:
		m.fail(diag.Protocol, "%s uses nil in a %s", m.thread(), step.Op)
	case o == nil || step.Routine.Source == core.Model || m.usesDisposed(o):
	case step.Op == core.OpClose:
		m.close(o)
	case step.Op == core.OpDispose:
		m.dispose(ref)
	case step.Op == core.OpCountDown:
		m.countDown(o)
	case step.Op == core.OpAwait:
		m.pass(ref)
	case step.Op == core.OpGroupWait:
		m.note("%s gets past its wait for %s", m.Running().Operand())
	case m.Arg(1).N < 0:
		m.note("%s signals %s", m.Running().Operand())
	default:
		m.note("%s adds to %s", m.Running().Operand())
	}
}

// usesDisposed reports the use of a channel that no one owns any more.
func (m *motion) usesDisposed(o *interp.Object) bool {
	disposed := recordOf(o).disposed
	if disposed {
		m.fail(diag.Ownership, "%s uses %s after close has disposed of it", m.thread(), o.Name())
	}
	return disposed
}

func (m *motion) Sends(ref interp.Ref, message interp.Value) (interp.Value, interp.Tag) {
	defer m.abortIfFailed()
	o := m.Object(ref)
	c := recordOf(o).channel
	if m.usesDisposed(o) || c == nil {
		m.note("%s sends on %s", o.Name())
		return message, nil
	}
	message, loans := m.sends(c, message)
	if len(loans) == 0 {
		return message, nil
	}
	m.lend(loans, o.Name())
	return message, loans
}

func (m *motion) Receives(ref interp.Ref, message interp.Value, tag interp.Tag) {
	defer m.abortIfFailed()
	o := m.Object(ref)
	if carried, ok := tag.(loans); ok {
		m.borrow(carried)
	}
	if c := recordOf(o).channel; !m.usesDisposed(o) && c != nil {
		m.receives(c, message)
	} else {
		m.note("%s gets past <-%s", o.Name())
	}
}

// close sends the message close. Go may also close a channel with no word of it in the protocol.
func (m *motion) close(o *interp.Object) {
	switch c := recordOf(o).channel; {
	case o.IsClosed(): // the interpreter reports that
	case c != nil && (!m.Collected || m.mayClose(c)):
		m.sends(c, m.Box(interp.Value{}, datatype.CloseType))
	default:
		m.note("%s closes %s", o.Name())
	}
}

// dispose is the paper's CLOSE: the protocol must have nothing left for the channel.
func (m *motion) dispose(ref interp.Ref) {
	c := recordOf(m.Object(ref)).channel
	m.note("%s disposes of %s", m.Object(ref).Name())
	m.change(ref, func(r *record) { r.disposed = true })
	m.revise(func(now reading) ([]reading, *diag.Finding) {
		for it := range now.left.leaves {
			if t := it.required(func(t *protocol.Transmission) bool { return t.Channel == c }); t != nil {
				return nil, faultf(diag.Leak, m.pos(), "%s is closed while %s has yet to %s (%s)", c, t.To, t.Event(protocol.Receive).Act(), t.Pos.Short())
			}
		}
		return []reading{now}, nil
	})
}

// countDown is also notifyAll.
//
//	{ NOTIFY(E, ⊖E) ∧ E }  notifyAll  { NOTIFY(E, emp) }
func (m *motion) countDown(latch *interp.Object) {
	m.note("%s signals %s", latch.Name())
	if latch.Site.Events == nil {
		return
	}
	trigger := latch.Site.Events[0]
	m.revise(func(now reading) ([]reading, *diag.Finding) {
		return m.session.unlessAwaited(now, trigger, func() *diag.Finding {
			return faultf(diag.Contract, m.pos(), "%s is notified before its trigger %s is done", latch.Name(), trigger.Name())
		}), nil
	})
}

// pass gets past a wait. A role's first wait must come before the events that it is declared to hold back.
//
//	{ WAIT(E, V) ∧ ¬E }  wait  { WAIT(E, emp) * V }
func (m *motion) pass(ref interp.Ref) {
	o := m.Object(ref)
	m.note("%s gets past its wait for %s", o.Name())
	if o.Site.Events == nil || slices.Contains(recordOf(o).passed, m.role()) {
		return
	}
	m.change(ref, func(r *record) { r.passed = append(slices.Clip(r.passed), m.role()) })
	m.revise(func(now reading) ([]reading, *diag.Finding) {
		for _, waiter := range o.Site.Events[1:] {
			if waiter.Role() == m.role() && slices.Contains(now.performed, waiter) {
				now = now.breaking(faultf(diag.Contract, m.pos(), "%s has happened before this wait for %s, which is declared to hold it back", waiter.Name(), o.Name()))
			}
		}
		return []reading{now}, nil
	})
}
