package interp

import (
	"fmt"
	"go/token"
	"math"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// truth decides a bool.
func (m *Machine) truth(v Value) bool {
	v = m.Resolve(v)
	if v.Kind != Symbol {
		return v.N != 0
	}
	is := m.either()
	m.noteAnswer(v, fmt.Sprintf("is %t", is))
	m.bind(v, Bool(is))
	return is
}

// equal decides Go's ==.
func (m *Machine) equal(x, y Value, typ *datatype.Type) bool {
	x, y = m.Resolve(x), m.Resolve(y)
	switch {
	case !m.Collected && (x.IsZero() || y.IsZero()) && m.isNilMessage(x) && m.isNilMessage(y):
		return true
	case typ.Kind == datatype.Bool:
		return m.truth(x) == m.truth(y)
	case typ.Kind == datatype.Float || typ.Kind == datatype.Opaque && typ.Name != "unsafe.Pointer" && typ.Name != "hidden":
		return m.truth(m.floatOperation("==", x, y, typ, datatype.BoolType))
	case code.IsRecord(typ):
		for i := range m.sizeToCopy(typ) {
			if leaf := m.LeafAt(typ, nil, i); leaf.Name != "_" && !m.equal(x.Item(int(i)), y.Item(int(i)), leaf.Type) {
				return false
			}
		}
		return true
	case x.Kind == Symbol && y.Kind == Symbol && m.heap[y.Object].serial > m.heap[x.Object].serial, x.Kind != Symbol && y.Kind == Symbol:
		return m.equal(y, x, typ)
	case x.Kind == Symbol && typ.Kind == datatype.Int:
		return m.equalInts(x, y)
	case x.Kind == Symbol:
		return m.equalUnknown(x, y, typ)
	case x.Kind == Box && y.Kind == Box && x.N == y.N:
		inner := m.Type(x.N)
		if !isComparable(inner) {
			m.throwError("values that cannot be compared are")
		}
		return m.equal(x.Item(0), y.Item(0), inner)
	}
	return x.Kind == y.Kind && x.Object == y.Object && x.N == y.N
}

// isComparable reports whether Go defines == for a type.
func isComparable(typ *datatype.Type) bool {
	switch {
	case typ.Kind == datatype.Slice || typ.Kind == datatype.Map || typ.Kind == datatype.Func:
		return false
	case typ.IsArray():
		return isComparable(typ.Elem)
	case code.IsRecord(typ):
		return !slices.ContainsFunc(typ.Fields, func(f datatype.Field) bool { return !isComparable(f.Type) })
	}
	return true
}

// equalUnknown compares a symbol that is no integer with a value.
func (m *Machine) equalUnknown(x, y Value, typ *datatype.Type) bool {
	hasLength := typ.Kind == datatype.String || typ.Kind == datatype.Slice
	switch {
	case m.identical(x, y):
		return true
	case m.excludes(x, y) || m.excludes(y, x):
		return false
	case y.Kind == Pointer && !m.heap[y.Object].published:
		m.assumeForeign(x)
		return false
	case m.symbolOf(x).origin.isAlien && m.isPrivate(y):
		m.assumeForeign(x)
		return false
	case typ.Kind == datatype.String && y.IsZero():
		empty := m.equal(m.unknownLength(x), Value{}, datatype.IntType)
		if empty {
			m.bind(x, y)
		}
		return empty
	case hasLength && y.Kind != Symbol && !m.canBe(m.unknownLength(x), int64(len(m.Text(y.N)))):
		return false
	}
	if m.either() {
		m.noteAnswer(x, "is not "+m.describe(y, x))
		m.excludeValue(x, y)
		return false
	}
	m.noteAnswer(x, "is "+m.describe(y, x))
	if origin := m.symbolOf(x).origin; typ.Kind == datatype.Pointer && origin.IsHidden() && !m.CallersKnown {
		m.guess = origin
	}
	if length, known := m.knownFact(x, lengthFact, Value{}); known && length.Kind == Symbol && y.Kind != Symbol {
		m.bind(length, Int(int64(len(m.Text(y.N)))-length.N))
	}
	for _, other := range m.symbolOf(x).excluded {
		if y.Kind == Symbol {
			m.excludeValue(y, other)
		}
	}
	m.bind(x, y)
	return true
}

// assumeForeign lists that code which is not followed has not given back one of the program's own values.
func (m *Machine) assumeForeign(v Value) {
	if origin := m.symbolOf(v).origin; origin.Kind == FromLibrary && origin.Step != nil && m.f.routine.IsUsers() {
		m.assume(m.g.Pos(), "this value, from code that is not followed, is none that the program has made")
	}
}

// isPrivate reports whether only the package's own code can make an interface value.
func (m *Machine) isPrivate(v Value) bool {
	switch {
	case v.Kind == Sentinel && v.N >= 0:
		return !m.Globals[v.N].Imported && !token.IsExported(m.Globals[v.N].Name)
	case v.Kind == Box:
		name := m.Type(v.N).Symbol.Name
		return name != "" && !token.IsExported(name)
	}
	return false
}

// interval returns the bounds of an integer.
func (s *State) interval(v Value) (low, high int64) {
	if v.Kind != Symbol {
		return v.N, v.N
	}
	sym := s.symbolOf(v)
	return saturated(sym.low, v.N), saturated(sym.high, v.N)
}

// saturated adds to a bound, where the ends of the range stand for no bound.
func saturated(bound, offset int64) int64 {
	sum := bound + offset
	switch {
	case bound == math.MinInt64 || bound == math.MaxInt64:
		return bound
	case offset > 0 && sum < bound:
		return math.MaxInt64
	case offset < 0 && sum > bound:
		return math.MinInt64
	}
	return sum
}

func (s *State) canBe(v Value, n int64) bool {
	low, high := s.interval(v)
	return low <= n && n <= high && !s.excludes(v, Int(n-v.N))
}

// narrow keeps an integer symbol within some bounds, and binds it if one value is left.
func (m *Machine) narrow(v Value, low, high int64) {
	sym := m.edit(v.Object).symbol
	sym.low, sym.high = max(sym.low, saturated(low, -v.N)), min(sym.high, saturated(high, -v.N))
	for sym.low < sym.high && m.excludes(v, Int(sym.low)) {
		sym.low++
	}
	for sym.low < sym.high && m.excludes(v, Int(sym.high)) {
		sym.high--
	}
	if sym.low == sym.high {
		m.noteAnswer(v, fmt.Sprintf("is %d", sym.low))
		m.bind(v, Int(sym.low))
	}
}

// difference returns x - y for two symbols, as a symbol that all comparisons of the two share.
func (m *Machine) difference(x, y Value) Value {
	d := m.derive("difference", Value{Kind: Symbol, Object: x.Object}, Value{Kind: Symbol, Object: y.Object}, datatype.IntType)
	d.N += x.N - y.N
	return d
}

func (m *Machine) equalInts(x, y Value) bool {
	if y.Kind == Symbol {
		return !m.less(x, y) && !m.less(y, x)
	}
	if !m.canBe(x, y.N) {
		return false
	}
	if low, high := m.interval(x); low == high {
		return true
	}
	low, _ := m.interval(x)
	if m.either() {
		if y.N == low {
			m.countRound(x, low+1)
		}
		m.noteAnswer(x, fmt.Sprintf("is not %d", y.N-x.N))
		m.excludeValue(x, Int(y.N-x.N))
		if len(m.symbolOf(x).excluded) > m.Limit && m.isCounting(x) && m.s.InOpenLoop {
			m.exclude()
		}
		m.narrow(x, math.MinInt64, math.MaxInt64)
		return false
	}
	m.noteAnswer(x, fmt.Sprintf("is %d", y.N-x.N))
	m.bind(x, Int(y.N-x.N))
	return true
}

// less decides x < y for signed integers.
func (m *Machine) less(x, y Value) bool {
	x, y = m.Resolve(x), m.Resolve(y)
	xLow, xHigh := m.interval(x)
	yLow, yHigh := m.interval(y)
	switch {
	case xHigh < yLow || xLow >= yHigh:
		return xHigh < yLow
	case x.Kind != Symbol:
		return !m.atMost(y, x.N)
	case y.Kind != Symbol:
		return m.atMost(x, y.N-1)
	case x.Object == y.Object:
		return x.N < y.N
	case m.isSize(x):
		return m.less(Int(m.count(x)), y)
	case m.isSize(y):
		return m.less(x, Int(m.count(y)))
	case m.heap[x.Object].serial < m.heap[y.Object].serial:
		return m.less(Value{}, m.difference(y, x))
	}
	return m.less(m.difference(x, y), Value{})
}

// isSize reports whether a symbol is the length of something from the caller.
func (m *Machine) isSize(v Value) bool {
	origin := m.symbolOf(v).origin
	return origin.IsLength && origin.Kind == FromCaller
}

// atMost decides whether a symbol is at most n, where both outcomes are possible.
func (m *Machine) atMost(v Value, n int64) bool {
	if m.s.CountsRounds && n == v.N && m.assumePositive(v) {
		return !m.less(Int(n), v)
	}
	if m.either() {
		m.noteAnswer(v, fmt.Sprintf("is at most %d", n-v.N))
		m.narrow(v, math.MinInt64, n)
		return true
	}
	m.countRound(v, n+1)
	m.noteAnswer(v, fmt.Sprintf("is at least %d", n+1-v.N))
	m.narrow(v, n+1, math.MaxInt64)
	return false
}

// isCounting reports whether the current step compares a symbol with something that changes as a loop goes round.
func (m *Machine) isCounting(v Value) bool {
	if m.s.Op != core.OpBinary {
		return false
	}
	return v.N != 0 || m.s.Args[0].Kind != core.Constant && m.s.Args[1].Kind != core.Constant
}

// countRound bounds a loop that tests a symbol against a growing value. The symbol is about to be at least low.
func (m *Machine) countRound(v Value, low int64) {
	oldLow, high := m.interval(v)
	if !m.isCounting(v) || high <= low {
		return
	}
	sym := m.edit(v.Object).symbol
	sym.narrowed++
	if low == oldLow+1 && low-v.N > int64(m.Limit) || int(sym.narrowed) > m.Limit+1 {
		m.exclude()
	}
}

// assumePositive takes a count from the caller to be at least 1, and reports whether that is news.
func (m *Machine) assumePositive(v Value) bool {
	sym := m.symbolOf(v)
	if sym.origin.Kind != FromCaller && !sym.origin.IsGlobal || sym.origin.IsLength || sym.low >= 1 || sym.high < 1 {
		return false
	}
	m.assume(m.g.Pos(), "%s >= 1", sym.origin)
	m.narrow(Value{Kind: Symbol, Object: v.Object}, 1, math.MaxInt64)
	return true
}

// count returns an integer that the interpreter itself has to count with. An unknown one takes each small value in turn.
func (m *Machine) count(v Value) int64 {
	v = m.Resolve(v)
	if v.Kind == Symbol {
		m.assumePositive(v)
	}
	v = m.Resolve(v)
	if v.Kind == Huge {
		m.refuse("a count this large")
	} else if v.Kind != Symbol {
		return v.N
	}
	sym := m.symbolOf(v)
	low := min(max(sym.low, -v.N, 0), sym.high)
	high := min(sym.high, max(low, int64(m.Limit)))
	m.Bounded = m.Bounded || low > sym.low || high < sym.high
	n := low + int64(m.choose(int(high-low+1)))
	if m.excludes(v, Int(n)) {
		panic(excluded)
	}
	m.noteAnswer(v, fmt.Sprintf("is %d", n))
	m.bind(v, Int(n))
	return n + v.N
}

// require is one of Go's checks that x < y. Where nothing can recover from its failure, the
// process would just end, so an unknown value is taken to pass it.
func (m *Machine) require(x, y Value) {
	x, y = m.Resolve(x), m.Resolve(y)
	xLow, xHigh := m.interval(x)
	yLow, yHigh := m.interval(y)
	origin := m.originOf(x, y)
	switch {
	case xHigh < yLow:
	case xLow >= yHigh || m.f.routine.Guarded && !m.less(x, y):
		if xLow < yHigh && (origin.Kind != FromCaller || origin.IsReceiver || origin.IsHidden()) {
			m.guess = origin // the code that gave the value may well keep it in range
		}
		m.throwError("an index or a size is out of range")
	case m.f.routine.Guarded || x.Kind == Symbol && y.Kind == Symbol:
	case x.Kind == Symbol:
		m.narrow(x, math.MinInt64, y.N-1)
	default:
		m.narrow(y, x.N+1, math.MaxInt64)
	}
}

// originOf returns that of the first of some values that is a symbol, or nil.
func (s *State) originOf(values ...Value) *Origin {
	for _, v := range values {
		if v.Kind == Symbol {
			return s.symbolOf(v).origin
		}
	}
	return nil
}

// requireAtMost is the check that x ≤ y.
func (m *Machine) requireAtMost(x, y Value) {
	x.N--
	m.require(x, y)
}
