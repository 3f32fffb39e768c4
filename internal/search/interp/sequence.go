package interp

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// A slice whose length is not known is a symbol with two facts: that length, and its first cell.

func (m *Machine) length(v Value, typ *datatype.Type) Value {
	switch {
	case typ.Kind == datatype.Pointer:
		return Int(typ.Elem.Len)
	case typ.IsArray():
		return Int(typ.Len)
	case typ.Kind == datatype.Channel:
		return m.channelLength(m.channelAt(0))
	case typ.Kind == datatype.Map:
		return Int(int64(len(m.keys(m.mapOf(v)))))
	case v.Kind == Symbol:
		return m.unknownLength(v)
	case v.Kind == Text:
		return Int(int64(len(m.Text(v.N))))
	}
	return Int(int64(v.Len))
}

func (m *Machine) capacity(v Value, typ *datatype.Type) Value {
	switch {
	case typ.Kind == datatype.Channel && !v.IsZero():
		if o := m.heap[m.channelAt(0)]; !o.foreign {
			return Int(int64(o.channel.capacity))
		}
		return m.natural()
	case typ.Kind != datatype.Slice && typ.Kind != datatype.Channel:
		return m.length(v, typ)
	case v.Kind == Symbol:
		room := m.derive("cap", v, Value{}, datatype.IntType)
		m.requireAtMost(m.unknownLength(v), room)
		return room
	}
	return Int(int64(v.Cap))
}

// natural returns any integer from 0 up.
func (m *Machine) natural() Value {
	n := m.unknown(datatype.IntType, &Origin{Step: m.s, Name: m.s.ResultName(), Kind: Computed})
	m.symbolOf(n).low = 0
	return n
}

// cellsOf returns the address of a slice's first element.
func (m *Machine) cellsOf(v Value, elem *datatype.Type, class *code.Class) Value {
	if v.Kind == Slice {
		return pointer(v.Object, v.N)
	} else if v.Kind != Symbol {
		return Value{}
	}
	cells, known := m.knownFact(v, cellsFact, Value{})
	if !known {
		origin := m.symbolOf(v).origin
		cells = pointer(m.allocate(&Object{Site: m.s, typ: elem, class: class, origin: origin, owner: origin.root(), foreign: true, published: true}), 0)
		m.addFact(v, fact{op: cellsFact, result: cells})
	}
	return cells
}

// sliceOf returns the slice of the current step's type with some cells, which are unknown if that address is nil.
func (m *Machine) sliceOf(cells, length, room Value) Value {
	length, room = m.Resolve(length), m.Resolve(room)
	if cells.Kind == Pointer && length.Kind != Symbol && length.N <= math.MaxInt32 {
		if room.Kind == Symbol || room.N > math.MaxInt32 {
			room = length
		}
		return Value{Kind: Slice, Object: cells.Object, N: cells.N, Len: int32(length.N), Cap: int32(room.N)}
	}
	v := m.unknown(m.s.Result.Type, &Origin{Step: m.s, Name: m.s.ResultName(), Kind: Computed})
	m.addFact(v, fact{op: lengthFact, result: length})
	if cells.Kind == Pointer {
		m.addFact(v, fact{op: cellsFact, result: cells})
		m.assumeNotNil(v)
	}
	return v
}

func (m *Machine) makeSlice(length, room Value) Value {
	m.requireAtMost(Value{}, length)
	m.requireAtMost(length, room)
	return m.sliceOf(m.NewObject(), length, room)
}

