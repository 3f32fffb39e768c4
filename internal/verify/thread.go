package verify

import (
	"iter"
	"math"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A thread is one goroutine, or one arm of a par, as it is executed.
//
// Threads are coroutines. A new one runs at once, and one that waits runs on when
// no other can. That order is only a guess at a real one, which decides what a
// thread reads from shared cells and which of its role's steps it takes. The link
// checks every such guess.
type thread struct {
	*execution
	parent  *thread
	forking *action
	born    int     // the clock when it was forked
	joined  *moment // where its parent waited for its end, if it did

	root *path // on which the thread exists
	path *path // on which it is at the current instruction; nil if on none
	pos  diag.Pos
	site *site

	frame    *frame
	loops    []*loop // whose general round it is in, or was forked in
	summary  []*action
	original *thread // in a run that is replayed, the thread that it is an instance of
	role     value   // whose options are parties
	held     holds
	tips     []*action // the last actions of its branches
	mark     *action   // the last that here returned

	scope    *frame     // the innermost call with a contract, whose memory alone it can use
	passed   entail.Env // the values that a caller has found for the contract of the next call
	sharedAt int        // the clock at its last fork of a thread that it has not joined
	spoilt   bool       // it has had a fault of ownership

	onces     []*onceCall // whose functions it is in
	panicking *unwinding  // while deferred calls run for a panic

	speaks bool           // it, or a thread that it forked, takes a step of the protocol
	polls  diag.Pos       // where it reads shared memory in a loop, if it does
	strays []diag.Finding // its operations on what is not followed

	ready  func() *logic.Term // while it waits: the paths on which the wait looks over
	resume func() (struct{}, bool)
	yield  func(struct{}) bool
}

// A moment is a point in a thread's execution.
type moment struct {
	thread *thread
	clock  int
}

func (t *thread) now() moment {
	t.clock++
	return moment{t, t.clock}
}

// follows reports whether forks and joins alone put m before t's present.
func (t *thread) follows(m moment) bool { return moment{t, math.MaxInt}.follows(m) }

func (later moment) follows(m moment) bool {
	for at := later; at.thread != nil; at = (moment{at.thread.parent, at.thread.born}) {
		if at.thread == m.thread {
			return m.clock <= at.clock
		}
	}
	return m.thread.joined != nil && later.follows(*m.thread.joined)
}

func (t *thread) start(body func()) {
	t.threads = append(t.threads, t)
	t.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		t.yield = yield
		body()
		if t.path != nil {
			t.keepLocks()
		}
		t.joinable()
	})
	t.resume()
}

// joinable ends t's summary with one action that follows all its others.
func (t *thread) joinable() {
	t.path = t.root
	t.act(&action{kind: marking})
}

// fork runs body in a new thread, which plays role if that is not nil.
func (t *thread) fork(role *protocol.Role, body func(child *thread)) *thread {
	forking := t.act(&action{kind: forking})
	child := &thread{
		execution: t.execution, parent: t, forking: forking, born: t.now().clock, root: t.path, path: t.path, pos: t.pos, site: t.site,
		loops: slices.Clone(t.loops), role: t.role, scope: t.scope, spoilt: t.spoilt, tips: []*action{forking},
	}
	if forking.child = child; role != nil {
		child.play(role)
	}
	t.resolveWatches()
	t.epoch, t.sharedAt = t.epoch+1, t.clock
	child.start(func() { body(child) })
	t.epoch++
	return child
}

// isWorker reports whether t is one of a family that takes steps of the protocol: a loop of unknown
// length does nothing but start them, and each has a role of its own or a loop of its own. A
// goroutine that only takes one step for its parent's role is no worker.
func (t *thread) isWorker() bool {
	if t.parent == nil || len(t.loops) == 0 || t.loops[len(t.loops)-1].thread != t.parent {
		return false
	}
	around := t.loops[len(t.loops)-1]
	waits := func(a *action) bool {
		return around.contains(a) && (a.kind == stepping || a.kind == joining || a.kind == waiting)
	}
	// Those of the first rounds may have taken all the steps.
	ownWork := func(a *action) bool {
		by := a.at.thread
		return a.kind == stepping && by.parent == t.parent && by.forking.pos == t.forking.pos && (a.party != by.forking.party || a.loop != nil && a.loop.thread == by)
	}
	return !slices.ContainsFunc(t.parent.summary, waits) && slices.ContainsFunc(t.actions, ownWork)
}

// joinAll waits for the end of the threads, which t has forked.
func (t *thread) joinAll(children []*thread) {
	t.pause(func() *logic.Term {
		return logic.Truth(!slices.ContainsFunc(children, func(child *thread) bool { return child.ready != nil }))
	})
	joining := &action{kind: joining, joins: children}
	now := t.now()
	for _, child := range children {
		child.joined, t.spoilt = &now, t.spoilt || child.spoilt
	}
	t.waitHolding(t.act(joining))
}

// pause lets the other threads run.
func (t *thread) pause(ready func() *logic.Term) {
	t.ready = ready
	t.paused = append(t.paused, t)
	t.yield(struct{}{})
	t.ready = nil
	t.epoch++
}

// schedule resumes the waiting threads until all have ended. It prefers a thread
// whose wait is surely over to one whose wait may be, and either to one that is
// stuck. A child pauses before its parent does, so no join is passed too soon.
func (x *execution) schedule() {
	for len(x.paused) > 0 {
		i := -1
		for _, isReady := range []func(*thread) bool{
			func(t *thread) bool { return x.exhausted() || !t.intrudes() && !t.possible(logic.Not(t.ready())) },
			func(t *thread) bool { return !t.intrudes() && t.possible(t.ready()) },
			func(t *thread) bool { return t.intrudes() && !t.hasPausedChild() && t.possible(t.ready()) },
			func(t *thread) bool { return !t.hasPausedChild() },
		} {
			if i < 0 {
				i = slices.IndexFunc(x.paused, isReady)
			}
		}
		t := x.paused[i]
		x.paused = slices.Delete(x.paused, i, i+1)
		t.resume()
	}
}

// intrudes reports whether another thread of t's role is waiting in a general round, which t's steps would disturb.
func (t *thread) intrudes() bool {
	return t.soleParty() != nil && slices.ContainsFunc(t.paused, func(other *thread) bool {
		return other.soleParty() == t.soleParty() && len(t.loops) == 0 && slices.ContainsFunc(other.loops, func(l *loop) bool { return len(l.roles) > 0 })
	})
}

func (t *thread) hasPausedChild() bool {
	return slices.ContainsFunc(t.paused, func(other *thread) bool { return other.parent == t })
}

// halt ends the whole program on t's path. Nothing is promised of such a run, so
// it is assumed away; but a thread that always halts is judged as far as it gets.
func (t *thread) halt() {
	if t.path != t.root {
		if p := t.soleParty(); p != nil {
			t.forget(p)
		}
		t.act(&action{kind: marking, continues: t.assume(logic.False)})
		t.path.kill(t.root)
	}
	t.path = nil
}
