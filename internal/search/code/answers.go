package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// A routine asks if some receive in it, or in a callee, can only run after it has sent
// something, and the value that it receives is used:
//
//	s.orders <- order
//	return <-s.issued
//
// A worker's receive can run before its first send, so a worker does not ask. Testing
// a value or printing it is no use of it, since that is how a stale answer is discarded.

type answerFinder struct {
	*Program
	sends   map[*Routine]bool
	exposed map[*Routine][]*Step // the receives that can run before the routine has sent anything
	callers map[*Routine][]*Step
	users   map[*Routine][][]*Step
}

func (p *Program) findAnswers() {
	a := &answerFinder{p, map[*Routine]bool{}, map[*Routine][]*Step{}, map[*Routine][]*Step{}, map[*Routine][][]*Step{}}
	var routines []*Routine
	for _, r := range slices.Backward(p.Routines) {
		if r.Communicates && (r.IsUsers() || r.Source == core.Synthetic) {
			routines = append(routines, r)
		}
		for _, s := range r.Steps {
			for _, callee := range s.calledNow() {
				a.callers[callee] = append(a.callers[callee], s)
			}
		}
	}
	for changed := true; changed; {
		changed = false
		for _, r := range routines {
			if !a.sends[r] && slices.ContainsFunc(r.Steps, a.maySend) {
				a.sends[r], changed = true, true
			}
		}
	}
	for changed := true; changed; {
		changed = false
		for _, r := range routines {
			known := len(a.exposed[r])
			a.exposed[r], _ = a.receives(r)
			changed = changed || len(a.exposed[r]) > known
		}
	}
	answers := map[*Class]bool{}
	for _, r := range routines {
		_, later := a.receives(r)
		for _, receive := range later {
			a.follow(r, receive, answers)
		}
	}
	for _, r := range routines {
		for _, s := range r.Steps {
			s.Answers = s.Op == core.OpSend && answers[s.ClassOf(0)] ||
				slices.ContainsFunc(s.Cases, func(c core.Case) bool { return c.Sends && answers[s.ClassOf(c.Channel)] })
			if s.Answers && len(s.SentOn()) == 1 {
				a.markSource(s)
			}
		}
	}
}

// calledNow returns the routines that a step runs in its own goroutine, before it ends.
func (s *Step) calledNow() []*Routine {
	if s.Op == core.OpCall || s.Op == core.OpInvoke {
		return s.Callees
	}
	return nil
}

func (a *answerFinder) maySend(s *Step) bool {
	return s.Op == core.OpSend || slices.ContainsFunc(s.Cases, func(c core.Case) bool { return c.Sends }) ||
		slices.ContainsFunc(s.calledNow(), func(r *Routine) bool { return a.sends[r] })
}

// receives splits the receives that r's steps lead to into those that can run before r has sent anything, and the rest.
func (a *answerFinder) receives(r *Routine) (exposed, later []*Step) {
	early := map[*Step]bool{}
	var visit func(block *core.Block)
	visit = func(block *core.Block) {
		for _, s := range r.blocks[block.Index] {
			if early[s] {
				return
			}
			early[s] = true
			if a.maySend(s) {
				return
			}
		}
		for _, succ := range block.Succs {
			visit(succ)
		}
	}
	visit(r.Blocks[0])
	for _, s := range r.Steps {
		var found []*Step
		if s.Op == core.OpRecv || s.Op == core.OpRecvOK || s.Op == core.OpSelect {
			found = append(found, s)
		}
		for _, callee := range s.calledNow() {
			found = append(found, a.exposed[callee]...)
		}
		for _, receive := range found {
			if early[s] {
				exposed = withNew(exposed, receive)
			} else {
				later = withNew(later, receive)
			}
		}
	}
	return exposed, later
}

// follow marks a receive that comes after a request of asker, if its value is used, and the steps that use it.
func (a *answerFinder) follow(asker *Routine, receive *Step, answers map[*Class]bool) {
	// The channel of each part of the result that is a message.
	channels := map[int]int{0: 0}
	if receive.Op == core.OpSelect {
		channels = map[int]int{}
		for _, c := range receive.Cases {
			if !c.Sends {
				channels[FirstReceived+len(channels)] = c.Channel
			}
		}
	}
	for part, channel := range channels {
		class, message := receive.ClassOf(channel), receive.Args[channel].Type.Elem
		if a.Size(message) == 0 || !class.made || message.Symbol == (datatype.Symbol{Package: "time", Name: "Time"}) {
			continue
		}
		if a.borrows(receive, class) {
			continue
		}
		messages := []*Step{receive}
		if receive.Op != core.OpRecv {
			messages = slices.DeleteFunc(slices.Clone(a.usersOf(receive.Routine, receive.Result)), func(s *Step) bool { return s.Index != part })
		}
		for _, s := range messages {
			used := a.markUses(asker, s.Routine, s.Result, map[*core.Value]bool{})
			if message.Kind == datatype.Bool && !receive.InOpenLoop {
				used = a.markTests(s.Routine, s.Result) || used
			}
			if used {
				receive.TakesAnswer, asker.Asks, a.Asks, answers[class] = true, true, true, true
			}
		}
	}
}

