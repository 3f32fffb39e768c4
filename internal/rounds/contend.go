package rounds

import (
	"slices"

	"mercurius/internal/protocol"
)

// Three things are decided by who comes first, and so by no one schedule: which thread gets a
// mutex, which arm of an any is next, and which case of a select runs. Each way is a path of its own.
// The last two are guessed, and a guess is dropped where a real run would take another way.

// lockMoves returns a state for each thread that can get a mutex now.
func (x *explorer) lockMoves(s *state) (next []*state, moved bool) {
	for i, t := range s.threads {
		if op := t.at.Op(); op != nil && op.Kind == Lock {
			states, locked := x.operate(s, i)
			next, moved = append(next, states...), moved || locked
		}
	}
	return next, moved
}

// ahead returns the first opening in the window that has not been sent, if e opens an arm that
// is guessed to come later in the same run of an any. Otherwise it returns -1.
func (s *state) ahead(e protocol.Event) int {
	if e.Opens == nil || e.Side != protocol.Send {
		return -1
	}
	first := -1
	for j, it := range s.window {
		switch {
		case it.starts == e.Opens:
			first = -1
		case it.t == e.Transmission && !it.done[protocol.Send]:
			return first
		case first < 0 && it.t != nil && it.t.Opens == e.Opens && !it.done[protocol.Send]:
			first = j
		}
	}
	if !slices.ContainsFunc(s.turns, func(now turn) bool { return now.Any == e.Opens && slices.Contains(now.waiting, e.ArmOf(now.Any)) }) {
		return -1
	}
	return first
}

// queues reports whether the opening e waits for its turn.
func (s *state) queues(e protocol.Event) bool { return s.ahead(e) >= 0 }

// jumpsQueue reports whether it waits for one that no thread is ready to send, so that in a real run it would come first.
func (s *state) jumpsQueue(e protocol.Event) bool {
	return s.queues(e) && s.performer(s.ahead(e), protocol.Send) < 0
}

// movesBeyond reports whether some thread could complete a step that has not been unrolled.
func (x *explorer) movesBeyond(s *state) bool {
	var beyond []protocol.Event
	for i, t := range s.threads {
		if _, _, matched := s.match(i); !matched && t.atStep() && !slices.ContainsFunc(t.at.Offers(), s.queues) {
			beyond = append(beyond, t.at.Offers()...)
		}
	}
	return slices.ContainsFunc(beyond, func(e protocol.Event) bool {
		return e.Side == protocol.Send && s.canCome(e) && (e.Message.Closes() || x.Capacities[e.Channel.Index] != 0 || slices.Contains(beyond, e.Peer()))
	})
}

// misselected reports whether a thread waits in one case of a select while another case has its message.
func (s *state) misselected() bool {
	for j, it := range s.window {
		if it.t == nil || !s.due(j, protocol.Receive) || !it.done[protocol.Send] && s.performer(j, protocol.Send) < 0 {
			continue
		}
		for _, t := range s.threads {
			if op := t.at.Op(); op != nil && slices.Contains(op.Instead, it.t.Channel) && t.at.Expects(it.t.Event(protocol.Receive)) {
				return true
			}
		}
	}
	return false
}
