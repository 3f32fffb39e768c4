package interp

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// Code that is not followed returns, with any result, and may write whatever it can reach.
// That is a fair account only while it is handed nothing that communicates.

// processorCounts give the same positive number each time, which a run takes to be its size.
var processorCounts = []datatype.Symbol{{Package: "runtime", Name: "NumCPU"}, {Package: "runtime", Name: "GOMAXPROCS"}}

// callOutside makes a call of such code, and returns its result.
func (m *Machine) callOutside(c call) Value {
	s := c.site
	var callee *code.Routine
	if c.callee.Kind == Closure {
		callee = m.Routines[c.callee.N]
	}
	if m.Monitor != nil {
		m.Monitor.HandsOut(s, c.args)
	}
	origin := &Origin{Step: s, Kind: FromLibrary}
	isGuess := false
	if callee != nil && callee.IsSummary {
		origin.Kind, isGuess = Computed, true
		m.assume(callee.Pos, "%s, which is too costly to run, returns with any result and does not panic", callee.Name)
	} else {
		isGuess = m.checkHanded(c, callee)
		if callee != nil && s.CallsMethod() && callee.Func.Params[0].Type.Contains(isChannel, true) {
			m.assume(m.g.Pos(), "%s, which may wait on a channel and is not followed, returns", s.CalleeName())
		}
		origin.isAlien = callee != nil && s.Outside != nil && len(s.Outside.Callbacks) == 0
	}
	if s.Outside != nil && s.Outside.Changes && m.havoc(c, origin.Kind, isGuess) && origin.Kind != Computed {
		m.assume(m.g.Pos(), "%s keeps nothing that it is handed, to write it later", s.CalleeName())
	}
	if callee != nil && s.Slot != code.NoSlot && slices.Contains(processorCounts, callee.Symbol) {
		m.Bounded = true
		return Int(int64(max(m.Limit, 1)))
	}
	origin.IsGuess = s.Outside != nil && s.Outside.Repeats || m.asksAgain(c)
	var receiver Value
	if s.CallsMethod() && len(c.args) > 0 {
		receiver = m.Resolve(c.args[0])
	}
	result := m.resultOf(s, origin, receiver.Kind == Symbol && m.symbolOf(receiver).closed && !s.GivesOnlyError())
	if result.Kind == Symbol && s.SplitsAtText() {
		m.assumeNotEmpty(result)
	}
	if receiver.Kind == Symbol && s.Outside != nil && s.Outside.Closes {
		m.edit(receiver.Object).symbol.closed = true
	} else if s.CallsMethod() && m.g.inOpenLoop() && s.Slot != code.NoSlot && s.ReturnsError() && origin.Kind != Computed {
		m.assume(m.g.Pos(), "%s returns or fails in the end", s.CalleeName())
	}
	return result
}

// A question is a call of a getter on an unknown value.
type question struct {
	site     *code.Step
	receiver int32 // its serial
	earlier  *question
}

// asksAgain records a call, and reports whether another place has called the same getter of the same unknown value.
func (m *Machine) asksAgain(c call) bool {
	s := c.site
	if s.Op != core.OpInvoke || len(c.args) > 1 || c.callee.Kind != Symbol || s.Slot == code.NoSlot || s.ReturnsError() {
		return false
	}
	receiver := m.heap[c.callee.Object].serial
	for q := m.asked; q != nil; q = q.earlier {
		if q.receiver == receiver && q.site.Name == s.Name {
			return q.site != s
		}
	}
	m.asked = &question{s, receiver, m.asked}
	return false
}

func isChannel(typ *datatype.Type) bool { return typ.Kind == datatype.Channel }

// resultOf returns any result of a call. If it fails, each error in that is not nil.
func (m *Machine) resultOf(s *code.Step, origin *Origin, fails bool) Value {
	if s.Slot == code.NoSlot {
		return Value{}
	}
	component := func(typ *datatype.Type, i int) Value {
		own := *origin
		if m.Trace != nil || own.IsGuess {
			own.Name = s.DescribeResult(i)
		}
		v := m.unknown(typ, &own)
		if fails && typ.Name == "error" {
			m.assumeNotNil(v)
		}
		return v
	}
	if !s.Result.Type.Tuple {
		return component(s.Result.Type, 0)
	}
	items := make([]Value, len(s.Result.Type.Fields))
	for i, f := range s.Result.Type.Fields {
		if s.Needs(i) {
			items[i] = component(f.Type, i)
		}
	}
	return record(items...)
}
