package machine

import (
	"fmt"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// A motion is a move of a program in the making. One thread takes a step that others
// can notice, or two meet on a channel, and then all take the steps that none can.
//
// Counting a latch down and passing an open one are among those: a latch only ever
// opens, and a thread that has got further can still be kept waiting at its next step.
type motion struct {
	*world
	threads []*runner
	fault   *diag.Finding
	notes   []func() diag.Step
}

// A runner is a thread during a motion.
type runner struct {
	*motion
	thread
	owned bool // top is this motion's own copy
	busy  bool // an earlier motion left it in a long computation, which goes on only in its own moves
}

const (
	// mostQuietSteps bounds a motion, so that one thread's endless loop is a cycle of moves.
	mostQuietSteps = 1000

	// quietStepsPerState is how many of them count as one state against a limit.
	quietStepsPerState = 100
)

// take returns the move that starts with first.
func (w *world) take(first func(*motion)) move {
	next := *w
	next.heap = slices.Clone(w.heap)
	if w.session != nil {
		next.session = new(*w.session)
	}
	m := &motion{world: &next, threads: make([]*runner, len(w.threads))}
	runners := make([]runner, len(w.threads))
	for i, t := range w.threads {
		runners[i] = runner{motion: m, thread: t}
		m.threads[i], runners[i].busy = &runners[i], runners[i].isQuiet()
	}
	first(m)
	effort := m.settle() / quietStepsPerState
	m.checkStarted()
	notes := m.notes
	steps := func() (steps []diag.Step) {
		for _, note := range notes {
			steps = append(steps, note())
		}
		return steps
	}
	if m.fault != nil {
		return move{fault: m.fault, steps: steps}
	}
	next.threads = make([]thread, len(m.threads))
	for i, r := range m.threads {
		next.threads[i] = r.thread
	}
	next.seal()
	return move{next: &next, steps: steps, effort: effort}
}

// settle takes the steps that no other thread can notice, and drops the threads that have ended.
func (m *motion) settle() (taken int) {
	for before := -1; taken != before; {
		before = taken
		for i := 0; i < len(m.threads); i++ {
			for r := m.threads[i]; taken < mostQuietSteps && m.fault == nil && r.top != nil && !r.busy && r.isQuiet(); taken++ {
				r.step()
			}
		}
	}
	m.threads = slices.DeleteFunc(m.threads, func(r *runner) bool { return r.top == nil })
	return taken
}

func (r *runner) isQuiet() bool {
	switch r.top.instr().Op {
	case core.OpLoad, core.OpStore:
		o := r.target(r.thread)
		return o == nil || o.private
	case core.OpAwait:
		o := r.target(r.thread)
		return o != nil && o.size == 0 && o.declared == nil
	case core.OpRecv, core.OpRecvOK:
		o := r.target(r.thread)
		return o != nil && o.channel == nil && o.closed && len(o.queue) == 0
	case core.OpInput:
		return r.read == len(r.Given) && len(r.Later) <= 1
	case core.OpSend, core.OpClose, core.OpDispose, core.OpGroupAdd, core.OpGroupWait, core.OpGroupGo,
		core.OpLock, core.OpUnlock, core.OpOnce, core.OpSelect, core.OpExit, core.OpPanic:
		return false
	}
	return true
}

// frame returns the top frame, to be changed.
func (r *runner) frame() *frame {
	if !r.owned {
		r.top, r.owned = new(*r.top), true
		r.top.registers = slices.Clone(r.top.registers)
	}
	return r.top
}

// finish completes r's instruction with its result.
func (r *runner) finish(result value) {
	f := r.frame()
	if register := f.instr().Result; register != nil {
		f.registers[register.Index] = result
	}
	f.at++
}

func (m *motion) stop(fault *diag.Finding) {
	if m.fault == nil {
		m.fault = fault
	}
}

func (r *runner) fail(kind diag.Kind, format string, args ...any) {
	r.stop(faultf(kind, r.pos(), format, args...))
}

// refuse stops at something that the machine cannot execute.
func (r *runner) refuse(what string) { r.fail(diag.Unsupported, "running %s is not supported", what) }

func (r *runner) refuseForeign(op core.Op) {
	r.refuse("a " + op.String() + " on something that the program did not make")
}

// note adds a step outside the protocol to the trace. The format takes r and the subject.
func (r *runner) note(format string, subject fmt.Stringer) {
	who, pos := thread{role: r.role}, r.pos()
	r.notes = append(r.notes, func() diag.Step { return diag.Step{Text: fmt.Sprintf(format, who, subject), Pos: pos} })
}

func (r *runner) allocate(o object) reference {
	o.pos = r.pos()
	i := slices.Index(r.heap, nil)
	if i < 0 {
		i, r.heap = len(r.heap), append(r.heap, nil)
	}
	r.heap[i] = &o
	return reference{object: i}
}

// change returns a new copy of the object that v refers to, to be changed.
func (m *motion) change(v value) *object {
	i := v.(reference).object
	m.heap[i] = new(*m.heap[i])
	return m.heap[i]
}

// call enters a function. A tail call takes its caller's place, so that a recursion
// that never returns can come back to the same state.
func (r *runner) call(callee value, args []value) {
	c, ok := callee.(closure)
	if !ok {
		r.refuse("a call of a function that is nil or not known")
		return
	}
	if contract := c.fn.Contract; contract != nil && r.top != nil && r.top.instr().Pos.Known() {
		r.check(contract.Requires, contract.Params, args, "the precondition of "+c.fn.Name)
	}
	f := r.newFrame(c, args)
	if f.caller = r.top; r.top != nil && c.fn.Pos.Known() && r.top.isTailCall() {
		f.caller, f.restores, f.oldRole = r.top.caller, r.top.restores, r.top.oldRole
	}
	if c.fn.Role != nil && !f.restores {
		f.restores, f.oldRole = true, r.role
	}
	r.top, r.owned = f, true
	r.play(c.fn.Role)
}

func (r *runner) leave(result value) {
	if r.top.restores {
		r.role = r.top.oldRole
	}
	// A deferred call returns to the OpRunDefers that made it, which runs the next.
	if r.top, r.owned = r.top.caller, false; r.top != nil && r.top.instr().Op != core.OpRunDefers {
		r.finish(result)
	}
}

// spawn runs a call in a new thread, which is r's role unless another is given.
func (r *runner) spawn(role *protocol.Role, callee value, args ...value) *runner {
	child := &runner{motion: r.motion, thread: thread{role: r.role, born: r.pos()}}
	r.threads = slices.Insert(r.threads, slices.Index(r.threads, r)+1, child)
	child.play(role)
	child.call(callee, args)
	return child
}

// play makes r a role, unless that is nil or belongs to no session that is running or about to.
func (r *runner) play(role *protocol.Role) {
	if role != nil && (r.session == nil || slices.Contains(r.session.Roles, role)) {
		if r.role = role; r.session != nil {
			r.session.begun = true
		}
	}
}
