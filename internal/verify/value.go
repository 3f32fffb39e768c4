package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A value is what a register or a cell holds, on all paths at once. Its type
// decides which field is set. With none set it is a value of which nothing is known.
type value struct {
	term    *logic.Term // a bool, an int or a string; or the length of a slice, whose array is in options
	fields  []value     // a struct
	options []option    // a reference; on every path exactly one applies
	at      *logic.Term // the address of a reference, if that is simpler than its options make it
	notes   notes       // a value of an undeclared type
}

// notes holds the parts that formulas have mentioned, by their paths.
type notes map[string]*logic.Term

// An option is what a reference refers to on some paths.
type option struct {
	when   *logic.Term
	target target // nil for Go's nil
}

// A target is a *cell, an *object, a *closure, a *box, a *mystery, a *party or a *selectCase.
type target interface{ isTarget() }

// A closure is a function with what it captured. One that came from outside has no fn.
type closure struct {
	fn       *core.Func
	captured []value
	address  *logic.Term
}

func (*cell) isTarget()       {}
func (*object) isTarget()     {}
func (*closure) isTarget()    {}
func (*box) isTarget()        {}
func (*mystery) isTarget()    {}
func (*party) isTarget()      {}
func (*selectCase) isTarget() {}

func refer(to target) value { return value{options: []option{{logic.True, to}}} }

// sole returns v's target if it has the same one on every path, and else nil.
func (v value) sole() target {
	if len(v.options) != 1 {
		return nil
	}
	return v.options[0].target
}

func zero(typ *datatype.Type) value {
	switch typ.Kind {
	case datatype.Bool, datatype.Int, datatype.String:
		sort, _ := typ.Sort()
		return value{term: logic.Zero(sort)}
	case datatype.Slice:
		return value{term: logic.Number(0), options: refer(nil).options}
	case datatype.Struct:
		v := value{fields: make([]value, len(typ.Fields))}
		for i, field := range typ.Fields {
			v.fields[i] = zero(field.Type)
		}
		return v
	case datatype.Undeclared:
		return value{notes: notes{}}
	case datatype.Opaque, datatype.Float, datatype.Map, datatype.Array, datatype.WaitGroup:
		return value{}
	}
	return refer(nil)
}

// unknown returns a value that can be any of its type. What it refers to is foreign.
func (x *execution) unknown(typ *datatype.Type, name string) value {
	return x.arbitrary(typ, name, outside)
}

// An origin says where a value comes from, of which nothing else is known.
type origin uint8

const (
	outside   origin = iota
	tracked          // its pointers to owned types are owned
	inMessage        // they are also inside its interface values, whose type assertions the protocol must justify
)

func (x *execution) arbitrary(typ *datatype.Type, name string, from origin) value {
	switch typ.Kind {
	case datatype.Bool:
		return value{term: logic.NewVar(name, logic.Bool)}
	case datatype.String:
		return value{term: logic.NewVar(name, logic.String)}
	case datatype.Int:
		return value{term: anyInt(typ, name)}
	case datatype.Slice:
		return value{term: anyNatural("len(" + name + ")"), options: refer(foreignCell(foreignArray, name)).options}
	case datatype.Struct:
		v := value{fields: make([]value, len(typ.Fields))}
		for i, field := range typ.Fields {
			v.fields[i] = x.arbitrary(field.Type, name+"."+field.Name, from)
		}
		return v
	case datatype.Pointer:
		if x.owns(typ) && (from != outside || !x.program.Collected) {
			return refer(ownedCell(typ.Elem, logic.NewVar(name, logic.Pointer)))
		}
		return refer(foreignCell(typ.Elem, name))
	case datatype.Channel, datatype.Latch, datatype.WaitGroup:
		kind := map[datatype.Kind]objectKind{datatype.Channel: channel, datatype.Latch: latch, datatype.WaitGroup: group}[typ.Kind]
		return refer(&object{kind: kind, name: name, address: logic.NewVar(name, logic.Pointer), foreign: true})
	case datatype.Func:
		return refer(&closure{address: logic.NewVar(name, logic.Pointer)})
	case datatype.Interface:
		return refer(&mystery{name: name, tag: logic.NewVar("type of "+name, logic.Type), static: typ, inMessage: from == inMessage})
	}
	return zero(typ)
}

// foreignArray is the type of what a slice from outside refers to.
var foreignArray = &datatype.Type{Name: "array"}

// unknownFor returns an unknown value for an operand that may be marked as never nil.
func (x *execution) unknownFor(of *core.Value, typ *datatype.Type) value {
	v := x.unknown(typ, cmp.Or(of.Name, "result"))
	if m, ok := v.sole().(*mystery); ok && of.NonNil {
		m.tag, m.sentinel = logic.Ite(logic.Eq(m.tag, nilTag), logic.Named(logic.Type, "an error"), m.tag), of.Kind == core.Stable
	}
	return v
}

// isSet reports whether v holds anything.
func (v value) isSet() bool {
	return v.term != nil || v.fields != nil || v.options != nil || v.notes != nil
}

// anyInt builds a type's bounds into the term, so that no fact is needed for them.
func anyInt(typ *datatype.Type, name string) *logic.Term {
	n := logic.NewVar(name, logic.Int)
	return logic.Ite(typ.InRange(n), n, logic.Number(0))
}

