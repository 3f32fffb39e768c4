package interp

import (
	"slices"
	"sort"
	"unicode/utf8"

	"mercurius/internal/datatype"
)

// A map lists its keys and values in turn. Known numbers and strings are kept in order,
// so that equal maps look alike, and other keys come after them. An unknown map also
// lists the keys that it is known to lack, and gets its other entries when they are needed.

// mapOf returns the object of the current step's map, or 0 for nil.
func (m *Machine) mapOf(v Value) Ref {
	if v.Kind == Symbol {
		v = m.materialise(v, &Object{kind: mapObject, typ: m.s.Args[0].Type, class: m.s.ClassOf(0)})
	}
	return v.Object
}

func isOrdered(key Value) bool { return key.Kind <= Text }

// find returns the cell of a key, or else where it would go.
func (m *Machine) find(ref Ref, key Value) (cell int, found bool) {
	m.checkHashable(key)
	o := m.heap[ref]
	entries := len(o.cells) / 2
	ordered := sort.Search(entries, func(i int) bool { return !isOrdered(o.cells[2*i]) })
	first, place := 0, entries
	if isOrdered(key) {
		place = sort.Search(ordered, func(i int) bool { return o.cells[2*i].N >= key.N })
		if place < ordered && o.cells[2*place].N == key.N {
			return 2 * place, true
		}
		first = ordered
	}
	for i := first; i < entries; i++ {
		if m.identical(o.cells[2*i], key) {
			return 2 * i, true
		}
	}
	for i := first; i < entries; i++ {
		m.Work++
		if m.equal(o.cells[2*i], key, o.typ.Key) {
			return 2 * i, true
		}
	}
	return 2 * place, false
}

// checkHashable panics, as Go does, at a key with an interface value in it whose type has no ==.
func (m *Machine) checkHashable(key Value) {
	if key.Kind == Box && !isComparable(m.Type(key.N)) {
		m.throwError("a key cannot be hashed")
	}
	for _, item := range key.Items() {
		m.checkHashable(item)
	}
}

// mostKeysLearnt bounds what is remembered of an unknown map. Forgetting a key only admits more runs.
const mostKeysLearnt = 4

func (m *Machine) lookup(table, key Value) Value {
	value := Value{Kind: unset}
	if ref := m.mapOf(table); ref != 0 {
		value = m.entry(ref, key)
	}
	found := value.Kind != unset
	if !found {
		value = Value{}
	}
	if m.s.CommaOK {
		return record(value, Bool(found))
	}
	return value
}

// entry returns the value of a key, which is unset if the map lacks it.
func (m *Machine) entry(ref Ref, key Value) Value {
	cell, found := m.find(ref, key)
	o, value := m.heap[ref], Value{Kind: unset}
	if found {
		return o.cells[cell+1]
	}
	if o.origin == nil {
		return value
	}
	if m.either() {
		value = m.unknown(o.typ.Elem, o.origin.part("", 0))
	}
	if len(o.cells) < 2*mostKeysLearnt {
		m.insert(ref, cell, key, value)
	}
	return value
}

func (m *Machine) insert(ref Ref, cell int, key, value Value) {
	o := m.edit(ref)
	o.cells = slices.Insert(o.cells, cell, key, value)
	m.spread(o, key)
	m.spread(o, value)
}

func (m *Machine) update(table, key, value Value) {
	ref := m.mapOf(table)
	if ref == 0 {
		m.throwError("a nil map is assigned to")
	}
	cell, found := m.find(ref, key)
	if found {
		m.setCell(pointer(ref, int64(cell+1)), value)
		return
	}
	m.checkGrowth(len(m.heap[ref].cells)/2 + 1)
	m.insert(ref, cell, key, value)
}

func (m *Machine) remove(table, key Value) {
	ref := m.mapOf(table)
	if ref == 0 {
		return
	}
	cell, found := m.find(ref, key)
	switch o := m.heap[ref]; {
	case found && o.origin != nil:
		m.edit(ref).cells[cell+1] = Value{Kind: unset}
	case found:
		m.edit(ref).cells = slices.Delete(m.edit(ref).cells, cell, cell+2)
	case o.origin != nil && len(o.cells) < 2*mostKeysLearnt:
		m.insert(ref, cell, key, Value{Kind: unset})
	}
}

// keys returns those of a map. An unknown one first gets all its entries, as many as the limit allows.
func (m *Machine) keys(ref Ref) (keys []Value) {
	if ref == 0 {
		return nil
	}
	if origin := m.heap[ref].origin; origin != nil {
		m.complete(ref, origin)
	}
	cells := m.heap[ref].cells
	m.Work += len(cells) / cellsPerStep
	for i := 0; i < len(cells); i += 2 {
		keys = append(keys, cells[i])
	}
	return keys
}

