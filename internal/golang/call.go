package golang

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

const groupGo = "(*sync.WaitGroup).Go"

func (b *builder) call(v *ssa.Call) core.Instr {
	call, role := v.Common(), b.threads[v.Pos()]
	switch callee := call.StaticCallee(); {
	case role == nil:
		return b.callWith(call, b.arguments(call))
	case callee != nil && callee.String() == groupGo:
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
	thunk := &builder{Unit: b.Unit, f: &core.Func{Name: "a delayed call"}}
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
	case "cap", "real", "imag", "complex":
		return core.Instr{Op: core.OpCompute, Name: name}
	case "recover":
		return core.Instr{Op: core.OpRecover}
	case "print", "println":
		return core.Instr{Op: core.OpForeign, Name: "is printed"}
	case "panic": // only after go or defer; elsewhere it ends its block
		return core.Instr{Op: core.OpRefuse, Name: "a panic that is deferred or has a goroutine of its own"}
	case "ssa:wrapnilchk":
		return core.Instr{Op: core.OpConvert, Args: args[:1]}
	case "min", "max":
		result := args[0]
		for _, arg := range args[1:] {
			result = b.emit(core.Instr{Op: core.OpBinary, Name: name, Args: []*core.Value{result, arg}}, result.Type)
		}
		return core.Instr{Op: core.OpConvert, Args: []*core.Value{result}}
	case "append":
		b.emit(core.Instr{Op: core.OpForeign, Name: "is in a slice that is appended to", Args: args}, nil)
		var lengths []*core.Value
		for _, arg := range args {
			lengths = append(lengths, b.emit(core.Instr{Op: core.OpLen, Args: []*core.Value{arg}}, datatype.IntType))
		}
		return core.Instr{Op: core.OpSlice, Args: []*core.Value{b.emit(core.Instr{Op: core.OpBinary, Name: "+", Args: lengths}, datatype.IntType)}}
	}
	return core.Instr{Op: core.OpForeign, Name: "is passed to " + name, Args: args}
}

// known lists the functions of other packages whose meaning matters to a proof.
var known = map[string]core.Op{
	"(*sync.WaitGroup).Add": core.OpGroupAdd, "(*sync.WaitGroup).Wait": core.OpGroupWait, groupGo: core.OpGroupGo,

	"(*sync.Mutex).Lock": core.OpLock, "(*sync.RWMutex).Lock": core.OpLock, "(*sync.RWMutex).RLock": core.OpLock,
	"(*sync.Mutex).Unlock": core.OpUnlock, "(*sync.RWMutex).Unlock": core.OpUnlock, "(*sync.RWMutex).RUnlock": core.OpUnlock,
	"(*sync.Once).Do": core.OpOnce,

	"(*sync.Mutex).TryLock": core.OpRefuse, "(*sync.RWMutex).TryLock": core.OpRefuse, "(*sync.RWMutex).TryRLock": core.OpRefuse,
	"(*sync.RWMutex).RLocker": core.OpRefuse, "(*sync.Cond).Wait": core.OpRefuse, "runtime.Goexit": core.OpRefuse,

	"os.Exit": core.OpExit, "syscall.Exit": core.OpExit,
	"log.Fatal": core.OpExit, "log.Fatalf": core.OpExit, "log.Fatalln": core.OpExit,
	"(*log.Logger).Fatal": core.OpExit, "(*log.Logger).Fatalf": core.OpExit, "(*log.Logger).Fatalln": core.OpExit,
	"log.Panic": core.OpPanic, "log.Panicf": core.OpPanic, "log.Panicln": core.OpPanic,
	"(*log.Logger).Panic": core.OpPanic, "(*log.Logger).Panicf": core.OpPanic, "(*log.Logger).Panicln": core.OpPanic,

	"time.After": core.OpTimer, "time.Tick": core.OpTimer,

	"math/rand.Intn": core.OpInput, "math/rand.Int31n": core.OpInput, "math/rand.Int63n": core.OpInput,
	"math/rand/v2.IntN": core.OpInput, "math/rand/v2.Int32N": core.OpInput, "math/rand/v2.Int64N": core.OpInput, "math/rand/v2.N": core.OpInput,
}

