package verify

import (
	"cmp"
	"maps"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A lock is what is known of a mutex besides its actions.
type lock struct {
	cell   *cell     // nil for the one that stands for all mutexes from outside
	waits  []*action // that happen while it is held; nil for one that is not followed
	waitAt diag.Pos  // of the first
	inner  []*object // that are locked while it is held
	callAt diag.Pos  // where code that is not followed, and locks something, may run while it is held
}

// A hold is a mutex in one mode.
type hold struct {
	mutex  *object
	shared bool
}

// holds counts how often a thread has each. It is replaced, and never changed.
type holds map[hold]*logic.Term

func (h holds) count(of hold) *logic.Term { return cmp.Or(h[of], logic.Number(0)) }

func (h holds) has(of hold) *logic.Term { return logic.Not(logic.Eq(h.count(of), logic.Number(0))) }

// mayHold returns the mutexes that t may have locked.
func (t *thread) mayHold() (held []hold) {
	for _, o := range t.mutexes {
		for _, h := range []hold{{o, false}, {o, true}} {
			if t.held[h] != nil && t.possible(t.held.has(h)) {
				held = append(held, h)
			}
		}
	}
	return held
}

func (t *thread) onMutex(pointer value, do func(*object)) {
	t.deref(pointer, func(c *cell) value {
		if c.site == nil && !c.global {
			c = nil
		}
		i := slices.IndexFunc(t.mutexes, func(o *object) bool { return o.lock.cell == c })
		if i < 0 {
			o := &object{kind: mutex, name: "a mutex", pos: t.pos, lock: &lock{cell: c}}
			if c != nil {
				o.name, o.repeated = cmp.Or(c.name, o.name), len(t.loops) > 0 && c.born > t.loops[0].entered
			}
			i, t.mutexes = len(t.mutexes), append(t.mutexes, o)
		}
		if c != nil && c.site != nil {
			t.touchLock(c)
		}
		t.mutexes[i].usedBy(t)
		do(t.mutexes[i])
		return value{}
	})
}

// copyOfLock returns the value of a mutex or a Once. That of a mutex is 1 if the copy may be locked.
func (t *thread) copyOfLock(c *cell, content value) value {
	if c.copied = true; t.plan.locked[c.site] && !c.field(0).volatile {
		return value{fields: []value{{term: logic.Number(1)}}}
	} else if t.isMutex(c) && c.site != nil {
		t.touchLock(c)
	}
	return content
}

func (x *execution) isMutex(c *cell) bool {
	return slices.ContainsFunc(x.mutexes, func(o *object) bool { return o.lock.cell == c })
}

// overwriteLock accounts for a store to a whole mutex or Once.
func (t *thread) overwriteLock(c *cell, v value) {
	c.handedOut = c.handedOut || t.isMutex(c) || c.field(0).volatile && t != c.maker
	if c.site == nil && logic.Same(v.fields[0].term, logic.Number(1)) {
		t.unsupported("storing a copy of a mutex that may be locked is not supported")
	}
}

// touchLock counts the use of a mutex as a read, which a copy into it could race with.
func (t *thread) touchLock(c *cell) {
	if c.copied && !t.plan.locked[c.site] {
		t.plan.locked[c.site], t.plan.changed = true, true
	}
	if state := c.field(0); !state.escaped && t.possible(logic.Eq(t.read(state).term, logic.Number(1))) {
		t.unsupported("%s is a copy of a mutex that may be locked, which is not supported", cmp.Or(c.name, "this"))
	}
}

func (t *thread) lock(o *object, mode string) {
	own := hold{o, mode == core.LockRead}
	for _, h := range t.mayHold() {
		if h.mutex != o || h.shared && own.shared || o.lock.cell == nil {
			h.mutex.lock.inner, h.mutex.lock.waitAt = append(h.mutex.lock.inner, o), h.mutex.lock.waitAt.Or(t.pos)
			continue
		}
		t.require(logic.Not(t.held.has(h)), func(*logic.Evaluator) diag.Finding {
			return diag.Findingf(diag.Deadlock, t.pos, "%s locks %s while it holds it already, which blocks for ever", t.here().who(), o.name)
		})
	}
	if t.poll(); t.afterRecursion() {
		o.vague = &loss{reason: "is locked after a recursive call", pos: t.pos}
	}
	// A writer keeps new readers out while it waits for the old ones.
	if t.act(&action{kind: locking, object: o, shared: own.shared}); mode == core.LockWrite {
		t.act(&action{kind: draining, object: o})
	}
	t.addHold(own, 1)
}

func (t *thread) unlock(o *object, mode string) {
	own := hold{o, mode == core.LockRead}
	if t.possible(logic.Not(t.held.has(own))) {
		t.unsupported("unlocking a mutex that this goroutine may not have locked is not supported")
		return
	} else if t.afterRecursion() {
		o.vague = &loss{reason: "is unlocked after a recursive call", pos: t.pos}
	}
	t.act(&action{kind: unlocking, object: o, shared: own.shared})
	t.addHold(own, -1)
}

func (t *thread) addHold(h hold, by int64) {
	now := holds{}
	maps.Copy(now, t.held)
	now[h] = logic.Ite(t.path.given(t.root), logic.Add(t.held.count(h), logic.Number(by)), t.held.count(h))
	t.held = now
}

// holdsAsAt reports whether t holds just what it held at an earlier point.
func (t *thread) holdsAsAt(earlier holds) bool {
	for h := range t.held {
		if t.possible(logic.Not(logic.Eq(t.held.count(h), earlier.count(h)))) {
			return false
		}
	}
	return true
}

// waitHolding notes an action that can block under the mutexes that t holds. It is nil for one that is not followed.
func (t *thread) waitHolding(a *action) {
	for _, h := range t.mayHold() {
		h.mutex.lock.waits, h.mutex.lock.waitAt = append(h.mutex.lock.waits, a), h.mutex.lock.waitAt.Or(t.pos)
		if a != nil && !t.possible(logic.Not(t.held.has(h))) {
			a.under = append(a.under, h)
		}
	}
}

// keepLocks accounts for the mutexes that t will never unlock.
func (t *thread) keepLocks() {
	if len(t.mayHold()) > 0 {
		t.waitHolding(t.here())
	}
}

// mayLock accounts for the locks of code that runs here without being followed.
func (t *thread) mayLock(code *traits) {
	if t.locksBlindly = t.locksBlindly || code.locks; code.locks != code.unlocks {
		t.unbalanced = t.unbalanced.Or(t.pos)
	}
	for i, held := 0, t.mayHold(); code.locks && i < len(held); i++ {
		held[i].mutex.lock.callAt = held[i].mutex.lock.callAt.Or(t.pos)
	}
}

// mayCallBack accounts for the locks in the methods that libraries commonly call on a value.
func (t *thread) mayCallBack(typ *datatype.Type) {
	for _, name := range append([]string{"Len", "Less", "Swap", "Read", "Write", "Close", "MarshalJSON"}, formatters...) {
		if len(t.held) == 0 || typ == datatype.CloseType {
			return
		} else if method := t.program.Method(typ, name); method != nil {
			t.mayLock(t.plan.traitsOf(method))
		}
	}
}

// restsOnGuarded reports whether what the threads do depends on values that a mutex guards. Those
// count as any values, though the mutex may keep them in step.
func (x *execution) restsOnGuarded() bool {
	isGuarded := func(v *logic.Term) bool { return slices.Contains(x.guarded, v) }
	return len(x.guarded) > 0 && slices.ContainsFunc(x.actions, func(a *action) bool {
		return a.observable() && slices.ContainsFunc(logic.FreeVars(a.path.cond), isGuarded)
	})
}

// poll notes a look at shared memory. In a loop that takes no step of the protocol,
// that may be how the thread waits for another.
func (t *thread) poll() {
	if n := len(t.loops); n > 0 && len(t.loops[n-1].roles) == 0 {
		t.polls = t.polls.Or(t.pos)
	}
}

// reachesMutex reports whether the values lead to a mutex whose every use has been followed so far.
func reachesMutex(values ...value) bool {
	return reaches(values, func(to target) bool {
		c, isCell := to.(*cell)
		return isCell && c.typ.Lock && c.site != nil && !c.handedOut
	})
}
