package machine

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// largestScalar bounds an integer in bits and a string in bytes, which a loop can double in each round.
const largestScalar = 4096

// compute returns the result of an instruction that has no effect.
func (r *runner) compute(instr *core.Instr) value {
	args := r.top.args()
	switch instr.Op {
	case core.OpStruct:
		return record(args)
	case core.OpBox:
		return boxed(args[0], instr.Args[0].Type)
	case core.OpClosure:
		return closure{instr.Func, args}
	case core.OpRecover:
		return nil
	case core.OpForeign:
		if refers(record(args)) {
			r.fail(diag.Unsupported, "a value %s, which cannot be run", instr.Name)
		}
		return unknown{}
	case core.OpCompute, core.OpPrint:
		return unknown{}
	case core.OpSelect, core.OpTimer:
		r.refuse("a timer, or a select with a default, a send or a channel from outside,")
		return nil
	case core.OpExpect:
		if isUnknown(args[0]) {
			r.refuse("a type assertion on a value that is not known")
		}
	}
	if slices.ContainsFunc(args, isUnknown) {
		return unknown{}
	}
	return r.derive(instr, args)
}

// derive is compute for an instruction that looks into its arguments, all of which are known.
func (r *runner) derive(instr *core.Instr, args []value) value {
	switch x, typ := args[0], instr.Result.Type; instr.Op {
	case core.OpUnary:
		return r.inRange(unary(instr.Name, x), typ)
	case core.OpBinary:
		return r.inRange(r.binary(instr.Name, x, args[1]), typ)
	case core.OpConvert, core.OpSlice:
		return r.inRange(x, typ)
	case core.OpLen:
		switch instr.Args[0].Type.Kind {
		case datatype.Slice:
			return x
		case datatype.String:
			return number(len(x.(scalar).Name))
		}
		return unknown{}
	case core.OpField:
		return field(x, instr.Index)
	case core.OpFieldAddr:
		if to, ok := x.(reference); ok {
			return reference{to.object, append(slices.Clip(to.path), instr.Index)}
		}
		return nil
	case core.OpElementAddr:
		if to, ok := x.(reference); ok && uint(r.integer(args[1])) < uint(len(instr.Args[0].Type.Elem.Fields)) {
			return reference{to.object, append(slices.Clip(to.path), r.integer(args[1]))}
		}
	case core.OpTest:
		_, has := unboxed(x, instr.Type)
		return truth(has)
	case core.OpUnbox, core.OpExpect:
		content, has := unboxed(x, typ)
		if isNil := x == nil && typ.Kind == datatype.Pointer && !r.Collected; !has && !isNil && instr.Op == core.OpExpect {
			r.fail(diag.Message, "%s uses %s where it needs a value of type %s", r.thread, describe(x), typ)
		}
		return content
	}
	r.refuse("the instruction " + instr.Op.String())
	return nil
}

func unary(op string, x value) value {
	switch s, ok := x.(scalar); {
	case ok && op == "!":
		return scalar{logic.Not(s.Term)}
	case ok && op == "-":
		return scalar{logic.Neg(s.Term)}
	}
	return unknown{}
}

func (r *runner) binary(op string, x, y value) value {
	a, _ := x.(scalar)
	b, _ := y.(scalar)
	// To a core program a message that is a nil pointer is nil.
	isNil := func(v value) bool {
		b, _ := v.(box)
		return b.content == nil && (v == nil || b.typ != nil && b.typ.Kind == datatype.Pointer)
	}
	if !r.Collected && (x == nil || y == nil) && isNil(x) && isNil(y) {
		x, y = nil, nil
	}
	switch {
	case op == "==":
		return equal(x, y)
	case op == "!=":
		return unary("!", equal(x, y))
	case a.Term == nil || b.Term == nil:
	case a.Sort == logic.String && op == "+":
		return scalar{logic.Named(logic.String, a.Name+b.Name)}
	case a.Sort != logic.Int:
	case op == "min":
		return scalar{logic.Ite(logic.Le(a.Term, b.Term), a.Term, b.Term)}
	case op == "max":
		return scalar{logic.Ite(logic.Le(a.Term, b.Term), b.Term, a.Term)}
	case (op == "/" || op == "%") && b.Value.Sign() == 0:
		r.refuse("a division by zero")
	default:
		if result := logic.Apply(op, a.Term, b.Term); result != nil {
			return scalar{result}
		}
	}
	return unknown{}
}

// inRange makes a number that has overflowed its type unknown.
func (r *runner) inRange(v value, typ *datatype.Type) value {
	s, ok := v.(scalar)
	switch {
	case !ok:
	case len(s.Name) > largestScalar || s.Sort == logic.Int && s.Value.BitLen() > largestScalar:
		r.refuse("a computation with values this large")
	case typ.Kind == datatype.Int && typ.InRange(s.Term) != logic.True:
		return unknown{}
	}
	return v
}
