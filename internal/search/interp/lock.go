package interp

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
)

// The cell of a mutex counts its readers in fours. A writer first claims it, which keeps new
// readers out, and has it once the old ones have left. The cell of a wait group is its counter.
const (
	claimed = 1
	taken   = 2
	reader  = 4
)

// canLock reports whether a goroutine that stands at a lock can take its next step.
func (s *State) canLock(g *Goroutine, at Value) bool {
	state := s.Cell(at).N
	if g.claims {
		return state == claimed
	}
	return state&(claimed|taken) == 0
}

// claim takes the first step of a writer that finds readers, and reports whether it had to.
func (m *Machine) claim(at Value) bool {
	state := m.Cell(at).N
	if m.s.Name == core.LockRead || m.g.claims || state < reader {
		return false
	}
	m.g.claims = true
	m.setCell(at, Int(state+claimed))
	m.noteAt(Claimed, at)
	return true
}

func (m *Machine) lock(at Value) {
	reads := m.s.Name == core.LockRead
	if reads {
		m.setCell(at, Int(m.Cell(at).N+reader))
	} else {
		m.setCell(at, Int(taken))
	}
	m.g.claims = false
	m.g.held = append(slices.Clip(m.g.held), heldLock{at, m.s.ClassOf(0), reads, m.g.userStep()})
	m.noteAt(Locked, at)
}

func (m *Machine) tryLock(at Value) bool {
	state := m.Cell(at).N
	free := state == 0 || m.s.Name == core.LockRead && state&(claimed|taken) == 0
	if free && m.heap[at.Object].foreign {
		free = m.either()
	}
	if free {
		m.lock(at)
	}
	return free
}

func (g *Goroutine) holds(at Value) int {
	return slices.IndexFunc(g.held, func(l heldLock) bool { return l.at.Object == at.Object && l.at.N == at.N })
}

func (m *Machine) unlock(at Value) {
	m.noteAt(Unlocked, at)
	if m.heap[at.Object].foreign {
		m.settled = m.serial
	}
	state := m.Cell(at).N
	switch reads := m.s.Name == core.LockRead; {
	case reads && state >= reader:
		m.setCell(at, Int(state-reader))
	case !reads && state == taken, m.isUnset(at): // the caller may have locked its own
		m.setCell(at, Value{})
	case slices.ContainsFunc(m.g.frames, func(f frame) bool { return f.panic != nil && f.panic.stop.Kind == Crashed }) && !m.f.routine.Guarded:
		m.stop(Crashed, "the program panics") // it was ending anyway
	default:
		message := m.g.Name() + " unlocks " + m.g.Operand() + ", which is not locked"
		panic(&Stop{Kind: Faulted, Fault: diag.Panic, Pos: m.g.Pos(), Message: message, Detail: "that is fatal, and nothing can recover from it"})
	}
	holder := m.g
	if i := slices.IndexFunc(m.Goroutines, func(g *Goroutine) bool { return g.holds(at) >= 0 }); holder.holds(at) < 0 && i >= 0 {
		holder = m.editGoroutine(i)
	}
	if i := holder.holds(at); i >= 0 {
		holder.held = slices.Delete(slices.Clone(holder.held), i, i+1)
	}
}

// Holds returns where g has locked the mutex that another goroutine wants, if it has it.
func (g *Goroutine) Holds(w Want) (diag.Pos, bool) {
	i := g.holds(w.address())
	if i < 0 || g.held[i].locked == nil {
		return diag.Pos{}, i >= 0
	}
	return g.held[i].locked.Pos, true
}

// isCallers reports whether a wait group belongs to the entry's caller, who may do anything with it.
func (m *Machine) isCallers(at Value) bool {
	o := m.heap[at.Object]
	if o.published && !o.foreign {
		m.escape("the wait group "+m.g.Operand(), o.owner)
	}
	m.SharesState = m.SharesState || o.foreign
	return o.foreign
}

func (m *Machine) addToGroup(at Value, delta int64) {
	if m.isCallers(at) {
		return
	}
	if delta < 0 {
		m.noteAt(Subtracted, at)
	} else {
		m.noteAt(Added, at)
	}
	count := m.Cell(at).N + delta
	m.setCell(at, Int(count))
	if count < 0 && m.Recovers {
		m.noteIrregular()
	}
	if count < 0 {
		m.throwFault(m.g.Name()+" takes the wait group "+m.g.Operand()+" below zero", "")
	}
	if count > 0 || delta == 0 {
		return
	}
	for i, g := range m.Goroutines {
		if g.Status == Waiting && g.Step().Op == core.OpGroupWait && g.Wants[0].Object == at.Object && g.Wants[0].Cell == at.N {
			m.editGoroutine(i).released = true
		}
	}
}

// passGroup ends a wait. Go panics if the counter has risen again between zero and the waiter's waking.
func (m *Machine) passGroup(at Value) {
	m.g.released = false
	if m.isCallers(at) {
		m.assume(m.g.Pos(), "the caller's wait group %s comes to zero in the end", m.g.Operand())
		return
	}
	m.noteAt(Passed, at)
	if m.Cell(at).N != 0 {
		message := "the wait group " + m.g.Operand() + " is reused before this Wait has returned"
		m.throwFault(message, "an Add comes between the last Done and the end of the wait")
	}
}

// noteSecondLook is for a read of the caller's memory, which other calls may have changed since the run last saw it.
func (m *Machine) noteSecondLook(at Value) {
	o := m.heap[at.Object]
	if !o.foreign || o.origin == nil || o.origin.Kind != FromCaller && !o.origin.IsGlobal || !m.f.routine.IsUsers() && m.s.Op != core.OpAtomic {
		return
	}
	isForeign := func(l heldLock) bool { return m.heap[l.at.Object].foreign }
	if !m.isUnset(at) && (m.s.Op == core.OpAtomic || o.serial <= m.settled && slices.ContainsFunc(m.g.held, isForeign)) {
		m.SharesState = true
		m.assume(m.g.Pos(), "no other call changes %s meanwhile", o.origin.root())
	}
}

// HoldsAny reports whether g has some mutex locked.
func (g *Goroutine) HoldsAny() bool { return len(g.held) > 0 }

// Claims reports whether g waits to write under a mutex, and so keeps out a goroutine that wants it.
func (g *Goroutine) Claims(w Want) bool { return g.claims && g.Wants[0].address() == w.address() }
