package rounds

import (
	"slices"

	"mercurius/internal/protocol"
)

// mostInstances bounds the threads that one fork has running at once.
const mostInstances = 3

// successors picks the next move of the one schedule. final is set where a run ends,
// well or not. With neither result, the path was a wrong guess.
func (x *explorer) successors(s *state) (next []*state, final bool) {
	if next, moved := x.protocolMove(s); moved {
		return next, next == nil && x.suspicions > 0
	}
	if next, moved := x.otherMove(s, false); moved {
		return next, next == nil && x.suspicions > 0
	}
	unrollable := s.cursor < len(x.code)
	if len(s.window) == 0 && unrollable {
		return x.extend(s.woken(), false), false
	} else if s.misguessed() {
		return nil, false
	} else if slices.ContainsFunc(s.threads, func(t thread) bool { return t.rested }) {
		return []*state{s.woken()}, false
	}
	wantsMore, jumpsQueue := false, false
	for i, t := range s.threads {
		switch j, side, ok := s.match(i); {
		case !t.atStep():
		case slices.ContainsFunc(t.at.Offers(), s.queues):
			jumpsQueue = jumpsQueue || slices.ContainsFunc(t.at.Offers(), s.jumpsQueue)
		case ok && !s.inTurn(j, side):
			x.suspect(s, false, nil)
			return nil, true
		case !ok:
			wantsMore = wantsMore || slices.ContainsFunc(t.at.Offers(), s.canCome)
		}
	}
	if next, moved := x.otherMove(s, true); moved {
		return next, false
	}
	// Whoever can still move may yet compete for a mutex, or open the arm that is guessed to be next.
	if !wantsMore || !unrollable || !x.movesBeyond(s) {
		if next, moved := x.lockMoves(s); moved || jumpsQueue {
			return next, false
		}
	}
	if wantsMore && unrollable {
		return x.extend(s, false), false
	} else if s.misselected() {
		return nil, false
	}
	if running := slices.ContainsFunc(s.threads, func(t thread) bool { return t.at.Op() != nil }); len(s.abandoned) == 0 && (running || len(s.window) > 0) {
		x.suspect(s, true, nil)
	}
	// A loop that can end may yet release what waits for it.
	canEnd := func(l *protocol.Loop) bool { return protocol.Sequence{l}.Ends() }
	for _, it := range s.window {
		if it.t != nil && len(s.abandoned) > 0 && !slices.ContainsFunc(s.abandoned, canEnd) && !s.inAbandoned(it.t.From) && !s.inAbandoned(it.t.To) {
			x.giveUp(it.t.From.Name + " and " + it.t.To.Name + " can wait for ever, beside a loop that never ends")
		}
	}
	return nil, true
}

func (s *state) woken() *state {
	s = s.clone()
	for i := range s.threads {
		s.threads[i].rested = false
	}
	return s
}

func (s *state) inAbandoned(role *protocol.Role) bool {
	return slices.ContainsFunc(s.abandoned, func(l *protocol.Loop) bool { return protocol.Sequence{l}.Involves(role) })
}

func (s *state) canCome(e protocol.Event) bool {
	return !slices.ContainsFunc(s.abandoned, func(l *protocol.Loop) bool { return e.Loop != nil && e.Loop.Within(l) })
}

// match returns the first event in the window that thread i can perform.
func (s *state) match(i int) (j int, side protocol.Side, ok bool) {
	if !s.threads[i].atStep() {
		return 0, 0, false
	}
	for j, it := range s.window {
		for _, e := range s.threads[i].at.Offers() {
			if it.t == e.Transmission && !it.done[e.Side] {
				return j, e.Side, true
			}
		}
	}
	return 0, 0, false
}

// performer returns a thread that is ready for an event in the window, or -1.
func (s *state) performer(j int, side protocol.Side) int {
	for i := range s.threads {
		if at, own, ok := s.match(i); ok && at == j && own == side {
			return i
		}
	}
	return -1
}

// misguessed reports whether a role has taken another branch than the window has.
func (s *state) misguessed() bool {
	for j, it := range s.window {
		for _, side := range protocol.Sides {
			if it.t == nil || it.done[side] || !s.due(j, side) || s.performer(j, side) >= 0 {
				continue
			}
			e := it.t.Event(side)
			for _, t := range s.threads {
				if t.atStep() && t.at.Expects(e) && !slices.ContainsFunc(t.at.Offers(), func(own protocol.Event) bool { return own.Concurrent(it.t) }) {
					return true
				}
			}
		}
	}
	return false
}

// protocolMove performs the earliest event in the window that is ready and in turn.
func (x *explorer) protocolMove(s *state) (next []*state, moved bool) {
	buffered := map[*protocol.Channel]int{}
	for j, it := range s.window {
		if it.t == nil {
			continue
		}
		ready := func(side protocol.Side) int {
			if i := s.performer(j, side); i >= 0 && s.inTurn(j, side) {
				return i
			}
			return -1
		}
		capacity, closes := x.Capacities[it.t.Channel.Index], it.t.Message.Closes()
		sender, receiver := ready(protocol.Send), ready(protocol.Receive)
		switch {
		case it.done[protocol.Send] && receiver >= 0:
			return x.transmit(s, j, -1, receiver), true
		case it.done[protocol.Send]:
			buffered[it.t.Channel]++
		case sender < 0:
		case closes || capacity == protocol.Unbounded || buffered[it.t.Channel] < int(capacity):
			return x.transmit(s, j, sender, -1), true
		case capacity == 0 && receiver >= 0:
			return x.transmit(s, j, sender, receiver), true
		}
	}
	return nil, false
}

// otherMove performs an operation outside the protocol, of the youngest thread that
// can. Only as a last resort does it start a thread, or make an object, while one
// from an earlier round is still about.
func (x *explorer) otherMove(s *state, lastResort bool) (next []*state, moved bool) {
	for i, t := range slices.Backward(s.threads) {
		op := t.at.Op()
		if op == nil || op.Kind == Step || op.Kind == Lock || t.rested {
			continue
		}
		about := 0
		for _, other := range s.threads {
			about += bit(slices.Contains(op.Threads, other.kind) && other.at.Op() != nil)
		}
		switch {
		case about > 0 && (op.Kind == Join || !lastResort):
		case about > 0 && (op.Kind == Make || op.Joined) || about >= mostInstances:
			x.giveUp("threads of different rounds pile up")
			return nil, true
		default:
			if next, moved := x.operate(s, i); moved {
				return next, true
			}
		}
	}
	return nil, false
}
