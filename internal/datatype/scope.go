package datatype

import (
	"maps"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// A Scope gives meaning to the type names in a .mer file.
type Scope interface {
	// Lookup returns the type that is written, or a finding that says why there is none.
	Lookup(written syntax.Type) (*Type, *diag.Finding)
}

// Declared is the scope of a .mer file on its own: the built-in types, its
// structs, and a distinct type for every other name.
type Declared struct {
	named    map[string]*Type
	pointers map[*Type]*Type
	Structs  []*Type
}

// Declare collects the structs among all.
func Declare(all []syntax.Decl) (*Declared, []diag.Finding) {
	d := &Declared{named: map[string]*Type{}, pointers: map[*Type]*Type{}}
	for _, t := range []*Type{BoolType, IntType, StringType, AnyType, ChanType, SignalType, LatchType, CloseType} {
		d.named[t.Name] = t
	}
	var findings []diag.Finding
	fail := func(name syntax.Name, format string) {
		findings = append(findings, diag.Findingf(diag.Syntax, name.Start, format, name.Text))
	}
	var decls []*syntax.Struct
	for _, decl := range all {
		if s, ok := decl.(*syntax.Struct); ok && d.named[s.Name.Text] != nil {
			fail(s.Name, "type %s is already declared")
		} else if ok {
			d.named[s.Name.Text] = &Type{Name: s.Name.Text, Kind: Struct}
			d.Structs = append(d.Structs, d.named[s.Name.Text])
			decls = append(decls, s)
		}
	}
	for i, decl := range decls {
		t := d.Structs[i]
		for _, field := range decl.Fields {
			fieldType, _ := d.Lookup(field.Type)
			switch {
			case t.FieldIndex(field.Name.Text) >= 0:
				fail(field.Name, "field %s is already declared")
			case fieldType.contains(t, map[*Type]bool{}):
				fail(field.Name, "field %s makes the struct contain itself; use a pointer")
			default:
				t.Fields = append(t.Fields, Field{Name: field.Name.Text, Type: fieldType})
			}
		}
	}
	return d, findings
}

// Lookup implements Scope. It never fails.
func (d *Declared) Lookup(written syntax.Type) (*Type, *diag.Finding) {
	t := d.named[written.Name]
	if t == nil {
		t = &Type{Name: written.Name, Kind: Undeclared}
		d.named[written.Name] = t
	}
	if !written.Pointer {
		return t, nil
	}
	if d.pointers[t] == nil {
		d.pointers[t] = &Type{Name: "*" + t.Name, Kind: Pointer, Elem: t}
	}
	return d.pointers[t], nil
}

// Known returns the type of that name if the file has declared or mentioned it.
func (d *Declared) Known(name string) *Type { return d.named[name] }

// Names returns the names that Known knows, in no order.
func (d *Declared) Names() []string { return slices.Collect(maps.Keys(d.named)) }

// contains reports whether a value of t holds a value of inner.
func (t *Type) contains(inner *Type, seen map[*Type]bool) bool {
	if t == inner || seen[t] {
		return t == inner
	}
	seen[t] = true
	for _, field := range t.Fields {
		if field.Type.contains(inner, seen) {
			return true
		}
	}
	return false
}
