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
	strayed bool          // some object has been used without its guard
	racy    bool
}

// A guard is the lock that was held when an object was first shared and used.
type guard struct {
	Place
	class *code.Class
}

func (m *Machine) guardOf(l heldLock) guard {
	return guard{Place{m.heap[l.at.Object].serial, l.at.N}, l.class}
}

// admits lets the fields of one struct have different locks, but not two locks of one class, as in an array.
func (g guard) admits(other guard) bool {
	return g.serial == other.serial && (g.cell == other.cell || g.class != other.class)
}

// noteIrregular records that the current step uses its mutex or wait group as the reductions take none to be used: it unlocks
// what it has not locked, or takes a counter below zero. The search starts again, and then takes nothing for granted of that class.
func (m *Machine) noteIrregular() {
	if class := m.s.ClassOf(0); !m.isIrregular(class) {
		m.irregular[m.NumberOf(class)] = true
		m.Races++
	}
}

func (e *Env) isIrregular(class *code.Class) bool {
	return len(e.irregular) > 0 && e.irregular[e.NumberOf(class)]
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
	if first := m.heap[ref].guard; first.class == nil {
		m.edit(ref).guard = m.guardOf(*m.holding(d.locks[0]))
	} else if !slices.ContainsFunc(m.g.held, func(l heldLock) bool { return first.admits(m.guardOf(l)) }) {
		d.strayed = true
	}
	return !d.written || !d.strayed
}

// holding returns a lock of a class that protects the current access, or nil.
func (m *Machine) holding(class *code.Class) *heldLock {
	for i, l := range m.g.held {
		if l.class == class && !(l.reads && m.s.Writes) && !m.isIrregular(class) {
			return &m.g.held[i]
		}
	}
	return nil
}
