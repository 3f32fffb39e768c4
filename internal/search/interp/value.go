package interp

import (
	"math"

	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// A Value is what a register or a cell holds. It never changes, and carries no type.
// The zero Value is the zero of every type: 0, false, "", nil, and a struct of those.
type Value struct {
	Kind     Kind
	Object   Ref
	Len, Cap int32 // of a Slice
	N        int64
	items    *[]Value
}

// A Kind says how the fields of a Value are read.
type Kind uint8

const (
	Number   Kind = iota // N is an integer, a bool, or the bits of a float
	Text                 // N is the number of a string
	Pointer              // to cell N of Object; also a channel, a map or an iterator
	Slice                // from cell N of Object
	Box                  // an interface value with the type numbered N, and its content as the one item
	Closure              // the routine numbered N, with what it captured as items
	Record               // the cells of a struct or an array, or the components of a tuple
	Symbol               // the unknown value Object; for an integer, that plus N
	Sentinel             // the error in the global numbered N, which equals no other
	Huge                 // an integer of a core program that does not fit in N, which is the number of its digits as a string

	unset // a cell of unknown memory that has not been read, or the value of a key that a map is known to lack
)

// A Ref is the index of an object in the heap. No object has index 0.
type Ref int32

// Int returns the value of an integer.
func Int(n int64) Value { return Value{N: n} }

// Bool returns the value of a bool.
func Bool(is bool) Value {
	if is {
		return Int(1)
	}
	return Value{}
}

func float(x float64) Value { return Value{N: int64(math.Float64bits(x))} }

func (v Value) float() float64 { return math.Float64frombits(uint64(v.N)) }

func pointer(to Ref, cell int64) Value { return Value{Kind: Pointer, Object: to, N: cell} }

// IsZero reports whether v is known to be the zero of its type.
func (v Value) IsZero() bool { return v.Kind == Number && v.N == 0 }

// Items returns the parts of a Box, a Closure or a Record. They must not be changed.
func (v Value) Items() []Value {
	if v.items == nil {
		return nil
	}
	return *v.items
}

// Item returns a part of a record, which may be the zero record.
func (v Value) Item(i int) Value {
	if v.items == nil {
		return Value{}
	}
	return (*v.items)[i]
}

// record takes over items. A record of zeros is the zero Value, so that equal records look alike.
func record(items ...Value) Value {
	for _, item := range items {
		if !item.IsZero() {
			return Value{Kind: Record, items: &items}
		}
	}
	return Value{}
}

func closure(r *code.Routine, captured []Value) Value {
	v := Value{Kind: Closure, N: int64(r.Number)}
	if len(captured) > 0 {
		v.items = &captured
	}
	return v
}

func (e *Env) text(s string) Value {
	if s == "" {
		return Value{}
	}
	return Value{Kind: Text, N: e.TextNumber(s)}
}

// box returns v, whose static type is typ, as an interface value.
func (e *Env) box(v Value, typ *datatype.Type) Value {
	if typ.Kind == datatype.Interface {
		return v
	}
	return Value{Kind: Box, N: e.TypeNumber(typ), items: &[]Value{v}}
}

// Field returns a field of a struct, or a component of a tuple.
func (e *Env) Field(v Value, of *datatype.Type, index int) Value {
	if of.Tuple {
		return v.Item(index)
	}
	return e.within(v, e.Offset(of, index), of.Fields[index].Type)
}

// within returns the value of a type that starts at a cell of a record.
func (e *Env) within(v Value, cell int64, typ *datatype.Type) Value {
	if v.items == nil || !code.IsRecord(typ) {
		return v.Item(int(cell))
	}
	return record(v.Items()[cell : cell+e.Size(typ)]...)
}

// structOf returns the struct or the tuple with some fields.
func (e *Env) structOf(typ *datatype.Type, fields []Value) Value {
	if typ.Tuple {
		return record(fields...)
	}
	cells := make([]Value, e.Size(typ))
	for i, v := range fields {
		if code.IsRecord(typ.Fields[i].Type) {
			copy(cells[e.Offset(typ, i):], v.Items())
		} else {
			cells[e.Offset(typ, i)] = v
		}
	}
	return record(cells...)
}
