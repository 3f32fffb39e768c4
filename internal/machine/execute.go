package machine

import (
	"slices"
	"strconv"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// step executes r's instruction, which must not be blocked. A send on a channel of
// capacity 0 may be, if a receive is the next step.
func (r *runner) step() {
	if r.fault != nil {
		return
	}
	f := r.top
	r.busy = false
	switch instr := f.instr(); instr.Op {
	case core.OpInput:
		r.input(r.nextInputs()[0])
	case core.OpBounds:
		r.finish(nil) // code outside the protocol is assumed not to panic
	case core.OpAlloc:
		o := object{name: instr.Name, content: zero(instr.Result.Type.Elem), private: r.isPrivate(f)}
		if instr.OnHeap && !r.Collected {
			o.title = title{typ: instr.Result.Type.Elem}.plus(r.line, whole)
		}
		r.finish(r.allocate(o))
	case core.OpLoad:
		if global := instr.Args[0]; global.Kind == core.Stable && global.Term != nil {
			r.finish(scalar{global.Term})
		} else if !r.use(f.arg(0), "reads") {
			return
		} else if f.arg(0) == nil {
			r.refuse("a read through a nil pointer")
		} else {
			r.finish(r.load(f.arg(0)))
		}
	case core.OpStore:
		if r.use(f.arg(0), "writes") {
			r.store(f.arg(0), f.arg(1))
			r.finish(nil)
		}
	case core.OpCall:
		r.call(f.arg(0), f.args()[1:])
	case core.OpInvoke:
		r.invoke(instr.Name, f.args())
	case core.OpDefer:
		r.frame().deferred = append(slices.Clip(f.deferred), f.args())
		r.finish(nil)
	case core.OpRunDefers:
		r.runDeferred()
	case core.OpGo:
		r.spawn(instr.Role, f.arg(0), f.args()[1:]...)
		r.finish(nil)
	case core.OpPar:
		joined := r.allocate(object{size: len(instr.Args)})
		for i, arm := range slices.Backward(f.args()) {
			r.spawn(nil, closure{fn: runArm}, joined, arm).line = r.line + lineage(strconv.Itoa(i)+"/")
		}
		r.call(closure{fn: joinArms}, []value{joined})
	case core.OpLock, core.OpUnlock, core.OpOnce:
		r.lock(instr)
	case core.OpAssert:
		if !r.decide(f.arg(0)) {
			r.fail(diag.Contract, "%s fails", instr.Name)
		}
		r.finish(nil)
	case core.OpJump:
		r.jump(f.block.Succs[0])
	case core.OpBranch:
		r.jump(f.block.Succs[bits(!r.decide(f.arg(0)))])
	case core.OpReturn:
		r.leave(append(f.args(), nil)[0])
	case core.OpPark:
		r.top = nil
	case core.OpExit:
		r.threads, r.session = nil, nil
	default:
		r.finish(r.perform(instr))
	}
}

// perform executes an instruction after which r simply goes on, and returns its result.
func (r *runner) perform(instr *core.Instr) value {
	switch instr.Op {
	case core.OpFree:
		r.free(r.top.arg(0))
	case core.OpClaim, core.OpInvariant:
		r.check(instr.Statement.Assertion, instr.Statement.Names, r.top.args(), instr.Name)
	case core.OpSession:
		r.startSession()
	case core.OpRole:
		r.playNamed(instr.Name)
	case core.OpOpen:
		return r.open(instr.Name)
	case core.OpBind:
		r.watch(instr)
	case core.OpMakeChan, core.OpLatch:
		return r.allocate(object{name: instr.Name, size: r.size(r.top.arg(0)), declared: instr.Events})
	case core.OpSend, core.OpRecv, core.OpRecvOK, core.OpClose, core.OpDispose, core.OpCountDown, core.OpAwait,
		core.OpGroupAdd, core.OpGroupWait, core.OpGroupGo:
		return r.synchronise(instr)
	case core.OpPanic:
		r.refuse("a panic")
	case core.OpRefuse:
		r.refuse(instr.Name)
	default:
		return r.compute(instr)
	}
	return nil
}

// decide returns the value of a condition.
func (r *runner) decide(condition value) bool {
	if isUnknown(condition) {
		r.refuse("a test of a value that comes from outside the program's own code")
	}
	return condition == truth(true)
}

// integer returns a number that the machine itself has to count with.
func (r *runner) integer(v value) int {
	if s, ok := v.(scalar); ok {
		if n, fits := s.Int64(); fits && n == int64(int32(n)) {
			return int(n)
		}
	}
	r.refuse("a count that is not known, or is too large,")
	return 0
}

func (r *runner) size(v value) int {
	n := r.integer(v)
	if n < 0 && r.top.instr().Op == core.OpMakeChan {
		r.refuse("a panic")
	}
	return max(n, 0)
}

func (r *runner) input(n int) {
	r.busy, r.read = false, min(r.read+1, len(r.Given))
	if len(r.top.instr().Args) > 0 {
		limit := max(r.size(r.top.arg(0)), 1)
		n = (n%limit + limit) % limit
	}
	r.note("%s reads the input %s", logic.Number(int64(n)))
	r.finish(number(n))
}

func (r *runner) store(address, v value) {
	to, ok := address.(reference)
	if !ok {
		r.refuse("a write to a global, an element or a nil pointer")
		return
	}
	cell := r.change(to)
	if cell.content = withField(cell.content, to.path, v); r.session != nil {
		r.bindWatched()
	}
}

func (r *runner) jump(to *core.Block) {
	f, phis := r.frame(), to.Phis()
	// All phis read before any writes.
	values := make([]value, len(phis))
	for i, phi := range phis {
		values[i] = f.value(phi.Args[slices.Index(to.Preds, f.block)])
	}
	f.block, f.at = to, 0
	for _, v := range values {
		r.finish(v)
	}
}

func (r *runner) invoke(name string, args []value) {
	if receiver, ok := args[0].(box); ok {
		if method := r.Method(receiver.typ, name); method != nil {
			args[0] = receiver.content
			r.call(closure{fn: method}, args)
			return
		}
	}
	r.refuse("a method of a value whose type is not known")
}

func (r *runner) runDeferred() {
	f := r.frame()
	if len(f.deferred) == 0 {
		r.finish(nil)
		return
	}
	last := f.deferred[len(f.deferred)-1]
	f.deferred = f.deferred[:len(f.deferred)-1]
	r.call(last[0], last[1:])
}
