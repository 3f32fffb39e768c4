package entry

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A builder writes one function of a client. It captures any register of the builders around it that it uses.
type builder struct {
	f     *core.Func
	block *core.Block // nil after a return

	outer    *builder
	own      map[*core.Value]*core.Value // its registers, by themselves or by those that they capture
	captures []*core.Value
}

func newBuilder(outer *builder) *builder {
	f := &core.Func{Name: "the client", Source: core.Client}
	return &builder{f: f, block: f.NewBlock(), outer: outer, own: map[*core.Value]*core.Value{}}
}

func (b *builder) local(v *core.Value) *core.Value {
	if v.Kind != core.Register {
		return v
	}
	if b.own[v] == nil {
		b.captures = append(b.captures, b.outer.local(v))
		b.own[v] = b.f.NewRegister(v.Name, v.Type)
		b.own[b.own[v]] = b.own[v]
		b.f.Captured = append(b.f.Captured, b.own[v])
	}
	return b.own[v]
}

// emit appends an instruction, with a result unless typ is nil.
func (b *builder) emit(instr core.Instr, typ *datatype.Type, args ...*core.Value) *core.Value {
	for _, arg := range args {
		instr.Args = append(instr.Args, b.local(arg))
	}
	if typ != nil {
		instr.Result = b.f.NewRegister(instr.Name, typ)
		b.own[instr.Result] = instr.Result
	}
	return b.block.Add(instr)
}

func (b *builder) do(op core.Op, args ...*core.Value) { b.emit(core.Instr{Op: op}, nil, args...) }

func (b *builder) primitive(name string, typ *datatype.Type, args ...*core.Value) *core.Value {
	return b.emit(core.Instr{Op: core.OpPrimitive, Name: name}, typ, args...)
}

func number(n int) *core.Value { return core.Const(logic.Number(int64(n)), datatype.IntType) }

// note puts a line into the run that a finding shows.
func (b *builder) note(text string) {
	b.primitive("Note", nil, core.Const(logic.Named(logic.String, text), datatype.StringType))
}

// assume lists a limit of the client with the results.
func (b *builder) assume(text string) {
	b.primitive("Assume", nil, core.Const(logic.Named(logic.String, text), datatype.StringType))
}

func (b *builder) unknown(name string, typ *datatype.Type) *core.Value {
	return b.emit(core.Instr{Op: core.OpCompute, Name: name}, typ)
}

func (b *builder) variable(typ *datatype.Type) *core.Value {
	return b.emit(core.Instr{Op: core.OpAlloc}, datatype.PointerTo(typ))
}

func (b *builder) load(address *core.Value) *core.Value {
	return b.emit(core.Instr{Op: core.OpLoad}, address.Type.Elem, address)
}

func (b *builder) field(tuple *core.Value, i int) *core.Value {
	return b.emit(core.Instr{Op: core.OpField, Index: i}, tuple.Type.Fields[i].Type, tuple)
}

func (b *builder) compare(x *core.Value, op string, y *core.Value) *core.Value {
	return b.emit(core.Instr{Op: core.OpBinary, Name: op}, datatype.BoolType, x, y)
}

func (b *builder) not(x *core.Value) *core.Value {
	return b.emit(core.Instr{Op: core.OpUnary, Name: "!"}, datatype.BoolType, x)
}

// call returns the results of a call, one by one.
func (b *builder) call(callee *core.Value, result *datatype.Type, args ...*core.Value) (results []*core.Value) {
	value := b.emit(core.Instr{Op: core.OpCall}, result, append([]*core.Value{callee}, args...)...)
	switch {
	case result == nil:
		return nil
	case !result.Tuple:
		return []*core.Value{value}
	}
	for i := range result.Fields {
		results = append(results, b.field(value, i))
	}
	return results
}

func (b *builder) jump(to *core.Block) {
	if b.block != nil {
		b.block.End(core.Instr{Op: core.OpJump}, to)
	}
	b.block = nil
}

// when writes if condition { then }.
func (b *builder) when(condition *core.Value, then func()) {
	yes, after := b.f.NewBlock(), b.f.NewBlock()
	b.block.End(core.Instr{Op: core.OpBranch, Args: []*core.Value{b.local(condition)}}, yes, after)
	b.block = yes
	then()
	b.jump(after)
	b.block = after
}

// loop writes for { body }, where the body can leave by the function that it is given.
func (b *builder) loop(body func(leave func())) {
	head, after := b.f.NewBlock(), b.f.NewBlock()
	b.jump(head)
	b.block = head
	body(func() { b.jump(after) })
	b.jump(head)
	b.block = after
}

// oneOf writes a free choice among some options.
func (b *builder) oneOf(options ...func()) {
	if len(options) == 1 {
		options[0]()
		return
	}
	after := b.f.NewBlock()
	chosen := b.primitive("Choose", datatype.IntType, number(len(options)))
	for i, option := range options {
		b.when(b.compare(chosen, "==", number(i)), func() {
			option()
			b.jump(after)
		})
	}
	b.jump(after)
	b.block = after
}

// closure returns a function with no parameters.
func (b *builder) closure(body func(*builder)) *core.Value {
	inner := newBuilder(b)
	body(inner)
	return b.emit(core.Instr{Op: core.OpClosure, Func: inner.finish()}, core.FuncType, inner.captures...)
}

func (b *builder) start(body func(*builder)) { b.do(core.OpGo, b.closure(body)) }

func (b *builder) finish() *core.Func {
	if b.block != nil {
		b.block.End(core.Instr{Op: core.OpReturn})
	}
	return b.f
}
