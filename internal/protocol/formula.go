package protocol

import (
	"maps"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// formula translates the formula of t's message.
func (r *resolver) formula(e syntax.Expr, t *Transmission) *logic.Term {
	f := &translator{resolver: r, t: t}
	return f.term(e, logic.Bool)
}

type translator struct {
	*resolver
	t          *Transmission
	quantified []*Variable // innermost last
}

// An operand is a term, or a place in a variable that has not become a term yet.
// The zero operand is a faulty one, which has been reported and fits anywhere.
type operand struct {
	term     *logic.Term
	variable *Variable
	path     []string
	typ      *datatype.Type
}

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
	if part, ok := o.variable.part(o.path); ok && o.typ.Kind == datatype.Undeclared {
		return part.Term.Sort, true
	}
	return o.typ.Sort()
}

func (f *translator) term(e syntax.Expr, want logic.Sort) *logic.Term {
	return f.convert(f.operand(e), e, want)
}

func (f *translator) convert(o operand, e syntax.Expr, want logic.Sort) *logic.Term {
	have, settled := o.sort()
	switch {
	case settled && have != want:
		f.fail(e.Pos(), "%s has type %s, but %s is needed here", syntax.ExprString(e), have, want)
	case o.term != nil:
		return o.term
	case o.variable == nil:
	case settled || o.typ.Kind == datatype.Undeclared:
		return o.part(want)
	case o.typ.Kind == datatype.Struct && want != logic.Int || o.typ.Kind == datatype.Interface:
		f.fail(e.Pos(), "%s has type %s, but %s is needed here", syntax.ExprString(e), o.typ, want)
	default:
		f.refuse(e.Pos(), "a formula about a whole value of type "+o.typ.Name+" is")
	}
	return logic.NewVar("faulty", want)
}

// part returns the term for the place o.
func (o operand) part(sort logic.Sort) *logic.Term {
	part, ok := o.variable.part(o.path)
	if !ok {
		name := strings.Join(append([]string{o.variable.Name}, o.path...), ".")
		part = Part{Path: o.path, Term: logic.NewVar(name, sort)}
		o.variable.Parts = append(o.variable.Parts, part)
	}
	return part.Term
}

func (f *translator) operand(e syntax.Expr) operand {
	switch e := e.(type) {
	case *syntax.IntLit:
		return operand{term: logic.BigNumber(e.Value)}
	case *syntax.StringLit:
		return operand{term: logic.Named(logic.String, e.Value)}
	case *syntax.Name:
		return f.name(*e)
	case *syntax.Select:
		return f.field(f.operand(e.X), e)
	case *syntax.Unary:
		return operand{term: f.unary(e)}
	case *syntax.Binary:
		return operand{term: f.binary(e)}
	case *syntax.Is:
		return operand{term: f.typeTest(e)}
	case *syntax.Quantifier:
		return operand{term: f.quantifier(e)}
	case *syntax.Call:
		f.refuse(e.Pos(), "a predicate in a message is")
	case *syntax.Fraction, *syntax.Endpoint:
		f.refuse(e.Pos(), "a resource in a message is")
	default:
		f.fail(e.Pos(), "%s cannot stand in a message formula", syntax.ExprString(e))
	}
	return operand{}
}

var constants = map[string]*logic.Term{"true": logic.True, "false": logic.False, "nil": logic.Nil}

func (f *translator) name(name syntax.Name) operand {
	m := f.t.Message
	known := []string{"true", "false"}
	for _, v := range slices.Backward(append([]*Variable{m.Value}, f.quantified...)) {
		if v.Name == name.Text {
			return operand{variable: v, typ: v.Type}
		}
		known = append(known, v.Name)
	}
	switch b := f.scope.lookup(name.Text, f.t.From); {
	case b.ambiguous:
		f.fail(name.Start, "%s is the name of messages in several arms of a par; rename one", name.Text)
	case b.Variable != nil && !b.SeenBy(f.t.From) && !f.partial:
		f.fail(name.Start, "%s has not seen %s, so its message cannot depend on it", f.t.From, name.Text)
	case b.Variable != nil:
		if !slices.Contains(m.Uses, b.Variable) {
			m.Uses = append(m.Uses, b.Variable)
		}
		return operand{variable: b.Variable, typ: b.Type}
	case f.channels[name.Text] != nil:
		return operand{term: f.channels[name.Text].Value()}
	case constants[name.Text] != nil:
		return operand{term: constants[name.Text]}
	case !f.partial:
		f.unknown(name, "name", slices.AppendSeq(append(known, f.scope.names()...), maps.Keys(f.channels)))
	}
	return operand{}
}

