package gen

import (
	"fmt"
	"slices"

	"mercurius/internal/protocol"
)

// A signal keeps a sync line. Outside a loop it is a channel that is closed once, and inside one
// a token for each round. Within a region of the protocol it is given exactly once on every
// path: after the earlier event, or where that is ruled out. A token is likewise taken exactly once.
type signal struct {
	*protocol.Sync
	name  string
	plans []plan // the first is in use; with none left, the line must hold without a signal
}

// A plan is one way to place a signal.
type plan struct {
	region protocol.Sequence
	widest bool

	// byDecider has the signal given by the role whose decision rules the event out, which
	// knows that first. Otherwise the event's own role gives it once it has been told. That is
	// later, but keeps the tokens of different rounds in order.
	byDecider bool
}

func (s *signal) isToken() bool { return s.Loop != nil }

func (g *generator) newSignals() (signals []*signal) {
	for _, line := range g.p.Syncs {
		x, y := line.Before, line.After
		inOwnOrder := x.Role() == y.Role() && !x.Concurrent(y.Transmission)
		repeated := slices.ContainsFunc(signals, func(s *signal) bool { return s.Before == x && s.After == y })
		if inOwnOrder || repeated || exclusive(x.Transmission, y.Transmission) {
			continue
		}
		s := &signal{Sync: line, name: g.names.fresh(signalName(x), "")}
		regions := g.regions(line)
		likely := s.isToken() == g.contrary
		for _, byDecider := range []bool{likely, !likely} {
			for i, region := range regions {
				s.plans = append(s.plans, plan{region, i == len(regions)-1, byDecider})
			}
		}
		signals = append(signals, s)
	}
	return signals
}

// signalName returns a name such as titleSent.
func signalName(e protocol.Event) string {
	noun := e.Label.Alias
	if noun == "" {
		if noun = e.Message.Value.Name; noun == "" || noun == "_" {
			noun = fmt.Sprint("step", e.Index+1)
		}
	}
	return unexported(noun) + [...]string{protocol.Send: "Sent", protocol.Receive: "Received"}[e.Side]
}

func exclusive(a, b *protocol.Transmission) bool {
	for branch := a.Branch; branch != nil; branch = branch.Choice.Branch {
		if other := b.BranchOf(branch.Choice); other != nil {
			return other != branch
		}
	}
	return false
}

// holding returns the index of the step that holds t, or -1.
func holding(steps protocol.Sequence, t *protocol.Transmission) int {
	return slices.IndexFunc(steps, func(step protocol.Step) bool {
		return step == t || slices.ContainsFunc(protocol.Inside(step), func(inner protocol.Sequence) bool { return holding(inner, t) >= 0 })
	})
}

// regions returns the stretches of one round that hold both events of a line, the narrowest first.
func (g *generator) regions(line *protocol.Sync) (regions []protocol.Sequence) {
	for inner := []protocol.Sequence{g.p.Body}; len(inner) > 0; {
		steps := inner[0]
		x, y := holding(steps, line.Before.Transmission), holding(steps, line.After.Transmission)
		if inner = inner[1:]; x < 0 || y < 0 {
			continue
		}
		regions = append(regions, steps)
		if min(x, y) > 0 {
			regions = append(regions, steps[min(x, y):])
		}
		if inner = nil; x == y {
			inner = protocol.Inside(steps[x])
		}
		if loop, ok := steps[x].(*protocol.Loop); ok && x == y && line.Loop.Within(loop) {
			regions = nil
		}
	}
	slices.Reverse(regions)
	return regions
}

// A duty is the giving of a signal, or the wait for it.
type duty struct {
	*signal
	waits bool
}

func (d duty) event() protocol.Event {
	if d.waits {
		return d.After
	}
	return d.Before
}

// A spot is a point in one role's part: before a step, after it, or at the start of a branch.
type spot struct {
	role          *protocol.Role
	before, after protocol.Step
	branch        *protocol.Branch
}

// marks say which duties fall due where.
type marks map[spot][]duty

func (m marks) add(at spot, d duty) { m[at] = append(m[at], d) }

func (g *generator) place() marks {
	m := marks{}
	for _, s := range g.signals {
		if len(s.plans) > 0 {
			m.cover(s.plans[0].region, duty{s, false})
			m.cover(s.plans[0].region, duty{s, true})
		}
	}
	return m
}

// cover marks each path through steps once.
func (m marks) cover(steps protocol.Sequence, d duty) {
	e := d.event()
	i := holding(steps, e.Transmission)
	m.coverJumps(steps[:i], d)
	if step := steps[i]; !d.enters(step) && d.waits {
		m.add(spot{role: e.Role(), before: step}, d)
		return
	} else if !d.enters(step) {
		m.add(spot{role: e.Role(), after: step}, d)
		return
	}
	for j, inner := range protocol.Inside(steps[i]) {
		if holding(inner, e.Transmission) >= 0 {
			m.cover(inner, d)
		} else if choice, ok := steps[i].(*protocol.Choice); ok {
			m.ruleOut(choice.Branches[j], d)
		}
	}
}

// enters reports whether the duty falls due inside a step that holds its event, and not next to it.
func (d duty) enters(step protocol.Step) bool {
	switch step := step.(type) {
	case *protocol.Transmission:
		return false
	case *protocol.Loop:
		// A closed channel can be awaited in every round, so the wait can be as late as possible.
		return d.waits && !d.isToken() && (d.Backward() || d.Before.Concurrent(d.After.Transmission))
	case *protocol.Any:
		// A role that serves several arms may not know which one it is in.
		return len(armsOf(step, d.event().Role())) == 1 || d.Before.ArmOf(step) == d.After.ArmOf(step)
	}
	return true
}

// coverJumps marks the branches that leave the round.
func (m marks) coverJumps(steps protocol.Sequence, d duty) {
	for _, step := range steps {
		if choice, ok := step.(*protocol.Choice); ok {
			for _, b := range choice.Branches {
				if b.Body.Ends() {
					m.coverJumps(b.Body, d)
				} else {
					m.ruleOut(b, d)
				}
			}
		}
	}
}

// ruleOut marks a branch in which the duty's event cannot come.
func (m marks) ruleOut(b *protocol.Branch, d duty) {
	role := d.event().Role()
	if !d.waits && d.plans[0].byDecider && b.Choice.Decider != nil {
		role = b.Choice.Decider
	}
	if !d.waits || d.isToken() {
		m.add(spot{role: role, branch: b}, d)
	}
}
