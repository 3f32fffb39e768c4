package verify

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A panic of the runtime would end the program, which is assumed not to happen. Where it could
// be recovered from it is noted, and a later attempt follows it: see despitePanics.

// crash ends t's path at a nil pointer, a nil function or a failed type assertion.
func (t *thread) crash() {
	if t.followsPanic(logic.True) {
		t.panics()
	} else {
		t.halt()
	}
}

// checkRuntimePanic accounts for numbers that make an instruction panic.
func (t *thread) checkRuntimePanic(instr *core.Instr, args []value) {
	if instr.Op != core.OpBounds && instr.Op != core.OpBinary && instr.Op != core.OpElementAddr || !t.frame.mayRecover() {
		return
	}
	if fails := panicCondition(instr, args); t.followsPanic(fails) {
		pos, site := t.pos, t.site
		yes, no := t.path.split(fails)
		t.path = yes
		t.panics()
		t.path, t.pos, t.site = no, pos, site
	}
}

func (t *thread) followsPanic(when *logic.Term) bool {
	if !t.frame.mayRecover() || !t.possible(when) {
		return false
	}
	t.recoverable = t.recoverable.Or(t.pos)
	return t.plan.followsPanics
}

func panicCondition(instr *core.Instr, args []value) *logic.Term {
	fails, least := logic.False, logic.Number(0)
	outside := func(length *logic.Term) *logic.Term {
		return logic.Or(logic.Lt(args[1].term, least), logic.Le(length, args[1].term))
	}
	switch typ := instr.Args[0].Type; {
	case instr.Op == core.OpBounds:
		for _, arg := range args {
			fails, least = logic.Or(fails, logic.Lt(arg.term, least)), arg.term
		}
	case instr.Op == core.OpElementAddr && typ.Kind == datatype.Slice:
		fails = outside(args[0].term)
	case instr.Op == core.OpElementAddr && typ.Elem.Kind == datatype.Struct:
		fails = outside(logic.Number(int64(len(typ.Elem.Fields))))
	case (instr.Name == "/" || instr.Name == "%") && typ.Kind == datatype.Int:
		fails = logic.Eq(args[1].term, least)
	}
	return fails
}
