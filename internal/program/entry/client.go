package entry

import (
	"go/token"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// A client writes the code of a package's user.
type client struct {
	*Package
	serving []*datatype.Type // the objects whose methods it is within
	opened  []*datatype.Type // those whose fields it is releasing
}

// mostCalls is how many calls a client makes at the largest size, besides starting and closing.
const mostCalls = 3

var (
	groupType  = &datatype.Type{Name: "sync.WaitGroup", Kind: datatype.WaitGroup}
	mutexType  = &datatype.Type{Name: "sync.Mutex", Kind: datatype.Struct, Lock: true, Fields: []datatype.Field{{Type: datatype.IntType}}}
	signalType = &datatype.Type{Name: "chan struct{}", Kind: datatype.Channel, Elem: &datatype.Type{Name: "struct{}", Kind: datatype.Struct}}
)

// runFunc calls a function with any arguments. If others can call it, a client then uses its results.
func (c client) runFunc(b *builder, f *core.Func) {
	callee := f.Value()
	if len(f.Captured) > 0 {
		var captured []*core.Value
		for _, v := range f.Captured {
			captured = append(captured, b.unknown(v.Name, v.Type))
		}
		callee = b.emit(core.Instr{Op: core.OpClosure, Func: f}, core.FuncType, captured...)
	}
	var receiver *core.Value
	if f.Symbol.Receiver != "" {
		receiver = b.emit(core.Instr{Op: core.OpCompute, Name: f.Params[0].Name, Assumed: true}, f.Params[0].Type)
	}
	args := c.arguments(b, f, receiver)
	results := b.call(callee, f.Result, args...)
	if c.IsPublic(f) {
		c.use(b, outcome{f, args, results}, nil)
		return
	}
	for _, result := range results {
		b.primitive("Release", nil, result)
	}
}

// arguments returns any that a function's types allow, with the object if one is given.
func (c client) arguments(b *builder, f *core.Func, receiver *core.Value) (args []*core.Value) {
	for i, param := range f.Params {
		switch {
		case receiver != nil && i == objectParam(f, receiver.Type):
			args = append(args, receiver)
		case f.Variadic && i == len(f.Params)-1 && c.isOption(param.Type.Elem):
			args = append(args, c.options(b, param.Type))
		case !c.IsPublic(f) && c.isPassedZero(f, i):
			args = append(args, c.zeroOrAny(b, param))
		default:
			args = append(args, b.unknown(param.Name, param.Type))
		}
	}
	return args
}

// isPassedZero reports whether the package itself gives a function the number 0 as some argument.
func (c client) isPassedZero(f *core.Func, param int) bool {
	for _, caller := range c.callers[f] {
		for instr := range caller.Instrs {
			isCall := (instr.Op == core.OpCall || instr.Op == core.OpGo) && instr.Args[0].Func == f
			if isCall && f.Params[param].Type.Kind == datatype.Int && isZero(instr.Args[1+param]) {
				return true
			}
		}
	}
	return false
}

func isZero(v *core.Value) bool {
	return v.Kind == core.Zero || v.Kind == core.Constant && v.Term.Value.Sign() == 0
}

// zeroOrAny tries 0 apart, since the search takes an unknown count to be positive.
func (c client) zeroOrAny(b *builder, param *core.Value) *core.Value {
	chosen := b.variable(param.Type)
	b.oneOf(func() {}, func() { b.do(core.OpStore, chosen, b.unknown(param.Name, param.Type)) })
	return b.load(chosen)
}

// isOption reports whether the values of a type are functions that the package itself makes.
func (c client) isOption(typ *datatype.Type) bool {
	return typ.Kind == datatype.Func && typ.Symbol.Package != "" || len(c.optionMakers(typ)) > 0
}

func (c client) optionMakers(typ *datatype.Type) []*core.Func {
	isOwnInterface := typ.Kind == datatype.Interface && typ.Symbol.Package == c.Path
	if typ.Kind != datatype.Func && !isOwnInterface {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.Funcs), func(f *core.Func) bool {
		return !c.IsPublic(f) || f.Symbol.Receiver != "" || f.Result != typ
	})
}

// options returns none of the package's options, or any one.
func (c client) options(b *builder, slice *datatype.Type) *core.Value {
	chosen := b.variable(slice)
	choices := []func(){func() {}}
	for _, maker := range c.optionMakers(slice.Elem) {
		choices = append(choices, func() {
			b.note("passes the option " + maker.ShortName())
			var args []*core.Value
			for _, param := range maker.Params {
				args = append(args, b.unknown(param.Name, param.Type))
			}
			list := b.emit(core.Instr{Op: core.OpMakeSlice}, slice, number(1), number(1))
			first := b.emit(core.Instr{Op: core.OpElementAddr}, datatype.PointerTo(slice.Elem), list, number(0))
			b.do(core.OpStore, first, b.call(maker.Value(), maker.Result, args...)[0])
			b.do(core.OpStore, chosen, list)
		})
	}
	if len(choices) > 2 {
		b.assume("at most one " + slice.Elem.Name + " is passed")
	}
	b.oneOf(choices...)
	return b.load(chosen)
}

