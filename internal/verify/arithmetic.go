package verify

import (
	"math/big"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// widestShift is the largest shift that is followed as a product or a quotient.
const widestShift = 62

func (t *thread) unary(op string, v value, typ *datatype.Type) value {
	switch {
	case op == "!":
		return value{term: logic.Not(v.term)}
	case op == "-" && typ.Kind == datatype.Int:
		return fit(logic.Neg(v.term), typ)
	}
	return t.compute(typ, op)
}

// binary applies an operator to operands of type operands. What the logic has no
// term for gives an unknown value.
func (t *thread) binary(op string, a, b value, operands, result *datatype.Type) value {
	switch {
	case op == "==":
		return value{term: t.equal(a, b, operands)}
	case op == "!=":
		return value{term: logic.Not(t.equal(a, b, operands))}
	case op == "&&" || op == "||":
		return value{term: logic.Apply(op, a.term, b.term)}
	case op == "+" && operands.Kind == datatype.String:
		return value{term: t.concatenate(a.term, b.term)}
	case operands.Kind != datatype.Int:
		return t.compute(result, op)
	}
	term := logic.Apply(op, a.term, b.term)
	if term == nil {
		term = beyondFormulas(op, a.term, b.term)
	}
	if term == nil {
		return t.compute(result, op)
	}
	return fit(term, result)
}

// compute gives the result of an operation that is not modelled.
func (t *thread) compute(typ *datatype.Type, name string) value {
	v := t.unknown(typ, name)
	if v.term != nil {
		for _, made := range logic.FreeVars(v.term) {
			t.unmodelled[made] = t.pos
		}
	}
	return v
}

// beyondFormulas returns the term for an operator that only Go has, or nil.
func beyondFormulas(op string, a, b *logic.Term) *logic.Term {
	n, constant := b.Int64()
	shift := constant && 0 <= n && n <= widestShift
	switch {
	case op == "min":
		return logic.Ite(logic.Le(a, b), a, b)
	case op == "max":
		return logic.Ite(logic.Le(a, b), b, a)
	case op == "<<" && shift:
		return logic.Mul(a, logic.Number(1<<n))
	case op == ">>" && shift:
		divisor := logic.Number(1 << n)
		return logic.Div(logic.Sub(a, modulo(a, divisor)), divisor)
	case op == "&" && constant && n >= 0 && n&(n+1) == 0:
		return modulo(a, logic.BigNumber(new(big.Int).Add(b.Value, big.NewInt(1))))
	}
	return nil
}

// modulo returns the remainder that is not negative.
func modulo(a, divisor *logic.Term) *logic.Term {
	rest := logic.Rem(a, divisor)
	return logic.Ite(logic.Lt(rest, logic.Number(0)), logic.Add(rest, divisor), rest)
}

// fit gives n a type. Where n is outside the type's bounds it wraps, to any value.
func fit(n *logic.Term, typ *datatype.Type) value {
	if typ.Kind != datatype.Int {
		return value{term: n}
	}
	return value{term: logic.Ite(typ.InRange(n), n, anyInt(typ, "wrapped"))}
}

// concatenate follows the length of a + b, and whether it is empty.
func (x *execution) concatenate(a, b *logic.Term) *logic.Term {
	if a.IsConst() && b.IsConst() {
		return logic.Named(logic.String, a.Name+b.Name)
	}
	empty, both := logic.Zero(logic.String), logic.NewVar("concatenation", logic.String)
	both = logic.Ite(logic.Eq(both, empty), logic.Named(logic.String, "text"), both)
	x.lengths[both] = logic.Add(x.stringLength(a), x.stringLength(b))
	return logic.Ite(logic.Eq(a, empty), b, logic.Ite(logic.Eq(b, empty), a, both))
}

func (x *execution) length(v value, typ *datatype.Type) value {
	if typ.Kind == datatype.Slice {
		return value{term: v.term}
	} else if typ.Kind != datatype.String {
		return value{term: anyNatural("len")}
	}
	return value{term: x.stringLength(v.term)}
}

func (x *execution) stringLength(s *logic.Term) *logic.Term {
	switch {
	case s.IsConst():
		return logic.Number(int64(len(s.Name)))
	case x.lengths[s] != nil:
	case s.Op == logic.OpIte:
		x.lengths[s] = logic.Ite(s.Args[0], x.stringLength(s.Args[1]), x.stringLength(s.Args[2]))
	default:
		x.lengths[s] = logic.Ite(logic.Eq(s, logic.Zero(logic.String)), logic.Number(0), logic.Add(anyNatural("len"), logic.Number(1)))
	}
	return x.lengths[s]
}

// below returns any int that is at least 0 and less than limit.
func below(limit *logic.Term) *logic.Term {
	n := anyNatural("input")
	return logic.Ite(logic.Lt(n, limit), n, logic.Number(0))
}