// borrows reports whether a receive takes something that its function then puts back, as from a channel that is a lock or a pool.
func (a *answerFinder) borrows(receive *Step, class *Class) bool {
	putsBack := func(s *Step) bool { return slices.Contains(s.SentOn(), class) }
	r := receive.Routine
	defersIt := func(s *Step) bool {
		return s.Op == core.OpDefer && slices.ContainsFunc(s.Callees, func(callee *Routine) bool { return slices.ContainsFunc(callee.Steps, putsBack) })
	}
	return slices.Contains(a.exposed[r], receive) && (slices.ContainsFunc(r.Steps, putsBack) || slices.ContainsFunc(r.Steps, defersIt))
}

func (a *answerFinder) usersOf(r *Routine, v *core.Value) []*Step {
	if a.users[r] == nil {
		a.users[r] = make([][]*Step, r.Registers)
		for _, s := range r.Steps {
			for _, arg := range s.Args {
				if arg.Kind == core.Register {
					a.users[r][arg.Index] = withNew(a.users[r][arg.Index], s)
				}
			}
		}
	}
	return a.users[r][v.Index]
}

// markUses marks the steps that use a value or something made from it, and reports whether there are any.
func (a *answerFinder) markUses(asker, r *Routine, v *core.Value, seen map[*core.Value]bool) (used bool) {
	if v == nil || seen[v] {
		return false
	}
	seen[v] = true
	for _, s := range a.usersOf(r, v) {
		switch {
		case s.Op == core.OpBranch || s.Op == core.OpStore && s.Args[0] == v:
		case s.Op == core.OpStore && a.localAt(r, s.Args[0]) != nil && (r != asker || !s.setsResult()):
			used = a.markUses(asker, r, a.localAt(r, s.Args[0]), seen) || used
		case s.Op == core.OpReturn && r != asker:
			for _, call := range a.callers[r] {
				used = a.markUses(asker, call.Routine, call.Result, seen) || used
			}
		case s.Op == core.OpCall && s.Args[0].Kind == core.Function && s.Args[0].Func.Prints() && (s.Result == nil || s.Result.Type.Tuple):
		case s.Op == core.OpReturn || s.Op == core.OpStore || s.Op == core.OpMapUpdate || s.isCall() || s.communicates():
			s.UsesAnswer, used = true, true
		default:
			used = a.markUses(asker, r, s.Result, seen) || used
		}
	}
	return used
}

// setsResult reports whether a store is that of a return statement, in a function with deferred calls.
// The variable is read at every other return too, where it holds something else.
func (s *Step) setsResult() bool {
	instrs := s.block.Instrs
	i := slices.IndexFunc(instrs, func(instr *core.Instr) bool { return instr.Op == core.OpRunDefers })
	return i >= 0 && slices.ContainsFunc(instrs[i:], func(instr *core.Instr) bool { return instr.Op == core.OpLoad && instr.Args[0] == s.Args[0] })
}

// markSource finds the one receive from whose message an answer is computed, by calls, operations and fresh variables alone.
func (a *answerFinder) markSource(send *Step) {
	r := send.Routine
	var receives []*Step
	seen := map[*core.Value]bool{}
	for todo := []*core.Value{send.sentValue()}; len(todo) > 0; todo = todo[1:] {
		i := slices.IndexFunc(r.Steps, func(s *Step) bool { return s.Result == todo[0] })
		if i < 0 || seen[todo[0]] {
			continue
		}
		seen[todo[0]] = true
		switch s := r.Steps[i]; s.Op {
		case core.OpRecv, core.OpRecvOK, core.OpSelect:
			receives = append(receives, s)
		case core.OpPhi:
			return
		case core.OpAlloc:
			for _, store := range r.blocks[s.block.Index] {
				if store.Op == core.OpStore && a.localAt(r, store.Args[0]) == s.Result {
					todo = append(todo, store.Args[1])
				}
			}
		default:
			todo = append(todo, s.Args...)
		}
	}
	if len(receives) == 1 {
		receives[0].IsSource, send.HasSource = true, true
	}
}

// sentValue returns what a send, or the one send of a select, offers.
func (s *Step) sentValue() *core.Value {
	for _, c := range s.Cases {
		if c.Sends {
			return s.Args[c.Value]
		}
	}
	return s.Args[1]
}

// markTests marks the branches on a message that is only a bool. That cannot say whose answer it is, so a test uses it.
func (a *answerFinder) markTests(r *Routine, v *core.Value) (used bool) {
	if v == nil {
		return false
	}
	for _, s := range a.usersOf(r, v) {
		if s.Op == core.OpBranch {
			s.UsesAnswer, used = true, true
		}
	}
	return used
}

// localAt returns the variable or the argument list of r that an address is in, or nil.
func (a *answerFinder) localAt(r *Routine, address *core.Value) *core.Value {
	for _, s := range r.Steps {
		switch {
		case s.Result != address:
		case s.Op == core.OpAlloc:
			return address
		case s.Op == core.OpFieldAddr || s.Op == core.OpElementAddr:
			return a.localAt(r, s.Args[0])
		}
	}
	return nil
}
