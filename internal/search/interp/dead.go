package interp

import "mercurius/internal/search/code"

// A field that no remaining code reads is dead, as a register can be. States that differ only
// there have the same futures. So a function that tests twenty options in turn, and then
// never looks at them again, ends in one state and not in a million.

// findFuture gathers all that may still happen.
func (m *Machine) findFuture() {
	future := &m.encoder.future
	*future = append((*future)[:0], m.ClientFuture(m.State)...)
	for _, g := range m.Goroutines {
		future.Union(g.Future())
	}
}

// forgetDead blanks the dead fields of a struct. It keeps those that lead to the program's own
// objects, since they decide what outlives an entry, and what other code can reach.
func (m *Machine) forgetDead(ref Ref) {
	o := m.heap[ref]
	if m.Whole || m.Unreduced || o.kind != memoryObject || len(o.cells) == 0 {
		return
	}
	classes := m.CellClasses(o.typ)
	for i := 0; i < len(o.cells) && classes != nil; i++ {
		isDead := o.cells[i] != o.blank() && m.encoder.future.Uses(classes[i%len(classes)])&^code.Writes == 0
		if isDead && m.leadsNowhere(m.Resolve(o.cells[i])) {
			o = m.edit(ref)
			o.cells[i] = o.blank()
		}
	}
}

// leadsNowhere reports whether a value is a number, a string, or unknown and no slice of the program's.
func (s *State) leadsNowhere(v Value) bool {
	if v.Kind != Symbol {
		return v.Kind <= Text
	}
	cells, isSlice := s.knownFact(v, cellsFact, Value{})
	return !isSlice || s.heap[cells.Object].foreign
}
