package code

import (
	"slices"

	"mercurius/internal/datatype"
)

// Alias classes are found by unification, as in Steensgaard's points-to analysis. A value
// that refers to something has the class of what it refers to, and an assignment merges
// the classes of its two sides. Each field of each struct type is a class of its own,
// wherever the struct is. So in
//
//	type T struct{ quit, done chan struct{} }
//	c := t.quit
//
// c can be the channel in any T's quit, but never the one in done.

// A Class is a set of memory cells, channels, maps or functions that may be one another.
type Class struct {
	parent *Class

	// parts has the classes of what its members hold: the content of a cell or a channel, then
	// the key of a map; the components of a tuple; the result of a function, then its parameters.
	parts []*Class

	routines []*Routine       // that a function value may be
	types    []*datatype.Type // that an interface value may have

	made     bool // the program makes a channel of this class
	relevant bool // what is stored or sent there can matter
	keyed    bool // which keys a map has can matter
	number   int  // from 1, once it is asked for
}

// The indexes of a class's parts.
const (
	contentPart = 0
	keyPart     = 1
	resultPart  = 0
	firstParam  = 1
)

func (c *Class) find() *Class {
	for c.parent != nil {
		if c.parent.parent != nil {
			c.parent = c.parent.parent
		}
		c = c.parent
	}
	return c
}

func (c *Class) part(i int) *Class {
	c = c.find()
	for len(c.parts) <= i {
		c.parts = append(c.parts, new(Class))
	}
	return c.parts[i].find()
}

// Content returns the class of what the values in c's cells refer to.
func (c *Class) Content() *Class { return c.part(contentPart) }

// Matters reports whether what is stored in c can bear on communication.
func (c *Class) Matters() bool { return c.relevant || c.keyed }

func unify(a, b *Class) {
	a, b = a.find(), b.find()
	if a == b {
		return
	}
	if len(a.parts) < len(b.parts) {
		a, b = b, a
	}
	b.parent = a
	a.made = a.made || b.made
	for _, r := range b.routines {
		a.routines = withNew(a.routines, r)
	}
	for _, t := range b.types {
		a.types = withNew(a.types, t)
	}
	for i, other := range b.parts {
		unify(a.parts[i], other)
	}
}

func withNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// refers reports whether the values of a type have a class. An array has that of its elements.
func refers(typ *datatype.Type) bool {
	switch typ.Kind {
	case datatype.Bool, datatype.Int, datatype.Float, datatype.String, datatype.WaitGroup:
		return false
	case datatype.Struct, datatype.Array:
		return typ.Tuple || typ.IsArray() && refers(typ.Elem) || typ.Content != nil && refers(typ.Content)
	}
	return true
}

type field struct {
	of    *datatype.Type
	index int
}

// classes has those that belong to no register.
type classes struct {
	fields map[field]*Class
	boxed  map[*datatype.Type]*Class // of what the values of a type refer to while they are inside an interface
	global []*Class
	panics *Class
	passed *Class // has no members: a write to it stands for passing on any reference

	// constants is for nil and the like, once no more classes are merged. Until then
	// each use has a class of its own, so that nil does not join all that it flows into.
	constants *Class
}

func newClasses() classes {
	return classes{fields: map[field]*Class{}, boxed: map[*datatype.Type]*Class{}, panics: new(Class), passed: new(Class)}
}

func classIn[K comparable](table map[K]*Class, key K) *Class {
	if table[key] == nil {
		table[key] = new(Class)
	}
	return table[key].find()
}

// Field returns the class of the cells that hold a field of a struct type.
func (p *Program) Field(of *datatype.Type, index int) *Class {
	return classIn(p.classes.fields, field{of, index})
}

// Boxed returns the class of what a value of a type refers to while it is inside an interface.
func (p *Program) Boxed(typ *datatype.Type) *Class { return classIn(p.classes.boxed, typ) }

// GlobalClass returns the class of a package-level variable.
func (p *Program) GlobalClass(number int) *Class { return p.classes.global[number].find() }

// NumberOf numbers classes from 0, in the order in which they are asked for.
func (p *Program) NumberOf(c *Class) int {
	if c.number == 0 {
		p.numbered++
		c.number = p.numbered
	}
	return c.number - 1
}

// unifyFields is for a conversion between two struct types, or between types that lead to them.
func (p *Program) unifyFields(a, b *datatype.Type) {
	switch {
	case a == b || a.Kind != b.Kind:
	case IsRecord(a) && !a.IsArray() && len(a.Fields) == len(b.Fields):
		for i := range a.Fields {
			unify(p.Field(a, i), p.Field(b, i))
		}
	case a.Kind == datatype.Pointer:
		p.unifyFields(a.Elem, b.Elem)
	}
}
