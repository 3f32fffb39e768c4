package machine

import (
	"fmt"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A value is what a register or a cell holds. It never changes. Nil is Go's nil.
type value interface{ isValue() }

type (
	// A scalar is a constant bool, int or string. A slice is its length, and a wait
	// group its counter.
	scalar struct{ *logic.Term }

	// A reference leads to a channel, a latch, a cell, or a field within a cell.
	reference struct {
		object int
		path   []int
	}

	// A record is a struct.
	record []value

	// A box is an interface value that is not nil.
	box struct {
		typ     *datatype.Type
		content value
	}

	closure struct {
		fn       *core.Func
		captured []value
	}

	// An unknown comes from code or data that is not executed. It can be passed
	// around, but a run that depends on it is unsupported.
	unknown struct{}
)

func (scalar) isValue()    {}
func (reference) isValue() {}
func (record) isValue()    {}
func (box) isValue()       {}
func (closure) isValue()   {}
func (unknown) isValue()   {}

func number(n int) value     { return scalar{logic.Number(int64(n))} }
func truth(is bool) value    { return scalar{logic.Truth(is)} }
func isUnknown(v value) bool { _, is := v.(unknown); return is }

func zero(typ *datatype.Type) value {
	switch typ.Kind {
	case datatype.Bool, datatype.Int, datatype.String:
		sort, _ := typ.Sort()
		return scalar{logic.Zero(sort)}
	case datatype.Slice, datatype.WaitGroup:
		return number(0)
	case datatype.Struct, datatype.Undeclared:
		fields := make(record, len(typ.Fields))
		for i, field := range typ.Fields {
			fields[i] = zero(field.Type)
		}
		return fields
	case datatype.Opaque, datatype.Float, datatype.Map, datatype.Array:
		return unknown{}
	}
	return nil
}

// boxed returns v, whose static type is typ, as an interface value.
func boxed(v value, typ *datatype.Type) value {
	if typ.Kind == datatype.Interface {
		return v
	}
	return box{typ, v}
}

// unboxed returns the interface value v at a type, if it has that type.
func unboxed(v value, typ *datatype.Type) (content value, ok bool) {
	b, isBox := v.(box)
	switch {
	case !isBox || !typ.Includes(b.typ):
		return zero(typ), false
	case typ.Kind == datatype.Interface:
		return v, true
	}
	return b.content, true
}

// field returns the part of v at a path.
func field(v value, path ...int) value {
	for _, i := range path {
		fields, ok := v.(record)
		if !ok {
			return unknown{}
		}
		v = fields[i]
	}
	return v
}

// withField returns v with another part at a path.
func withField(v value, path []int, part value) value {
	if len(path) == 0 {
		return part
	}
	fields, ok := v.(record)
	if !ok {
		return unknown{}
	}
	fields = slices.Clone(fields)
	fields[path[0]] = withField(fields[path[0]], path[1:], part)
	return fields
}

// equal is Go's ==. Its result is unknown if it depends on an unknown.
func equal(a, b value) value {
	if isUnknown(a) || isUnknown(b) {
		return unknown{}
	}
	switch a := a.(type) {
	case scalar:
		b, ok := b.(scalar)
		return truth(ok && logic.Same(a.Term, b.Term))
	case reference:
		b, ok := b.(reference)
		return truth(ok && a.object == b.object && slices.Equal(a.path, b.path))
	case box:
		if b, ok := b.(box); ok && a.typ == b.typ {
			return equal(a.content, b.content)
		}
	case record:
		for i := range a {
			if same := equal(a[i], field(b, i)); same != truth(true) {
				return same
			}
		}
		return truth(true)
	case nil:
		return truth(b == nil)
	}
	return truth(false)
}

// refers reports whether v gives access to anything that can change or run.
func refers(v value) bool {
	switch v := v.(type) {
	case reference, closure:
		return true
	case record:
		return slices.ContainsFunc(v, refers)
	case box:
		return refers(v.content)
	}
	return false
}

// describe writes a message for a finding.
func describe(v value) string {
	b, isBox := v.(box)
	if !isBox {
		return "nil"
	} else if s, ok := b.content.(scalar); ok && b.typ.Kind != datatype.Slice {
		return fmt.Sprintf("the %s %s", b.typ, s.Term)
	}
	return "a value of type " + b.typ.Name
}
