package formula

import (
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// Term translates a formula for which IsTerm holds.
func (t *Translator) Term(e syntax.Expr) *logic.Term { return t.term(e, logic.Bool) }

// An operand is a term, or a place in a variable that has not become a term yet.
// The zero operand is a faulty one, which has been reported and fits anywhere.
type operand struct {
	term     *logic.Term
	variable *Variable
	path     []string
	typ      *datatype.Type
}

func place(v *Variable) operand { return operand{variable: v, typ: v.Type} }

// sort returns o's sort, if it is settled. A place in an undeclared type takes
// the sort of its first use, so that a protocol over Go's types can be checked
// without them.
func (o operand) sort() (logic.Sort, bool) {
	switch {
	case o.term != nil:
		return o.term.Sort, true
	case o.variable == nil:
		return 0, false
	}
	if part, ok := o.variable.Part(o.path...); ok && o.typ.Kind == datatype.Undeclared {
		return part.Term.Sort, true
	}
	return o.typ.Sort()
}

func (t *Translator) term(e syntax.Expr, want logic.Sort) *logic.Term {
	return t.convert(t.operand(e), e, want)
}

func (t *Translator) convert(o operand, e syntax.Expr, want logic.Sort) *logic.Term {
	have, settled := o.sort()
	switch {
	case settled && have != want:
		t.mistyped(e, have, want)
	case o.term != nil:
		return o.term
	case o.variable == nil:
	case settled || o.typ.Kind == datatype.Undeclared:
		return o.part(want)
	case o.typ.Kind == datatype.Struct && want != logic.Int || o.typ.Kind == datatype.Interface:
		t.mistyped(e, o.typ, want)
	default:
		t.refuse(e.Pos(), "a formula about a whole value of type "+o.typ.Name+" is")
	}
	return logic.NewVar("faulty", want)
}

// part returns the term for the place o.
func (o operand) part(sort logic.Sort) *logic.Term {
	part, ok := o.variable.Part(o.path...)
	if !ok {
		name := strings.Join(append([]string{o.variable.Name}, o.path...), ".")
		part = Part{Path: o.path, Term: logic.NewVar(name, sort)}
		o.variable.Parts = append(o.variable.Parts, part)
	}
	return part.Term
}

func (t *Translator) operand(e syntax.Expr) operand {
	switch e := e.(type) {
	case *syntax.IntLit:
		return operand{term: logic.BigNumber(e.Value)}
	case *syntax.StringLit:
		return operand{term: logic.Named(logic.String, e.Value)}
	case *syntax.Name:
		return t.name(*e)
	case *syntax.Select:
		return t.field(t.operand(e.X), e)
	case *syntax.Unary:
		return operand{term: t.unary(e)}
	case *syntax.Binary:
		return operand{term: t.binary(e)}
	case *syntax.Is:
		return operand{term: t.typeTest(e)}
	case *syntax.Quantifier:
		return operand{term: t.quantifier(e)}
	case *syntax.Call:
		return t.call(e)
	default:
		t.misplaced(e)
	}
	return operand{}
}

func (t *Translator) misplaced(e syntax.Expr) {
	if _, isCall := e.(*syntax.Call); isCall || isResource(e) {
		t.fail(e.Pos(), "%s is no plain fact, so it can stand only under &&, ||, exists or a fraction", syntax.ExprString(e))
	} else {
		t.fail(e.Pos(), "%s cannot stand in a formula", syntax.ExprString(e))
	}
}

func (t *Translator) call(e *syntax.Call) (result operand) {
	switch name := e.Func.Text; {
	case t.isMacro(name):
		t.inline(e, func(body syntax.Expr) { result.term = t.Term(body) })
	case t.Has(name) || t.secondOrder(name, false) != nil:
		t.misplaced(e)
	default:
		t.unknownPredicate(e.Func)
	}
	return result
}

func (t *Translator) field(o operand, e *syntax.Select) operand {
	name := e.Field.Text
	switch {
	case o.typ != nil && o.typ.Kind == datatype.Pointer:
		return t.field(t.content(o, e), e)
	case o.term != nil:
		t.fail(e.Field.Start, "%s has no fields", syntax.ExprString(e.X))
	case o.variable == nil:
	case o.typ.Kind == datatype.Undeclared:
		return operand{variable: o.variable, path: append(slices.Clip(o.path), name), typ: o.typ}
	default:
		if path, typ := promoted(o.typ, name); typ != nil {
			return operand{variable: o.variable, path: slices.Concat(o.path, path), typ: typ}
		}
		t.unknown(e.Field, "field", o.typ.FieldNames())
	}
	return operand{}
}

// content returns the struct at a pointer, which the formula must claim.
func (t *Translator) content(pointer operand, e *syntax.Select) operand {
	address := t.convert(pointer, e.X, logic.Pointer)
	for _, c := range t.cells {
		if c.address == address {
			return place(c.content)
		}
	}
	text := syntax.ExprString(e.X)
	t.refuse(e.Field.Start, "a formula about memory behind a pointer, with no "+text+" |-> _ beside it, is")
	return operand{}
}

// promoted finds a field in t or, as Go does, in the shallowest struct that t embeds.
func promoted(t *datatype.Type, name string) (path []string, typ *datatype.Type) {
	if i := t.FieldIndex(name); i >= 0 {
		return []string{name}, t.Fields[i].Type
	}
	for _, field := range t.Fields {
		if !field.Embedded {
			continue
		}
		if inner, innerType := promoted(field.Type, name); innerType != nil && (typ == nil || len(inner)+1 < len(path)) {
			path, typ = append([]string{field.Name}, inner...), innerType
		}
	}
	return path, typ
}

func (t *Translator) unary(e *syntax.Unary) *logic.Term {
	switch e.Op {
	case "!":
		return logic.Not(t.term(e.X, logic.Bool))
	case "-":
		return logic.Neg(t.term(e.X, logic.Int))
	}
	return t.term(e.X, logic.Int)
}

func (t *Translator) binary(e *syntax.Binary) *logic.Term {
	if e.Op == "|->" {
		t.misplaced(e)
		return logic.True
	}
	x, y := t.operand(e.X), t.operand(e.Y)
	for _, pair := range [][2]operand{{x, y}, {y, x}} {
		if o := pair[0]; (e.Op == "==" || e.Op == "!=") && pair[1].term == logic.Nil && o.variable != nil && o.typ.Kind == datatype.Interface && !o.typ.IsChannel() {
			return logic.Apply(e.Op, o.part(logic.Type), logic.Zero(logic.Type))
		}
	}
	sort := logic.Int
	switch e.Op {
	case "&&", "||":
		sort = logic.Bool
	case "==", "!=":
		if s, ok := x.sort(); ok {
			sort = s
		} else if s, ok := y.sort(); ok {
			sort = s
		} else if t.probing {
			return logic.True // another use may settle them
		}
	}
	a, b := t.convert(x, e.X, sort), t.convert(y, e.Y, sort)
	if (e.Op == "/" || e.Op == "%") && logic.Same(b, logic.Number(0)) {
		t.fail(e.OpPos, "division by zero")
	}
	return logic.Apply(e.Op, a, b)
}

func (t *Translator) typeTest(e *syntax.Is) *logic.Term {
	o, typ := t.operand(e.X), t.lookupType(e.Type)
	switch {
	case o.term != nil:
		t.fail(e.Pos(), "only a message or a field of one can be tested with is")
	case o.variable == nil:
	case o.typ == Untyped:
		t.refuse(e.Pos(), "a type test on a name with no declared type is")
	case o.typ.Kind != datatype.Interface:
		return logic.Truth(typ.Includes(o.typ))
	case typ.Kind == datatype.Interface:
		t.refuse(e.Type.Start, "testing for an interface type in a formula is")
	default:
		return logic.Eq(o.part(logic.Type), typ.Tag())
	}
	return logic.True
}

// withVariables runs translate with new variables in scope, and returns them.
func (t *Translator) withVariables(written []syntax.Field, translate func()) (variables []*Variable) {
	outer := len(t.bound)
	for _, field := range written {
		v := &Variable{Name: field.Name.Text, Type: t.lookupType(field.Type)}
		variables, t.bound = append(variables, v), append(t.bound, binding{v.Name, place(v)})
	}
	translate()
	t.bound = t.bound[:outer]
	return variables
}

func (t *Translator) quantifier(e *syntax.Quantifier) *logic.Term {
	var body *logic.Term
	var bound, inRange []*logic.Term
	for _, v := range t.withVariables(e.Vars, func() { body = t.Term(e.Body) }) {
		for _, part := range v.Parts {
			bound = append(bound, part.Term)
			if len(part.Path) == 0 {
				inRange = append(inRange, v.Type.InRange(part.Term))
			}
		}
	}
	if e.Forall {
		return logic.Forall(bound, logic.Implies(logic.And(inRange...), body))
	}
	return logic.Exists(bound, logic.And(append(inRange, body)...))
}