// A session is the client's own variables for one object.
type session struct {
	*object
	value   *core.Value // nil for the package
	pending *core.Value // counts the calls that must return before closing
	turn    *core.Value // lets exclusive methods in one at a time
	closed  *core.Value
	leaving *core.Value // is closed to stop the receivers of exported channels
}

// serve starts an object, calls its methods from several goroutines, and closes it.
func (c client) serve(b *builder, o *object, value *core.Value) {
	c.serving = append(slices.Clip(c.serving), o.typ)
	s := session{o, value, b.variable(groupType), b.variable(mutexType), b.variable(datatype.BoolType), nil}
	s.leaving = b.emit(core.Instr{Op: core.OpMakeChan}, signalType, number(0))
	if hasSettings(o.typ) {
		b.assume("the exported fields of " + o.typ.Elem.Name + " are left as they are made")
	}
	if o.hasRules {
		b.assume("clients keep to the client directives")
	}
	c.setUp(b, s)
	c.afterStart(b, s, func() {
		c.receiveFromFields(b, s)
		if o.typ != nil && c.IsObject(o.typ) {
			c.releaseFields(b, value, c.channelFields(o.typ))
		}
		if len(c.serving) == 1 {
			c.callConcurrently(b, s)
		} else {
			c.callInTurn(b, s)
		}
		if len(o.closers) > 0 {
			c.close(b, s, o.closers)
		}
	})
}

// hasSettings reports whether an object has exported fields that a client could set.
func hasSettings(typ *datatype.Type) bool {
	return typ != nil && typ.Kind == datatype.Pointer && slices.ContainsFunc(typ.Elem.Fields, func(f datatype.Field) bool {
		return token.IsExported(f.Name) && !f.Embedded && f.Type.Kind != datatype.Channel
	})
}

// setUp calls none of an object's setters, or any one.
func (c client) setUp(b *builder, s session) {
	choices := []func(){func() {}}
	for _, m := range s.setters {
		choices = append(choices, func() { c.invoke(b, s, m) })
	}
	if len(s.setters) > 1 {
		b.assume("at most one method of " + s.typ.Name + " that only sets fields is called")
	}
	b.oneOf(choices...)
}

// afterStart runs one of an object's starters, and goes on unless that fails.
func (c client) afterStart(b *builder, s session, rest func()) {
	if len(s.starters) == 0 {
		rest()
		return
	}
	started := b.variable(datatype.BoolType)
	var choices []func()
	for _, m := range s.starters {
		choices = append(choices, func() {
			succeed := func() { b.do(core.OpStore, started, b.not(core.ZeroOf(datatype.BoolType))) }
			if m.background {
				b.start(func(b *builder) { c.invoke(b, s, m) })
				succeed()
			} else {
				b.ifSucceeded(c.invoke(b, s, m).results, succeed)
			}
		})
	}
	b.oneOf(choices...)
	b.when(b.load(started), rest)
}

func (c client) callConcurrently(b *builder, s session) {
	b.primitive("Reserve", nil, b.closure(func(b *builder) { c.callFurther(b, s) }))
	repeatable := slices.DeleteFunc(slices.Clone(s.closers), func(m *method) bool { return !m.asks })
	if len(s.others)+len(repeatable) == 0 {
		return
	}
	caller := b.closure(func(b *builder) {
		done := func() { b.do(core.OpGroupAdd, s.pending, number(-1)) }
		choices := []func(){done}
		for _, m := range s.others {
			choices = append(choices, func() {
				if m.asks {
					done()
				}
				c.callAndUse(b, s, m)
				if !m.asks {
					done()
				}
			})
		}
		if len(repeatable) > 0 && len(repeatable) == len(s.closers) {
			choices = append(choices, func() {
				done()
				c.close(b, s, repeatable)
			})
		}
		b.oneOf(choices...)
	})
	// All are counted before any starts, so that counting is no step that they could notice.
	for _, start := range []bool{false, true} {
		for k := 1; k <= mostCalls; k++ {
			b.when(b.primitive("Serves", datatype.BoolType, number(k)), func() {
				if start {
					b.do(core.OpGo, caller)
				} else {
					b.do(core.OpGroupAdd, s.pending, number(1))
				}
			})
		}
	}
}

