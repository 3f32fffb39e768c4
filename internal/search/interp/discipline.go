package interp

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/search/code"
)

// Most reads and writes of shared memory are no reason to switch goroutines, because
// nothing writes there or a lock is always held. The interpreter takes that for granted
// of each class of memory, and checks it at every access, as Eraser does. If it ever fails,
// the class is racy: its accesses become switching points, and the search starts again.
// A search that ends with no new racy class has missed nothing (Stoller, "Model-Checking
// Multi-Threaded Distributed Java Programs").

// A discipline is what all accesses of one class of shared memory have had in common.
type discipline struct {
	written bool
	locks   []*code.Class // held at each, for writing where it wrote
	racy    bool
}

type heldLock struct {
	at     Value
	class  *code.Class
	reads  bool
	locked *code.Step
}

// isRacy records that the current step uses an object, and reports whether another goroutine can observe that.
func (m *Machine) isRacy(ref Ref) bool {
	if ref == 0 || !m.spawned || !m.heap[ref].shared {
		return false
	}
	if source := m.f.routine.Source; source == core.Model || source == core.Client {
		return false
	}
	racy := m.Unreduced
	for _, class := range m.s.Places {
		d := m.disciplines[class]
		if d == nil {
			d = &discipline{}
			for _, l := range m.g.held {
				d.locks = append(d.locks, l.class)
			}
			m.disciplines[class] = d
		}
		if !d.racy && !m.keeps(d, ref) {
			d.racy = true
			m.Races++
		}
		racy = racy || d.racy
	}
	return racy
}

// keeps narrows a discipline by the current access, and reports whether it still holds.
func (m *Machine) keeps(d *discipline, ref Ref) bool {
	d.written = d.written || m.s.Writes
	d.locks = slices.DeleteFunc(d.locks, func(class *code.Class) bool { return m.holding(class) == nil })
	if len(d.locks) == 0 {
		return !d.written
	}
	// Two locks of one class do not exclude each other, so an object must keep to one.
	lock := m.heap[m.holding(d.locks[0]).at.Object]
	if guard := m.heap[ref].guard; guard == 0 {
		m.edit(ref).guard = lock.serial
	} else if d.written && !slices.ContainsFunc(m.g.held, func(l heldLock) bool { return m.heap[l.at.Object].serial == guard }) {
		return false
	}
	return true
}

// holding returns a lock of a class that protects the current access, or nil.
func (m *Machine) holding(class *code.Class) *heldLock {
	for i, l := range m.g.held {
		if l.class == class && !(l.reads && m.s.Writes) {
			return &m.g.held[i]
		}
	}
	return nil
}
