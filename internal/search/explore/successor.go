package explore

import (
	"slices"

	"mercurius/internal/search/interp"
)

// An edge is one way on from a state: a move, and the answers to the choices that come up.
// It goes on for as long as there is only one move to take, since no state on such a
// stretch needs to be remembered.
type edge struct {
	move    interp.Move
	choices []int
}

// longestEdge bounds the work on one edge, so that a cycle with no branch in it is still seen to be one.
const longestEdge = 1000

// A successor is where an edge leads: to a state, or to a stop.
type successor struct {
	edge
	state *interp.State
	key   interp.Key
	moves []interp.Move // the reduced ones of that state; nil if they are not known
	mover int32         // the ID of the goroutine that moved last
	stop  *interp.Stop
}

// A script answers choices as it is told to, and those after that with 0.
type script struct {
	choices, widths []int
	asked           int
}

func (s *script) choose(n int) int {
	if s.asked == len(s.choices) {
		s.choices = append(s.choices, 0)
	}
	s.widths = append(s.widths[:s.asked], n)
	s.asked++
	return s.choices[s.asked-1]
}

// advance goes on to the next answers in lexical order, and reports whether there are any.
func (s *script) advance() bool {
	for i := s.asked - 1; i >= 0; i-- {
		if s.choices[i]+1 < s.widths[i] {
			s.choices = append(slices.Clone(s.choices[:i]), s.choices[i]+1)
			s.asked = 0
			return true
		}
	}
	return false
}

// follow takes an edge. It calls moved, unless that is nil, after each move that does not stop.
func (r *reducer) follow(from *interp.State, move interp.Move, answers *script, trace *interp.Trace, moved func(*interp.State)) successor {
	m := r.Fork(from, answers.choose)
	m.Trace = trace
	next := successor{edge: edge{move: move}, state: m.State}
	for length := 0; ; length++ {
		next.mover = m.Goroutines[move.Goroutine].ID
		before := r.Work
		next.stop, next.moves = m.Take(move), nil
		length += r.Work - before
		if next.stop != nil {
			break
		}
		if moved != nil {
			moved(m.State)
		}
		if m.Chosen > 0 || length > longestEdge {
			break
		}
		next.moves = r.moves(m.State)
		if len(next.moves) != 1 {
			break
		}
		move = next.moves[0]
	}
	next.choices = answers.choices
	if next.stop == nil {
		next.key = m.Seal()
	}
	return next
}

// A frontier yields the successors of a state, one at a time.
type frontier struct {
	state   *interp.State
	moves   []interp.Move
	answers script
}

func (r *reducer) next(f *frontier, moved func(*interp.State)) (successor, bool) {
	if len(f.moves) == 0 {
		return successor{}, false
	}
	next := r.follow(f.state, f.moves[0], &f.answers, nil, moved)
	if !f.answers.advance() {
		f.moves, f.answers = f.moves[1:], script{}
	}
	return next, true
}
