package machine

import (
	"slices"
	"strconv"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
	"mercurius/internal/search/interp"
)

// These methods make a motion the interpreter's monitor.

// isQuiet reports whether no other thread can notice a goroutine's next step. Passing an open latch
// is such a step: it only ever opens, and a thread that has got further can still be kept waiting at its next.
func (m *motion) isQuiet(g *interp.Goroutine) bool {
	if op := g.Step().Op; g.Status == interp.Waiting && (op == core.OpAwait || op == core.OpPar) {
		latch := g.Wants[0].Object
		return m.Cell(interp.PointerTo(latch)).IsZero() && m.Object(latch).Site.Events == nil
	}
	return g.Status == interp.Ready
}

// target returns the object that the current step works on, or nil.
func (m *motion) target() *interp.Object {
	if len(m.Running().Step().Args) == 0 || m.Arg(0).Kind != interp.Pointer {
		return nil
	}
	return m.Object(m.Arg(0).Object)
}

func (m *motion) Observes() bool {
	switch step := m.Running().Step(); step.Op {
	case core.OpLoad, core.OpStore:
		return recordOf(m.target()).title != nil
	case core.OpAwait:
		return m.target() != nil && m.target().Site.Events != nil
	case core.OpSend, core.OpRecv, core.OpRecvOK:
		return recordOf(m.target()).channel != nil
	case core.OpInput:
		return m.read < len(m.Given) || len(m.Later) > 1
	case core.OpDispose:
		return true
	}
	return false
}

func (m *motion) Performs() (result interp.Value, done bool) {
	defer m.abortIfFailed()
	step := m.Running().Step()
	switch step.Op {
	case core.OpInput:
		return m.input(step), true
	case core.OpOpen:
		return m.open(step.Name), true
	case core.OpAlloc:
		return m.allocate(step), true
	case core.OpExpect:
		return m.expect(step)
	case core.OpLoad:
		m.use(m.Arg(0), "reads")
		return result, false
	case core.OpStore:
		m.use(m.Arg(0), "writes")
		return result, false
	case core.OpClose, core.OpCountDown, core.OpAwait, core.OpGroupAdd, core.OpGroupWait:
		m.synchronise(step)
		return result, false
	}
	return result, m.performAlone(step)
}

// performAlone executes a step that has no result and concerns only the monitor, and reports whether it is one.
func (m *motion) performAlone(step *code.Step) bool {
	switch step.Op {
	case core.OpAssert:
		if !m.Truth(m.Arg(0)) {
			m.fail(diag.Contract, "%s fails", step.Name)
		}
	case core.OpFree:
		m.free(m.Arg(0))
	case core.OpClaim, core.OpInvariant:
		var args []interp.Value
		for i := range step.Args {
			args = append(args, m.Arg(i))
		}
		m.check(step.Statement.Assertion, step.Statement.Names, args, step.Name)
	case core.OpSession:
		m.startSession(step.Routine.Protocol)
	case core.OpRole:
		m.playNamed(step.Name)
	case core.OpBind:
		m.watch(step.Instr)
	case core.OpDispose:
		m.synchronise(step)
	default:
		return false
	}
	return true
}

func (m *motion) input(step *code.Step) interp.Value {
	n := 0
	if m.read < len(m.Given) {
		n = m.Given[m.read]
		m.read++
	} else if len(m.Later) > 0 {
		n = m.Later[m.Choose(len(m.Later))]
	}
	if len(step.Args) > 0 {
		if m.Arg(0).Kind != interp.Number {
			m.refuse("a random number below a limit that is not known")
		}
		limit := max(int(m.Arg(0).N), 1)
		n = (n%limit + limit) % limit
	}
	m.note("%s reads the input %s", strconv.Itoa(n))
	return interp.Int(int64(n))
}

func (m *motion) allocate(step *code.Step) interp.Value {
	address := m.NewObject()
	if step.OnHeap && !m.Collected {
		m.change(address.Object, func(r *record) { r.title = title{typ: step.Result.Type.Elem}.plus(m.thread().line, whole) })
	}
	return address
}

// expect holds a message to the type at which it is used.
func (m *motion) expect(step *code.Step) (interp.Value, bool) {
	message, typ := m.Arg(0), step.Result.Type
	content, has := m.unboxed(message, typ)
	switch {
	case message.Kind == interp.Symbol || step.Routine.Guarded || step.Routine.Source != core.Own:
		return content, false
	case !has && !(message.IsZero() && typ.Kind == datatype.Pointer && !m.Collected):
		m.fail(diag.Message, "%s uses %s where it needs a value of type %s", m.thread(), m.describe(message), typ)
	}
	return content, true
}

func (m *motion) Started(site *code.Step, arm int) {
	if t := m.thread(); arm >= 0 {
		m.TagRunning(thread{t.role, t.line + lineage(strconv.Itoa(arm)+"/")}, false)
	}
	m.play(site.Role, false)
}

func (m *motion) Calls(callee *core.Func, args []interp.Value) {
	if contract := callee.Contract; contract != nil && m.Running().Step().Pos.Known() {
		m.check(contract.Requires, contract.Params, args, "the precondition of "+callee.Name)
	}
	m.abortIfFailed()
}

func (m *motion) Entered(callee *core.Func) { m.play(callee.Role, true) }

func (m *motion) Stored() {
	if m.session != nil {
		m.bindWatched()
	}
	m.abortIfFailed()
}

// HandsOut refuses to give a library what it could change or run.
func (m *motion) HandsOut(site *code.Step, args []interp.Value) {
	first, end := site.Handed()
	if slices.ContainsFunc(args[:end-first], m.refers) {
		m.fail(diag.Unsupported, "a value is passed to %s, which cannot be run", site.CalleeName())
	}
	m.abortIfFailed()
}

// refers reports whether v gives access to anything of the program's that can change or run.
func (m *motion) refers(v interp.Value) bool {
	switch v = m.Resolve(v); v.Kind {
	case interp.Pointer, interp.Slice:
		return !m.Object(v.Object).IsForeign()
	case interp.Closure:
		return true
	case interp.Box:
		if typ := m.Type(v.N); typ.IsModel || typ.Elem != nil && typ.Elem.IsModel {
			return false
		}
	}
	return slices.ContainsFunc(v.Items(), m.refers)
}

func (m *motion) Collects(o *interp.Object) {
	if r := recordOf(o); r.title != nil && !r.disposed && m.dropped == nil {
		m.dropped = o
	}
}
