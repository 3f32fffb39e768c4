package order

import (
	"slices"

	"mercurius/internal/protocol"
)

// transmission takes the states through t.
func (f *flow) transmission(t *protocol.Transmission, states []state) []state {
	hasLines := f.syncs && len(t.Syncs) > 0
	if hasLines {
		for _, line := range t.Syncs {
			if line.After.Transmission == t {
				states = f.waitFor(line, states)
			}
		}
	}
	if t.Channel != f.channel && !hasLines && !f.listening {
		for i := range states {
			if s := &states[i]; len(s.rooms) == 0 && t.Opens == nil && f.at == nil && s.behind.has(t.From) == s.behind.has(t.To) {
				s.route.length++ // most steps tell a state nothing
			} else {
				f.complete(s, t, false)
			}
		}
		return states
	}
	next := f.scratch[:0]
	advance := func(s state, isSource bool) {
		if f.complete(&s, t, isSource); f.signal(&s, t) && !f.settles(s) {
			next, _ = f.keep(next, s)
		}
	}
	for _, s := range states {
		switch {
		case f.listening:
			f.overhear(t, s, advance)
		case t.Channel != f.channel || s.phase == failed:
			advance(s, false)
		case s.phase == idle:
			advance(s, false)
			advance(f.arm(s, t), true)
		case f.side == protocol.Send && f.opensLater(&s, t):
		case f.every || !s.behind.has(t.Event(f.side).Role()):
			advance(f.fail(s, t), false)
		}
	}
	f.scratch = next
	return append(states[:0], next...)
}

// arm makes t the source of s.
func (f *flow) arm(s state, t *protocol.Transmission) state {
	if s.phase, s.route.sourceAt = armed, s.route.length+1; f.named {
		s.source = t
	}
	return s
}

// fail makes t the target of s.
func (f *flow) fail(s state, t *protocol.Transmission) state {
	if s.phase, s.route.targetAt = failed, s.route.length+1; f.named {
		s.target = t
	}
	return s
}

// sourceSide returns which event of its transmission the source is.
func (q *question) sourceSide() protocol.Side {
	if q.listening {
		return protocol.Receive
	}
	return q.side
}

// complete performs both events of t.
//
//	[HB-HB]  a role that is behind stays behind
//	[CB-HB]  a receive is behind if its send is
//	         the n-th receive is ahead of the (n+k)-th send, for capacity k
func (f *flow) complete(s *state, t *protocol.Transmission, isSource bool) {
	s.route.length++
	senderStarts, receiverStarts := s.behind.has(t.From), s.behind.has(t.To)
	sends, receives := isSource && f.sourceSide() == protocol.Send, isSource && f.sourceSide() == protocol.Receive
	if f.at != nil {
		s.after = s.after.with(t.From, senderStarts || sends).with(t.To, receiverStarts || receives)
	}
	sent := senderStarts || sends || f.opensLater(s, t)
	capacity := int(f.capacities[t.Channel.Index])
	if unbuffered(t, f.capacities) {
		sent = sent || receiverStarts || receives
	} else if i := s.room(t.Channel); i >= 0 && !t.Message.Closes() {
		s.rooms = slices.Clone(s.rooms)
		if s.rooms[i].sends--; s.rooms[i].sends == 0 {
			sent, s.rooms = true, slices.Delete(s.rooms, i, i+1)
		}
	}
	if t.Opens != nil {
		s.behind = s.behind.with(f.queueOf(t.Opens), sent)
	}
	received := receiverStarts || receives || sent
	// A later receive adds nothing: its sender is behind by then, or the sends race anyway.
	if capacity > 0 && received && !sent && s.room(t.Channel) < 0 {
		s.rooms = append(slices.Clip(s.rooms), room{t.Channel, capacity})
	}
	s.behind = s.behind.with(t.From, sent).with(t.To, received)
}

// unbuffered reports whether t's send completes together with its receive.
func unbuffered(t *protocol.Transmission, capacities []protocol.Capacity) bool {
	return capacities[t.Channel.Index] == 0 && !t.Message.Closes()
}

// waitFor starts the later event of a sync line.
func (f *flow) waitFor(line *protocol.Sync, states []state) []state {
	role := line.After.Role()
	var next []state
	for _, s := range states {
		held := s
		held.behind = s.behind.with(role, true)
		switch {
		case s.behind.has(role) || slices.Contains(s.marks, line):
			next = append(next, held)
		case !line.Backward() || slices.Contains(s.promises, line):
			next = append(next, s)
		case f.stuck:
			held.phase, held.promises = armed, adding(s.promises, line)
			next = append(next, s, held)
		default:
			// Too much behind can only hide a failure, so only this guess needs checking.
			s.promises = adding(s.promises, line)
			next = append(next, s, held)
		}
	}
	return next
}

// signal completes the earlier events of t's sync lines. It reports whether the path's guesses stand.
func (f *flow) signal(s *state, t *protocol.Transmission) bool {
	for _, line := range t.Syncs {
		switch {
		case !f.syncs || line.Before.Transmission != t:
		case !s.behind.has(line.Before.Role()):
			// The guess was right, unless a later round has the last of these events.
			if !f.stuck && t.Loop == line.Loop {
				s.promises = without(s.promises, func(other *protocol.Sync) bool { return other == line })
			}
		case !line.Backward():
			s.marks = adding(s.marks, line)
		case f.stuck:
			s.promises = without(s.promises, func(other *protocol.Sync) bool { return other == line })
		case slices.Contains(s.promises, line):
			return false
		}
	}
	return true
}

// closeLines forgets the lines whose round, or whose call, is over.
func (f *flow) closeLines(states []state, over func(*protocol.Sync) bool) []state {
	var kept []state
	for _, s := range states {
		broken := f.stuck && slices.ContainsFunc(s.promises, over)
		if s.marks, s.promises = without(s.marks, over), without(s.promises, over); !broken && !f.settles(s) {
			kept = append(kept, s)
		}
	}
	return kept
}

// settles records s if it is a failure that waits for nothing more.
func (f *flow) settles(s state) bool {
	settled := len(s.promises) == 0 && (s.phase == failed || f.stuck && s.phase == armed)
	if settled {
		f.record(s)
	}
	return settled
}

// failures holds one state for each pair of events.
type failures struct {
	states []state
	index  map[[2]*protocol.Transmission]int
}

// record keeps the shortest route for each pair of events.
func (f *flow) record(s state) {
	all, pair := &f.failures, [2]*protocol.Transmission{s.source, s.target}
	if all.index == nil {
		all.index = map[[2]*protocol.Transmission]int{}
	}
	if i, known := all.index[pair]; !known && len(all.states) < f.mostNamed {
		all.index[pair], all.states = len(all.states), append(all.states, s)
	} else if known && s.route.length < all.states[i].route.length {
		all.states[i] = s
	}
}
