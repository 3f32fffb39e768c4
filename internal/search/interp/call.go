package interp

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
)

const (
	// deepestStack stops a recursion that has no end, well before it could exhaust memory.
	deepestStack = 2000

	// mostGoroutines is far more than any search can tell apart, and enough for Go's own tests.
	mostGoroutines = 20_000
)

// call enters a function for the current step, which is then done.
func (m *Machine) call(c call) {
	switch r := m.routineOf(c.callee); {
	case r == nil:
		m.finish(m.callOutside(c))
	case m.Monitor != nil && r.IsUsers() && m.isTailCall():
		// It takes its caller's place, so that a role which never returns can come back to the same state.
		c.site = m.f.site
		replacement := m.newFrame(r, c)
		replacement.outerTag = m.f.outerTag
		m.Monitor.Calls(r.Func, c.args)
		*m.f = replacement
		m.Monitor.Entered(r.Func)
	default:
		if m.Monitor != nil {
			m.Monitor.Calls(r.Func, c.args)
		}
		m.finish(Value{})
		m.enter(r, c)
	}
}

// routineOf returns the code of a function value, or nil if that is not followed.
func (m *Machine) routineOf(callee Value) *code.Routine {
	switch {
	case callee.IsZero():
		m.throwError("a nil function is called")
	case callee.Kind == Symbol:
		m.assumeNotNil(callee)
	case callee.Kind == Closure && !m.Routines[callee.N].Opaque:
		return m.Routines[callee.N]
	}
	return nil
}

func (m *Machine) enter(r *code.Routine, c call) {
	m.checkRecursion(r)
	m.g.frames = append(m.g.frames, m.newFrame(r, c))
	m.f = m.g.top()
	if m.Monitor != nil {
		m.Monitor.Entered(r.Func)
	}
}

// checkRecursion bounds a recursion that the outside drives, as one over an unknown tree is.
func (m *Machine) checkRecursion(r *code.Routine) {
	if len(m.g.frames) > deepestStack && !m.Whole {
		m.refuse("a recursion this deep")
	}
	if m.Limit == 0 || int(m.inputs) <= m.Limit || len(m.g.frames) <= m.Limit || !r.IsUsers() {
		return
	}
	m.Work += len(m.g.frames) / cellsPerStep
	depth, first := 0, int32(0)
	for i := range m.g.frames {
		if m.g.frames[i].routine == r {
			depth++
			if depth == 1 {
				first = m.g.frames[i].choices
			}
		}
	}
	if depth > m.Limit && int(m.inputs) > depth && (first > 0 || !r.Computes) {
		m.exclude()
	}
}

func (m *Machine) invoke() {
	s, args := m.s, m.args(0)
	if standIn := s.Args[0].Type.StandIn; args[0].Kind == Symbol && standIn != nil {
		args[0] = m.bindToStandIn(args[0], standIn)
	}
	switch receiver := args[0]; receiver.Kind {
	case Number:
		m.throwError("a method of a nil interface value is called")
	case Box:
		method := s.Method(m.Type(receiver.N))
		if method == nil {
			m.refuse("the method " + s.Name + " of " + m.Type(receiver.N).Name)
		}
		args[0] = m.Resolve(receiver.Item(0))
		m.call(call{s, closure(method, nil), args})
	default:
		m.assumeNotNil(receiver)
		m.finish(m.callOutside(call{s, receiver, args}))
	}
}

// leave returns from the top frame.
func (m *Machine) leave(result Value) {
	m.noteReturn()
	site := m.f.site
	m.pop()
	if len(m.g.frames) > 0 && site.Slot != code.NoSlot {
		m.f.slots[site.Slot] = result
	}
}

func (m *Machine) pop() {
	if m.f.request != 0 {
		m.g.suspect = nil
	}
	if m.f.outerTag != nil {
		m.g.Tag = m.f.outerTag
	}
	if len(m.g.frames) == 1 {
		m.endGoroutine()
	}
	m.g.frames = m.g.frames[:len(m.g.frames)-1]
	if len(m.g.frames) > 0 {
		m.f = m.editFrame(m.g.top())
	}
}

// endGoroutine hands the locks that the entry still holds back to its caller, if they are the caller's.
func (m *Machine) endGoroutine() {
	if m.g.joins != 0 {
		m.countDown(pointer(m.g.joins, 0))
	}
	for _, l := range m.g.held {
		if m.g.ID == 0 && m.heap[l.at.Object].foreign {
			m.SharesState = true
			m.setCell(l.at, Value{})
		}
	}
}

func (f *frame) deferCall(c call) { f.deferred = append(slices.Clip(f.deferred), c) }

func (m *Machine) deferIn(owner Value, c call) {
	depth := int(owner.Item(0).N)
	if depth == 0 || depth > len(m.g.frames) || int64(m.g.frames[depth-1].routine.Number) != owner.Item(1).N {
		m.refuse("a defer in the body of a loop that another goroutine runs")
	}
	m.g.frames[depth-1].deferCall(c)
}

// runDeferred starts the last deferred call, which returns to this same step.
func (m *Machine) runDeferred() {
	if len(m.f.deferred) == 0 {
		m.f.next++
	} else {
		m.callDeferred()
	}
}

func (m *Machine) callDeferred() {
	last := m.f.deferred[len(m.f.deferred)-1]
	m.f.deferred = m.f.deferred[:len(m.f.deferred)-1]
	last.callee = m.Resolve(last.callee)
	if r := m.routineOf(last.callee); r != nil {
		m.enter(r, last)
	} else {
		m.callOutside(last)
	}
}

