package protocol

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"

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

	end    *State
	states int
	pars   map[string]*State
	at     map[Step]*State   // for the calls in which the role has a part, and for each loop's exit
	forks  map[Step][]*State // for each choice and any, wherever the role's alternatives differ
	heads  map[*LoopPart]*State
	flat   bool
}

// A State is what a role has left to do.
type State struct {
	view *View
	id   int

	// A state is the end, or starts with an event or a par, or else stands for any
	// of its alternatives: at a choice, an any, a call, or the head of a loop.
	event        Event
	arms         []*State
	next         *State // after the event, the par or the call
	alternatives []*State
	choice       *Choice
	waiting      []int // at an any, the arm of each alternative
	call         *Call // until it is entered

	expanded bool
	moves    []Move
	finishes *logic.Term
}

// A Move is a step that a role can take.
type Move struct {
	Event Event
	When  *logic.Term // in a flat protocol, the branches that the move picks or passes through
	Next  *State
}

// View projects p on a role.
func (p *Protocol) View(role *Role) *View {
	v := &View{Role: role, pars: map[string]*State{}, at: map[Step]*State{}, forks: map[Step][]*State{}, heads: map[*LoopPart]*State{}, flat: p.Flat()}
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
			if step.From == v.Role || step.To == v.Role {
				next = v.add(State{event: step.EventOf(v.Role), next: next})
			}
		case *Choice:
			next = v.projectChoice(step, next)
		case *Par:
			next = v.projectPar(step, next)
		case *Any:
			next = v.projectAny(step, next)
		case *Call, *Loop:
			next = v.projectWhole(step, next)
		case *Jump:
			if next = v.heads[step.To]; step.To == nil {
				next = v.at[step.Loop]
			}
		}
	}
	return next
}

// projectWhole projects a call or a loop. A role that has no part in one that
// never ends is finished.
func (v *View) projectWhole(step Step, next *State) *State {
	if !ends(step) {
		next = v.end
	}
	if !(Sequence{step}).Involves(v.Role) {
		return next
	} else if call, ok := step.(*Call); ok {
		v.at[call] = v.add(State{call: call, next: next})
		return v.at[call]
	}
	loop := step.(*Loop)
	v.at[loop] = next
	for _, part := range loop.Parts {
		v.heads[part] = v.add(State{})
	}
	for _, part := range loop.Parts {
		v.heads[part].alternatives = []*State{v.project(part.Body, next)}
	}
	return v.heads[loop.Parts[0]]
}

// enter projects the body of a call, once it is needed.
func (s *State) enter() {
	if s != nil && s.call != nil {
		s.alternatives, s.call = []*State{s.view.project(s.call.Body(), s.next)}, nil
	}
}

// forksAt returns the role's states at a choice. There is none if all branches lead it to one state.
func (v *View) forksAt(c *Choice) []*State {
	var around []*Call
	for call := c.Call; call != nil; call = call.Call {
		around = append(around, call)
	}
	for _, call := range slices.Backward(around) {
		v.at[call].enter()
	}
	return v.forks[c]
}

func (v *View) projectChoice(c *Choice, next *State) *State {
	var branches []*State
	for _, b := range c.Branches {
		branches = append(branches, v.project(b.Body, next))
	}
	if !slices.ContainsFunc(branches, func(s *State) bool { return s != branches[0] }) {
		return branches[0]
	}
	fork := v.add(State{choice: c, alternatives: branches})
	v.forks[c] = append(v.forks[c], fork)
	return fork
}

// mostArmsTracked bounds the arms of an any of which a role's view remembers which have been served.
// Of more it remembers only how many, which allows more orders than there are.
const mostArmsTracked = 5

// projectAny returns a choice among the arms that the role acts in, and again among those that are left.
func (v *View) projectAny(a *Any, next *State) *State {
	own := slices.DeleteFunc(a.Waiting(), func(arm int) bool { return !a.Arms[arm].Involves(v.Role) })
	stages := map[string]*State{}
	var stage func(waiting []int, left int) *State
	stage = func(waiting []int, left int) *State {
		if left == 0 {
			return next
		}
		key := strconv.Itoa(left)
		if len(own) <= mostArmsTracked {
			key = fmt.Sprint(waiting)
		}
		if stages[key] != nil {
			return stages[key]
		}
		fork := v.add(State{waiting: waiting})
		for _, arm := range waiting {
			rest := waiting
			if len(own) <= mostArmsTracked {
				rest = Without(waiting, arm)
			}
			fork.alternatives = append(fork.alternatives, v.project(a.Arms[arm], stage(rest, left-1)))
		}
		// Where only a count is kept, the stages in the middle are like the first.
		if len(waiting) == 1 {
			fork = fork.alternatives[0]
		} else if left == len(own) || left <= mostArmsTracked {
			v.forks[a] = append(v.forks[a], fork)
		}
		stages[key] = fork
		return fork
	}
	return stage(own, len(own))
}

// projectPar gives a role that acts in one arm only a plain sequence, so that it
// can look past the end of that arm.
func (v *View) projectPar(par *Par, next *State) *State {
	own := ArmsOf(par, v.Role)
	if !ends(par) {
		next = v.end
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
		v.pars[string(key)] = v.add(State{arms: arms, next: next})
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
	case s.view.flat && s.choice != nil:
		for i, branch := range s.alternatives {
			s.include(branch, s.choice.Branches[i].Picked)
		}
	case s.view.flat && s.waiting != nil:
		for _, arm := range s.alternatives {
			s.include(arm, logic.True)
		}
	case s.view.flat:
		if allDone := s.includeArms(s); allDone != logic.False {
			s.include(s.next, allDone)
		}
	default:
		s.expandCyclic()
	}
}

// includeArms lets s move in any arm of par. It returns the paths on which all of them can be empty.
func (s *State) includeArms(par *State) *logic.Term {
	allDone := logic.True
	for i, arm := range par.arms {
		for _, move := range arm.Moves() {
			arms := slices.Clone(par.arms)
			arms[i] = move.Next
			s.moves = append(s.moves, Move{move.Event, move.When, s.view.par(arms, par.next)})
		}
		allDone = logic.And(allDone, arm.Finishes())
	}
	return allDone
}

// expandCyclic expands a state from which rounds with no part for the role may lead back to it.
func (s *State) expandCyclic() {
	seen := map[*State]bool{}
	var visit func(at *State)
	visit = func(at *State) {
		if seen[at] {
			return
		}
		seen[at] = true
		switch at.enter(); {
		case at == s.view.end:
			s.finishes = logic.True
		case at.event.Transmission != nil:
			s.moves = append(s.moves, Move{at.event, logic.True, at.next})
		case at.arms != nil && s.includeArms(at) != logic.False:
			visit(at.next)
		}
		for _, alternative := range at.alternatives {
			visit(alternative)
		}
	}
	// A role that no later round has a part for is finished.
	if visit(s); len(s.moves) == 0 {
		s.finishes = logic.True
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

// Role returns the role whose state s is.
func (s *State) Role() *Role { return s.view.Role }
