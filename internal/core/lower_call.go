package core

import (
	"maps"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// A builtin is a function that is one instruction.
type builtin struct {
	op     Op
	params []*datatype.Type
	result *datatype.Type
}

var builtins = map[string]builtin{
	"open":      {OpOpen, []*datatype.Type{datatype.ChanType}, datatype.ChanType},
	"close":     {OpDispose, []*datatype.Type{datatype.ChanType}, nil},
	"send":      {OpSend, []*datatype.Type{datatype.ChanType, datatype.AnyType}, nil},
	"recv":      {OpRecv, []*datatype.Type{datatype.ChanType}, datatype.AnyType},
	"input":     {OpInput, nil, datatype.IntType},
	"notifyAll": {OpCountDown, []*datatype.Type{datatype.SignalType}, nil},
	"wait":      {OpAwait, []*datatype.Type{datatype.SignalType}, nil},
	"latch":     {OpLatch, []*datatype.Type{datatype.IntType}, datatype.LatchType},
	"countDown": {OpCountDown, []*datatype.Type{datatype.LatchType}, nil},
	"await":     {OpAwait, []*datatype.Type{datatype.LatchType}, nil},
}

// call returns the result of a call, or nil if it has none.
func (b *builder) call(e *syntax.Call) *Value {
	name := e.Func.Text
	instr := Instr{Op: OpCall, Pos: e.Pos()}
	callee, isBuiltin := builtins[name]
	switch f := b.funcs[name]; {
	case isBuiltin:
		instr.Op = callee.op
	case f != nil:
		instr.Args, callee.result = []*Value{f.Value()}, f.Result
		for _, param := range f.Params {
			callee.params = append(callee.params, param.Type)
		}
	case name == "free":
		b.free(e)
		return nil
	case b.library.Formulas.Has(name):
		b.fail(e.Pos(), "%s is a predicate, which can stand only in a formula", name)
		return faultyValue
	default:
		b.unknown(e.Func, "function", slices.AppendSeq(slices.Collect(maps.Keys(builtins)), maps.Keys(b.funcs)))
		return faultyValue
	}
	args := e.Args
	switch {
	case len(args) != len(callee.params):
		b.fail(e.Pos(), "%s takes %d arguments, but %d are given", name, len(callee.params), len(args))
		return faultyValue
	case instr.Op == OpOpen:
		return b.open(args[0], instr)
	case instr.Op == OpSend && syntax.ExprString(args[1]) == "close" && b.address("close") == nil:
		instr.Op, args = OpClose, args[:1]
	}
	for i, arg := range args {
		instr.Args = append(instr.Args, b.valueAs(arg, callee.params[i]))
	}
	return b.emit(instr, callee.result)
}

func (b *builder) open(arg syntax.Expr, instr Instr) *Value {
	name, ok := arg.(*syntax.Name)
	if !ok {
		b.fail(arg.Pos(), "open takes the name of one of the protocol's channels")
		return faultyValue
	}
	b.checkName(*name, "channel", func(p *protocol.Protocol) []string { return protocol.Names(p.Channels) })
	instr.Name = name.Text
	return b.emit(instr, datatype.ChanType)
}

func (b *builder) create(e *syntax.Create) *Value {
	instr := Instr{Op: OpLatch, Pos: e.Start, Args: []*Value{Const(logic.Number(1), datatype.IntType)}}
	switch sessions := b.sessions(); {
	case e.Trigger == nil:
	case len(sessions) != 1:
		b.fail(e.Start, "create can name events only where the protocol is plain: after session, or in a file with one protocol")
	case sessions[0] == nil || b.library.Expand(sessions[0].Name) == nil:
		b.partial = true
	default:
		for _, written := range append([]*syntax.Event{e.Trigger}, e.Waiters...) {
			event, failure := b.library.Expand(sessions[0].Name).LookupEvent(written)
			if failure != nil {
				b.report(*failure)
			}
			instr.Events = append(instr.Events, event)
		}
	}
	return b.emit(instr, datatype.SignalType)
}
