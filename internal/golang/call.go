package golang

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/protocol"
)

func (b *builder) call(v *ssa.Call) core.Instr {
	call, role := v.Common(), b.threads[v.Pos()]
	switch callee := call.StaticCallee(); {
	case role == nil:
		return b.callWith(call, b.arguments(call))
	case callee != nil && callee.String() == groupGo && b.models == nil:
		return core.Instr{Op: core.OpGroupGo, Role: role, Args: b.operands(call.Args...)}
	case call.Signature().Params().Len() == 1:
		if task, ok := call.Signature().Params().At(0).Type().Underlying().(*types.Signature); ok {
			args := b.arguments(call)
			args[len(args)-1] = b.playing(role, args[len(args)-1], task)
			return b.callWith(call, args)
		}
	}
	return core.Instr{Op: core.OpRefuse, Name: "starting a role with a Go method that does not take just one function"}
}

// playing returns a function that plays a role while it runs task.
func (b *builder) playing(role *protocol.Role, task *core.Value, signature *types.Signature) *core.Value {
	f := &core.Func{Name: "the function that is started at " + b.pos.Short(), Pos: b.pos, Result: b.types.results(signature.Results()), Role: role, Import: b.f.Import}
	f.Captured, b.Program.Funcs = []*core.Value{f.NewRegister("", task.Type)}, append(b.Program.Funcs, f)
	for v := range signature.Params().Variables() {
		f.Params = append(f.Params, f.NewRegister(v.Name(), b.types.of(v.Type())))
	}
	wrapper := &builder{Unit: b.Unit, f: f, block: f.NewBlock(), pos: b.pos}
	wrapper.returnResult(core.Instr{Op: core.OpCall, Args: slices.Concat(f.Captured, f.Params)})
	return b.emit(core.Instr{Op: core.OpClosure, Func: f, Args: []*core.Value{task}}, task.Type)
}

// arguments returns what a call evaluates: its callee or receiver, unless it is
// a built-in, and then its arguments.
func (b *builder) arguments(call *ssa.CallCommon) []*core.Value {
	if _, isBuiltin := call.Value.(*ssa.Builtin); isBuiltin {
		return b.operands(call.Args...)
	}
	return b.operands(append([]ssa.Value{call.Value}, call.Args...)...)
}

func (b *builder) callWith(call *ssa.CallCommon, args []*core.Value) core.Instr {
	if builtin, ok := call.Value.(*ssa.Builtin); ok {
		return b.builtin(builtin.Name(), args)
	} else if call.IsInvoke() {
		return core.Instr{Op: core.OpInvoke, Name: b.methodName(call.Method), Args: args}
	}
	return core.Instr{Op: core.OpCall, Args: args}
}

// delayed returns the callee and the arguments for a go or a defer. A built-in or
// a method of an interface is no value, so it gets a function that calls it.
func (b *builder) delayed(call *ssa.CallCommon) []*core.Value {
	args := b.arguments(call)
	if _, isBuiltin := call.Value.(*ssa.Builtin); !isBuiltin && !call.IsInvoke() {
		return args
	}
	thunk := &builder{Unit: b.Unit, f: &core.Func{Name: "a delayed call", Source: core.Synthetic}}
	thunk.block, b.Program.Funcs = thunk.f.NewBlock(), append(b.Program.Funcs, thunk.f)
	for _, arg := range args {
		thunk.f.Params = append(thunk.f.Params, thunk.f.NewRegister("", arg.Type))
	}
	thunk.emit(thunk.callWith(call, thunk.f.Params), nil)
	thunk.returnValues(nil)
	return append([]*core.Value{thunk.f.Value()}, args...)
}

func (b *builder) builtin(name string, args []*core.Value) core.Instr {
	switch name {
	case "close":
		return core.Instr{Op: core.OpClose, Args: args}
	case "len":
		return core.Instr{Op: core.OpLen, Args: args}
	case "recover":
		return core.Instr{Op: core.OpRecover}
	case "panic": // only after go or defer; elsewhere it ends its block
		return core.Instr{Op: core.OpRefuse, Name: "a panic that is deferred or has a goroutine of its own"}
	case "ssa:wrapnilchk":
		return core.Instr{Op: core.OpConvert, Args: args[:1]}
	case "ssa:deferstack":
		return core.Instr{Op: core.OpFrame}
	case "min", "max":
		result := args[0]
		for _, arg := range args[1:] {
			result = b.emit(core.Instr{Op: core.OpBinary, Name: name, Args: []*core.Value{result, arg}}, result.Type)
		}
		return core.Instr{Op: core.OpConvert, Args: []*core.Value{result}}
	}
	return core.Instr{Op: core.OpBuiltin, Name: name, Args: args}
}
