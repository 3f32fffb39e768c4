package verify

import (
	"slices"

	"mercurius/internal/diag"
)

// A mutex is harmless if no thread waits for anything while it holds it, other than for
// a harmless mutex. It then gives no order and blocks no one for long, and the link leaves it out.
// Any other takes part in the link, so every use of it must be followed.

// classifyMutexes leaves out the harmless ones, and refuses others that are not fully followed.
func (x *execution) classifyMutexes() {
	for again := true; again; {
		again = false
		for _, o := range x.mutexes {
			brief := len(o.lock.waits) == 0 && !o.lock.nests()
			uncontested := len(o.users) == 1 && len(o.users[0].loops) == 0 && x.strangerTo(o) == ""
			if !o.ignored && (brief || uncontested) {
				o.ignored, again = true, true
			}
		}
	}
	for _, o := range x.mutexes {
		unfollowed := func(a *action) bool { return a == nil || a.object != nil && a.object.ignored }
		reason := x.strangerTo(o)
		switch {
		case o.ignored && reason != "" && x.mayRelock(o).Known():
			x.report(diag.Findingf(diag.Unsupported, x.mayRelock(o), "this may lock %s while it is held, which cannot be checked, since it %s", o.name, reason))
			continue
		case o.ignored:
			continue
		case o.vague != nil:
			reason = o.vague.reason
		case o.repeated:
			reason = "is made in a loop"
		case slices.ContainsFunc(o.lock.waits, unfollowed):
			reason = "is held during a wait that is not followed"
		}
		if x.objects = append(x.objects, o); reason != "" {
			x.report(diag.Findingf(diag.Unsupported, o.lock.waitAt, "waiting while %s is locked is not supported, since it %s", o.name, reason))
		}
	}
}

// nests reports whether a mutex that is not harmless is locked while this one is held.
func (l *lock) nests() bool {
	return slices.ContainsFunc(l.inner, func(inner *object) bool { return !inner.ignored })
}

// mayRelock returns where a mutex that is not fully followed may be locked under another name, while it is held.
func (x *execution) mayRelock(o *object) diag.Pos {
	for _, other := range x.mutexes {
		if (o.lock.cell == nil) != (other.lock.cell == nil) && slices.Contains(o.lock.inner, other) && o.isExposed() && other.isExposed() {
			return o.lock.waitAt
		}
	}
	if o.lock.cell == nil {
		return diag.Pos{} // what holds a mutex from outside is outside too
	}
	return o.lock.callAt.Or(x.unbalanced)
}

func (o *object) isExposed() bool { return o.lock.cell == nil || o.lock.cell.handedOut }

// strangerTo says how code that is not followed may get at a mutex, or returns "".
func (x *execution) strangerTo(o *object) string {
	switch c := o.lock.cell; {
	case c == nil:
		return "comes from code or memory that is not followed"
	case c.handedOut || c.site != nil && c.field(0).escaped:
		return "can be reached by code that is not followed, or is overwritten"
	case c.global && x.locksBlindly:
		return "is a package-level variable that code which is not followed may lock"
	}
	return ""
}

// contends reports whether the order in which threads get some mutex matters.
func (x *execution) contends() bool {
	return slices.ContainsFunc(x.mutexes, func(o *object) bool { return !o.ignored })
}
