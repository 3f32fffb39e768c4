package entry

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// This file reads from a method's code what its author expects of callers.

// stepsOf returns the steps that a call runs in its own goroutine, in the order of the text.
func stepsOf(r *code.Routine) (steps []*code.Step) {
	seen := map[*code.Routine]bool{}
	var visit func(r *code.Routine)
	visit = func(r *code.Routine) {
		if seen[r] {
			return
		}
		seen[r] = true
		var deferred []*code.Routine
		for _, s := range r.Steps {
			steps = append(steps, s)
			switch s.Op {
			case core.OpCall, core.OpInvoke:
				for _, callee := range s.Callees {
					visit(callee)
				}
			case core.OpDefer:
				deferred = append(deferred, s.Callees...)
			}
		}
		for _, callee := range deferred {
			visit(callee)
		}
	}
	visit(r)
	return steps
}

// writes returns the memory that a call may write, other than its own variables.
func writes(r *code.Routine) (classes []*code.Class) {
	for _, s := range stepsOf(r) {
		if s.Writes && s.Routine.Source != core.Model && rootOf(s.Routine, s.Args[0]).Op != core.OpAlloc {
			classes = append(classes, s.Places...)
		}
	}
	return classes
}

// sourceOf returns the instruction that gives a value. For a parameter or a constant, that is a return.
func sourceOf(r *code.Routine, v *core.Value) *core.Instr {
	for instr := range r.Instrs {
		if instr.Result == v {
			return instr
		}
	}
	return &core.Instr{Op: core.OpReturn}
}

// rootOf returns the instruction that gives the object in which an address lies.
func rootOf(r *code.Routine, address *core.Value) *core.Instr {
	source := sourceOf(r, address)
	if source.Op == core.OpFieldAddr || source.Op == core.OpElementAddr {
		return rootOf(r, source.Args[0])
	}
	return source
}

// isCallOf reports whether a step calls or starts a function.
func isCallOf(s *code.Step, f *core.Func) bool {
	return (s.Op == core.OpCall || s.Op == core.OpGo) && s.Args[0].Func != nil && s.Args[0].Func.Symbol == f.Symbol
}

func launches(r *code.Routine) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool { return s.Op == core.OpGo && s.Routine.IsUsers() })
}

// launchesForGood reports whether a method always starts a goroutine that closes a channel of its receiver. It cannot be called twice.
func launchesForGood(r *code.Routine) bool {
	return len(r.Func.Params) > 0 && slices.ContainsFunc(r.Steps, func(s *code.Step) bool {
		isCertain := s.Op == core.OpGo && slices.Contains(r.Blocks[0].Instrs, s.Instr) && len(s.Callees) == 1 && !s.Callees[0].Opaque
		return isCertain && len(s.Args) > 1 && s.Args[1].Type == r.Func.Params[0].Type && defersClose(s.Callees[0]) && !makesChannel(r)
	})
}

// defersClose reports whether a method starts by deferring the close of a channel in a field.
func defersClose(r *code.Routine) bool {
	return slices.ContainsFunc(r.Steps, func(s *code.Step) bool {
		closes := func(callee *code.Routine) bool {
			return callee.Source == core.Synthetic && slices.ContainsFunc(callee.Steps, func(s *code.Step) bool { return s.Op == core.OpClose })
		}
		return s.Op == core.OpDefer && slices.ContainsFunc(s.Callees, closes) && len(s.Args) == 2 && sourceOf(r, s.Args[1]).Op == core.OpLoad
	})
}

func makesChannel(r *code.Routine) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool { return s.Op == core.OpMakeChan })
}

// onlySets reports whether a call neither starts, waits for nor signals anything.
func onlySets(r *code.Routine) bool {
	return !slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool {
		return s.Use()&^code.Reads != 0 || s.Op == core.OpSelect || s.Op == core.OpGo || s.Op == core.OpAtomic
	})
}

// handsOut reports whether a call gives a function that communicates to code that is not followed.
func handsOut(r *code.Routine) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool {
		return s.Outside != nil && slices.ContainsFunc(s.Outside.Callbacks, func(callback *code.Routine) bool { return callback.Communicates })
	})
}

