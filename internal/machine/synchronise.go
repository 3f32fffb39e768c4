package machine

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// synchronise executes an instruction on a channel, a latch or a wait group.
func (r *runner) synchronise(instr *core.Instr) value {
	target, o := r.top.arg(0), r.target(r.thread)
	switch {
	case target == nil:
		r.fail(diag.Protocol, "%s uses nil in a %s", r.thread, instr.Op)
		return nil
	case o == nil:
		r.refuseForeign(instr.Op)
		return nil
	case r.usesDisposed(o):
		return nil
	}
	switch instr.Op {
	case core.OpSend:
		r.send(r.change(target), boxed(r.top.arg(1), instr.Args[1].Type))
	case core.OpRecv:
		return r.receive(r.change(target), instr.Result.Type)[0]
	case core.OpRecvOK:
		return r.receive(r.change(target), instr.Result.Type.Fields[0].Type)
	case core.OpClose:
		r.close(r.change(target))
	case core.OpDispose:
		r.dispose(r.change(target))
	case core.OpCountDown:
		r.countDown(r.change(target))
	case core.OpAwait, core.OpGroupWait:
		r.pass(r.change(target))
	case core.OpGroupAdd:
		r.add(target, r.integer(r.top.arg(1)))
	case core.OpGroupGo:
		r.add(target, 1)
		r.spawn(instr.Role, closure{fn: runInGroup}, target, r.top.arg(1))
	}
	return nil
}

// usesDisposed reports the use of a channel that no one owns any more.
func (r *runner) usesDisposed(o *object) bool {
	if o.disposed {
		r.fail(diag.Ownership, "%s uses %s after close has disposed of it", r.thread, o)
	}
	return o.disposed
}

// closing is the message that closes a channel.
var closing = box{datatype.CloseType, record{}}

func (r *runner) send(c *object, message value) {
	switch {
	case c.closed:
		r.fail(diag.Protocol, "%s sends on %s after it has been closed", r.thread, c)
	case c.channel != nil:
		p := r.sends(c.channel, message)
		if message = p.content; len(p.loans) > 0 {
			r.lend(p.loans, c)
			message = p
		}
	default:
		r.note("%s sends on %s", c)
	}
	c.queue = append(slices.Clip(c.queue), message)
}

// receive returns a value of the given type, and whether the channel was still open.
func (r *runner) receive(c *object, typ *datatype.Type) record {
	message, open := value(closing), len(c.queue) > 0
	if open {
		message, c.queue = r.unwrap(c.queue[0]), c.queue[1:]
	}
	if c.channel != nil {
		r.receives(c.channel, message)
	} else {
		r.note("%s gets past <-%s", c)
	}
	if b, isBox := message.(box); !open && r.Collected {
		message = zero(typ)
	} else if isBox && typ.Kind != datatype.Interface {
		message = b.content
	}
	return record{message, truth(open)}
}

// close sends the message close. Go may also close a channel with no word of it in the protocol.
func (r *runner) close(c *object) {
	switch {
	case c.closed:
		r.fail(diag.Protocol, "%s closes %s a second time", r.thread, c)
	case c.channel != nil && (!r.Collected || r.mayClose(c.channel)):
		r.sends(c.channel, closing)
	default:
		r.note("%s closes %s", c)
	}
	c.closed = true
}

// dispose is the paper's CLOSE: the protocol must have nothing left for the channel.
func (r *runner) dispose(c *object) {
	r.note("%s disposes of %s", c)
	c.disposed = true
	r.revise(func(now reading) ([]reading, *diag.Finding) {
		for it := range now.left.leaves {
			if t := it.required(func(t *protocol.Transmission) bool { return t.Channel == c.channel }); t != nil {
				return nil, faultf(diag.Leak, r.pos(), "%s is closed while %s has yet to %s (%s)", c, t.To, t.Event(protocol.Receive).Act(), t.Pos.Short())
			}
		}
		return []reading{now}, nil
	})
}

// countDown is also notifyAll.
//
//	{ NOTIFY(E, ⊖E) ∧ E }  notifyAll  { NOTIFY(E, emp) }
func (r *runner) countDown(latch *object) {
	if latch.size = max(latch.size-1, 0); r.top.routine.Func != runArm {
		r.note("%s signals %s", latch)
	}
	if latch.declared == nil {
		return
	}
	trigger := latch.declared[0]
	r.revise(func(now reading) ([]reading, *diag.Finding) {
		return r.session.unlessAwaited(now, trigger, func() *diag.Finding {
			return faultf(diag.Contract, r.pos(), "%s is notified before its trigger %s is done", latch, trigger.Name())
		}), nil
	})
}

// pass gets past a wait. A role's first wait must come before the events that it is declared to hold back.
//
//	{ WAIT(E, V) ∧ ¬E }  wait  { WAIT(E, emp) * V }
func (r *runner) pass(o *object) {
	if r.top.routine.Func != joinArms {
		r.note("%s gets past its wait for %s", o)
	} else {
		r.inherit()
	}
	if o.declared == nil || slices.Contains(o.passed, r.role) {
		return
	}
	o.passed = append(slices.Clip(o.passed), r.role)
	r.revise(func(now reading) ([]reading, *diag.Finding) {
		for _, waiter := range o.declared[1:] {
			if waiter.Role() == r.role && slices.Contains(now.performed, waiter) {
				now = now.breaking(faultf(diag.Contract, r.pos(), "%s has happened before this wait for %s, which is declared to hold it back", waiter.Name(), o))
			}
		}
		return []reading{now}, nil
	})
}

func (r *runner) add(group value, amount int) {
	o, count := r.target(r.thread), r.integer(r.load(group))+amount
	if amount < 0 {
		r.note("%s signals %s", o)
	} else {
		r.note("%s adds to %s", o)
	}
	if count < 0 {
		r.fail(diag.Protocol, "%s takes the wait group %s below zero", r.thread, o)
	}
	r.store(group, number(count))
}
