package core

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// The core language is typed statically, except that recv gives a value of type
// any. Using such a value at another type is an OpExpect, for the verifier to prove.

var faultyValue = ZeroOf(faulty)

// nilType is the type of a bare nil, which takes the type of what it meets.
var nilType = &datatype.Type{Name: "nil", Kind: datatype.Pointer}

func (b *builder) valueAs(e syntax.Expr, want *datatype.Type) *Value {
	return b.convert(b.value(e), want, e)
}

func (b *builder) convert(v *Value, want *datatype.Type, e syntax.Expr) *Value {
	switch {
	case v.Type == want || v.Type == faulty || want == faulty:
		return v
	case b.nils[v] != nil && want != nilType:
		return b.settleNil(v, want, e)
	case v.Type == nilType && (want.Kind == datatype.Pointer || want.Kind == datatype.Channel || want.Kind == datatype.Interface):
		return ZeroOf(want)
	case want == datatype.AnyType:
		return b.emit(Instr{Op: OpBox, Pos: e.Pos(), Args: []*Value{v}}, want)
	case v.Type == datatype.AnyType:
		return b.emit(Instr{Op: OpExpect, Pos: e.Pos(), Args: []*Value{v}}, want)
	}
	b.fail(e.Pos(), "%s has type %s, but %s is needed here", syntax.ExprString(e), v.Type, want)
	return faultyValue
}

func (b *builder) value(e syntax.Expr) *Value {
	switch e := e.(type) {
	case *syntax.IntLit:
		return Const(logic.BigNumber(e.Value), datatype.IntType)
	case *syntax.StringLit:
		return Const(logic.Named(logic.String, e.Value), datatype.StringType)
	case *syntax.Name:
		return b.name(e)
	case *syntax.Unary:
		return b.unary(e)
	case *syntax.Binary:
		return b.binary(e)
	case *syntax.Is:
		x := b.valueAs(e.X, datatype.AnyType)
		return b.emit(Instr{Op: OpTest, Pos: e.Start, Type: b.lookupType(e.Type), Args: []*Value{x}}, datatype.BoolType)
	case *syntax.Select:
		return b.field(e)
	case *syntax.Composite:
		return b.composite(e)
	case *syntax.Create:
		return b.create(e)
	case *syntax.Call:
		if result := b.call(e); result != nil {
			return result
		}
		b.fail(e.Pos(), "%s returns no value", e.Func.Text)
	default:
		b.fail(e.Pos(), "%s can stand only in a formula", syntax.ExprString(e))
	}
	return faultyValue
}

func (b *builder) name(e *syntax.Name) *Value {
	if address := b.address(e.Text); address != nil {
		loaded := b.emit(Instr{Op: OpLoad, Pos: e.Start, Args: []*Value{address}}, address.Type.Elem)
		if loaded.Type == nilType {
			b.nils[loaded] = address.Type
		}
		return loaded
	}
	switch e.Text {
	case "true", "false":
		return Const(logic.Truth(e.Text == "true"), datatype.BoolType)
	case "nil":
		return ZeroOf(nilType)
	}
	b.unknown(*e, "variable", append(b.variables(), "true", "false"))
	if b.types.Known(e.Text) != nil {
		b.findings[len(b.findings)-1].Detail = "a value of that type is written " + e.Text + "{}"
	}
	return faultyValue
}

func (b *builder) unary(e *syntax.Unary) *Value {
	typ := datatype.IntType
	if e.Op == "!" {
		typ = datatype.BoolType
	}
	x := b.valueAs(e.X, typ)
	if e.Op == "+" {
		return x
	}
	return b.emit(Instr{Op: OpUnary, Pos: e.Start, Name: e.Op, Args: []*Value{x}}, typ)
}