// A thrown is a panic of the program. It is raised as one of the interpreter, which try recovers.
type thrown struct {
	value Value
	stop  Stop // what comes of it if nothing recovers
}

// runtimeError stands for the value of a panic that Go's runtime raises.
var runtimeError = Value{Kind: Sentinel, N: -1}

var runtimeErrorType = datatype.Symbol{Package: "runtime", Name: "Error"}

func (m *Machine) throwError(what string) {
	panic(&thrown{runtimeError, Stop{Kind: Crashed, Pos: m.g.Pos(), Message: what}})
}

// throwFault raises a panic that comes from communication.
func (m *Machine) throwFault(message, detail string) {
	m.note(Panicked, 0, "")
	panic(&thrown{runtimeError, Stop{Kind: Faulted, Fault: diag.Panic, Pos: m.g.Pos(), Message: message, Detail: detail}})
}

func (m *Machine) raise() {
	value := m.returned()
	if value.IsZero() {
		value = runtimeError
	}
	m.note(Panicked, 0, "")
	panic(&thrown{value, Stop{Kind: Crashed, Pos: m.g.Pos(), Message: "the program panics"}})
}

// unwind takes one step of a frame that is ending because of a panic or a Goexit.
func (m *Machine) unwind() {
	f := *m.f
	switch {
	case len(f.deferred) > 0:
		m.callDeferred()
	case f.recovered && !f.exiting && f.routine.Func.Recover == nil:
		m.leave(Value{})
	case f.recovered && !f.exiting:
		m.f.panic, m.f.recovered, m.f.next = nil, false, f.routine.Recover
	case len(m.g.frames) == 1 && f.panic != nil && !f.recovered:
		// Others can run until the process has ended, but one fault is enough to show.
		if f.panic.stop.Kind == Faulted && !m.Unreduced {
			panic(&f.panic.stop)
		}
		m.g.Status = Ending
	default:
		m.pop()
		if len(m.g.frames) == 0 {
			return
		}
		m.f.exiting = m.f.exiting || f.exiting
		if f.exiting || !f.recovered {
			m.f.panic, m.f.recovered = f.panic, f.recovered
		}
	}
}

// recoverPanic works only in a function that a panicking frame has called as a deferred call.
func (m *Machine) recoverPanic() Value {
	i := len(m.g.frames) - 2
	if m.f.routine.Source == core.Synthetic {
		// A deferred recover is a call by the function that deferred it, unless a panic runs it.
		if i < 0 || m.g.frames[i].panic != nil && !m.g.frames[i].recovered {
			return Value{}
		}
		i--
	}
	for i > 0 && m.g.frames[i].routine.Source == core.Synthetic {
		i--
	}
	if i < 0 || m.g.frames[i].panic == nil || m.g.frames[i].recovered {
		return Value{}
	}
	m.g.frames[i].recovered = true
	m.note(Recovered, 0, "")
	return m.g.frames[i].panic.value
}

// spawn runs a call in a new goroutine, which may be an arm of a par. It returns nil if the callee is not followed.
func (m *Machine) spawn(c call, arm int) *Goroutine {
	r := m.routineOf(c.callee)
	if r == nil {
		m.callOutside(c)
		return nil
	}
	if len(m.Goroutines) > mostGoroutines {
		m.refuse("a run with this many goroutines")
	}
	m.share(c.callee)
	for _, arg := range c.args {
		m.share(arg)
	}
	m.serial++
	m.spawned = true
	child := &Goroutine{
		ID: m.serial, Site: c.site, Origin: m.g.userStep(), epoch: m.epoch, frames: []frame{m.newFrame(r, c)},
		nested: m.g.nested || m.g.Site == c.site, causes: m.g.causes, Tag: m.g.Tag,
	}
	m.Goroutines = append(m.Goroutines, child)
	m.noteStart(child)
	if m.Monitor != nil {
		parent, top := m.g, m.f
		m.g, m.f = child, child.top()
		m.Monitor.Started(c.site, arm)
		m.Monitor.Entered(r.Func)
		m.g, m.f = parent, top
	}
	return child
}

// isThrottled reports whether the current go statement must wait for one of its goroutines to
// end. That keeps finite a loop that starts one for each input, and a recursion that does.
func (m *Machine) isThrottled() bool {
	if m.Limit == 0 || int(m.inputs) <= m.Limit || !m.g.inOpenLoop() && !m.g.nested && m.g.Site != m.s {
		return false
	}
	return m.startedAt(m.s) >= m.Limit
}

func (s *State) startedAt(site *code.Step) (n int) {
	for _, g := range s.Goroutines {
		if g.Site == site {
			n++
		}
	}
	return n
}

// inOpenLoop reports whether g is inside a loop that no count ends.
func (g *Goroutine) inOpenLoop() bool {
	called := func(f frame) bool { return f.site != nil && f.site.InOpenLoop }
	return g.Step().InOpenLoop || slices.ContainsFunc(g.frames[1:], called)
}

// checkGrowth bounds a slice or a map to which a loop adds something for each input.
func (m *Machine) checkGrowth(length int) {
	if m.Limit == 0 || length <= m.Limit || int(m.inputs) < length {
		return
	}
	// A model's lists, such as that of a Cond's waiters, grow only with the goroutines. A sync.Map holds the user's data.
	isUsers := m.f.routine.IsUsers() || m.s.Op == core.OpMapUpdate && m.g.CanBeAtFault()
	if isUsers && m.g.inOpenLoop() {
		m.exclude()
	}
}
