package interp

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// An object lists its cells only as far as they have been used, so a large buffer costs nothing.

// largestValue bounds the cells that are listed, or copied at once. Its copies would take all of any budget.
const largestValue = 1 << 20

// global returns the memory of a package-level variable.
func (m *Machine) global(number int) Ref {
	if m.globals[number] == 0 {
		v := m.Globals[number]
		o := &Object{typ: v.Type.Elem, class: m.GlobalClass(number), shared: true}
		if !m.FromStart && !v.IsTable || v.Imported {
			o.origin, o.foreign, o.published = &Origin{Name: v.Name, Kind: FromLibrary, IsGlobal: true}, true, true
			o.owner = o.origin
			// The initialiser has made what such a variable points to, which is thus not just anything.
			kind := v.Type.Elem.Kind
			o.origin.IsGuess = v.Kind == core.Stable && !v.Imported && (kind == datatype.Pointer || kind == datatype.Interface)
		}
		if m.ZeroInputs && isCommandLine(v) {
			name := m.allocate(&Object{typ: datatype.StringType, class: o.class.Content(), shared: true})
			o.cells = []Value{{Kind: Slice, Object: name, Len: 1, Cap: 1}}
		}
		m.globals[number] = m.allocate(o)
	}
	return m.globals[number]
}

// isCommandLine reports whether a package-level variable is os.Args, which always holds the program's name.
func isCommandLine(v *core.Value) bool {
	return v.Imported && v.Name == "Args" && v.Type.Elem.Kind == datatype.Slice
}

// address returns an operand that is a pointer, after the check for nil.
func (m *Machine) address(arg int) Value {
	v := m.arg(arg)
	if v.Kind == Symbol {
		return m.materialise(v, &Object{typ: m.s.Args[arg].Type.Elem, class: m.s.ClassOf(arg)})
	}
	if v.Kind != Pointer {
		m.throwError("a nil pointer is used")
	}
	return v
}

// Cell returns the content of a cell. That of unknown memory is zero until something has read it.
func (s *State) Cell(at Value) Value {
	if cells := s.heap[at.Object].cells; at.N < int64(len(cells)) && cells[at.N].Kind != unset {
		return cells[at.N]
	}
	return Value{}
}

func (s *State) isUnset(at Value) bool {
	o := s.heap[at.Object]
	return o.origin != nil && (at.N >= int64(len(o.cells)) || o.cells[at.N].Kind == unset)
}

// cell returns the content of a cell, which lies at an offset in a value of a type.
// Unknown memory gets a symbol there when it is first read, so that all reads agree.
func (m *Machine) cell(at Value, in *datatype.Type, offset int64) Value {
	if !m.isUnset(at) {
		return m.Cell(at)
	}
	o, leaf := m.heap[at.Object], m.LeafAt(in, nil, offset)
	if leaf.Class != nil && !leaf.Class.Matters() {
		return Value{}
	}
	if leaf.Name == "" && code.IsRecord(o.typ) && m.Size(o.typ) > 0 {
		leaf.Name = m.LeafAt(o.typ, nil, at.N).Name
	}
	v := m.unknown(leaf.Type, o.origin.part(leaf.Name, at.N/max(m.Size(o.typ), 1)))
	m.setCell(at, v)
	return v
}

// blank returns what the cells hold that an object does not list.
func (o *Object) blank() Value {
	if o.origin != nil {
		return Value{Kind: unset}
	}
	return Value{}
}

// setCell also passes on who can reach the object.
func (m *Machine) setCell(at, v Value) {
	if at.N >= largestValue {
		m.refuse("memory this large")
	}
	o := m.edit(at.Object)
	o.cells = slices.Grow(o.cells, max(int(at.N)+1-len(o.cells), 0))
	for int64(len(o.cells)) <= at.N {
		o.cells = append(o.cells, o.blank())
	}
	o.cells[at.N] = v
	m.spread(o, v)
}

func (m *Machine) loadStep() Value {
	s := m.s
	if global := s.Args[0]; global.Kind == core.Stable {
		if global.Term != nil && (global.Imported || !m.FromStart) {
			return m.operand(m.Constant(global))
		} else if global.NeverSet {
			return Value{}
		} else if global.NonNil {
			return Value{Kind: Sentinel, N: s.Operands[0].Value}
		}
	}
	at := m.address(0)
	if len(s.Places) > 0 {
		m.noteSecondLook(at)
	}
	return m.load(at, s.Result.Type)
}

func (m *Machine) load(at Value, typ *datatype.Type) Value {
	if !code.IsRecord(typ) {
		if typ.Content != nil || code.IsLockOrGroup(typ) {
			return m.Cell(at)
		}
		return m.cell(at, typ, 0)
	}
	cells := make([]Value, m.sizeToCopy(typ))
	for i := range cells {
		cells[i] = m.cell(pointer(at.Object, at.N+int64(i)), typ, int64(i))
	}
	return record(cells...)
}

