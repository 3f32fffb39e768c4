package sync

import "mercurius/internal/program/model/prim"

// A Map does each of its operations in one step, but for Range.
type Map struct{ entries map[any]any }

// Load returns the value of a key.
func (m *Map) Load(key any) (value any, ok bool) {
	prim.Read(&m.entries)
	value, ok = m.entries[key]
	return value, ok
}

func (m *Map) set(key, value any) {
	if m.entries == nil {
		m.entries = map[any]any{}
	}
	m.entries[key] = value
}

// Store sets the value of a key.
func (m *Map) Store(key, value any) {
	prim.Write(&m.entries)
	m.set(key, value)
}

// Swap sets the value of a key, and returns the old one.
func (m *Map) Swap(key, value any) (previous any, loaded bool) {
	prim.Write(&m.entries)
	previous, loaded = m.entries[key]
	m.set(key, value)
	return previous, loaded
}

// LoadOrStore sets the value of a key that has none.
func (m *Map) LoadOrStore(key, value any) (actual any, loaded bool) {
	prim.Write(&m.entries)
	if old, ok := m.entries[key]; ok {
		return old, true
	}
	m.set(key, value)
	return value, false
}

// LoadAndDelete removes a key, and returns its value.
func (m *Map) LoadAndDelete(key any) (value any, loaded bool) {
	prim.Write(&m.entries)
	value, loaded = m.entries[key]
	delete(m.entries, key)
	return value, loaded
}

// Delete removes a key.
func (m *Map) Delete(key any) { m.LoadAndDelete(key) }

// Clear removes all keys.
func (m *Map) Clear() {
	prim.Write(&m.entries)
	m.entries = nil
}

// CompareAndSwap sets the value of a key if that is old.
func (m *Map) CompareAndSwap(key, old, value any) bool {
	prim.Write(&m.entries)
	if current, ok := m.entries[key]; !ok || current != old {
		return false
	}
	m.entries[key] = value
	return true
}

// CompareAndDelete removes a key if its value is old.
func (m *Map) CompareAndDelete(key, old any) bool {
	prim.Write(&m.entries)
	if current, ok := m.entries[key]; !ok || current != old {
		return false
	}
	delete(m.entries, key)
	return true
}

// Range lets other goroutines change the map between two keys.
func (m *Map) Range(f func(key, value any) bool) {
	prim.Read(&m.entries)
	for key, value := range m.entries {
		if !f(key, value) {
			return
		}
		prim.Read(&m.entries)
	}
}
