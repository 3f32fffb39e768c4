package interp

import (
	"mercurius/internal/core"
	"mercurius/internal/search/code"
)

// Conflicts returns the uses by other goroutines that bear on one thing that g waits for.
// Those can give g a new move, take one from it, or make the order of the two matter.
func (e *Env) Conflicts(s *State, g *Goroutine, w Want) code.Use {
	step := g.Step()
	switch {
	case w.Object == 0:
		return 0
	case e.irregular[w.Class]:
		return code.AnyUse
	case communicates(step.Op) && step.Op == core.OpSelect && !step.Blocking:
		return code.AnyUse
	case communicates(step.Op):
		return channelConflicts(s.heap[w.Object], w.Use)
	case step.Op == core.OpClose || step.Op == core.OpPrimitive && step.Name == "Shut":
		return code.Sends | code.Closes | code.Reads
	case step.Op == core.OpGroupWait && !s.Cell(w.address()).IsZero():
		return code.Adds | code.Subtracts
	case step.Op == core.OpGroupWait:
		return code.Adds
	case step.Op == core.OpGroupAdd && w.Use == code.Subtracts:
		return doneConflicts(s, w)
	case step.Op == core.OpGroupAdd && w.Use == code.Adds:
		return code.Subtracts | code.Waits
	case w.Use == code.Reads && step.Op != core.OpLen:
		return code.Writes
	}
	return code.AnyUse
}

// doneConflicts is for a call of Done. To make it early loses no run, since a waiter that it releases may still come
// too late. But a waiter must have come before it to see the counter rise again, which takes another goroutine's Add.
func doneConflicts(s *State, w Want) code.Use {
	if s.Cell(w.address()).N < 1 {
		return code.Adds // which would keep it from panicking
	}
	var all code.Use
	users := 0
	for _, g := range s.Goroutines {
		if g.released {
			return code.Adds | code.Waits
		}
		if uses := g.MayUse(w.Class); uses&(code.Adds|code.Waits) != 0 {
			all |= uses
			users++
		}
	}
	if all&code.Adds == 0 || users == 1 && all&code.Delegates == 0 {
		return 0
	}
	return code.Adds | code.Waits
}

func channelConflicts(o *Object, use code.Use) code.Use {
	c := o.channel
	switch {
	case use == code.Receives && len(c.queue) > 0:
		return code.Receives | code.Reads
	case c.closed:
		return 0
	case c.signal:
		return code.Reads
	case o.foreign || c.armed:
		return code.AnyUse
	case use == code.Receives:
		return code.Sends | code.Closes
	case len(c.queue) < c.capacity:
		return code.Sends | code.Closes | code.Reads
	}
	return code.Receives | code.Closes
}