func (b *builder) binary(e *syntax.Binary) *Value {
	switch e.Op {
	case "&&", "||":
		return b.shortCircuit(e)
	case "|->":
		b.fail(e.OpPos, "|-> can stand only in a formula")
		return faultyValue
	}
	x, y := b.value(e.X), b.value(e.Y)
	operands, result := datatype.IntType, datatype.BoolType
	switch e.Op {
	case "==", "!=":
		if operands = x.Type; x.Type == nilType || y.Type == datatype.AnyType {
			operands = y.Type
		}
	case "+", "-", "*", "/", "%":
		result = datatype.IntType
	}
	if (e.Op == "/" || e.Op == "%") && y.Kind == Constant && logic.Same(y.Term, logic.Number(0)) {
		b.fail(e.OpPos, "division by zero")
	}
	return b.emit(Instr{Op: OpBinary, Pos: e.OpPos, Name: e.Op, Args: []*Value{b.convert(x, operands, e.X), b.convert(y, operands, e.Y)}}, result)
}

func (b *builder) shortCircuit(e *syntax.Binary) *Value {
	var yes, no, after *Block
	b.test(e, &yes, &no)
	for _, b.block = range []*Block{yes, no} {
		b.jump(&after)
	}
	b.block = after
	return b.emit(Instr{Op: OpPhi, Pos: e.OpPos, Args: []*Value{Const(logic.True, datatype.BoolType), Const(logic.False, datatype.BoolType)}}, datatype.BoolType)
}

func (b *builder) field(e *syntax.Select) *Value {
	x := b.value(e.X)
	if x.Type == datatype.AnyType {
		x = b.convert(x, b.asSent(b.structWith(e.Field)), e.X)
	}
	if x.Type.Kind == datatype.Pointer {
		if address := b.fieldAddress(x, e); address != nil {
			return b.emit(Instr{Op: OpLoad, Pos: e.Start, Args: []*Value{address}}, address.Type.Elem)
		}
		return faultyValue
	}
	i := b.fieldIndex(x.Type, e)
	if i < 0 {
		return faultyValue
	}
	return b.emit(Instr{Op: OpField, Pos: e.Field.Start, Index: i, Args: []*Value{x}}, x.Type.Fields[i].Type)
}

// structWith returns the one struct with a field that a message can be, or else the one with it at all.
func (b *builder) structWith(field syntax.Name) *datatype.Type {
	var found []*datatype.Type
	var known []string
	for _, s := range b.types.Structs {
		known = append(known, s.FieldNames()...)
		if s.FieldIndex(field.Text) >= 0 {
			found = append(found, s)
		}
	}
	if sent := slices.DeleteFunc(slices.Clone(found), func(s *datatype.Type) bool { return !b.isSent(s) && !b.isSent(b.pointerTo(s)) }); len(sent) > 0 {
		found = sent
	}
	switch len(found) {
	case 0:
		b.unknown(field, "field", known)
	case 1:
		return found[0]
	default:
		b.report(diag.Findingf(diag.Unsupported, field.Start,
			"both %s and %s have a field %s; pass the message to a parameter of the type that is meant", found[0], found[1], field.Text))
	}
	return faulty
}

// fieldIndex returns -1 after a finding.
func (b *builder) fieldIndex(typ *datatype.Type, e *syntax.Select) int {
	i := typ.FieldIndex(e.Field.Text)
	switch {
	case i >= 0 || typ == faulty || typ == datatype.AnyType && len(b.findings) > 0:
	case typ == datatype.AnyType:
		b.refuse(e.Field.Start, "changing a field of a received message is")
	default:
		b.unknown(e.Field, "field", typ.FieldNames())
	}
	return i
}

func (b *builder) composite(e *syntax.Composite) *Value {
	typ := b.lookupType(syntax.Type{At: e.Type.At, Name: e.Type.Text})
	switch {
	case typ == faulty:
	case e.New:
		return b.allocate(e, typ)
	case !slices.Contains([]datatype.Kind{datatype.Struct, datatype.Undeclared}, typ.Kind) || typ == datatype.CloseType:
		b.fail(e.Start, "%s is not a struct", typ)
	case len(e.Fields) == 0:
		return ZeroOf(typ)
	case len(e.Fields) != len(typ.Fields):
		b.fail(e.Start, "%s has %d fields, but %d are given", typ, len(typ.Fields), len(e.Fields))
	default:
		var fields []*Value
		for i, field := range e.Fields {
			fields = append(fields, b.valueAs(field, typ.Fields[i].Type))
		}
		return b.emit(Instr{Op: OpStruct, Pos: e.Start, Args: fields}, typ)
	}
	return faultyValue
}