func (m *Machine) reslice() Value {
	s, x := m.s, m.arg(0)
	typ := s.Args[0].Type
	if typ.Kind == datatype.Pointer {
		x = m.address(0)
	}
	low, high, room := m.arg(1), m.length(x, typ), Value{}
	if typ.Kind == datatype.String || x.Kind == Symbol {
		room = high
	} else {
		room = m.capacity(x, typ)
	}
	if s.Args[3] != core.Absent {
		m.requireRoom(x, m.arg(3), room)
		room = m.arg(3)
	}
	if s.Args[2] != core.Absent {
		high = m.arg(2)
		m.requireRoom(x, high, room)
	}
	m.requireAtMost(Value{}, low)
	m.requireAtMost(low, high)
	low, high = m.Resolve(low), m.Resolve(high)
	if x.IsZero() {
		return x
	}
	if x.Kind == Text && low.Kind != Symbol && high.Kind != Symbol {
		return m.text(m.Text(x.N)[low.N:high.N])
	}
	length := m.arithmetic("-", high, low, datatype.IntType)
	m.requireAtMost(Value{}, length)
	if typ.Kind == datatype.String {
		return m.sliceOf(Value{}, length, length)
	}
	elem, cells := s.Result.Type.Elem, x
	if typ.Kind == datatype.Slice {
		cells = m.cellsOf(x, elem, s.ClassOf(0))
	}
	if low.Kind == Symbol {
		return m.sliceOf(m.blur(cells, elem), length, length)
	}
	cells.N += low.N * m.Size(elem)
	room = m.Resolve(room)
	if x.Kind == Symbol {
		return m.sliceOf(cells, length, length)
	}
	room.N -= low.N
	return m.sliceOf(cells, length, room)
}

// requireRoom checks a bound of a slice expression. An unknown slice may have any capacity.
func (m *Machine) requireRoom(x, bound, room Value) {
	if x.Kind != Symbol || m.s.Args[0].Type.Kind == datatype.String {
		m.requireAtMost(bound, room)
	}
}

// blur is for a place in an array that is not known. It forgets what the array holds,
// and returns the address of other unknown cells.
func (m *Machine) blur(cells Value, elem *datatype.Type) Value {
	refers := func(part *datatype.Type) bool { return !isPlain(part) && !code.IsRecord(part) }
	if elem.Contains(refers, false) && m.leadsToCommunication(cells, map[Ref]bool{}) != "" {
		m.refuse("an unknown index into this many channels")
	}
	o := m.edit(cells.Object)
	// What an array of the program's holds is not up to the outside, and neither is an element that may have been read before.
	origin := &Origin{Step: m.s, Name: "an element", Kind: Computed, IsGuess: o.origin == nil || o.origin.Kind == Computed}
	if o.typ == elem || o.typ.IsArray() {
		o.cells, o.origin = nil, origin
	} else {
		m.blurField(cells, elem, origin)
	}
	return pointer(m.allocate(&Object{Site: m.s, typ: elem, class: o.class, origin: origin, foreign: true, published: true, array: cells}), 0)
}

// blurField forgets an array that is a field of a struct, and any later cells of the same classes.
func (m *Machine) blurField(first Value, elem *datatype.Type, origin *Origin) {
	o := m.heap[first.Object]
	var classes []*code.Class
	for at := first; at.N < m.Size(o.typ); at.N++ {
		leaf := m.LeafAt(o.typ, o.class, at.N)
		if at.N < first.N+m.Size(elem) {
			classes = append(classes, leaf.Class)
		}
		if slices.Contains(classes, leaf.Class) && leaf.Class.Matters() {
			m.setCell(at, m.unknown(leaf.Type, origin))
		}
	}
}

// mostElementsTried is the length up to which an unknown index takes each value in turn.
const mostElementsTried = 8

// position checks an index, and decides it if the array is short. It reports whether it is known.
func (m *Machine) position(index, length Value) (int64, bool) {
	m.requireAtMost(Value{}, index)
	m.require(index, length)
	index = m.Resolve(index)
	if low, high := m.interval(index); index.Kind == Symbol && low >= 0 && high-low < mostElementsTried {
		n := low + int64(m.choose(int(high-low+1)))
		if !m.canBe(index, n) {
			panic(excluded)
		}
		m.noteAnswer(index, fmt.Sprintf("is %d", n-index.N))
		m.bind(index, Int(n-index.N))
		return n, true
	}
	return index.N, index.Kind != Symbol
}

func (m *Machine) elementAddress() Value {
	typ, elem, x := m.s.Args[0].Type, m.s.Result.Type.Elem, m.arg(0)
	if typ.Kind == datatype.Pointer {
		x = m.address(0)
	}
	i, known := m.position(m.arg(1), m.length(x, typ))
	if typ.Kind == datatype.Slice {
		x = m.cellsOf(x, elem, m.s.ClassOf(0))
	}
	if !known {
		return m.blur(x, elem)
	}
	x.N += i * m.Size(elem)
	return x
}

