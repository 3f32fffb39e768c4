package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// The state of a sync.Once is a cell like any other, so where its calls are in order it
// is known which one runs its function. Where threads race for it, any may. All of them must then
// close the same channels, and do nothing else that another thread could wait for: each
// call counts as those closes, which do not panic one another.

// The states of a Once.
const (
	onceNew = iota
	onceRunning
	onceDone
)

// An onceCall is a call of Do that races with others.
type onceCall struct {
	once   *cell
	path   *path // on which its function runs
	closes []*object
}

func (t *thread) doOnce(once *cell, f value) {
	switch state := once.field(0); {
	case once.site == nil || once.handedOut || t.plan.blind[once.site]:
		t.foreign([]value{f}, loss{reason: "is used by a sync.Once that is not followed"}, nil)
	case state.volatile:
		t.raceForOnce(once, f)
	default:
		entry, now := t.path, t.read(state).term
		t.require(logic.Not(logic.Eq(now, logic.Number(onceRunning))), func(*logic.Evaluator) diag.Finding {
			return diag.Findingf(diag.Deadlock, t.pos, "%s calls Do inside the function of the same Once, which blocks for ever", t.here().who())
		})
		first, later := entry.split(logic.Eq(now, logic.Number(onceNew)))
		if t.path = first; first != nil {
			t.store(state, value{term: logic.Number(onceRunning)})
			t.call(f, nil, nil)
		}
		if t.path != nil {
			t.store(state, value{term: logic.Number(onceDone)})
		}
		t.path = join([]*path{t.path, later}, entry)
	}
}

func (t *thread) raceForOnce(once *cell, f value) {
	entry, outer, before := t.path, t.inOnce, len(t.summary)
	first, later := entry.split(logic.NewVar("first to "+once.name, logic.Bool))
	call := &onceCall{once: once, path: first}
	t.path, t.inOnce = first, call
	t.call(f, nil, nil)
	t.path, t.inOnce, t.onceCalls = join([]*path{t.path, later}, entry), outer, append(t.onceCalls, call)
	if slices.ContainsFunc(t.summary[before:], func(a *action) bool { return a.kind >= forking }) {
		t.plan.giveUpOn(once)
	}
	for _, o := range call.closes {
		before = len(t.summary)
		t.close(o)
		for _, a := range t.summary[before:] {
			a.once = once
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
		if !slices.Equal(call.closes, first[call.once].closes) || call.once.handedOut && len(call.closes) > 0 {
			x.plan.giveUpOn(call.once)
		}
	}
}

// sharesOnce reports whether at most one of two closes takes effect.
func (a *action) sharesOnce(other *action) bool { return a.once != nil && a.once == other.once }
