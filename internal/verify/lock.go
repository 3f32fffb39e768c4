package verify

import "mercurius/internal/logic"

// Locks give no order. They are harmless as long as no thread waits for anything
// while it holds one, another lock included, and each unlocks only what it has locked.

func (t *thread) holdsLock() *logic.Term { return logic.Not(logic.Eq(t.held, logic.Number(0))) }

func (t *thread) lock() {
	if t.possible(t.holdsLock()) {
		t.unsupported("locking while another mutex is locked is not supported")
	}
	t.poll()
	t.usesLocks = true
	t.held = logic.Ite(t.path.given(t.root), logic.Add(t.held, logic.Number(1)), t.held)
}

func (t *thread) unlock() {
	if t.possible(logic.Not(t.holdsLock())) {
		t.unsupported("unlocking a mutex that this goroutine may not have locked is not supported")
		return
	}
	t.held = logic.Ite(t.path.given(t.root), logic.Add(t.held, logic.Number(-1)), t.held)
}

// poll notes a look at shared memory. In a loop that takes no step of the protocol,
// that may be how the thread waits for another.
func (t *thread) poll() {
	if n := len(t.loops); n > 0 && len(t.loops[n-1].roles) == 0 {
		t.polls = t.polls.Or(t.pos)
	}
}