// index reads an element of a string, or of an array that is a value.
func (m *Machine) index(x, index Value) Value {
	typ := m.s.Args[0].Type
	i, known := m.position(index, m.length(x, typ))
	switch {
	case known && x.Kind == Text:
		return Int(int64(m.Text(x.N)[i]))
	case known && typ.IsArray():
		return m.within(x, i*m.Size(typ.Elem), typ.Elem)
	case m.leadsToCommunication(x, map[Ref]bool{}) != "":
		m.refuse("an unknown index into this many channels")
	}
	return m.derive("index", x, m.Resolve(index), m.s.Result.Type)
}

// elementsMatter reports whether what the current step moves between slices can matter.
func (m *Machine) elementsMatter() bool { return len(m.s.Places) > 0 }

// elements returns the first n elements of a slice or a string.
func (m *Machine) elements(arg int, n int64) []Value {
	v, typ := m.arg(arg), m.s.Args[arg].Type
	values := make([]Value, n)
	m.Work += int(n / cellsPerStep)
	for i := range n {
		switch {
		case v.Kind == Text:
			values[i] = Int(int64(m.Text(v.N)[i]))
		case typ.Kind == datatype.String:
			values[i] = m.derive("index", v, Int(i), m.s.Args[0].Type.Elem)
		default:
			at := m.cellsOf(v, typ.Elem, m.s.ClassOf(arg))
			at.N += i * m.Size(typ.Elem)
			values[i] = m.load(at, typ.Elem)
		}
	}
	return values
}

func (m *Machine) storeElements(at Value, elem *datatype.Type, values []Value) {
	for _, v := range values {
		m.store(at, elem, v)
		at.N += m.Size(elem)
	}
}

// isPlain reports whether the values of a type lead nowhere, so that forgetting one loses no channel.
func isPlain(typ *datatype.Type) bool {
	return typ.Kind == datatype.Int || typ.Kind == datatype.Bool || typ.Kind == datatype.String || typ.Kind == datatype.Float
}

func (m *Machine) appendTo() Value {
	s, x := m.s, m.arg(0)
	elem := s.Result.Type.Elem
	length, more := m.length(x, s.Args[0].Type), m.length(m.arg(1), s.Args[1].Type)
	if more.IsZero() {
		return x
	}
	if (length.Kind == Symbol || more.Kind == Symbol) && (!m.elementsMatter() || isPlain(elem)) {
		sum := m.arithmetic("+", length, more, datatype.IntType)
		if sum.Kind == Symbol && sum.N > int64(m.Limit) && more.N == 1 {
			m.checkGrowth(int(sum.N))
		}
		return m.sliceOf(Value{}, sum, sum)
	}
	had, added := m.count(length), m.count(more)
	if added == 1 {
		m.checkGrowth(int(had + added))
	}
	cells, room := pointer(x.Object, x.N), int64(x.Cap)
	if x.Kind != Slice || had+added > room {
		cells, room = m.NewObject(), max(2*room, had+added)
		if m.elementsMatter() {
			m.storeElements(cells, elem, m.elements(0, had))
		}
	}
	if m.elementsMatter() {
		m.storeElements(pointer(cells.Object, cells.N+had*m.Size(elem)), elem, m.elements(1, added))
	}
	return m.sliceOf(cells, Int(had+added), Int(room))
}

func (m *Machine) copyTo() Value {
	s := m.s
	elem := s.Args[0].Type.Elem
	room, length := m.length(m.arg(0), s.Args[0].Type), m.length(m.arg(1), s.Args[1].Type)
	if (room.Kind == Symbol || length.Kind == Symbol) && (!m.elementsMatter() || isPlain(elem)) {
		if cells := m.cellsOf(m.arg(0), elem, s.ClassOf(0)); m.elementsMatter() && cells.Kind == Pointer {
			m.blur(cells, elem)
		}
		if s.Slot == code.NoSlot {
			return Value{}
		}
		if m.less(room, length) {
			return room
		}
		return length
	}
	n := min(m.count(room), m.count(length))
	if m.elementsMatter() && n > 0 {
		m.storeElements(m.cellsOf(m.arg(0), elem, s.ClassOf(0)), elem, m.elements(1, n))
	}
	return Int(n)
}

