package interp

import (
	"math/big"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// This file has what the core language has and Go lacks: latches, par, and integers of any size.

// A latch is one cell, with the count-downs that it still needs.

func (m *Machine) makeLatch(count int64) Value {
	return pointer(m.allocate(&Object{Site: m.s, typ: datatype.IntType, cells: []Value{Int(max(count, 0))}, shared: true}), 0)
}

func (m *Machine) countDown(latch Value) { m.setCell(latch, Int(max(m.Cell(latch).N-1, 0))) }

// arriveAtPar starts the arms of a par, and waits for a latch that each counts down at its end.
func (m *Machine) arriveAtPar() bool {
	arms := m.args(0)
	joined := m.makeLatch(int64(len(arms)))
	for i, arm := range arms {
		m.spawn(call{site: m.s, callee: arm}, i).joins = joined.Object
	}
	return m.wait(Want{Object: joined.Object, Class: EveryClass})
}

// largestScalar bounds an integer in bits, which a loop can double in each round.
const largestScalar = 4096

// Integer returns the value of a known integer of any size.
func (e *Env) Integer(v Value, typ *datatype.Type) *big.Int {
	switch {
	case v.Kind == Huge:
		n, _ := new(big.Int).SetString(e.Text(v.N), 10)
		return n
	case typ.IsUnsigned():
		return new(big.Int).SetUint64(uint64(v.N))
	}
	return big.NewInt(v.N)
}

// exactly computes with the integers of the core language, which never wrap.
func (m *Machine) exactly(op string, x, y Value) Value {
	a, b := m.Integer(x, datatype.IntType), m.Integer(y, datatype.IntType)
	result := logic.Apply(op, logic.BigNumber(a), logic.BigNumber(b))
	switch {
	case result == nil:
		m.refuse("the operator " + op)
	case result.Sort == logic.Bool:
		return Bool(result == logic.True)
	case result.Value.BitLen() > largestScalar:
		m.stop(Unknown, "running a computation with values this large is not supported")
	case !result.Value.IsInt64():
		return Value{Kind: Huge, N: m.TextNumber(result.Value.String())}
	}
	return Int(result.Value.Int64())
}

// isNilMessage reports whether v is nil to a core program, as a message that is a nil pointer is.
func (m *Machine) isNilMessage(v Value) bool {
	return v.IsZero() || v.Kind == Box && m.Type(v.N).Kind == datatype.Pointer && v.Item(0).IsZero()
}

// closing is what a core program receives from a channel that is closed.
func (e *Env) closing() Value { return e.box(Value{}, datatype.CloseType) }

// isTailCall reports whether the running frame has nothing left to do but return what its call does.
func (m *Machine) isTailCall() bool {
	f, call := m.f, m.s
	if call.Op != core.OpCall || f.site == nil || f.site.Op != core.OpCall || len(f.deferred) > 0 || !f.routine.IsUsers() {
		return false
	}
	next := f.routine.Steps[call.Number+1]
	for hops := 0; next.Op == core.OpJump && len(next.Edges[0].Moves) == 0 && hops < len(f.routine.Blocks); hops++ {
		next = f.routine.Steps[next.Edges[0].To]
	}
	return next.Op == core.OpReturn && (len(next.Args) == 0 || next.Args[0] == call.Result)
}
