// Package datatype describes the types of messages and of program values, in
// one form for the core language and for Go.
package datatype

import (
	"math/big"
	"slices"
	"strings"

	"mercurius/internal/logic"
)

// A Kind is the shape of a type's values.
type Kind uint8

const (
	Opaque     Kind = iota // values that nothing looks into, such as complex numbers and unsafe pointers
	Undeclared             // a name that only messages mention
	Bool
	Int
	String
	Pointer
	Channel
	Struct    // also a short array, and the results of a call that has several
	Interface // a value together with its dynamic type
	Func
	Slice
	Latch // a signal is a latch that counts down from 1
	WaitGroup
	Float
	Map
	Array // one that is long, or of arrays; a short one is a Struct
)

// IsOpaque reports whether nothing is proved about the values of this kind.
func (k Kind) IsOpaque() bool { return k == Opaque || k == Float || k == Map || k == Array }

// A Type is identified by its address. Types of one program have distinct names.
type Type struct {
	Name   string
	Kind   Kind
	Fields []Field // of a Struct
	Elem   *Type   // of a Pointer, a Slice, a Map, an array or a Channel of Go
	Key    *Type   // of a Map
	Len    int64   // of an array

	Symbol  Symbol // of a type that Go declares by name
	IsModel bool   // it is declared by a model of the standard library
	Tuple   bool   // marks a Struct that is the results of a call or an instruction

	ReceiveOnly, SendOnly bool // of a Channel of Go

	// Bits is the width of an Int or a Float of Go. It is 0 for int, whose width is 64 in Go and unlimited in core.
	Bits uint8

	// Content is the value that a type of sync/atomic holds.
	Content *Type

	// StandIn is the concrete type that models the unknown values of an Interface, or nil.
	StandIn *Type

	// Lock marks a Struct that is a mutex or a Once. Its only field is its state.
	Lock bool

	// Min and Max bound an Int. Each is nil where the bound is too far away to matter.
	Min, Max *big.Int

	// Admits reports whether every value of another type is a value of this
	// Interface. It is nil if the interface admits all.
	Admits func(*Type) bool
}

// A Symbol names something that a Go package declares.
type Symbol struct {
	Package  string // its path
	Receiver string // the name of a method's type
	Name     string
}

// IsStandard reports whether a symbol belongs to the standard library, whose paths start with no host.
func (s Symbol) IsStandard() bool {
	first, _, _ := strings.Cut(s.Package, "/")
	return !strings.Contains(first, ".") && !strings.Contains(s.Package, "vendor/")
}

// A Field is a part of a struct.
type Field struct {
	Name     string
	Type     *Type
	Embedded bool
}

// The types that every program has.
var (
	BoolType   = &Type{Name: "bool", Kind: Bool}
	IntType    = &Type{Name: "int", Kind: Int}
	StringType = &Type{Name: "string", Kind: String}
	AnyType    = &Type{Name: "any", Kind: Interface}
	ChanType   = &Type{Name: "chan", Kind: Channel}
	SignalType = &Type{Name: "signal", Kind: Latch}
	LatchType  = &Type{Name: "latch", Kind: Latch}

	// CloseType is the type of the message that closes a channel.
	CloseType = &Type{Name: "close", Kind: Struct}
)

func (t *Type) String() string { return t.Name }

// IsArray reports whether t is an array of Go, short or long.
func (t *Type) IsArray() bool { return t.Kind == Array || t.Kind == Struct && t.Elem != nil }

// IsUnsigned reports whether t is an Int with no negative values.
func (t *Type) IsUnsigned() bool { return t.Min != nil && t.Min.Sign() == 0 }

// PointerTo returns a type for the address of a variable that no program can name.
func PointerTo(elem *Type) *Type { return &Type{Name: "*" + elem.Name, Kind: Pointer, Elem: elem} }

// Tag returns the constant that stands for t as a dynamic type.
func (t *Type) Tag() *logic.Term { return logic.Named(logic.Type, t.Name) }

// Sort returns the sort of the term that stands for a value of t, if one term does.
func (t *Type) Sort() (logic.Sort, bool) {
	switch t.Kind {
	case Bool:
		return logic.Bool, true
	case Int:
		return logic.Int, true
	case String:
		return logic.String, true
	}
	return logic.Pointer, t.Kind == Pointer || t.IsChannel()
}

// IsChannel reports whether every value of t is a channel. In Go the type chan of a message is an Interface.
func (t *Type) IsChannel() bool {
	return t.Kind == Channel || t.Kind == Interface && t.Name == ChanType.Name
}

// OfSort returns the built-in type whose values are those of a sort, or nil.
func OfSort(sort logic.Sort) *Type {
	return map[logic.Sort]*Type{logic.Bool: BoolType, logic.Int: IntType, logic.String: StringType}[sort]
}

// Includes reports whether every value of other is a value of t.
func (t *Type) Includes(other *Type) bool {
	if t.Kind != Interface || other == CloseType {
		return t == other
	}
	return t == other || t.Admits == nil || t.Admits(other)
}

// Meets reports whether a value can have both types.
func (t *Type) Meets(other *Type) bool {
	return t.Includes(other) || other.Includes(t) || t.Kind == Interface && other.Kind == Interface
}

// Contains reports whether t has a part that is wanted, within itself or, if so asked, behind pointers too.
func (t *Type) Contains(wanted func(*Type) bool, indirectly bool) bool {
	seen := map[*Type]bool{nil: true}
	var visit func(typ *Type) bool
	visit = func(typ *Type) bool {
		if seen[typ] {
			return false
		}
		seen[typ] = true
		if wanted(typ) || slices.ContainsFunc(typ.Fields, func(f Field) bool { return visit(f.Type) }) {
			return true
		}
		return (indirectly || typ.IsArray()) && (visit(typ.Elem) || visit(typ.Key))
	}
	return visit(t)
}

// FieldIndex returns the index of the named field, or -1.
func (t *Type) FieldIndex(name string) int {
	for i, field := range t.Fields {
		if field.Name == name {
			return i
		}
	}
	return -1
}

// FieldNames returns the names of t's fields.
func (t *Type) FieldNames() []string {
	var names []string
	for _, field := range t.Fields {
		names = append(names, field.Name)
	}
	return names
}

// InRange returns the condition under which n is within t's bounds.
func (t *Type) InRange(n *logic.Term) *logic.Term {
	within := logic.True
	if t.Min != nil {
		within = logic.Le(logic.BigNumber(t.Min), n)
	}
	if t.Max != nil {
		within = logic.And(within, logic.Le(n, logic.BigNumber(t.Max)))
	}
	return within
}
