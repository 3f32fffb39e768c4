package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// The state of a sync.Once is a cell like any other, so where its calls are in order it
// is known which one runs its function. Where threads race for it, any may. All of them must then
// close the same channels, and do nothing else that another thread could wait for: each
// call counts as those closes, which do not panic one another.

// onceDone is the state of a Once whose function has been called. It differs from that of a locked mutex.
const onceDone = 2

// A onceCall is a call of Do that runs its function.
type onceCall struct {
	once   *cell
	path   *path // on which it does, if it races with others
	closes []*object
}

func (t *thread) doOnce(once *cell, f value) {
	switch state := once.field(0); {
	case slices.ContainsFunc(t.onces, func(call *onceCall) bool { return call.once == once }):
		t.failHere(diag.Deadlock, "%s calls Do inside the function of the same Once, which blocks for ever", t.here().who())
	case once.site == nil && !once.global || once.handedOut || t.plan.blind[once.site]:
		t.foreign([]value{f}, loss{reason: "is used by a sync.Once that is not followed"}, nil)
	case state.volatile || once.global:
		t.raceForOnce(once, f)
	default:
		entry := t.path
		first, later := entry.split(logic.Eq(t.read(state).term, logic.Number(0)))
		// The second store puts the end of the function in order with the other calls.
		if t.path = first; first != nil {
			t.store(state, value{term: logic.Number(onceDone)})
			t.runOnce(&onceCall{once: once}, f)
		}
		if t.path != nil {
			t.store(state, value{term: logic.Number(onceDone)})
		}
		t.path = join([]*path{t.path, later}, entry)
	}
}

func (t *thread) runOnce(call *onceCall, f value) {
	t.onces = append(t.onces, call)
	t.call(f, nil, nil)
	t.onces = t.onces[:len(t.onces)-1]
}

// raceForOnce holds the Once as a mutex while its function runs, since the other calls wait for that.
func (t *thread) raceForOnce(once *cell, f value) {
	t.onMutex(refer(once), func(o *object) { t.lock(o, core.LockPlain) })
	entry, before := t.path, len(t.summary)
	first, later := entry.split(logic.NewVar("first to "+once.name, logic.Bool))
	call := &onceCall{once: once, path: first}
	t.path = first
	t.runOnce(call, f)
	t.path, t.onceCalls = join([]*path{t.path, later}, entry), append(t.onceCalls, call)
	t.onMutex(refer(once), func(o *object) { t.unlock(o, core.LockPlain) })
	if slices.ContainsFunc(t.summary[before:], func(a *action) bool { return a.kind >= forking }) {
		t.plan.giveUpOn(once)
	}
	for i, o := range call.closes {
		before = len(t.summary)
		t.close(o)
		// One function that closes a channel twice still panics.
		for j := before; j < len(t.summary) && slices.Index(call.closes, o) == i; j++ {
			t.summary[j].once = once
		}
	}
}

// checkOnces gives up on a Once whose calls may not come to the same.
func (x *execution) checkOnces() {
	first := map[*cell]*onceCall{}
	for _, call := range x.onceCalls {
		if first[call.once] == nil {
			first[call.once] = call
		}
		if !slices.Equal(call.closes, first[call.once].closes) || (call.once.handedOut || call.once.global) && len(call.closes) > 0 {
			x.plan.giveUpOn(call.once)
		}
	}
}

// sharesOnce reports whether at most one of two closes takes effect.
func (a *action) sharesOnce(other *action) bool { return a.once != nil && a.once == other.once }
