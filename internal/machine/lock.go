package machine

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// The state of a mutex counts its readers in fours. A writer first claims it, which keeps new
// readers out, and has it once the old ones have left. A Once is claimed while its function runs.
const (
	claimed = 1
	taken   = 2 // by a writer; or the Once has run
	reader  = 4
)

func stateAt(lock value) value {
	if r, ok := lock.(reference); ok {
		return reference{r.object, append(slices.Clip(r.path), 0)}
	}
	return lock
}

func (w *world) lockState(t thread) int {
	state, _ := w.load(stateAt(t.top.arg(0))).(scalar)
	if state.Term == nil {
		return 0
	}
	return int(state.Value.Int64())
}

func (w *world) lockedOut(t thread) bool {
	switch state := w.lockState(t); {
	case t.top.instr().Op == core.OpOnce:
		return state == claimed
	case t.claims:
		return state != claimed
	default:
		return state&(claimed|taken) != 0
	}
}

// lock takes one step of a lock, an unlock or a call of Do.
func (r *runner) lock(instr *core.Instr) {
	state, address := r.lockState(r.thread), stateAt(r.top.arg(0))
	set := func(n int) { r.store(address, number(n)) }
	switch reads := instr.Name == core.LockRead; {
	case r.target(r.thread) == nil:
		r.refuseForeign(instr.Op)
	case instr.Op == core.OpOnce && state == 0:
		set(claimed)
		r.call(closure{fn: runOnce}, []value{address, r.top.arg(1)})
		return
	case instr.Op == core.OpOnce:
	case instr.Op == core.OpLock && reads:
		set(state + reader)
	case instr.Op == core.OpLock && state >= reader:
		r.claims = true
		set(state + claimed)
		return
	case instr.Op == core.OpLock:
		r.claims = false
		set(taken)
	case reads && state >= reader:
		set(state - reader)
	case !reads && state == taken:
		set(0)
	default:
		r.refuse("a panic")
	}
	r.finish(nil)
}

var runOnce = glue(true, core.OpStore, core.Const(logic.Number(taken), datatype.IntType))
