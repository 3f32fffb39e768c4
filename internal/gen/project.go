package gen

import (
	"fmt"
	"slices"

	"mercurius/internal/protocol"
)

// A point is a place in one role's part. Unlike a protocol.State it has the role's signals
// and decisions, and keeps a par or an any whole. With nothing set, it is the end of a thread.
type point struct {
	id int

	event  protocol.Event
	duty   duty
	choice *protocol.Choice // that the role decides
	whole  protocol.Step    // a par or an any, of which the role has several arms
	arms   []*point         // of a par, the threads; of an any, the one that serves an arm

	next []*point // if there are several, the role is at one of them
}

// A share is a role's part in a par or an any.
type share struct {
	role *protocol.Role
	step protocol.Step
}

type projector struct {
	role     *protocol.Role
	marks    marks
	unfolded map[share]bool // those that are spelt out as plain steps
	points   int
	end      *point
	heads    map[*protocol.LoopPart]*point
	exits    map[*protocol.Loop]*point
}

func project(p *protocol.Protocol, role *protocol.Role, marks marks, unfolded map[share]bool) *point {
	j := &projector{role: role, marks: marks, unfolded: unfolded, heads: map[*protocol.LoopPart]*point{}, exits: map[*protocol.Loop]*point{}}
	j.end = j.add(point{})
	return j.sequence(p.Body, j.end)
}

func (j *projector) add(p point, next ...*point) *point {
	j.points++
	p.id, p.next = j.points, next
	return &p
}

func (j *projector) duties(at spot, next *point) *point {
	at.role = j.role
	for _, d := range j.marks[at] {
		next = j.add(point{duty: d}, next)
	}
	return next
}

func (j *projector) sequence(steps protocol.Sequence, next *point) *point {
	for _, step := range slices.Backward(steps) {
		next = j.duties(spot{before: step}, j.step(step, j.duties(spot{after: step}, next)))
	}
	return next
}

func (j *projector) step(step protocol.Step, next *point) *point {
	switch step := step.(type) {
	case *protocol.Transmission:
		if e := step.EventOf(j.role); e.Role() == j.role {
			return j.add(point{event: e}, next)
		}
		return next
	case *protocol.Choice:
		fork := j.add(point{})
		for _, b := range step.Branches {
			fork.next = append(fork.next, j.duties(spot{start: b}, j.sequence(b.Body, j.duties(spot{end: b}, next))))
		}
		if step.Decider == j.role {
			fork.choice = step
		}
		return fork
	case *protocol.Jump:
		if step.To == nil {
			return j.exits[step.Loop]
		}
		return j.heads[step.To]
	}
	if !(protocol.Sequence{step}).Ends() {
		next = j.end
	}
	if loop, ok := step.(*protocol.Loop); ok {
		return j.loop(loop, next)
	}
	return j.arms(step, next)
}

func (j *projector) loop(l *protocol.Loop, next *point) *point {
	if !(protocol.Sequence{l}).Involves(j.role) {
		return next
	}
	j.exits[l] = next
	for _, part := range l.Parts {
		j.heads[part] = j.add(point{})
	}
	for _, part := range l.Parts {
		j.heads[part].next = []*point{j.sequence(part.Body, next)}
	}
	return j.heads[l.Parts[0]]
}

func (j *projector) arms(step protocol.Step, next *point) *point {
	own := protocol.ArmsOf(step, j.role)
	_, isPar := step.(*protocol.Par)
	switch unfolded := j.unfolded[share{j.role, step}]; {
	case len(own) < 2 || unfolded && isPar:
		return j.sequence(slices.Concat(own...), next)
	case unfolded:
		return j.turns(own, next)
	}
	var arms []*point
	for _, arm := range own {
		arms = append(arms, j.sequence(arm, j.end))
	}
	if !isPar {
		arms = []*point{j.add(point{}, arms...)}
	}
	return j.add(point{whole: step, arms: arms}, next)
}

// mostArmsTracked bounds the arms of an unfolded any of which the role remembers which have been served.
const mostArmsTracked = 5

// turns returns a choice among the arms of an any, and again among those that are left.
func (j *projector) turns(arms []protocol.Sequence, next *point) *point {
	stages := map[string]*point{}
	var stage func(served uint, left int) *point
	stage = func(served uint, left int) *point {
		key := fmt.Sprint(served, left)
		if left == 0 {
			return next
		} else if stages[key] != nil {
			return stages[key]
		}
		stages[key] = j.add(point{})
		for i, arm := range arms {
			var bit uint
			if len(arms) <= mostArmsTracked {
				bit = 1 << i
			}
			if served&bit == 0 {
				stages[key].next = append(stages[key].next, j.sequence(arm, stage(served|bit, left-1)))
			}
		}
		return stages[key]
	}
	return stage(0, len(arms))
}