// waitsInLoop reports whether a call has a loop with no count in which it communicates.
func waitsInLoop(r *code.Routine) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool {
		calls := slices.ContainsFunc(s.Callees, func(callee *code.Routine) bool { return callee.Communicates })
		return s.InOpenLoop && s.Routine.IsUsers() && (s.Use() != 0 || s.Op == core.OpSelect || calls)
	})
}

func usesOnce(r *code.Routine) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool { return s.Routine.Symbol.Receiver == "Once" })
}

// closesField reports whether a method, a literal in it or an unexported helper that it always calls,
// closes a channel or cancels a context that is in a field of its receiver, and makes no new one.
func closesField(r *code.Routine) bool {
	if len(r.Func.Params) == 0 {
		return false
	}
	steps, bodies := stepsOf(r), []*core.Func{r.Func}
	for _, instr := range r.Blocks[0].Instrs {
		if instr.Op == core.OpCall && instr.Args[0].Func != nil && !instr.Args[0].Func.IsExported() {
			bodies = append(bodies, instr.Args[0].Func)
		}
	}
	return slices.ContainsFunc(steps, func(s *code.Step) bool {
		if !slices.Contains(bodies, s.Routine.Func) && !slices.Contains(bodies, s.Routine.Parent) {
			return false
		}
		cancels := s.Op == core.OpCall && slices.ContainsFunc(s.Callees, func(callee *code.Routine) bool {
			return callee.Source == core.Model && callee.Symbol.Package == "context" && callee.Parent != nil
		})
		if s.Op != core.OpClose && !cancels {
			return false
		}
		field := sourceOf(s.Routine, s.Args[0])
		if field.Op == core.OpLoad {
			field = sourceOf(s.Routine, field.Args[0])
		}
		isOwn := (field.Op == core.OpFieldAddr || field.Op == core.OpField) && field.Args[0].Type == r.Func.Params[0].Type
		renews := func(other *code.Step) bool {
			return (other.Op == core.OpMakeChan || other.Op == core.OpClosure) && other.ResultClass() == s.ClassOf(0)
		}
		return isOwn && !slices.ContainsFunc(steps, renews)
	})
}

// A closing is the state that closing an object sets.
type closing struct {
	memory, channels []*code.Class
	awaited          []*code.Class // the channels on which it waits for goroutines to say that they have ended
	cancels          bool
}

func closingOf(closers []*method) (c closing) {
	for _, m := range closers {
		c.memory = append(c.memory, writes(m.routine)...)
		for _, s := range stepsOf(m.routine) {
			if s.Op == core.OpClose && s.Routine.Source != core.Model {
				c.channels = append(c.channels, s.ClassOf(0))
			}
			if s.Op == core.OpRecv && s.Routine.Source != core.Model && s.Args[0].Type.Elem.Name == "struct{}" {
				c.awaited = append(c.awaited, s.ClassOf(0))
			}
			c.cancels = c.cancels || s.Routine.Symbol.Package == "context" && s.Routine.Symbol.Name == "cancel"
		}
	}
	return c
}

// isAskedBy reports whether a call branches on what closing sets. A closing method that waits for the end does not.
func (c closing) isAskedBy(r *code.Routine, closes bool) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool {
		if s.Routine.Source == core.Model {
			return false
		}
		switch s.Op {
		case core.OpLoad:
			return len(s.Places) == 1 && slices.Contains(c.memory, s.Places[0]) && decides(s.Routine, s.Result, 0)
		case core.OpAtomic:
			return s.Name != "Store" && s.Name != "Add" && slices.Contains(c.memory, s.Places[0])
		case core.OpRecvOK:
			return slices.Contains(c.channels, s.ClassOf(0))
		case core.OpSelect:
			signs := c.channels
			if !closes || !s.Blocking {
				signs = slices.Concat(signs, c.awaited)
			}
			// To make room in a channel that it sends on, with no look at whether that is open, is no question.
			isQuestion := func(k core.Case) bool {
				return closes || !sendsOn(r, s.ClassOf(k.Channel)) || testsOpen(s)
			}
			return slices.ContainsFunc(s.Cases, func(k core.Case) bool {
				return !k.Sends && slices.Contains(signs, s.ClassOf(k.Channel)) && isQuestion(k)
			})
		case core.OpInvoke:
			// A context that the call is given is the caller's, and says nothing of the object.
			isKept := s.Args[0].Type.StandIn != nil && sourceOf(s.Routine, s.Args[0]).Op == core.OpLoad &&
				sourceOf(s.Routine, sourceOf(s.Routine, s.Args[0]).Args[0]).Op == core.OpFieldAddr
			return c.cancels && isKept && s.Routine.IsUsers() && (s.Name == "Done" || s.Name == "Err")
		}
		return false
	})
}