func anyNatural(name string) *logic.Term {
	n := logic.NewVar(name, logic.Int)
	return logic.Ite(logic.Le(logic.Number(0), n), n, logic.Number(0))
}

// merge returns the value that is a where cond holds, and b elsewhere.
func merge(cond *logic.Term, a, b value) value {
	switch {
	case cond == logic.True:
		return a
	case cond == logic.False:
		return b
	case a.term != nil && b.term != nil:
		return value{term: logic.Ite(cond, a.term, b.term), options: mergeOptions(cond, a.options, b.options)}
	case a.fields != nil && b.fields != nil:
		merged := value{fields: make([]value, len(a.fields))}
		for i := range a.fields {
			merged.fields[i] = merge(cond, a.fields[i], b.fields[i])
		}
		return merged
	case a.options != nil && b.options != nil:
		return value{options: mergeOptions(cond, a.options, b.options)}
	case a.notes != nil:
		return value{notes: notes{}}
	}
	return value{}
}

func mergeOptions(cond *logic.Term, a, b []option) []option {
	var merged []option
	rest := slices.Clone(b)
	for _, o := range a {
		i := slices.IndexFunc(rest, func(other option) bool { return alike(o.target, other.target) })
		if i < 0 {
			merged = append(merged, option{logic.And(cond, o.when), o.target})
			continue
		}
		if boxed, ok := o.target.(*box); ok && o.target != rest[i].target {
			o.target = &box{boxed.typ, merge(cond, boxed.content, rest[i].target.(*box).content)}
		}
		merged = append(merged, option{logic.Ite(cond, o.when, rest[i].when), o.target})
		rest = slices.Delete(rest, i, i+1)
	}
	for _, o := range rest {
		merged = append(merged, option{logic.And(logic.Not(cond), o.when), o.target})
	}
	return merged
}

// alike reports whether two targets can be merged into one.
func alike(a, b target) bool {
	x, isBox := a.(*box)
	y, alsoBox := b.(*box)
	return a == b || isBox && alsoBox && x.typ == y.typ
}

// cases merges what each option of v gives.
func (v value) cases(of func(target) value) value {
	last := len(v.options) - 1
	result := of(v.options[last].target)
	for _, o := range slices.Backward(v.options[:last]) {
		result = merge(o.when, of(o.target), result)
	}
	return result
}

// caseTerm is cases for a term.
func (v value) caseTerm(of func(target) *logic.Term) *logic.Term {
	return v.cases(func(to target) value { return value{term: of(to)} }).term
}

// across runs do for each target that v can have, on the paths where it has it.
func (t *thread) across(v value, do func(target) value) value {
	options := t.feasible(v)
	entry, rest := t.path, t.path
	var result value
	var ends []*path
	for i, o := range options {
		if t.path = rest; i < len(options)-1 {
			t.path, rest = rest.split(o.when)
		}
		if t.path == nil {
			continue
		}
		outcome := do(o.target)
		if t.path != nil && len(ends) == 0 {
			result, ends = outcome, []*path{t.path}
		} else if t.path != nil {
			result, ends = merge(t.path.cond, outcome, result), append(ends, t.path)
		}
		if rest == nil {
			break
		}
	}
	t.path = join(ends, entry)
	return result
}

// feasible returns the options that v can have on t's path.
func (t *thread) feasible(v value) []option {
	if len(v.options) <= 1 {
		return v.options
	}
	return slices.DeleteFunc(slices.Clone(v.options), func(o option) bool { return !t.possible(o.when) })
}

// address returns the term by which a pointer, a channel or a function is compared.
func (v value) address() *logic.Term {
	if v.at != nil {
		return v.at
	}
	return v.caseTerm(func(to target) *logic.Term {
		switch to := to.(type) {
		case *cell:
			return to.address
		case *object:
			return to.address
		case *closure:
			return to.address
		case *mystery:
			return to.address()
		case *box:
			if to.typ.Kind == datatype.Channel {
				return to.content.address()
			}
		}
		return logic.Nil
	})
}

// newAddress returns an address that differs from all others that the program makes.
func (x *execution) newAddress(name string) *logic.Term {
	x.addresses++
	return logic.Named(logic.Pointer, fmt.Sprintf("&%s#%d", name, x.addresses))
}

// part returns the term for the part of v, of type typ, that a formula mentions.
func (v value) part(typ *datatype.Type, path []string, sort logic.Sort) *logic.Term {
	switch {
	case v.notes != nil:
		key := strings.Join(path, ".") + ":" + sort.String()
		if v.notes[key] == nil {
			v.notes[key] = logic.NewVar(typ.Name, sort)
		}
		return v.notes[key]
	case len(path) > 0:
		i := typ.FieldIndex(path[0])
		return v.fields[i].part(typ.Fields[i].Type, path[1:], sort)
	case sort == logic.Type:
		return v.tag()
	case sort == logic.Pointer:
		return v.address()
	}
	return v.term
}

// terms returns the terms of v's numbers, strings and bools, and its dynamic type if that is not known.
func (v value) terms() []*logic.Term {
	var terms []*logic.Term
	if m, ok := v.sole().(*mystery); ok {
		terms = append(terms, m.tag)
	} else if v.term != nil {
		terms = append(terms, v.term)
	}
	for _, field := range v.fields {
		terms = append(terms, field.terms()...)
	}
	return terms
}
