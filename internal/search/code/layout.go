package code

import "mercurius/internal/datatype"

// Memory is flat. A struct or an array takes one cell for each of its leaves, in order,
// and any other value takes one. So does a lock, a wait group or an atomic.

type layout struct {
	size    int64
	offsets []int64  // of a struct's fields
	fields  []*Class // of all the leaves that are fields; nil until it is asked for
	cells   []int    // the number of each cell's class; likewise
}

// IsRecord reports whether the values of a type are made of other values.
func IsRecord(typ *datatype.Type) bool {
	switch typ.Kind {
	case datatype.Struct:
		return !typ.Lock && typ.Content == nil
	case datatype.Array, datatype.Undeclared:
		return true
	}
	return false
}

// IsLockOrGroup reports whether a type is a mutex or a wait group.
func IsLockOrGroup(typ *datatype.Type) bool { return typ.Lock || typ.Kind == datatype.WaitGroup }

func (p *Program) layoutOf(typ *datatype.Type) *layout {
	l := p.layouts[typ]
	if l != nil {
		return l
	}
	l = &layout{}
	if typ.IsArray() {
		l.size = typ.Len * p.Size(typ.Elem)
	} else {
		for _, f := range typ.Fields {
			l.offsets = append(l.offsets, l.size)
			l.size += p.Size(f.Type)
		}
	}
	p.layouts[typ] = l
	return l
}

// Size returns how many cells a value of a type takes.
func (p *Program) Size(typ *datatype.Type) int64 {
	if !IsRecord(typ) {
		return 1
	}
	return p.layoutOf(typ).size
}

// Offset returns the first cell of a field of a struct.
func (p *Program) Offset(of *datatype.Type, index int) int64 { return p.layoutOf(of).offsets[index] }

// A Leaf is one cell of a value.
type Leaf struct {
	Type  *datatype.Type
	Class *Class // of the cell
	Name  string // of the innermost field that it is in, or ""
}

// LeafAt returns a cell of a value that lies in memory of a class. The offset may lead
// past the value, into the next ones of a slice.
func (p *Program) LeafAt(typ *datatype.Type, class *Class, offset int64) Leaf {
	leaf := Leaf{Type: typ, Class: class}
	for IsRecord(leaf.Type) {
		if leaf.Type.IsArray() {
			leaf.Type = leaf.Type.Elem
			continue
		}
		l := p.layoutOf(leaf.Type)
		offset %= l.size
		i := len(l.offsets) - 1
		for l.offsets[i] > offset {
			i--
		}
		offset -= l.offsets[i]
		leaf = Leaf{leaf.Type.Fields[i].Type, p.Field(leaf.Type, i), leaf.Type.Fields[i].Name}
	}
	if leaf.Type.Content != nil {
		leaf.Type = leaf.Type.Content
	}
	return leaf
}

// largestListed is the size up to which the classes of a struct's cells are listed.
const largestListed = 1024

// CellClasses returns the number of the class of each cell of a struct, or nil for any other type.
func (p *Program) CellClasses(typ *datatype.Type) []int {
	if !IsRecord(typ) || typ.IsArray() {
		return nil
	}
	l := p.layoutOf(typ)
	for i := int64(len(l.cells)); i < l.size && l.size <= largestListed; i++ {
		l.cells = append(l.cells, p.NumberOf(p.LeafAt(typ, nil, i).Class))
	}
	return l.cells
}

// places returns the classes of the cells of a value that lies in memory of a class.
func (p *Program) places(typ *datatype.Type, class *Class) []*Class {
	for typ.IsArray() {
		typ = typ.Elem
	}
	if !IsRecord(typ) {
		return []*Class{class}
	}
	l := p.layoutOf(typ)
	if l.fields == nil {
		for i, f := range typ.Fields {
			for _, c := range p.places(f.Type, p.Field(typ, i)) {
				l.fields = withNew(l.fields, c)
			}
		}
	}
	return l.fields
}