func (f *translator) field(o operand, e *syntax.Select) operand {
	name := e.Field.Text
	switch {
	case o.term != nil:
		f.fail(e.Field.Start, "%s has no fields", syntax.ExprString(e.X))
	case o.variable == nil:
	case o.typ.Kind == datatype.Undeclared:
		return operand{variable: o.variable, path: append(slices.Clip(o.path), name), typ: o.typ}
	case o.typ.Kind == datatype.Pointer:
		f.refuse(e.Field.Start, "a formula about memory behind a pointer is")
	default:
		if path, typ := promoted(o.typ, name); typ != nil {
			return operand{variable: o.variable, path: slices.Concat(o.path, path), typ: typ}
		}
		f.unknown(e.Field, "field", o.typ.FieldNames())
	}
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

func (f *translator) unary(e *syntax.Unary) *logic.Term {
	switch e.Op {
	case "!":
		return logic.Not(f.term(e.X, logic.Bool))
	case "-":
		return logic.Neg(f.term(e.X, logic.Int))
	}
	return f.term(e.X, logic.Int)
}

func (f *translator) binary(e *syntax.Binary) *logic.Term {
	if e.Op == "|->" {
		f.refuse(e.OpPos, "a resource in a message is")
		return logic.True
	}
	x, y := f.operand(e.X), f.operand(e.Y)
	for _, pair := range [][2]operand{{x, y}, {y, x}} {
		if o := pair[0]; (e.Op == "==" || e.Op == "!=") && pair[1].term == logic.Nil && o.variable != nil && o.typ.Kind == datatype.Interface {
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
		}
	}
	a, b := f.convert(x, e.X, sort), f.convert(y, e.Y, sort)
	if (e.Op == "/" || e.Op == "%") && logic.Same(b, logic.Number(0)) {
		f.fail(e.OpPos, "division by zero")
	}
	return logic.Apply(e.Op, a, b)
}

func (f *translator) typeTest(e *syntax.Is) *logic.Term {
	o, typ := f.operand(e.X), f.lookupType(e.Type)
	switch {
	case o.term != nil:
		f.fail(e.Pos(), "only a message or a field of one can be tested with is")
	case o.variable == nil:
	case o.typ.Kind != datatype.Interface:
		return logic.Truth(typ.Includes(o.typ))
	case typ.Kind == datatype.Interface:
		f.refuse(e.Type.Start, "testing for an interface type in a formula is")
	default:
		return logic.Eq(o.part(logic.Type), typ.Tag())
	}
	return logic.True
}

func (f *translator) quantifier(e *syntax.Quantifier) *logic.Term {
	outer := len(f.quantified)
	for _, v := range e.Vars {
		f.quantified = append(f.quantified, &Variable{Name: v.Name.Text, Type: f.lookupType(v.Type)})
	}
	body := f.term(e.Body, logic.Bool)
	var bound, inRange []*logic.Term
	for _, v := range f.quantified[outer:] {
		for _, part := range v.Parts {
			bound = append(bound, part.Term)
			if len(part.Path) == 0 {
				inRange = append(inRange, v.Type.InRange(part.Term))
			}
		}
	}
	f.quantified = f.quantified[:outer]
	if e.Forall {
		return logic.Forall(bound, logic.Implies(logic.And(inRange...), body))
	}
	return logic.Exists(bound, logic.And(append(inRange, body)...))
}
