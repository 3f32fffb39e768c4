package interp

import (
	"fmt"
	"go/token"
	"math"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// An unknown value is a symbol: an object in the heap that holds the path's condition on
// it. A test that the condition does not settle is a choice, and each outcome narrows the
// symbol, so two tests of one value always agree. An integer has an interval. Any value has
// a list of those that it is not. Once it is known to equal something, it is bound to that.
//
// An operation on a symbol gives another, which is remembered as a fact of the first: the
// length of a slice is the same each time. A pointer is bound to a piece of unknown memory
// when it is first used, which is lazy initialisation as in Khurshid, Păsăreanu and Visser,
// "Generalized Symbolic Execution for Model Checking and Testing".
//
// A condition lives in the heap, so it is collected with its symbol, and runs that differ
// only in values that no longer matter come together again.

type symbol struct {
	origin   *Origin
	low      int64
	high     int64
	excluded []Value
	facts    []fact

	bound bool
	value Value

	narrowed uint8 // how often a loop has tested it
	isFrozen bool  // it is a widened counter that no longer changes
	signal   bool  // it is a channel that can only be closed
	closed   bool  // its method Close has been called
}

// A fact is the result of an operation on a symbol, and perhaps on another value.
type fact struct {
	op     string
	other  Value
	result Value
}

// The facts that are parts of a slice or a string. They come first, and are never forgotten.
const (
	lengthFact = "len"
	cellsFact  = "cells"
)

func (f fact) isPart() bool { return f.op == lengthFact || f.op == cellsFact }

// mostFacts keeps a loop from piling up facts without end. Forgetting one only admits more runs.
const mostFacts = 12

// An Origin says where an unknown value comes from.
type Origin struct {
	Step *code.Step // that gave it
	Name string     // as the user would write it, or ""
	Kind OriginKind

	IsGuess    bool // it is what a summarised function may have written, which it may well not
	IsLength   bool
	IsGlobal   bool // it is in a package-level variable, or one leads to it
	IsReceiver bool // the same for the receiver of the entry

	isAlien   bool // it comes from a library that has been given no code of the package
	isWrite   bool // it is what a call has written
	isWidened bool // it is a counter that has grown too large
	isAddress bool // it is a pointer as a number, or computed from one
	whole     *Origin
	index     int64
}

// An OriginKind says who decides an unknown value.
type OriginKind uint8

const (
	FromCaller  OriginKind = iota // an argument, or something that one leads to
	FromLibrary                   // code that is not followed
	Computed                      // an operation or a summarised function
)

// part returns the origin of a field or an element of what o stands for.
func (o *Origin) part(field string, index int64) *Origin {
	return &Origin{Step: o.Step, Name: field, Kind: o.Kind, IsGuess: o.IsGuess, IsGlobal: o.IsGlobal, IsReceiver: o.IsReceiver, whole: o, index: index}
}

func (o *Origin) root() *Origin {
	for o.whole != nil {
		o = o.whole
	}
	return o
}

func (o *Origin) length() *Origin {
	length := o.part("", 0)
	length.IsLength = true
	return length
}

func (o *Origin) isArgument() bool { return o != nil && o.Kind == FromCaller && o.whole == nil }

// IsHidden reports whether o is an unexported field of an argument, which its package keeps in order.
func (o *Origin) IsHidden() bool {
	return o.Kind == FromCaller && !o.IsReceiver && o.whole != nil && o.Name != "" && !token.IsExported(o.Name)
}

// IsNamed reports whether the user could tell from its name which value o stands for.
func (o *Origin) IsNamed() bool {
	if o.whole != nil {
		return o.whole.IsNamed()
	}
	return o.Name != ""
}

func (o *Origin) String() string {
	switch {
	case o.IsLength:
		return "len(" + o.whole.String() + ")"
	case o.whole != nil && o.whole.isWrite && o.Name != "":
		return o.whole.String() + " to " + o.Name
	case o.whole != nil && o.Name != "":
		return o.whole.String() + "." + o.Name
	case o.whole != nil && o.index > 0:
		return fmt.Sprintf("%s[%d]", o.whole, o.index)
	case o.whole != nil:
		return o.whole.String()
	case o.Name == "" && o.Step != nil && o.Step.Pos.Known():
		return "the value from " + o.Step.Pos.Short()
	case o.Name == "":
		return "a value"
	}
	return o.Name
}

func (s *symbol) references(visit func(Value)) {
	visit(s.value)
	for _, v := range s.excluded {
		visit(v)
	}
	for _, f := range s.facts {
		visit(f.other)
		visit(f.result)
	}
}

// Resolve returns the value of a symbol that is bound, and any other value as it is.
func (s *State) Resolve(v Value) Value {
	for v.Kind == Symbol && s.heap[v.Object].symbol.bound {
		offset := v.N
		v = s.heap[v.Object].symbol.value
		v.N += offset
	}
	return v
}

func (s *State) symbolOf(v Value) *symbol { return s.heap[v.Object].symbol }

// unknown returns any value of a type. Of a struct, only the fields that can matter are unknown.
func (m *Machine) unknown(typ *datatype.Type, origin *Origin) Value {
	switch {
	case typ.Tuple:
		items := make([]Value, len(typ.Fields))
		for i, f := range typ.Fields {
			items[i] = m.unknown(f.Type, origin)
		}
		return record(items...)
	case code.IsLockOrGroup(typ):
		return Value{}
	case typ.Content != nil:
		return m.unknown(typ.Content, origin)
	case code.IsRecord(typ):
		cells := make([]Value, m.sizeToCopy(typ))
		for i := range cells {
			if leaf := m.LeafAt(typ, nil, int64(i)); leaf.Class == nil || leaf.Class.Matters() {
				cells[i] = m.unknown(leaf.Type, origin.part(leaf.Name, 0))
			}
		}
		return record(cells...)
	case m.ZeroInputs && origin.Kind != Computed && typ.Kind != datatype.Pointer:
		return Value{}
	}
	sym := &symbol{origin: origin}
	sym.low, sym.high = rangeOf(typ)
	return Value{Kind: Symbol, Object: m.allocate(&Object{Site: m.s, kind: symbolObject, typ: typ, symbol: sym})}
}

func rangeOf(typ *datatype.Type) (low, high int64) {
	low, high = math.MinInt64, math.MaxInt64
	if typ.Kind == datatype.Bool {
		return 0, 1
	}
	if typ.Min != nil {
		low = typ.Min.Int64()
	}
	if typ.Max != nil {
		high = typ.Max.Int64()
	}
	return low, high
}

// bind gives a symbol its value.
func (m *Machine) bind(v, to Value) {
	o := m.edit(v.Object)
	*o.symbol = symbol{origin: o.symbol.origin, bound: true, value: to}
	m.spread(o, to)
}

// materialise binds a pointer, a map or a channel to a new object with unknown content.
func (m *Machine) materialise(v Value, o *Object) Value {
	o.Site, o.origin = m.s, m.symbolOf(v).origin
	m.assumeDistinct(o)
	o.foreign, o.published, o.owner = true, true, o.origin.root()
	to := pointer(m.allocate(o), 0)
	m.bind(v, to)
	return to
}

// assumeDistinct lists that a new object from the caller is none of the earlier ones of its type.
func (m *Machine) assumeDistinct(o *Object) {
	if !o.origin.isArgument() {
		return
	}
	for _, other := range m.heap {
		switch {
		case other == nil || other.kind != o.kind || other.typ != o.typ || !other.origin.isArgument():
		case other.origin.Name == o.origin.Name:
			m.assume(m.g.Pos(), "each call has a %s of its own", o.origin)
		default:
			m.assume(m.g.Pos(), "%s and %s are not the same", other.origin, o.origin)
		}
	}
}

// bindToStandIn binds an interface value to the model of all its unknown values.
func (m *Machine) bindToStandIn(v Value, typ *datatype.Type) Value {
	content := m.unknown(typ, m.symbolOf(v).origin)
	m.assumeNotNil(content)
	to := m.box(content, typ)
	m.bind(v, to)
	return to
}

// assumeNotNil is for a use of a value. What comes from outside is nil only where the code has tested for that.
func (m *Machine) assumeNotNil(v Value) {
	if v.Kind == Symbol {
		m.excludeValue(v, Value{})
	}
}

func (m *Machine) excludeValue(v, other Value) {
	if m.excludes(v, other) {
		return
	}
	sym := m.edit(v.Object).symbol
	kept := sym.excluded
	if other.Object != 0 && len(kept) >= mostFacts {
		return
	}
	sym.excluded = append(slices.Clip(kept), other)
	m.spread(m.heap[v.Object], other)
}

func (s *State) excludes(v, other Value) bool {
	return v.Kind == Symbol && slices.ContainsFunc(s.symbolOf(v).excluded, func(x Value) bool { return s.identical(x, other) })
}

// identical reports whether two values are written alike, so that they are surely equal.
func (s *State) identical(a, b Value) bool {
	a, b = s.Resolve(a), s.Resolve(b)
	return a.Kind == b.Kind && a.Object == b.Object && a.N == b.N && a.Len == b.Len && slices.EqualFunc(a.Items(), b.Items(), s.identical)
}

func (s *State) knownFact(v Value, op string, other Value) (Value, bool) {
	for _, f := range s.symbolOf(v).facts {
		if f.op == op && s.identical(f.other, other) {
			return s.Resolve(f.result), true
		}
	}
	return Value{}, false
}

func (m *Machine) addFact(v Value, f fact) {
	o := m.edit(v.Object)
	facts := slices.Clone(o.symbol.facts)
	if f.isPart() {
		facts = slices.Insert(facts, 0, f)
	} else {
		facts = append(facts, f)
	}
	if len(facts) > mostFacts {
		facts = slices.Delete(facts, 2, 3) // the oldest that is no part
	}
	o.symbol.facts = facts
	m.spread(o, f.result)
}

// derive returns the unknown result of an operation, which is the same whenever the operands are.
// The fact goes to the younger symbol, so that it does not outlive its use.
func (m *Machine) derive(op string, x, y Value, typ *datatype.Type) Value {
	if x.Kind != Symbol || y.Kind == Symbol && m.heap[y.Object].serial > m.heap[x.Object].serial {
		op, x, y = "reversed "+op, y, x
	}
	if x.Kind != Symbol {
		return m.unknown(typ, &Origin{Step: m.s, Kind: Computed})
	}
	operands := record(Int(x.N), y)
	result, known := m.knownFact(x, op, operands)
	if !known {
		from := m.symbolOf(x).origin
		result = m.unknown(typ, &Origin{Step: m.s, Name: m.s.ResultName(), Kind: Computed, isAddress: from.isAddress, IsGuess: from.IsGuess})
		m.addFact(x, fact{op, operands, result})
	}
	return result
}

// markGuess is for a symbol whose value the program settles, although the run does not know it.
func (m *Machine) markGuess(v Value) {
	if v.Kind == Symbol && !m.symbolOf(v).origin.IsGuess {
		guess := *m.symbolOf(v).origin
		guess.IsGuess, guess.Step = true, m.g.userStep()
		m.edit(v.Object).symbol.origin = &guess
	}
}

// unknownLength returns the length of an unknown slice or string.
func (m *Machine) unknownLength(v Value) Value {
	length, known := m.knownFact(v, lengthFact, Value{})
	if !known {
		length = m.unknown(datatype.IntType, m.symbolOf(v).origin.length())
		m.symbolOf(length).low = 0
		m.addFact(v, fact{op: lengthFact, result: length})
	}
	return length
}

func (m *Machine) assumeNotEmpty(v Value) {
	if length := m.unknownLength(v); length.Kind == Symbol {
		m.narrow(length, 1, math.MaxInt64)
	}
}

// unboxUnknown tests the type of an unknown interface value.
func (m *Machine) unboxUnknown(v Value, typ *datatype.Type) (Value, bool) {
	if typ.Kind == datatype.Interface && (typ.Admits == nil || typ == m.heap[v.Object].typ) {
		return v, !m.equalUnknown(v, Value{}, typ)
	}
	number := Int(m.TypeNumber(typ))
	has, known := m.knownFact(v, "is", number)
	if !known {
		// Only a model makes values of its own types, and an assertion that must hold is taken to.
		isPossible := !isModel(typ) && (typ.Kind == datatype.Interface || m.heap[v.Object].typ.Includes(typ))
		has = Bool(isPossible && (m.s.MustHold() || m.either()))
		m.addFact(v, fact{"is", number, has})
		if isPossible {
			m.noteAnswer(v, map[bool]string{true: "is a ", false: "is no "}[has.N != 0]+typ.Name)
		}
		// Only the package makes such a value, so its fields cannot be just anything.
		if has.N != 0 && isUnexported(typ) && m.symbolOf(v).origin.Kind == FromCaller && !m.CallersKnown && !m.s.MustHold() {
			m.guess = m.symbolOf(v).origin
		}
	}
	switch {
	case has.IsZero():
		return Value{}, false
	case typ.Kind == datatype.Interface:
		m.assumeNotNil(v)
		return v, true
	}
	if typ.Kind == datatype.Pointer {
		m.assumeForeign(v)
	}
	content := m.unknown(typ, m.symbolOf(v).origin)
	m.bind(v, m.box(content, typ))
	return content, true
}

func isUnexported(typ *datatype.Type) bool {
	if typ.Kind == datatype.Pointer {
		typ = typ.Elem
	}
	return typ.Kind == datatype.Struct && typ.Symbol.Name != "" && !token.IsExported(typ.Symbol.Name)
}

func isModel(typ *datatype.Type) bool { return typ.IsModel || typ.Elem != nil && typ.Elem.IsModel }

// wraps gives the same answer for the same pair of errors. For one that the program made, that is a guess.
func (m *Machine) wraps(err, target Value) Value {
	if err.Kind == Sentinel && (err.N < 0 || !m.Globals[err.N].MayWrap) {
		return Value{}
	}
	isKnown := err.Kind != Symbol
	if err.Kind == Box {
		// The model of such an error has a cell for nothing but this.
		if m.Cell(err.Item(0)).Kind != Symbol {
			m.setCell(err.Item(0), m.unknown(datatype.AnyType, &Origin{Step: m.s, Kind: Computed}))
		}
		err = m.Cell(err.Item(0))
	}
	answer := m.derive("wraps", err, target, datatype.BoolType)
	if isKnown {
		m.markGuess(answer)
	}
	return answer
}
