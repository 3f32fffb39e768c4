package protocol

import (
	"encoding/binary"
	"slices"

	"mercurius/internal/logic"
)

// A View is one role's part of a protocol, as an automaton over its events.
//
// The automaton is not deterministic: a role that has not been told which branch
// was picked is in several states at once. The states inside a par are made on
// demand, since there is one for each way in which its arms can have advanced.
type View struct {
	Role  *Role
	Start *State

	end      *State
	states   int
	pars     map[string]*State
	atChoice map[*Choice]*State // for the choices in which the role has a part
}

// A State is what a role has left to do.
type State struct {
	view *View
	id   int

	// A state is the end, or starts with an event, a choice or a par.
	event  Event
	choice *Choice
	parts  []*State // the branches, each with all that follows, or the arms
	next   *State   // after the event or the par

	expanded bool
	moves    []Move
	finishes *logic.Term
}

// A Move is a step that a role can take.
type Move struct {
	Event Event
	When  *logic.Term // the branches that the move picks or passes through
	Next  *State
}

// View projects p on a role.
func (p *Protocol) View(role *Role) *View {
	v := &View{Role: role, pars: map[string]*State{}, atChoice: map[*Choice]*State{}}
	v.end = v.add(State{})
	v.Start = v.project(p.Body, v.end)
	return v
}

func (v *View) add(s State) *State {
	s.view, s.id = v, v.states
	v.states++
	return &s
}

func (v *View) project(steps Sequence, next *State) *State {
	for _, step := range slices.Backward(steps) {
		switch step := step.(type) {
		case *Transmission:
			if step.From == v.Role {
				next = v.add(State{event: step.Event(Send), next: next})
			} else if step.To == v.Role {
				next = v.add(State{event: step.Event(Receive), next: next})
			}
		case *Choice:
			next = v.projectChoice(step, next)
		case *Par:
			next = v.projectPar(step, next)
		}
	}
	return next
}

func (v *View) projectChoice(c *Choice, next *State) *State {
	var branches []*State
	for _, b := range c.Branches {
		branches = append(branches, v.project(b.Body, next))
	}
	if !slices.ContainsFunc(branches, func(s *State) bool { return s != next }) {
		return next
	}
	v.atChoice[c] = v.add(State{choice: c, parts: branches})
	return v.atChoice[c]
}

// projectPar gives a role that acts in one arm only a plain sequence, so that it
// can look past the end of that arm.
func (v *View) projectPar(par *Par, next *State) *State {
	var own []Sequence
	for _, arm := range par.Arms {
		acts := false
		arm.Each(func(t *Transmission) { acts = acts || t.From == v.Role || t.To == v.Role })
		if acts {
			own = append(own, arm)
		}
	}
	if len(own) == 1 {
		return v.project(own[0], next)
	}
	var arms []*State
	for _, arm := range own {
		arms = append(arms, v.project(arm, v.end))
	}
	return v.par(arms, next)
}

// par returns the one state in which these arms are left before next.
func (v *View) par(arms []*State, next *State) *State {
	arms = slices.DeleteFunc(arms, func(arm *State) bool { return arm == v.end })
	if len(arms) == 0 {
		return next
	}
	key := binary.AppendUvarint(nil, uint64(next.id))
	for _, arm := range arms {
		key = binary.AppendUvarint(key, uint64(arm.id))
	}
	if v.pars[string(key)] == nil {
		v.pars[string(key)] = v.add(State{parts: arms, next: next})
	}
	return v.pars[string(key)]
}

// Moves returns the steps that can come next, looking past empty branches.
func (s *State) Moves() []Move {
	s.expand()
	return s.moves
}

// Finishes returns the paths on which nothing is left to do. It is False if there are none.
func (s *State) Finishes() *logic.Term {
	s.expand()
	return s.finishes
}

func (s *State) expand() {
	if s.expanded {
		return
	}
	s.expanded, s.finishes = true, logic.False
	switch {
	case s == s.view.end:
		s.finishes = logic.True
	case s.event.Transmission != nil:
		s.moves = []Move{{s.event, logic.True, s.next}}
	case s.choice != nil:
		for i, branch := range s.parts {
			s.include(branch, s.choice.Branches[i].Picked)
		}
	default:
		allDone := logic.True
		for i, arm := range s.parts {
			for _, move := range arm.Moves() {
				arms := slices.Clone(s.parts)
				arms[i] = move.Next
				s.moves = append(s.moves, Move{move.Event, move.When, s.view.par(arms, s.next)})
			}
			allDone = logic.And(allDone, arm.Finishes())
		}
		if allDone != logic.False {
			s.include(s.next, allDone)
		}
	}
}

// include lets s do, on the given paths, whatever other can.
func (s *State) include(other *State, when *logic.Term) {
	s.finishes = logic.Or(s.finishes, logic.And(when, other.Finishes()))
	before := len(s.moves)
	for _, move := range other.Moves() {
		move.When = logic.And(when, move.When)
		same := func(m Move) bool { return m.Event == move.Event && m.Next == move.Next }
		if i := slices.IndexFunc(s.moves[:before], same); i >= 0 {
			s.moves[i].When = logic.Or(s.moves[i].When, move.When)
		} else {
			s.moves = append(s.moves, move)
		}
	}
}
