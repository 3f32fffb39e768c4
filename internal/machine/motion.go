package machine

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/search/interp"
)

// A motion is a move of a program in the making. One thread takes a step that others
// can notice, or two meet on a channel, and then all take the steps that none can.
// The interpreter takes the steps, and the motion is its monitor.
type motion struct {
	*world
	*interp.Machine
	fault *diag.Finding
	notes []func() diag.Step

	subject *interp.Goroutine // that is being checked between steps; nil while one runs
}

const (
	// mostQuietSteps bounds a motion, so that one thread's endless loop is a cycle of moves.
	mostQuietSteps = 1000

	// quietStepsPerState is how many of them count as one state against a limit.
	quietStepsPerState = 100
)

// take returns the move that starts with first, given the answers to its choices. If those run out, it leads to a fork.
func (w *world) take(first interp.Move, answers []int) move {
	next := *w
	if w.session != nil {
		next.session = new(*w.session)
	}
	m, asked, width := &motion{world: &next}, 0, 0
	m.Machine = w.Fork(w.state, func(n int) int {
		if asked == len(answers) {
			width = n
			m.Abort()
		}
		asked++
		return answers[asked-1]
	})
	m.Monitor, next.state = m, m.State
	before := m.Work
	stop := m.settle(first)
	switch {
	case width > 0:
		return move{next: fork{w, first, answers, width}}
	case stop == nil:
		m.checkStarted()
	case stop.Kind == interp.Exited:
		m.Goroutines, m.session = nil, nil
	default:
		m.stop(findingFor(stop))
	}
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
	m.seal()
	return move{next: &next, steps: steps, effort: (m.Work - before) / quietStepsPerState}
}

// settle takes a move, and then the steps that no other thread can notice. A thread that an
// earlier motion has left in a long computation goes on only in moves of its own.
func (m *motion) settle(first interp.Move) *interp.Stop {
	busy := map[int32]bool{}
	for i, g := range m.Goroutines {
		busy[g.ID] = g.Status == interp.Ready && i != int(first.Goroutine)
	}
	limit := m.Work + mostQuietSteps
	stop := m.Take(first)
	for stop == nil && m.Work < limit {
		i := slices.IndexFunc(m.Goroutines, func(g *interp.Goroutine) bool { return m.isQuiet(g) && !busy[g.ID] })
		m.Work += len(m.Goroutines) / 2
		if i < 0 || m.Chosen > 1 {
			break
		}
		stop = m.Take(interp.Move{Goroutine: int32(i), Partner: interp.NoPartner})
	}
	return stop
}

func findingFor(stop *interp.Stop) *diag.Finding {
	switch stop.Kind {
	case interp.Faulted:
		return faultf(diag.Protocol, stop.Pos, "%s", stop.Message)
	case interp.Crashed:
		return faultf(diag.Unsupported, stop.Pos, "the run ends in a panic: %s", stop.Message)
	case interp.Excluded:
		return faultf(diag.Unsupported, stop.Pos, "a count that is not known goes past %d, and the run stops there", largestCount)
	}
	return faultf(diag.Unsupported, stop.Pos, "%s", stop.Message)
}

// goroutine returns the one that the motion is concerned with.
func (m *motion) goroutine() *interp.Goroutine {
	if m.subject != nil {
		return m.subject
	}
	return m.Running()
}

func (m *motion) thread() thread       { return threadOf(m.goroutine()) }
func (m *motion) role() *protocol.Role { return m.thread().role }
func (m *motion) pos() diag.Pos        { return m.goroutine().Pos() }

func (m *motion) stop(fault *diag.Finding) {
	if m.fault == nil {
		m.fault = fault
	}
}

func (m *motion) fail(kind diag.Kind, format string, args ...any) {
	m.stop(faultf(kind, m.pos(), format, args...))
}

// refuse stops at something that the machine cannot execute.
func (m *motion) refuse(what string) { m.fail(diag.Unsupported, "running %s is not supported", what) }

// abortIfFailed keeps the interpreter from going on after a fault.
func (m *motion) abortIfFailed() {
	if m.fault != nil {
		m.Abort()
	}
}

// note adds a step outside the protocol to the trace. The format takes the thread and the subject.
func (m *motion) note(format, subject string) {
	who, pos := m.thread(), m.pos()
	m.notes = append(m.notes, func() diag.Step { return diag.Step{Text: fmt.Sprintf(format, who, subject), Pos: pos} })
}

// change gives an object a new record.
func (m *motion) change(ref interp.Ref, edit func(*record)) {
	r := recordOf(m.Object(ref))
	r.ref = ref
	edit(&r)
	m.TagObject(ref, r)
}

// play makes the running thread a role, unless that is nil or belongs to no session that is running or about to.
func (m *motion) play(role *protocol.Role, forCall bool) {
	if role == nil || m.session != nil && !slices.Contains(m.session.Roles, role) {
		return
	}
	m.TagRunning(thread{role, m.thread().line}, forCall)
	if m.session != nil {
		m.session.begun = true
	}
}