func (m *Machine) store(at Value, typ *datatype.Type, v Value) {
	if o := m.heap[at.Object]; o.array.Object != 0 {
		m.blur(o.array, o.typ)
	}
	if !code.IsRecord(typ) {
		m.setCell(at, v)
		return
	}
	for i := range m.sizeToCopy(typ) {
		cell := pointer(at.Object, at.N+i)
		if item := v.Item(int(i)); !item.IsZero() || !m.Cell(cell).IsZero() || m.isUnset(cell) {
			m.setCell(cell, item)
		}
	}
}

func (m *Machine) sizeToCopy(typ *datatype.Type) int64 {
	size := m.Size(typ)
	if size > largestValue {
		m.refuse("a value this large")
	}
	m.Work += int(size / cellsPerStep)
	return size
}

func (m *Machine) atomic() Value {
	at, typ := m.address(0), m.s.Args[0].Type.Elem
	if typ.Content != nil {
		typ = typ.Content
	}
	if m.s.Name == "Store" {
		m.setCell(at, m.arg(1))
		return Value{}
	}
	m.noteSecondLook(at)
	old := m.Resolve(m.cell(at, typ, 0))
	switch m.s.Name {
	case "Add":
		sum := m.arithmetic("+", old, m.arg(1), typ)
		m.setCell(at, sum)
		return sum
	case "And":
		m.setCell(at, m.arithmetic("&", old, m.arg(1), typ))
	case "Or":
		m.setCell(at, m.arithmetic("|", old, m.arg(1), typ))
	case "Swap":
		m.setCell(at, m.arg(1))
	case "CompareAndSwap":
		same := m.equal(old, m.arg(1), typ)
		if same {
			m.setCell(at, m.arg(2))
		}
		return Bool(same)
	}
	return old
}

// spread lets whoever can reach an object reach a value that has been put into it.
func (m *Machine) spread(into *Object, v Value) {
	if v.Kind <= Text {
		return
	}
	if into.published {
		m.into = into.owner
		m.publish(v)
		m.into = nil
	}
	if into.shared {
		m.share(v)
	}
}

// share marks all that a value leads to as within reach of several goroutines.
func (m *Machine) share(v Value) {
	for _, item := range v.Items() {
		m.share(item)
	}
	if v.Object == 0 || m.heap[v.Object].shared {
		return
	}
	o := m.edit(v.Object)
	o.shared = true
	o.references(m.share)
}

// publish marks all that a value leads to as within reach of the entry's caller. If that
// includes something of the program's that a goroutine can wait on, the entry does not hold its whole life.
func (m *Machine) publish(v Value) {
	if v.Kind == Box && code.IsContext(m.Type(v.N)) {
		return
	}
	for _, item := range v.Items() {
		m.publish(item)
	}
	if v.Object == 0 || m.heap[v.Object].published {
		return
	}
	o := m.edit(v.Object)
	if o.channel != nil && !o.foreign {
		m.escape(o.Name(), m.into)
	}
	if o.kind == memoryObject && o.shared && !o.foreign && len(m.Goroutines) > 1 && o.typ.Contains(code.IsLockOrGroup, false) {
		m.escape("a "+o.typ.Name+" that a goroutine uses", m.into)
	}
	o.lent = o.lent || m.Outermost && !o.foreign && o.kind != symbolObject
	o.published, o.owner = true, m.into
	o.references(m.publish)
}

// escape ends the search of an entry that something outlives, unless that is an outermost one.
func (m *Machine) escape(what string, into *Origin) {
	stop := &Stop{Kind: Escaped, Pos: m.g.Pos(), Message: what + " goes to code that is not followed", Into: into}
	if !m.Outermost {
		panic(stop)
	}
	if m.Escape == nil {
		m.Escape = stop
	}
}

// references visits the values that an object holds.
func (o *Object) references(visit func(Value)) {
	for _, v := range o.cells {
		if v.Kind > Text {
			visit(v)
		}
	}
	if o.address.Kind == Symbol {
		visit(o.address)
	}
	if o.array.Object != 0 {
		visit(o.array)
	}
	if o.channel != nil {
		for _, message := range o.channel.queue {
			visit(message.value)
			message.causes.references(visit)
		}
		o.channel.askers.references(visit)
	}
	if o.symbol != nil {
		o.symbol.references(visit)
	}
}

// Global returns the first cell of the program's own package-level variable with a name. It is zero until a run has used it.
func (e *Env) Global(s *State, name string) Value {
	for number, v := range e.Globals {
		if ref := s.globals[number]; ref != 0 && v.Name == name && !v.Imported {
			return s.Resolve(s.Cell(pointer(ref, 0)))
		}
	}
	return Value{}
}