// callInTurn is for an object that a method has returned. It gets one call, and two at the largest size.
func (c client) callInTurn(b *builder, s session) {
	caller := b.closure(func(b *builder) { c.callOnce(b, s) })
	b.call(caller, nil)
	b.when(b.primitive("Serves", datatype.BoolType, number(mostCalls)), func() { b.call(caller, nil) })
}

func (c client) callOnce(b *builder, s session) {
	choices := []func(){func() {}}
	for _, m := range s.others {
		switch {
		case m.asks:
			choices = append(choices, func() { b.start(func(b *builder) { c.callAndUse(b, s, m) }) })
		case len(s.closers) == 0 || !waitsOnChannel(m.routine):
			choices = append(choices, func() { c.callAndUse(b, s, m) })
		}
	}
	b.oneOf(choices...)
}

// callFurther makes any one call that the client still may. A goroutine that it could free is not stuck.
func (c client) callFurther(b *builder, s session) {
	var choices []func()
	for _, m := range slices.Concat(s.closers, s.others) {
		choices = append(choices, func() {
			call := func() {
				if slices.Contains(s.closers, m) {
					b.do(core.OpStore, s.closed, b.not(core.ZeroOf(datatype.BoolType)))
				}
				c.callAndUse(b, s, m)
			}
			if m.asks {
				call()
			} else {
				b.when(b.not(b.load(s.closed)), call)
			}
		})
	}
	b.oneOf(append(choices, func() {})...)
}

func (c client) close(b *builder, s session, closers []*method) {
	b.do(core.OpGroupWait, s.pending)
	b.do(core.OpStore, s.closed, b.not(core.ZeroOf(datatype.BoolType)))
	if len(c.channelFields(s.typ)) > 0 {
		b.primitive("Shut", datatype.BoolType, s.leaving)
	}
	var choices []func()
	for _, m := range closers {
		choices = append(choices, func() { c.callAndUse(b, s, m) })
	}
	b.oneOf(choices...)
}

func (c client) invoke(b *builder, s session, m *method) outcome {
	args := c.arguments(b, m.Func, s.value)
	if m.second != nil && m.second.Symbol.Name == "Done" && len(args) == 2 && args[1].Type == datatype.IntType {
		args[1] = number(1)
	}
	return c.invokeWith(b, s, m, args)
}

func (c client) invokeWith(b *builder, s session, m *method, args []*core.Value) outcome {
	takesTurn := m.exclusive && !m.background
	if takesTurn {
		b.do(core.OpLock, s.turn)
	}
	b.note(m.act())
	results := b.call(m.Value(), m.Result, args...)
	if takesTurn {
		b.do(core.OpUnlock, s.turn)
	}
	return outcome{m.Func, args, results}
}

// callAndUse calls a method, uses its results, and completes the pair that it opens.
func (c client) callAndUse(b *builder, s session, m *method) {
	first := c.invoke(b, s, m)
	if m.second == nil {
		c.use(b, first, nil)
		return
	}
	b.assume("each " + m.Symbol.Name + " is followed by " + m.second.Symbol.Name)
	c.use(b, first, func() {
		args := c.arguments(b, m.second.Func, s.value)
		for i := 1; i < len(args); i++ {
			given := slices.Concat(first.results, first.args[1:])
			if k := slices.IndexFunc(given, func(v *core.Value) bool { return fits(v.Type, args[i].Type) }); k >= 0 {
				args[i] = given[k]
			}
		}
		if len(first.results) == 1 && first.results[0].Type == datatype.BoolType {
			b.when(first.results[0], func() { c.invokeWith(b, s, m.second, args) })
		} else {
			c.invokeWith(b, s, m.second, args)
		}
	})
}

func fits(have, want *datatype.Type) bool {
	return have == want && have.Name != "error" || have.Kind == datatype.Channel && want.Kind == datatype.Channel && have.Elem == want.Elem
}

// channelFields returns the indexes of the exported channels of an object from which a client can receive.
func (c client) channelFields(typ *datatype.Type) (fields []int) {
	if typ == nil || typ.Kind != datatype.Pointer {
		return nil
	}
	for i, f := range typ.Elem.Fields {
		if token.IsExported(f.Name) && f.Type.Kind == datatype.Channel && !f.Type.SendOnly {
			fields = append(fields, i)
		}
	}
	return fields
}

func (c client) receiveFromFields(b *builder, s session) {
	for _, i := range c.channelFields(s.typ) {
		field := s.typ.Elem.Fields[i]
		channel := b.load(b.emit(core.Instr{Op: core.OpFieldAddr, Index: i}, datatype.PointerTo(field.Type), s.value))
		b.start(func(b *builder) { c.receiveUntil(b, channel, s.leaving) })
	}
}
