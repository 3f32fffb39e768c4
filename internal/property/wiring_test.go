package property

import (
	"fmt"
	"slices"

	"mercurius/internal/protocol"
)

// A signal keeps to the sync lines that hold back one event.
type signal struct {
	name   string
	means  means
	count  int    // how many notifications it takes
	events string // what core's create declares, if anything
	starts *function
	once   bool // in Go, its channel is closed through a sync.Once
}

type means uint8

const (
	bySignal means = iota // in Go, a channel that is closed
	byLatch               // in Go, a wait group
	byToken               // on a channel outside the protocol
	byFork                // the waiting role is started only then
)

// A wiring says where the roles notify and wait.
type wiring struct {
	before map[protocol.Event]code
	after  map[anchor]code
}

// An anchor is the end of a step, or of one of its branches, in one role's code.
type anchor struct {
	role   *protocol.Role
	step   protocol.Step
	branch *protocol.Branch
}

func (g *planner) wire(inGo bool) {
	g.wiring = wiring{map[protocol.Event]code{}, map[anchor]code{}}
	for _, line := range g.Syncs {
		x, y := line.Before, line.After
		holder := holding(g.Body, x.Transmission, y.Transmission)
		if holder == nil || x.Role() == y.Role() && !g.inOnePar(x, y) {
			continue
		}
		g.notifyAfter(holder, x, &statement{action: notifyAction, signal: g.signalFor(line, holder, inGo)})
	}
}

func (g *planner) inOnePar(x, y protocol.Event) (found bool) {
	g.Body.Walk(func(step protocol.Step) {
		_, isPar := step.(*protocol.Par)
		found = found || isPar && holds(step, x.Transmission) && holds(step, y.Transmission)
	})
	return found
}

// signalFor returns a signal that the line's later event waits for.
func (g *planner) signalFor(line *protocol.Sync, holder protocol.Step, inGo bool) *signal {
	y := line.After
	if waits := g.before[y]; len(waits) > 0 && waits[0].signal.means == byLatch && line.Loop == nil {
		waits[0].signal.count++
		return waits[0].signal
	}
	s := &signal{name: fmt.Sprint("w", len(g.signals)), means: pick(g.dice, []means{bySignal, byLatch}), count: 1, once: g.chance(30)}
	isFirst := g.Transmissions[slices.IndexFunc(g.Transmissions, func(t *protocol.Transmission) bool { return t.EventOf(y.Role()).Role() == y.Role() })] == y.Transmission
	isForked := slices.ContainsFunc(g.signals, func(other *signal) bool { return other.starts == g.roles[y.Role().Index] })
	switch {
	case line.Loop != nil:
		// Only tokens can be used again in each round, and none may be left over from one.
		g.failed = g.failed || !inGo || line.Before.Place != y.Place || line.Before.Loop != line.Loop || g.jumpsBetween(line)
		s.means = byToken
	case inGo && isFirst && !isForked && y.Branch == nil && y.Loop == nil && !g.inOnePar(y, y) && g.chance(60):
		s.means, s.starts = byFork, g.roles[y.Role().Index]
	case inGo && y.Loop == nil && g.chance(35):
		s.means = byToken
	case !inGo && s.means == bySignal && line.Before.Loop == nil && y.Loop == nil && holder == line.Before.Transmission && g.chance(40):
		s.events = fmt.Sprintf("%s; %s", line.Before, y)
	}
	if g.signals = append(g.signals, s); s.means != byFork {
		g.before[y] = append(g.before[y], &statement{action: waitAction, signal: s})
	}
	return s
}

func (g *planner) jumpsBetween(line *protocol.Sync) (found bool) {
	between := false
	g.Body.Walk(func(step protocol.Step) {
		jump, isJump := step.(*protocol.Jump)
		between = step == line.Before.Transmission || between && step != line.After.Transmission
		found = found || between && isJump && jump.Loop == line.Loop
	})
	return found
}

func holds(step protocol.Step, t *protocol.Transmission) (found bool) {
	protocol.Sequence{step}.Walk(func(inner protocol.Step) { found = found || inner == t })
	return found
}

// holding returns the outermost step that holds x and not y, so that every run with y has that step.
// It is nil if the two are in different branches of a choice.
func holding(steps protocol.Sequence, x, y *protocol.Transmission) protocol.Step {
	step := steps[slices.IndexFunc(steps, func(step protocol.Step) bool { return holds(step, x) })]
	if !holds(step, y) {
		return step
	} else if c, isChoice := step.(*protocol.Choice); isChoice && x.BranchOf(c) != y.BranchOf(c) {
		return nil
	}
	return holding(slices.Concat(protocol.Inside(step)...), x, y)
}

// notifyAfter has x's role notify once in every run of a step, after x if the run has it.
func (g *planner) notifyAfter(step protocol.Step, x protocol.Event, notify *statement) {
	add := func(at anchor) { g.after[at] = append(g.after[at], new(*notify)) }
	inner := func(steps protocol.Sequence) protocol.Step {
		return steps[slices.IndexFunc(steps, func(step protocol.Step) bool { return holds(step, x.Transmission) })]
	}
	switch step := step.(type) {
	case *protocol.Par:
		g.notifyAfter(inner(slices.Concat(step.Arms...)), x, notify)
		return
	case *protocol.Choice:
		if step.Loop != nil || g.chance(40) {
			break
		}
		for _, b := range step.Branches {
			if b == x.BranchOf(step) {
				g.notifyAfter(inner(b.Body), x, notify)
			} else {
				add(anchor{x.Role(), step, b})
			}
		}
		return
	}
	add(anchor{x.Role(), step, nil})
}