func (m *Machine) complete(ref Ref, origin *Origin) {
	size := m.unknown(datatype.IntType, origin.length())
	o := m.edit(ref)
	listed := o.cells
	o.cells, o.origin = nil, nil
	for i := 0; i < len(listed); i += 2 {
		if listed[i+1].Kind != unset {
			o.cells = append(o.cells, listed[i], listed[i+1])
		}
	}
	m.symbolOf(size).low = int64(len(o.cells) / 2)
	for n := m.count(size); int64(len(o.cells)) < 2*n; {
		key := m.unknown(o.typ.Key, origin.part("key", 0))
		for _, cells := range [][]Value{listed, o.cells} {
			for i := 0; i < len(cells) && key.Kind == Symbol; i += 2 {
				m.excludeValue(key, cells[i])
			}
		}
		m.insert(ref, len(o.cells), key, m.unknown(o.typ.Elem, origin.part("", 0)))
	}
}

// The cells of an iterator over a map. One over a string has the string, and the next
// index or, if the string is unknown, how many runes are left.
const (
	iterated = iota
	pendingKeys
	knownKeys // those that are pending or have been given
)

func list(values []Value) Value { return Value{Kind: Record, items: &values} }

func (m *Machine) startRange(over Value) Value {
	cells := []Value{over, {}}
	if m.s.Args[0].Type.Kind == datatype.Map {
		ref := m.mapOf(over)
		keys := list(m.keys(ref))
		cells = []Value{m.Resolve(over), keys, keys}
	} else if over.Kind == Symbol {
		cells[1] = m.runeCount(over)
	}
	return pointer(m.allocate(&Object{Site: m.s, kind: iteratorObject, cells: cells}), 0)
}

// runeCount decides how many runes an unknown string has: one for each byte, or fewer.
func (m *Machine) runeCount(text Value) Value {
	if runes, known := m.knownFact(text, "runes", Value{}); known {
		return runes
	}
	runes := Int(m.count(m.unknownLength(text)))
	runes.N -= int64(m.choose(int(runes.N)))
	m.addFact(text, fact{op: "runes", result: runes})
	return runes
}

// mostKeysOrdered is the size up to which a range over a map takes every order. Past it
// the orders alone would exhaust any budget, so only one is tried.
const mostKeysOrdered = 4

// next gives each key that is still in the map, in any order. It may also give one that was added meanwhile.
func (m *Machine) next(iterator Value) Value {
	cells := m.edit(iterator.Object).cells
	if len(cells) <= knownKeys {
		return m.nextRune(cells)
	}
	ref := cells[iterated].Object
	pending, known := cells[pendingKeys].Items(), cells[knownKeys].Items()
	if len(known) > mostKeysOrdered {
		m.Bounded = true
		for i, key := range pending {
			if cell, found := m.find(ref, key); found {
				cells[pendingKeys] = list(pending[i+1:])
				return record(Bool(true), key, m.heap[ref].cells[cell+1])
			}
		}
		return Value{}
	}
	has := func(keys []Value, key Value) bool {
		return slices.ContainsFunc(keys, func(other Value) bool { return m.identical(key, other) })
	}
	var offered []Value
	mayEnd := 1
	for _, key := range m.keys(ref) {
		if has(pending, key) {
			offered, mayEnd = append(offered, key), 0
		} else if !has(known, key) {
			offered = append(offered, key)
		}
	}
	i := m.choose(len(offered) + mayEnd)
	if i == len(offered) {
		return Value{}
	}
	key := offered[i]
	cells[pendingKeys] = list(slices.DeleteFunc(slices.Clone(pending), func(other Value) bool { return m.identical(key, other) }))
	if !has(known, key) {
		cells[knownKeys] = list(append(slices.Clip(known), key))
	}
	return record(Bool(true), key, m.entry(ref, key))
}

func (m *Machine) nextRune(cells []Value) Value {
	text, at := cells[iterated], cells[1].N
	if text.Kind == Symbol {
		if at == 0 {
			return Value{}
		}
		cells[1].N--
		return record(Bool(true), m.natural(), m.natural())
	}
	rest := m.Text(text.N)[at:]
	if rest == "" {
		return Value{}
	}
	r, width := utf8.DecodeRuneInString(rest)
	cells[1].N += int64(width)
	return record(Bool(true), Int(at), Int(int64(r)))
}