func sendsOn(r *code.Routine, class *code.Class) bool {
	return slices.ContainsFunc(stepsOf(r), func(s *code.Step) bool { return slices.Contains(s.SentOn(), class) })
}

// testsOpen reports whether the code uses the second value of a receive in a select.
func testsOpen(selection *code.Step) bool {
	return slices.ContainsFunc(selection.Routine.Steps, func(s *code.Step) bool {
		return s.Op == core.OpField && s.Args[0] == selection.Result && s.Index == 1
	})
}

// decides reports whether a value is tested, as a flag or against a constant, or is returned as a bool or an error.
func decides(r *code.Routine, v *core.Value, depth int) bool {
	const deepest = 4 // a test that takes more steps is no plain question
	for instr := range r.Instrs {
		if depth == deepest || !slices.Contains(instr.Args, v) {
			continue
		}
		withConstant := slices.ContainsFunc(instr.Args, func(arg *core.Value) bool { return arg.Kind != core.Register })
		switch {
		case instr.Op == core.OpBranch && asserts(r, instr):
		case instr.Op == core.OpBranch, instr.Op == core.OpReturn && (v.Type.Kind == datatype.Bool || v.Type.Name == "error"):
			return true
		case instr.Op == core.OpStore && instr.Args[1] == v && sourceOf(r, instr.Args[0]).Op == core.OpAlloc:
			if decides(r, instr.Args[0], depth+1) {
				return true
			}
		case instr.Op == core.OpBinary && withConstant, instr.Op == core.OpUnary, instr.Op == core.OpPhi, instr.Op == core.OpLoad && depth > 0:
			if decides(r, instr.Result, depth+1) {
				return true
			}
		}
	}
	return false
}

// asserts reports whether one way out of a branch only panics. Such a test forbids, and does not ask.
func asserts(r *code.Routine, branch *core.Instr) bool {
	last := func(b *core.Block) *core.Instr { return b.Instrs[len(b.Instrs)-1] }
	i := slices.IndexFunc(r.Blocks, func(b *core.Block) bool { return last(b) == branch })
	return slices.ContainsFunc(r.Blocks[i].Succs, func(b *core.Block) bool { return last(b).Op == core.OpPanic })
}

// writesUnsynchronised reports whether a method stores to a field of its receiver before it has locked or waited for anything.
func writesUnsynchronised(r *code.Routine, receiver *datatype.Type) bool {
	held := false
	for _, s := range stepsOf(r) {
		switch {
		case s.Op == core.OpLock && s.Name != core.LockRead || s.Op == core.OpTryLock || s.Op == core.OpAtomic && s.Name != "Load" && s.Name != "Store":
			held = true
		case s.Op == core.OpUnlock:
			held = false
		case (s.Op == core.OpSend || s.Op == core.OpRecv) && s.Args[0].Type.Elem.Kind == datatype.Struct && len(s.Args[0].Type.Elem.Fields) == 0:
			held = true // a channel can be a lock
		case s.Op == core.OpStore && !held && !locksFirst(s.Routine):
			field := sourceOf(s.Routine, s.Args[0])
			if field.Op == core.OpFieldAddr && field.Args[0].Type == receiver && rootOf(s.Routine, s.Args[0]).Op != core.OpAlloc {
				return true
			}
		}
	}
	return false
}

// locksFirst reports whether a routine's first block locks a mutex. An unlock on an early way out
// then stands in the text before stores that the lock does cover.
func locksFirst(r *code.Routine) bool {
	return slices.ContainsFunc(r.Steps, func(s *code.Step) bool {
		return s.Op == core.OpCall && s.Args[0].Func != nil && s.Args[0].Func.Symbol.Package == "sync" && s.Args[0].Func.Symbol.Name == "Lock"
	})
}
