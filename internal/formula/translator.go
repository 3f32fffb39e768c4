package formula

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// A Scope gives meaning to the names that a formula does not bind itself. Its functions may be nil.
type Scope struct {
	// Lookup returns a variable or a constant. It returns neither for a name that it has reported.
	Lookup func(syntax.Name) (v *Variable, constant *logic.Term, found bool)
	Names  func() []string
}

// A Translator resolves the formulas of one scope.
type Translator struct {
	*Catalog
	scope  Scope
	report func(diag.Finding)

	bound   []binding // innermost last
	cells   []cell    // the structs whose fields can be selected
	inlined int

	free    *freeNames // nil where names must be declared
	probing bool       // a first pass only finds the types of free names
}

type binding struct {
	name string
	operand
}

// freeNames are those that a contract or an entailment uses without declaring them.
type freeNames struct {
	variables []*Variable
	second    []*Pred
	closed    bool // no more may be added
}

// Translator returns a translator that gives its findings to report.
func (c *Catalog) Translator(scope Scope, report func(diag.Finding)) *Translator {
	return &Translator{Catalog: c, scope: scope, report: report}
}

func (t *Translator) add(f diag.Finding) {
	if !t.probing {
		t.report(f)
	}
}

func (t *Translator) fail(pos diag.Pos, format string, args ...any) {
	t.add(diag.Findingf(diag.Syntax, pos, format, args...))
}

func (t *Translator) refuse(pos diag.Pos, what string) {
	t.add(diag.Findingf(diag.Unsupported, pos, "%s not supported", what))
}

func (t *Translator) unknown(name syntax.Name, what string, known []string) {
	f := diag.Findingf(diag.Syntax, name.Start, "unknown %s %s", what, name.Text)
	f.Detail = diag.Suggest(name.Text, known)
	t.add(f)
}

func (t *Translator) unknownPredicate(name syntax.Name) {
	t.unknown(name, "predicate", slices.Collect(maps.Keys(t.decls)))
}

// mistyped takes types or sorts.
func (t *Translator) mistyped(e syntax.Expr, have, want fmt.Stringer) {
	t.fail(e.Pos(), "%s has type %s, but %s is needed here", syntax.ExprString(e), have, want)
}

// Untyped is the type of a name that takes its type from its use.
var Untyped = &datatype.Type{Name: "an unknown type", Kind: datatype.Undeclared}

// lookupType stands in an undeclared type, which fits any use, for one that is wrong.
func (t *Translator) lookupType(written syntax.Type) *datatype.Type {
	typ, failure := t.types.Lookup(written)
	if failure != nil {
		t.add(*failure)
	}
	return cmp.Or(typ, &datatype.Type{Name: written.Name, Kind: datatype.Undeclared})
}

var constants = map[string]*logic.Term{"true": logic.True, "false": logic.False, "nil": logic.Nil, "emp": logic.True}

func (t *Translator) name(name syntax.Name) operand {
	known := []string{"true", "false"}
	for _, b := range slices.Backward(t.bound) {
		if known = append(known, b.name); b.name == name.Text {
			return b.operand
		}
	}
	if t.scope.Lookup != nil {
		if v, constant, found := t.scope.Lookup(name); v != nil {
			return place(v)
		} else if found {
			return operand{term: constant}
		}
	}
	if t.scope.Names != nil {
		known = append(known, t.scope.Names()...)
	}
	if constants[name.Text] != nil {
		return operand{term: constants[name.Text]}
	}
	if t.free != nil && name.Text != "_" {
		for _, v := range t.free.variables {
			if known = append(known, v.Name); v.Name == name.Text {
				return place(v)
			}
		}
		if !t.free.closed {
			t.free.variables = append(t.free.variables, &Variable{Name: name.Text, Type: Untyped})
			return t.name(name)
		}
	}
	t.unknown(name, "name", known)
	return operand{}
}

// secondOrder returns the second-order variable of that name, or nil. It declares one if it may.
func (t *Translator) secondOrder(name string, declares bool) *Pred {
	if t.free == nil {
		return nil
	}
	if i := slices.IndexFunc(t.free.second, func(p *Pred) bool { return p.Name == name }); i >= 0 {
		return t.free.second[i]
	} else if !declares || t.free.closed {
		return nil
	}
	t.free.second = append(t.free.second, &Pred{Name: name, Kind: SecondOrder})
	return t.secondOrder(name, false)
}

// mostInlined bounds the calls of predicates that one formula stands for.
const mostInlined = 20_000

// inline runs translate on the body of a predicate that is not recursive.
func (t *Translator) inline(call *syntax.Call, translate func(body syntax.Expr)) {
	decl := t.decls[call.Func.Text]
	if t.inlined++; t.inlined == mostInlined {
		t.fail(call.Pos(), "this formula stands for more than %d calls of predicates", mostInlined)
	}
	if t.inlined >= mostInlined || !t.fitsArity(call, len(decl.Params)) {
		return
	}
	var params []binding
	for i, param := range decl.Params {
		params = append(params, binding{param.Name.Text, t.argument(call.Args[i], t.lookupType(param.Type))})
	}
	bound, scope, free := t.bound, t.scope, t.free
	t.bound, t.scope, t.free = params, Scope{}, nil
	translate(decl.Body)
	t.bound, t.scope, t.free = bound, scope, free
}

func (t *Translator) fitsArity(call *syntax.Call, params int) bool {
	if len(call.Args) != params {
		t.fail(call.Pos(), "%s takes %s, but this gives %d", call.Func.Text, diag.Count(params, "argument"), len(call.Args))
	}
	return len(call.Args) == params
}

// argument returns e at a type. A name with no type yet takes that one.
func (t *Translator) argument(e syntax.Expr, want *datatype.Type) operand {
	o := t.operand(e)
	if o.variable != nil && o.variable.Type == Untyped && len(o.path) == 0 {
		if have, settled := o.sort(); !settled || hasSort(want, have) {
			o.variable.Type, o.typ = want, want
		}
	}
	sort, isTerm := want.Sort()
	if o.typ != nil && o.typ != want && o.typ.Kind != datatype.Undeclared && want.Kind != datatype.Undeclared && (!isTerm || sort == logic.Pointer) && (o.typ.Kind != want.Kind || o.typ.Kind != datatype.Pointer && o.typ.Kind != datatype.Slice || o.typ.Elem != want.Elem) {
		t.mistyped(e, o.typ, want)
		return operand{}
	} else if isTerm {
		return operand{term: t.convert(o, e, sort), typ: want}
	}
	return o
}

func hasSort(typ *datatype.Type, sort logic.Sort) bool {
	own, ok := typ.Sort()
	return ok && own == sort
}