// external writes the body of a function whose source is not at hand.
func (b *builder) external(fn *ssa.Function) {
	op, isKnown := known[fn.String()]
	instr := core.Instr{Op: op, Args: b.f.Params}
	switch {
	case fn.String() == "(*sync.WaitGroup).Done":
		instr = core.Instr{Op: core.OpGroupAdd, Args: []*core.Value{b.f.Params[0], core.Const(logic.Number(-1), datatype.IntType)}}
	case fn.String() == "sync.OnceFunc":
		instr = b.onceFunc(fn)
	case fn.String() == "errors.Is":
		instr = b.errorsIs(fn)
	case !isKnown:
		instr = handOver(fn, b.f.Params)
	case op.Terminates():
		b.emit(core.Instr{Op: op}, nil)
		return
	case op == core.OpRefuse:
		instr.Name, instr.Args = fn.String(), nil
	case op == core.OpTimer:
		instr.Args = nil
	case op == core.OpLock || op == core.OpUnlock:
		instr.Name = lockMode(fn)
	}
	if result := b.returnResult(instr); result != nil {
		result.NonNil = makesError(fn)
	}
}

func lockMode(method *ssa.Function) string {
	if strings.HasPrefix(method.Name(), "R") {
		return core.LockRead
	} else if strings.Contains(method.String(), "RWMutex") {
		return core.LockWrite
	}
	return core.LockPlain
}

// errorsIs is true of equal errors, false of nil and another, and else unknown.
func (b *builder) errorsIs(fn *ssa.Function) core.Instr {
	err, target := b.f.Params[0], b.f.Params[1]
	test := func(op string, x, y *core.Value) *core.Value {
		return b.emit(core.Instr{Op: core.OpBinary, Name: op, Args: []*core.Value{x, y}}, datatype.BoolType)
	}
	wraps := test("&&", test("!=", err, core.ZeroOf(err.Type)), b.emit(handOver(fn, b.f.Params), datatype.BoolType))
	return core.Instr{Op: core.OpConvert, Args: []*core.Value{test("||", test("==", err, target), wraps)}}
}

// onceFunc returns a closure that passes its function to a Once of its own.
func (b *builder) onceFunc(fn *ssa.Function) core.Instr {
	once := b.types.of(types.NewPointer(fn.Object().Pkg().Scope().Lookup("Once").Type()))
	f := &core.Func{Name: "the result of sync.OnceFunc"}
	f.Captured = []*core.Value{f.NewRegister("", once), f.NewRegister("", core.FuncType)}
	body := f.NewBlock()
	body.Add(core.Instr{Op: core.OpOnce, Args: f.Captured})
	body.End(core.Instr{Op: core.OpReturn})
	b.Program.Funcs = append(b.Program.Funcs, f)
	return core.Instr{Op: core.OpClosure, Func: f, Args: []*core.Value{b.emit(core.Instr{Op: core.OpAlloc, Name: "once"}, once), b.f.Params[0]}}
}

func makesError(fn *ssa.Function) bool {
	return fn != nil && (fn.String() == "errors.New" || fn.String() == "fmt.Errorf")
}

var (
	printers   = []string{"fmt", "log", "log/slog"}
	printVerbs = []string{"print", "scan", "fatal", "panic", "debug", "info", "warn", "error"}
)

// handOver passes values to a function that is not followed.
func handOver(fn *ssa.Function, args []*core.Value) core.Instr {
	instr := core.Instr{Op: core.OpForeign, Name: "is passed to " + fn.String(), Args: args}
	switch f := fn.Object(); {
	case f == nil || f.Pkg() == nil:
	case slices.Contains(printers, f.Pkg().Path()) && slices.ContainsFunc(printVerbs, func(verb string) bool { return strings.Contains(strings.ToLower(f.Name()), verb) }):
		instr.Op = core.OpPrint
	case f.Pkg().Path() == "sync/atomic" && (strings.HasPrefix(f.Name(), "Load") || strings.HasPrefix(f.Name(), "CompareAndSwap")):
		instr.Op = core.OpPoll
	}
	return instr
}
