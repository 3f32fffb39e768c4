package abstract

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// external returns the body of a function whose source is not at hand.
func (r *rewriter) external(instr core.Instr) core.Instr {
	switch name := r.f.FullName; name {
	case "(*sync.RWMutex).RLocker", "(*sync.Cond).Wait":
		return core.Instr{Op: core.OpRefuse, Name: name}
	case "time.After", "time.Tick":
		return core.Instr{Op: core.OpTimer}
	case "sync.OnceFunc":
		return r.onceFunc(instr.Args[0])
	case "errors.Is":
		return r.errorsIs(instr.Args[0], instr.Args[1])
	case "errors.New", "fmt.Errorf":
		instr.Result.NonNil = true
	}
	return handOver(r.f, instr.Args)
}

// errorsIs is true of equal errors, false of nil and another, and else unknown.
func (r *rewriter) errorsIs(err, target *core.Value) core.Instr {
	isError := r.binary(err, "!=", core.ZeroOf(err.Type), datatype.BoolType)
	answer := r.emit(handOver(r.f, r.f.Params), datatype.BoolType)
	wraps := r.binary(isError, "&&", answer, datatype.BoolType)
	equal := r.binary(err, "==", target, datatype.BoolType)
	return core.Instr{Op: core.OpConvert, Args: []*core.Value{r.binary(equal, "||", wraps, datatype.BoolType)}}
}

var oncePointer = datatype.PointerTo(&datatype.Type{
	Name: "sync.Once", Kind: datatype.Struct, Lock: true, Fields: []datatype.Field{{Name: "state", Type: datatype.IntType}},
})

// onceFunc returns a closure that passes task to a Once of its own.
func (r *rewriter) onceFunc(task *core.Value) core.Instr {
	f := &core.Func{Name: "the result of sync.OnceFunc", Source: core.Synthetic}
	f.Captured = []*core.Value{f.NewRegister("", oncePointer), f.NewRegister("", core.FuncType)}
	body := f.NewBlock()
	body.Add(core.Instr{Op: core.OpOnce, Args: f.Captured})
	body.End(core.Instr{Op: core.OpReturn})
	r.program.Funcs = append(r.program.Funcs, f)
	once := r.emit(core.Instr{Op: core.OpAlloc, Name: "once"}, oncePointer)
	return core.Instr{Op: core.OpClosure, Func: f, Args: []*core.Value{once, task}}
}

// handOver passes values to a function that is not followed.
func handOver(callee *core.Func, args []*core.Value) core.Instr {
	instr := foreign("is passed to "+callee.FullName, args...)
	name := callee.Symbol.Name
	switch {
	case callee.Prints():
		instr.Op = core.OpPrint
	case callee.Symbol.Package == "sync/atomic" && (strings.HasPrefix(name, "Load") || strings.HasPrefix(name, "CompareAndSwap")):
		instr.Op = core.OpPoll
	}
	return instr
}

// isTimerChannel reports whether an address is that of the channel of a timer or a ticker.
func (r *rewriter) isTimerChannel(address *core.Value) bool {
	selection := r.sources[address]
	if selection == nil || selection.Op != core.OpFieldAddr {
		return false
	}
	whole := selection.Args[0].Type.Elem
	return whole.Symbol.Package == "time" && slices.Contains([]string{"Timer", "Ticker"}, whole.Symbol.Name) && whole.Fields[selection.Index].Name == "C"
}

// noteVariadicCall records the array that holds the last arguments of a call of an
// external function. What is stored there counts as passed to that function.
func (r *rewriter) noteVariadicCall(call *core.Instr) {
	if call.Op != core.OpCall || call.Args[0].Kind != core.Function {
		return
	}
	callee, slice := call.Args[0].Func, r.sources[call.Args[len(call.Args)-1]]
	if callee.Source != core.External || slice == nil || slice.Op != core.OpReslice {
		return
	}
	if array := r.sources[slice.Args[0]]; array != nil && array.HoldsArguments() {
		r.takers[array.Result] = callee
	}
}

// takerOf returns the external function to which what is stored at an address goes, or nil.
func (r *rewriter) takerOf(address *core.Value) *core.Func {
	if element := r.sources[address]; element != nil && element.Op == core.OpElementAddr {
		return r.takers[element.Args[0]]
	}
	return nil
}
