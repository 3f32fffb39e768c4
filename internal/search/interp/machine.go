package interp

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/search/code"
)

// A Chooser returns a number from 0 to n-1, where n is at least 2.
type Chooser func(n int) int

// A Machine takes moves, and so changes its own copy of a state.
type Machine struct {
	*Env
	*State

	// Chosen counts the choices that it has asked for.
	Chosen int

	// Trace, unless it is nil, collects what happens.
	Trace *Trace

	// Monitor, unless it is nil, holds the run to a protocol.
	Monitor Monitor

	epoch   epoch
	chooser Chooser
	g       *Goroutine // the one that runs, ready to be changed
	f       *frame     // its top frame, likewise
	s       *code.Step

	into *Origin // leads to where the value that is being published goes
}

// Fork returns a machine that starts from a state, which it leaves as it is.
func (e *Env) Fork(from *State, chooser Chooser) *Machine {
	s := *from
	s.Goroutines, s.heap = slices.Clone(s.Goroutines), slices.Clone(s.heap)
	s.free, s.globals = slices.Clone(s.free), slices.Clone(s.globals)
	e.epochs++
	e.Work += 1 + len(s.heap)/(4*cellsPerStep)
	return &Machine{Env: e, State: &s, epoch: e.epochs, chooser: chooser}
}

// longestMove bounds the steps of one move, so that an endless loop is a cycle of moves.
const longestMove = 5000

// Take makes a move that the state offers. It returns nil if the run goes on.
// After a Stop the state is of no use.
func (m *Machine) Take(move Move) *Stop {
	if move.Only != 0 {
		m.keepOnly(move.Only)
		return nil
	}
	m.switchTo(int(move.Goroutine))
	chosen := m.Chosen
	stop := m.try(func() { m.begin(move) })
	for first := m.Work; stop == nil && len(m.g.frames) > 0 && m.g.Status == Ready; {
		// A choice ends the move, so that runs which come together again are seen to.
		if m.Chosen > chosen && m.f.routine.Source != core.Model {
			break
		}
		if m.Work-first > longestMove {
			return m.try(m.countChoice)
		}
		stop = m.try(func() { m.run(first+longestMove, chosen) })
	}
	if len(m.g.frames) == 0 {
		m.Goroutines = slices.DeleteFunc(m.Goroutines, func(g *Goroutine) bool { return g == m.g })
	}
	return stop
}

func (m *Machine) keepOnly(part uint64) {
	var kept []*Goroutine
	for i, g := range m.Goroutines {
		if part&(1<<i) != 0 {
			kept = append(kept, g)
		}
	}
	m.Goroutines = kept
}

func (m *Machine) switchTo(i int) {
	m.g = m.editGoroutine(i)
	m.f = m.editFrame(m.g.top())
	m.s = m.f.step()
	m.g.Watched = 0
}

// try runs some steps. A panic of the program starts to unwind its goroutine, and a Stop is returned.
func (m *Machine) try(steps func()) (stop *Stop) {
	defer func() {
		switch reason := recover().(type) {
		case nil:
		case *Stop:
			stop = reason
		case *thrown:
			m.g.Status, m.g.Wants = Ready, nil
			m.f.panic, m.f.recovered = reason, false
			m.isCrashing = m.isCrashing || reason.stop.Kind == Crashed && m.hasDecided && !m.isGuarded()
		default:
			panic(reason)
		}
	}()
	steps()
	return nil
}

func (m *Machine) isGuarded() bool {
	return slices.ContainsFunc(m.g.frames, func(f frame) bool { return f.routine.Guarded })
}

// run takes steps until the goroutine waits or ends, a choice has been made, or the work has reached a limit.
func (m *Machine) run(limit, chosen int) {
	for len(m.g.frames) > 0 && m.g.Status == Ready && m.Work <= limit && (m.Chosen == chosen || m.f.routine.Source == core.Model) {
		m.Work++
		if m.f.panic != nil || m.f.exiting {
			m.unwind()
			continue
		}
		m.s = m.f.step()
		if m.s.UsesAnswer && m.g.suspect != nil {
			m.reportMixUp()
		}
		if m.arrive() {
			return
		}
		m.execute()
	}
}

// choose returns any number from 0 to n-1.
func (m *Machine) choose(n int) int {
	if n < 2 {
		return 0
	}
	m.Chosen++
	m.inputs++
	m.countChoice()
	return m.chooser(n)
}

func (m *Machine) either() bool { return m.choose(2) == 0 }

// countChoice charges a choice to the outermost running call that only computes, and gives that up if it has had too many.
func (m *Machine) countChoice() {
	if m.Patience == 0 {
		return
	}
	outermost := len(m.g.frames)
	for outermost > 0 && m.g.frames[outermost-1].routine.Computes {
		outermost--
	}
	for outermost < len(m.g.frames) && !m.g.frames[outermost].routine.IsUsers() {
		outermost++
	}
	if outermost == len(m.g.frames) {
		return
	}
	f := &m.g.frames[outermost]
	f.choices++
	if int(f.choices) > m.Patience {
		m.Costly[f.routine.Func] = true
		m.stop(Restart, "%s is costly", f.routine.Name)
	}
}

// arg returns an operand of the current step. A symbol whose value is known has that value.
func (m *Machine) arg(i int) Value { return m.Resolve(m.operand(m.s.Operands[i])) }

func (m *Machine) args(first int) []Value {
	values := make([]Value, len(m.s.Operands)-first)
	for i := range values {
		values[i] = m.arg(first + i)
	}
	return values
}

func (m *Machine) operand(o code.Operand) Value {
	switch o.Kind {
	case code.Register:
		return m.f.slots[o.Value]
	case code.Count:
		if folded, is := m.Folded[o.Value]; is {
			m.Bounded = true
			return Int(folded)
		}
	case code.Text:
		return m.text(m.Text(o.Value))
	case code.Function:
		return closure(m.Routines[o.Value], nil)
	case code.Global:
		return pointer(m.global(int(o.Value)), 0)
	case code.Huge:
		return Value{Kind: Huge, N: o.Value}
	}
	return Int(o.Value)
}

// finish completes the current step with its result.
func (m *Machine) finish(result Value) {
	if m.s.Slot != code.NoSlot {
		m.f.slots[m.s.Slot] = result
	}
	m.f.next++
}
