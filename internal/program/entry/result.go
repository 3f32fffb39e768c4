package entry

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// An outcome is a call that a client has made.
type outcome struct {
	callee        *core.Func
	args, results []*core.Value
}

// ifSucceeded goes on only if a call has given no error.
func (b *builder) ifSucceeded(results []*core.Value, then func()) {
	if len(results) == 0 || results[len(results)-1].Type.Name != "error" {
		then()
		return
	}
	err := results[len(results)-1]
	b.when(b.compare(err, "==", core.ZeroOf(err.Type)), then)
}

func (b *builder) ifNotNil(v *core.Value, then func()) {
	if v.Type.Kind == datatype.Struct {
		then()
	} else {
		b.when(b.compare(v, "!=", core.ZeroOf(v.Type)), then)
	}
}

// use does with the results of a call what a user would. It receives from channels, serves
// objects, and calls functions. undo, unless it is nil, is the call that goes with this one.
func (c client) use(b *builder, call outcome, undo func()) {
	var channels, functions []*core.Value
	var objects []int
	for i, v := range call.results {
		switch typ := v.Type; {
		case typ.Kind == datatype.Channel && !typ.SendOnly:
			channels = append(channels, v)
		case typ.Kind == datatype.Func:
			functions = append(functions, v)
		case typ.Kind == datatype.Interface && typ.Name != "error" && typ.StandIn == nil, typ.Contains(isWaitedOn, true), c.isShared(typ):
			objects = append(objects, i)
		default:
			c.release(b, v)
		}
	}
	if len(channels)+len(functions)+len(objects) == 0 && undo == nil {
		return
	}
	b.ifSucceeded(call.results, func() {
		if len(channels) > 0 {
			c.receiveFrom(b, channels, call.args, len(functions) > 0 || undo != nil)
		}
		for _, i := range objects {
			c.useObject(b, call, i)
		}
		for _, f := range functions {
			b.ifNotNil(f, func() { c.callReturned(b, call.callee, f) })
		}
		if undo != nil {
			undo()
		}
	})
}

// isShared reports whether a type is one that the entry makes for several goroutines to use, as its lock or atomic shows.
func (c client) isShared(typ *datatype.Type) bool {
	synchronises := func(part *datatype.Type) bool { return part.Lock || part.Content != nil }
	return len(c.serving) == 0 && c.IsObject(typ) && typ.Elem.Contains(synchronises, false)
}

func (c client) callReturned(b *builder, from *core.Func, f *core.Value) {
	params, result := c.Signature(f.Type)
	var args []*core.Value
	for _, typ := range params {
		args = append(args, b.unknown("an argument", typ))
	}
	b.note("calls the function that " + from.Symbol.Name + " has returned")
	b.assume("the function that " + from.Symbol.Name + " returns is called once")
	for _, v := range b.call(f, result, args...) {
		c.release(b, v)
	}
}

// receiveFrom has goroutines receive from some channels. They stop when the context or the
// done channel among the call's arguments does, or at any moment if there is a function to stop with.
func (c client) receiveFrom(b *builder, channels, args []*core.Value, canStop bool) {
	until := core.ZeroOf(signalType)
	for _, arg := range args {
		switch {
		case arg.Type.StandIn != nil:
			until = b.emit(core.Instr{Op: core.OpInvoke, Name: "Done"}, signalType, arg)
		case arg.Type.Kind == datatype.Channel && arg.Type.Elem.Name == "struct{}" && !arg.Type.SendOnly:
			b.primitive("Signal", nil, arg)
			until = arg
		}
	}
	if canStop {
		until = b.emit(core.Instr{Op: core.OpMakeChan}, signalType, number(0))
	}
	for _, channel := range channels {
		b.start(func(b *builder) { c.receiveUntil(b, channel, until) })
	}
	if canStop {
		b.do(core.OpClose, until)
	}
}

// receiveUntil takes messages from a channel until that is closed, or another is ready.
func (c client) receiveUntil(b *builder, channel, until *core.Value) {
	result := &datatype.Type{Name: "selection", Kind: datatype.Struct, Tuple: true, Fields: []datatype.Field{
		{Type: datatype.IntType}, {Type: datatype.BoolType}, {Type: channel.Type.Elem}, {Type: until.Type.Elem},
	}}
	b.loop(func(leave func()) {
		selection := core.Instr{Op: core.OpSelect, Blocking: true, Cases: []core.Case{{Channel: 0}, {Channel: 1}}}
		got := b.emit(selection, result, channel, until)
		b.when(b.compare(b.field(got, 0), "==", number(1)), func() {
			b.note("stops receiving")
			leave()
		})
		b.when(b.not(b.field(got, 1)), leave)
		c.release(b, b.field(got, code.FirstReceived))
	})
}

// deepestObject is how far the client follows objects that methods return.
const deepestObject = 3

func (c client) useObject(b *builder, call outcome, i int) {
	v := call.results[i]
	if v.Type.Kind != datatype.Interface && len(c.serving) > 0 || c.isShared(v.Type) {
		b.ifNotNil(v, func() { c.serveOrRelease(b, call.callee, v) })
		return
	}
	routine := c.routineOf(call.callee)
	if routine.Opaque || v.Type.Kind != datatype.Interface && !routine.Holds(v.Type, routine.Returned(i)) {
		c.release(b, v)
		return
	}
	if v.Type.Kind != datatype.Interface {
		b.ifNotNil(v, func() { c.serveOrRelease(b, call.callee, v) })
		return
	}
	after := b.f.NewBlock()
	for _, typ := range slices.Concat(routine.Returned(i).Types(), c.serving) {
		if typ != nil && v.Type.Includes(typ) && !code.IsContext(typ) && (typ.Contains(isWaitedOn, true) || routine.HoldsBoxed(typ)) {
			b.when(b.emit(core.Instr{Op: core.OpTest, Type: typ}, datatype.BoolType, v), func() {
				c.serveOrRelease(b, call.callee, b.emit(core.Instr{Op: core.OpUnbox}, typ, v))
				b.jump(after)
			})
		}
	}
	c.release(b, v)
	b.jump(after)
	b.block = after
}

// serveOrRelease gives a value to a caller of which nothing is known, if no client can be written for it.
func (c client) serveOrRelease(b *builder, constructor *core.Func, v *core.Value) {
	if v.Type.Kind == datatype.Struct && v.Type.Symbol.Name != "" {
		address := b.emit(core.Instr{Op: core.OpAlloc}, c.PointerTo(v.Type))
		b.do(core.OpStore, address, v)
		v = address
	}
	if slices.Contains(c.serving, v.Type) {
		return
	}
	o := c.objectOf(v.Type, constructor)
	if len(c.serving) == deepestObject || !o.hasMethods() && len(c.channelFields(v.Type)) == 0 {
		c.release(b, v)
		return
	}
	c.serve(b, o.madeBy(c.routineOf(constructor)), v)
}

// routineOf returns the analysis of a call of one function.
func (p *Package) routineOf(f *core.Func) *code.Routine {
	if p.probed[f] == nil {
		p.probed[f] = p.probe([]*core.Func{f})[0]
	}
	return p.probed[f]
}

// waitsOnChannel reports whether a call may wait for anything but a mutex.
func waitsOnChannel(r *code.Routine) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool {
		return s.Use()&(code.Sends|code.Receives) != 0 || s.Op == core.OpSelect && s.Blocking
	})
}
