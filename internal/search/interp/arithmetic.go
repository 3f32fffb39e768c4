package interp

import (
	"math"

	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

func (m *Machine) unary(op string, x Value, typ *datatype.Type) Value {
	switch {
	case op == "!":
		return Bool(!m.truth(x))
	case typ.Kind != datatype.Int:
		return m.floatOperation("*", x, float(-1), typ, typ)
	case op == "-":
		return m.arithmetic("-", Value{}, x, typ)
	}
	return m.arithmetic("^", x, wrap(-1, typ), typ)
}

func (m *Machine) binary(op string, x, y Value) Value {
	typ := m.s.Args[0].Type
	switch op {
	case "==":
		return Bool(m.equal(x, y, typ))
	case "!=":
		return Bool(!m.equal(x, y, typ))
	case "&&":
		return Bool(m.truth(x) && m.truth(y))
	case "||":
		return Bool(m.truth(x) || m.truth(y))
	}
	if typ.Kind != datatype.Int && typ.Kind != datatype.String {
		return m.floatOperation(op, x, y, typ, m.s.Result.Type)
	}
	if (x.Kind == Huge || y.Kind == Huge) && m.s.Result.Type.Kind == datatype.Bool {
		return m.exactly(op, x, y)
	}
	if m.s.CountsRounds && m.f.routine.Communicates && x.Kind == Number && y.Kind == Number && max(x.N, y.N) > code.LargestSmallCount {
		m.CountsHigh = true
	}
	switch op {
	case "<":
		return Bool(m.precedes(x, y, typ))
	case ">":
		return Bool(m.precedes(y, x, typ))
	case "<=":
		return Bool(!m.precedes(y, x, typ))
	case ">=":
		return Bool(!m.precedes(x, y, typ))
	case "min", "max":
		if m.precedes(y, x, typ) == (op == "min") {
			return y
		}
		return x
	}
	if typ.Kind == datatype.String {
		return m.concatenate(x, y)
	}
	return m.arithmetic(op, x, y, typ)
}

// precedes decides x < y for integers and strings.
func (m *Machine) precedes(x, y Value, typ *datatype.Type) bool {
	known := x.Kind != Symbol && y.Kind != Symbol
	isHuge := func(v Value) bool { return typ.IsUnsigned() && v.Kind == Number && v.N < 0 }
	switch {
	case typ.Kind == datatype.String && known:
		return m.Text(x.N) < m.Text(y.N)
	case typ.IsUnsigned() && known:
		return uint64(x.N) < uint64(y.N)
	case typ.Kind == datatype.String || isHuge(x) || isHuge(y) || typ.IsUnsigned() && x == Int(math.MaxInt64):
		return m.truth(m.derive("<", x, y, datatype.BoolType))
	}
	return m.less(x, y)
}

func (m *Machine) concatenate(x, y Value) Value {
	switch {
	case x.IsZero():
		return y
	case y.IsZero():
		return x
	case x.Kind == Symbol || y.Kind == Symbol:
		joined := m.derive("+", x, y, datatype.StringType)
		if joined.Kind == Symbol && (x.Kind == Text || y.Kind == Text) {
			m.assumeNotEmpty(joined)
		}
		return joined
	}
	text := m.Text(x.N) + m.Text(y.N)
	if len(text) > largestValue {
		m.refuse("a string this long")
	}
	m.Work += len(text) / (32 * cellsPerStep)
	return m.text(text)
}

// wrap cuts an integer down to its type.
func wrap(n int64, typ *datatype.Type) Value {
	switch shift := 64 - typ.Bits; {
	case typ.Bits == 0:
		return Int(n)
	case typ.IsUnsigned():
		return Int(int64(uint64(n) << shift >> shift))
	default:
		return Int(n << shift >> shift)
	}
}

func (m *Machine) arithmetic(op string, x, y Value, typ *datatype.Type) Value {
	if (op == "/" || op == "%") && (y.IsZero() || m.f.routine.Guarded && m.equal(y, Value{}, typ)) {
		m.throwError("an integer is divided by zero")
	}
	x, y = m.Resolve(x), m.Resolve(y)
	if m.s.Accumulates && (max(x.N, -x.N) > max(m.Widest, code.LargestSmallCount) || x.Kind == Symbol && m.symbolOf(x).origin.isWidened) {
		m.CountsHigh = true
		if m.Widest > 0 {
			return m.widen(op, x, y, typ)
		}
	}
	if x.Kind == Symbol || y.Kind == Symbol {
		return m.unknownArithmetic(op, x, y, typ)
	}
	if !m.Collected {
		return m.exactly(op, x, y)
	}
	a, b, unsigned := x.N, y.N, typ.IsUnsigned()
	if (op == "<<" || op == ">>") && b < 0 && !m.s.Args[1].Type.IsUnsigned() {
		m.throwError("a shift is negative")
	}
	switch {
	case op == "+":
		return wrap(a+b, typ)
	case op == "-":
		return wrap(a-b, typ)
	case op == "*":
		return wrap(a*b, typ)
	case op == "/" && unsigned:
		return Int(int64(uint64(a) / uint64(b)))
	case op == "/":
		return wrap(a/b, typ)
	case op == "%" && unsigned:
		return Int(int64(uint64(a) % uint64(b)))
	case op == "%":
		return Int(a % b)
	case op == "&":
		return Int(a & b)
	case op == "|":
		return Int(a | b)
	case op == "^":
		return Int(a ^ b)
	case op == "&^":
		return Int(a &^ b)
	case op == "<<":
		return wrap(a<<uint64(b), typ)
	case op == ">>" && unsigned:
		return Int(int64(uint64(a) >> uint64(b)))
	case op == ">>":
		return Int(a >> uint64(b))
	}
	m.refuse("the operator " + op)
	return Value{}
}

// widen forgets the value of a counter, but for its being large, so that a loop which counts its rounds comes back to a state.
// The counter may never reach the value that another goroutine waits for, so in some runs it keeps its answers from now on.
func (m *Machine) widen(op string, x, y Value, typ *datatype.Type) Value {
	if x.Kind == Symbol && m.symbolOf(x).isFrozen {
		return x
	}
	counter := m.unknown(typ, &Origin{Step: m.s, Name: "the counter at " + m.g.Pos().Short(), Kind: Computed, IsGuess: true, isWidened: true})
	xLow, _ := m.interval(x)
	yLow, _ := m.interval(y)
	if op == "+" && xLow > m.Widest && yLow >= 0 && (typ.Bits == 0 || typ.Bits == 64) {
		m.symbolOf(counter).low = m.Widest + 1
	}
	m.symbolOf(counter).isFrozen = m.g.inOpenLoop() && m.either()
	m.Bounded = true
	return counter
}

// unknownArithmetic follows a symbol plus a constant exactly. Sizes from the caller are
// counted out, so that 2*len(items) stays tied to its source. Any other result is a new symbol.
func (m *Machine) unknownArithmetic(op string, x, y Value, typ *datatype.Type) Value {
	if op == "+" && x.Kind != Symbol {
		x, y = y, x
	}
	if (op == "+" || op == "-") && x.Kind == Symbol && y.Kind != Symbol {
		sum := x
		if op == "+" {
			sum.N += y.N
		} else {
			sum.N -= y.N
		}
		if m.fits(sum, typ) && max(y.N, -y.N, sum.N, -sum.N) < math.MaxInt32 {
			return sum
		}
	}
	if op == "-" && x.Kind == Symbol && y.Kind == Symbol && x.Object == y.Object {
		return wrap(x.N-y.N, typ)
	}
	if x.Kind == Symbol && m.isCount(x, typ) {
		return m.arithmetic(op, Int(m.count(x)), m.Resolve(y), typ)
	}
	if y.Kind == Symbol && m.isCount(y, typ) {
		return m.arithmetic(op, x, Int(m.count(y)), typ)
	}
	result := m.derive(op, x, y, typ)
	if x.Kind == Symbol && y.Kind == Symbol && x.Object == y.Object {
		m.markGuess(result) // a square, say, cannot be just anything
	}
	xLow, _ := m.interval(x)
	yLow, yHigh := m.interval(y)
	switch {
	case result.Kind != Symbol || xLow < 0 && op != "&" || yLow < 0:
	case op == "%" && yHigh > 0:
		m.narrow(result, 0, saturated(yHigh, -1))
	case op == "&":
		m.narrow(result, 0, yHigh)
	case op == "/" || op == ">>" || typ.Max == nil && (op == "+" || op == "*"):
		m.narrow(result, 0, math.MaxInt64)
	}
	return m.Resolve(result)
}

// isCount reports whether a symbol is a length or an int from the caller, in a step whose result may be a count.
func (m *Machine) isCount(v Value, typ *datatype.Type) bool {
	return typ == datatype.IntType && m.s.FeedsCount && m.symbolOf(v).origin.Kind != Computed
}

// fits reports whether all values of an integer are within a type. A 64-bit one does not wrap at its top.
func (s *State) fits(v Value, typ *datatype.Type) bool {
	low, high := s.interval(v)
	least, most := rangeOf(typ)
	return least <= low && high <= most
}

func (m *Machine) floatOperation(op string, x, y Value, typ, result *datatype.Type) Value {
	if x.Kind == Symbol || y.Kind == Symbol || typ.Kind != datatype.Float {
		// Two tests of one float may contradict each other.
		isTested := func(v Value) bool { return v.Kind == Symbol && len(m.symbolOf(v).facts) > 0 }
		tested := isTested(x) || isTested(y)
		derived := m.derive(op, x, y, result)
		if tested {
			m.markGuess(derived)
		}
		return derived
	}
	a, b := x.float(), y.float()
	switch op {
	case "==":
		return Bool(a == b)
	case "<":
		return Bool(a < b)
	case "<=":
		return Bool(a <= b)
	case ">":
		return Bool(a > b)
	case ">=":
		return Bool(a >= b)
	case "+":
		return rounded(a+b, typ)
	case "-":
		return rounded(a-b, typ)
	case "*":
		return rounded(a*b, typ)
	case "/":
		return rounded(a/b, typ)
	case "min":
		return float(min(a, b))
	case "max":
		return float(max(a, b))
	}
	m.refuse("the operator " + op)
	return Value{}
}

func rounded(x float64, typ *datatype.Type) Value {
	if typ.Bits == 32 {
		return float(float64(float32(x)))
	}
	return float(x)
}

func (m *Machine) convert(v Value, from, to *datatype.Type) Value {
	isNumber := func(typ *datatype.Type) bool { return typ.Kind == datatype.Int || typ.Kind == datatype.Float }
	switch {
	case isNumber(from) && isNumber(to):
		return m.convertNumber(v, from, to)
	case from.Kind == to.Kind:
		return v
	case from.Kind == datatype.Slice && to.Kind == datatype.Pointer:
		m.requireAtMost(Int(to.Elem.Len), m.length(v, from))
		return m.cellsOf(v, from.Elem, m.s.ClassOf(0))
	case from.Kind == datatype.String || to.Kind == datatype.String:
		return m.convertText(v, from, to)
	case from.Kind == datatype.Pointer && to.Kind == datatype.Opaque:
		m.assume(m.g.Pos(), "nothing is written through this unsafe.Pointer")
		return v
	case from.Kind == datatype.Opaque && to.Kind == datatype.Pointer:
		if v.Kind == Pointer && v.N == 0 && m.heap[v.Object].typ != to.Elem {
			return m.reinterpret(v, to)
		}
		return v
	case to.Kind == datatype.Interface || from.Kind == datatype.Interface:
		return v
	}
	if v.Kind == Pointer {
		return m.numberOf(v, to)
	}
	if to.Kind == datatype.Opaque && v.Kind == Symbol && m.symbolOf(v).origin.isAddress {
		m.refuse("arithmetic on a pointer")
	}
	return m.derive("to "+to.Name, v, Value{}, to)
}

// reinterpret is for a pointer that reads memory at another type. Nothing is known of that memory from then on.
func (m *Machine) reinterpret(v Value, to *datatype.Type) Value {
	if m.leadsToCommunication(v, map[Ref]bool{}) != "" || m.heap[v.Object].kind != memoryObject {
		m.refuse("a conversion that reads a channel's memory at another type")
	}
	origin := &Origin{Step: m.s, Kind: Computed}
	o := m.edit(v.Object)
	o.cells, o.origin = nil, origin
	other := m.unknown(to, origin)
	m.assumeNotNil(other)
	return other
}

// numberOf returns the address in a pointer, which is unknown but always the same.
func (m *Machine) numberOf(v Value, typ *datatype.Type) Value {
	if m.heap[v.Object].address.IsZero() {
		address := m.unknown(typ, &Origin{Step: m.s, Name: "an address", Kind: Computed, isAddress: true})
		m.symbolOf(address).low = 1
		m.edit(v.Object).address = address
	}
	address := m.heap[v.Object].address
	address.N += v.N
	return address
}

func isInt32(typ *datatype.Type) bool {
	return typ.Kind == datatype.Int && typ.Bits == 32 && !typ.IsUnsigned()
}

// assumeFits is for a size from the caller that is stored in fewer bits, as for an atomic.
func (m *Machine) assumeFits(v Value, typ *datatype.Type) Value {
	least, most := rangeOf(typ)
	if low, high := m.interval(v); high < least || most < low {
		return m.derive("to "+typ.Name, v, Value{}, typ)
	}
	m.assume(m.g.Pos(), "%s fits in an %s", m.symbolOf(v).origin, typ.Name)
	m.narrow(v, least, most)
	return m.Resolve(v)
}

func (m *Machine) convertNumber(v Value, from, to *datatype.Type) Value {
	switch {
	case v.Kind == Symbol && from.Kind == to.Kind && (from.Kind == datatype.Float || m.fits(v, to)):
		return v
	case v.Kind == Symbol && from.Kind == datatype.Int && m.symbolOf(v).origin.IsLength && to.Bits >= 32:
		return v // nothing is that long
	case v.Kind == Symbol && from == datatype.IntType && isInt32(to) && m.symbolOf(v).origin.Kind == FromCaller:
		return m.assumeFits(v, to)
	case v.Kind == Symbol:
		return m.derive("to "+to.Name, v, Value{}, to)
	case from.Kind == datatype.Int && to.Kind == datatype.Int:
		return wrap(v.N, to)
	case to.Kind == datatype.Int:
		return wrap(int64(v.float()), to)
	case from.Kind == datatype.Float:
		return rounded(v.float(), to)
	case from.IsUnsigned():
		return rounded(float64(uint64(v.N)), to)
	}
	return rounded(float64(v.N), to)
}
