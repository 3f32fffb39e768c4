package verify

import "slices"

// checkSharing marks as volatile each cell whose accesses may come in another order
// than the one in which they were executed. ordered decides that for two threads'
// actions, where forks and joins do not.
func (x *execution) checkSharing(ordered func(earlier, later *action) bool) {
	for _, c := range x.cells {
		if _, _, races := conflict(c.accesses, ordered); !races {
			continue
		}
		// The order of execution may be to blame, so first try one that follows the messages.
		if !x.plan.patient && !x.repeats() {
			x.plan.patient, x.plan.changed = true, true
			return
		}
		x.plan.markVolatile(c)
	}
}

// conflict returns two accesses, of which one writes, that nothing orders.
func conflict(accesses []access, ordered func(earlier, later *action) bool) (_, _ access, found bool) {
	for i, later := range accesses {
		if (later.write || later.gives) && !later.alone() {
			return later, later, true
		}
		for _, earlier := range slices.Backward(accesses[:i]) {
			switch {
			case !earlier.write && !later.write || earlier.gives && later.gives:
			case !earlier.alone() || !later.alone() && earlier.at.clock > later.rounds.entered:
				return earlier, later, true
			case !later.at.follows(earlier.at) && !ordered(earlier.mark, later.mark):
				return earlier, later, true
			}
		}
	}
	return access{}, access{}, false
}

// alone reports whether no thread of another round can be making the same access.
func (a access) alone() bool {
	for t := a.at.thread; a.rounds != nil && t != a.rounds.thread; t = t.parent {
		if t.joined == nil {
			return false
		}
	}
	return true
}

// forkedInLoop returns the outermost loop, entered after the clock, in which t was forked, or nil.
func (t *thread) forkedInLoop(clock int) *loop {
	if i := slices.IndexFunc(t.loops, func(l *loop) bool { return l.thread != t && clock < l.entered }); i >= 0 {
		return t.loops[i]
	}
	return nil
}
