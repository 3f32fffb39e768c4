package gen

import (
	"cmp"

	"mercurius/internal/protocol"
)

// A duty is something that a role does about a signal.
type duty struct {
	*signal
	verb
}

type verb uint8

const (
	give   verb = iota
	await       // before the role's next event
	absorb      // wait, but only once the role is sure that the signal comes
	hasten      // what is left to absorb must now be awaited
)

func (d duty) as(v verb) duty { return duty{d.signal, v} }

func (d duty) event() protocol.Event {
	if d.verb == give {
		return d.Before
	}
	return d.After
}

// A spot is a point in one role's part: before a step, after it, or at the start or the end of a branch.
type spot struct {
	role          *protocol.Role
	before, after protocol.Step
	start, end    *protocol.Branch
}

// marks say which duties fall due where.
type marks map[spot][]duty

func (m marks) add(at spot, d duty) {
	m[at] = append(m[at], duty{cmp.Or(d.leader, d.signal), d.verb})
}

func (g *generator) place() marks {
	m := marks{}
	for _, s := range g.signals {
		if len(s.plans) == 0 {
			continue
		}
		region := s.plans[0].region
		if m.cover(region, duty{s, give}); s.paces {
			m.beforeJumps(region, duty{s, absorb})
			m.add(spot{role: s.After.Role(), after: region[len(region)-1]}, duty{s, absorb})
		} else if s.plans[0].way == onlyAfterEvent {
			m.add(spot{role: s.After.Role(), after: withinChoices(region, s.Before.Transmission)}, duty{s, absorb})
			m.cover(region, duty{s, hasten})
		} else {
			m.cover(region, duty{s, await})
		}
	}
	return m
}

// withinChoices returns the outermost step that holds t and is no choice.
func withinChoices(steps protocol.Sequence, t *protocol.Transmission) protocol.Step {
	step := steps[holding(steps, t)]
	if choice, ok := step.(*protocol.Choice); ok {
		return withinChoices(t.BranchOf(choice).Body, t)
	}
	return step
}

// cover marks each path through steps once.
func (m marks) cover(steps protocol.Sequence, d duty) {
	e := d.event()
	i := holding(steps, e.Transmission)
	m.coverJumps(steps[:i], d)
	if step := steps[i]; !d.enters(step) && d.verb == give {
		m.add(spot{role: e.Role(), after: step}, d)
		return
	} else if !d.enters(step) {
		m.add(spot{role: e.Role(), before: step}, d)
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
	if _, isChoice := step.(*protocol.Choice); d.plans[0].way == onlyAfterEvent {
		return isChoice
	}
	switch step := step.(type) {
	case *protocol.Transmission:
		return false
	case *protocol.Loop:
		// A closed channel can be awaited in every round, so the wait can be as late as need be.
		return d.verb == await && !d.isToken() && !d.followsText()
	case *protocol.Any:
		// A role that serves several arms may not know which one it is in.
		return len(protocol.ArmsOf(step, d.event().Role())) == 1 || d.Before.ArmOf(step) == d.After.ArmOf(step)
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
	switch way := d.plans[0].way; {
	case way == onlyAfterEvent:
	case d.verb == await && d.isToken():
		m.add(spot{role: d.After.Role(), end: b}, d.as(absorb))
		m.beforeJumps(b.Body, d.as(absorb))
	case d.verb == give && way == byDecider && b.Choice.Decider != nil:
		m.add(spot{role: b.Choice.Decider, start: b}, d)
	case d.verb == give:
		m.add(spot{role: d.Before.Role(), start: b}, d)
	}
}

// beforeJumps marks the jumps that leave steps.
func (m marks) beforeJumps(steps protocol.Sequence, d duty) {
	for _, step := range steps {
		switch step := step.(type) {
		case *protocol.Jump:
			m.add(spot{role: d.event().Role(), before: step}, d)
		case *protocol.Choice:
			for _, b := range step.Branches {
				m.beforeJumps(b.Body, d)
			}
		}
	}
}