func (m *Machine) builtin() Value {
	switch s := m.s; s.Name {
	case "append":
		return m.appendTo()
	case "copy":
		return m.copyTo()
	case "cap":
		return m.capacity(m.arg(0), s.Args[0].Type)
	case "delete":
		m.remove(m.arg(0), m.arg(1))
	case "clear":
		m.clear(m.arg(0), s.Args[0].Type)
	case "print", "println":
		m.print()
	case "real", "imag", "complex":
		return m.unknown(s.Result.Type, &Origin{Step: s, Kind: Computed})
	default:
		// Those of package unsafe make new views of memory, which must not hold anything that is followed.
		if m.leadsToCommunication(record(m.args(0)...), map[Ref]bool{}) != "" || s.Result == nil {
			m.refuse("the built-in function " + s.Name)
		}
		return m.unknown(s.Result.Type, &Origin{Step: s, Kind: Computed})
	}
	return Value{}
}

func (m *Machine) clear(v Value, typ *datatype.Type) {
	if typ.Kind == datatype.Map {
		if ref := m.mapOf(v); ref != 0 {
			o := m.edit(ref)
			o.cells, o.origin = nil, nil
		}
		return
	}
	if n := m.count(m.length(v, typ)); n > 0 {
		m.storeElements(m.cellsOf(v, typ.Elem, m.s.ClassOf(0)), typ.Elem, make([]Value, n))
	}
}

func (m *Machine) print() {
	if m.Print == nil {
		return
	}
	var words []string
	for i, v := range m.args(0) {
		switch typ := m.s.Args[i].Type; {
		case v.Kind == Symbol:
			words = append(words, "?")
		case typ.Kind == datatype.String:
			words = append(words, m.Text(v.N))
		case typ.Kind == datatype.Bool:
			words = append(words, fmt.Sprint(v.N != 0))
		case typ.IsUnsigned():
			words = append(words, fmt.Sprint(uint64(v.N)))
		default:
			words = append(words, fmt.Sprint(v.N))
		}
	}
	if m.s.Name == "println" {
		m.Print(strings.Join(words, " ") + "\n")
	} else {
		m.Print(strings.Join(words, ""))
	}
}

// convertText converts between a string and an integer, a slice of bytes or a slice of runes.
func (m *Machine) convertText(v Value, from, to *datatype.Type) Value {
	ofBytes := from.Elem != nil && from.Elem.Bits == 8 || to.Elem != nil && to.Elem.Bits == 8
	switch {
	case v.Kind == Symbol && ofBytes:
		return m.sliceOf(Value{}, m.unknownLength(v), Value{})
	case v.Kind == Symbol && from.Kind == datatype.String:
		return m.sliceOf(Value{}, m.runeCount(v), Value{})
	case v.Kind == Symbol:
		return m.derive("to "+to.Name, v, Value{}, to)
	case from.Kind == datatype.Int:
		return m.text(string(rune(v.N)))
	case from.Kind == datatype.String:
		var values []Value
		for _, b := range []byte(m.Text(v.N)) {
			values = append(values, Int(int64(b)))
		}
		if !ofBytes {
			values = values[:0]
			for _, r := range m.Text(v.N) {
				values = append(values, Int(int64(r)))
			}
		}
		cells := m.NewObject()
		m.storeElements(cells, to.Elem, values)
		return m.sliceOf(cells, Int(int64(len(values))), Int(int64(len(values))))
	}
	var text strings.Builder
	for _, element := range m.elements(0, int64(v.Len)) {
		switch element = m.Resolve(element); {
		case element.Kind == Symbol:
			return m.unknown(to, &Origin{Step: m.s, Name: m.s.ResultName(), Kind: Computed})
		case ofBytes:
			text.WriteByte(byte(element.N))
		default:
			text.WriteRune(rune(element.N))
		}
	}
	return m.text(text.String())
}
