package golang

import (
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

const (
	atomics   = "sync/atomic"
	groupGo   = "(*sync.WaitGroup).Go"
	groupDone = "(*sync.WaitGroup).Done"
)

// operations lists the functions of the standard library that are one instruction of core.
var operations = map[string]core.Op{
	"(*sync.WaitGroup).Add": core.OpGroupAdd, "(*sync.WaitGroup).Wait": core.OpGroupWait, groupGo: core.OpGroupGo,

	"(*sync.Mutex).Lock": core.OpLock, "(*sync.RWMutex).Lock": core.OpLock, "(*sync.RWMutex).RLock": core.OpLock,
	"(*sync.Mutex).Unlock": core.OpUnlock, "(*sync.RWMutex).Unlock": core.OpUnlock, "(*sync.RWMutex).RUnlock": core.OpUnlock,
	"(*sync.Mutex).TryLock": core.OpTryLock, "(*sync.RWMutex).TryLock": core.OpTryLock, "(*sync.RWMutex).TryRLock": core.OpTryLock,
	"(*sync.Once).Do": core.OpOnce,

	"runtime.Goexit": core.OpGoexit, "os.Exit": core.OpExit, "syscall.Exit": core.OpExit,
	"log.Fatal": core.OpExit, "log.Fatalf": core.OpExit, "log.Fatalln": core.OpExit,
	"(*log.Logger).Fatal": core.OpExit, "(*log.Logger).Fatalf": core.OpExit, "(*log.Logger).Fatalln": core.OpExit,
	"log.Panic": core.OpPanic, "log.Panicf": core.OpPanic, "log.Panicln": core.OpPanic,
	"(*log.Logger).Panic": core.OpPanic, "(*log.Logger).Panicf": core.OpPanic, "(*log.Logger).Panicln": core.OpPanic,

	"math/rand.Intn": core.OpInput, "math/rand.Int31n": core.OpInput, "math/rand.Int63n": core.OpInput,
	"math/rand/v2.IntN": core.OpInput, "math/rand/v2.Int32N": core.OpInput, "math/rand/v2.Int64N": core.OpInput, "math/rand/v2.N": core.OpInput,
}

// atomicVerbs start the names of all the functions and methods of sync/atomic.
var atomicVerbs = []string{"Load", "Store", "Add", "And", "Or", "Swap", "CompareAndSwap"}

// isKnown reports whether fn is one of the operations, or a method of a Cond, which keep no address that they are given.
func isKnown(fn *ssa.Function) bool {
	_, known := operations[fn.String()]
	return known || fn.String() == "(*sync.Cond).Wait" || fn.String() == "(*sync.RWMutex).RLocker"
}

// external writes the body of a function whose source is not at hand.
func (b *builder) external(fn *ssa.Function) {
	name, symbol := fn.String(), b.f.Symbol
	op, isOperation := operations[name]
	instr := core.Instr{Op: op, Args: b.f.Params}
	switch {
	case symbol.Package == primitives:
		instr.Op, instr.Name = core.OpPrimitive, symbol.Name
	case symbol.Package == atomics && atomicVerb(symbol.Name) != "":
		instr.Op, instr.Name = core.OpAtomic, atomicVerb(symbol.Name)
	case name == groupDone:
		instr.Op = core.OpGroupAdd
		instr.Args = []*core.Value{b.f.Params[0], core.Const(logic.Number(-1), datatype.IntType)}
	case !isOperation:
		instr.Op = core.OpExternal
	case op.Terminates():
		b.emit(core.Instr{Op: op}, nil)
		return
	case op == core.OpLock || op == core.OpTryLock || op == core.OpUnlock:
		instr.Name = lockMode(symbol)
	}
	b.returnResult(instr)
}

func atomicVerb(function string) string {
	for _, verb := range atomicVerbs {
		if strings.HasPrefix(function, verb) {
			return verb
		}
	}
	return ""
}

func lockMode(method datatype.Symbol) string {
	switch {
	case method.Receiver == "Mutex":
		return core.LockPlain
	case strings.HasPrefix(strings.TrimPrefix(method.Name, "Try"), "R"):
		return core.LockRead
	}
	return core.LockWrite
}
