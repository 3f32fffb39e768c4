package rounds

import (
	"slices"

	"mercurius/internal/protocol"
)

// mostTokens bounds a buffer outside the protocol, and a wait group's counter.
const mostTokens = 10_000

// A mover is a thread with what it does in a move.
type mover struct {
	thread  int
	subject Subject
	number  int // of the transmission
	closed  bool
}

// withSelects adds, for each mover that is a case of a select, its operation as a subject.
func (s *state) withSelects(movers []mover) []mover {
	for _, m := range movers {
		if op := s.threads[m.thread].at.Op(); len(op.Listens) > 0 {
			movers = append(slices.Clip(movers), mover{thread: m.thread, subject: Subject{Op: op}})
		}
	}
	return movers
}

// transmit performs the send at j, or its receive, or both together. A thread that takes no part is -1.
func (x *explorer) transmit(before *state, j, sender, receiver int) []*state {
	s := before.clone()
	it := &s.window[j]
	var movers []mover
	for side, i := range []int{sender, receiver} {
		if i < 0 {
			continue
		}
		e := it.t.Event(protocol.Side(side))
		unknown := func(line *protocol.Sync) bool {
			return line.After == e && s.threads[i].lacks.has(x.subjects[Subject{Event: line.Before}])
		}
		overheard := func(other item) bool {
			return other.t != nil && other.done[protocol.Send] && slices.Contains(s.threads[i].at.Op().Listens, other.t.Channel)
		}
		if it.late || slices.ContainsFunc(it.lines, unknown) || slices.ContainsFunc(s.window, overheard) {
			x.suspect(before, false, nil)
			return nil
		}
		for _, line := range it.t.Syncs {
			if line.After == e && s.sameRound(j, len(s.window), line) {
				s.passed = include(s.passed, line)
			}
		}
		movers = append(movers, mover{i, Subject{Event: e}, it.number, false})
	}
	subjects := s.withSelects(movers)
	if !x.keepsRules(before, s, subjects) {
		return nil
	}
	rooms := &s.rooms[it.t.Channel.Index]
	if it.t.Message.Closes() {
		rooms = new([]knowledge)
	}
	switch {
	case sender >= 0 && receiver >= 0:
		s.meet(sender, receiver)
	case sender >= 0:
		s.takeRoom(sender, rooms)
	default:
		s.threads[receiver].lacks.learn(it.lacks)
	}
	x.announce(s, subjects)
	if sender >= 0 {
		it.done[protocol.Send], it.lacks = true, s.threads[sender].lacks
	}
	if receiver >= 0 {
		it.done[protocol.Receive] = true
		if !it.t.Message.Closes() && x.freeRooms(int(x.Capacities[it.t.Channel.Index])) != nil {
			*rooms = append(*rooms, s.threads[receiver].lacks)
		}
	}
	s.idleJumps = 0
	return s.advance(movers)
}

func (s *state) meet(a, b int) {
	s.threads[a].lacks.learn(s.threads[b].lacks)
	s.threads[b].lacks = s.threads[a].lacks
}

func (s *state) takeRoom(sender int, rooms *[]knowledge) {
	if len(*rooms) > 0 {
		s.threads[sender].lacks.learn((*rooms)[0])
		*rooms = (*rooms)[1:]
	}
}

// keepsRules checks the start of a move from before, and seals rules in s.
func (x *explorer) keepsRules(before, s *state, movers []mover) bool {
	for _, m := range movers {
		for _, i := range x.firsts[m.subject] {
			if before.sealed[i] {
				x.suspect(before, false, &x.Rules[i])
				return false
			}
		}
		for _, i := range x.seconds[m.subject] {
			rule := &x.Rules[i]
			applies := !rule.Surplus || before.objects[rule.Object.Index].count >= rule.Object.Size
			first := rule.First
			if step := rule.across(); step != nil && !slices.ContainsFunc(s.window, func(it item) bool { return it.starts == step }) {
				first.earlier = step
			}
			if s.sealed[i] = rule.Final; applies && s.threads[m.thread].lacks.has(x.subjects[first]) {
				x.suspect(before, false, rule)
				return false
			}
		}
	}
	return true
}

// announce makes the movers' subjects news to everything but the movers.
func (x *explorer) announce(s *state, movers []mover) {
	var news knowledge
	for _, m := range movers {
		if subject, tracked := x.subjects[m.subject]; tracked {
			news.add(subject)
		}
	}
	s.eachKnowledge(func(k *knowledge) {
		for i := range k {
			k[i] |= news[i]
		}
	})
	for _, m := range movers {
		for i := range news {
			s.threads[m.thread].lacks[i] &^= news[i]
		}
	}
}

// advance returns a state for each way in which the movers can go on.
func (s *state) advance(movers []mover) (next []*state) {
	if len(movers) == 0 {
		s.bury()
		return []*state{s}
	}
	m := movers[0]
	t := s.threads[m.thread]
	children := []Point{nil}
	if t.at.Op().Kind == Fork {
		children = t.at.Child()
	}
	outcome := Outcome{m.subject.Event, m.closed}
	for _, then := range t.at.Next(outcome) {
		for _, child := range children {
			moved := s.clone()
			moved.threads[m.thread].at = then
			move := Move{Thread: t.number, At: t.at, Outcome: outcome, Then: then}
			if op := t.at.Op(); child != nil {
				move.Child, move.ChildAt = moved.started, child
				moved.threads = append(moved.threads, thread{at: child, kind: op.Threads[0], joined: op.Joined, lacks: t.lacks, number: moved.started})
				moved.started++
			}
			moved.history = &history{earlier: s.history, move: move, number: m.number}
			next = append(next, moved.advance(movers[1:])...)
		}
	}
	return next
}

// bury forgets the threads that have ended and that nobody will join.
func (s *state) bury() {
	s.threads = slices.DeleteFunc(s.threads, func(t thread) bool { return t.at.Op() == nil && !t.joined })
}

// operate performs thread i's operation outside the protocol, unless it blocks.
func (x *explorer) operate(before *state, i int) (next []*state, moved bool) {
	op := before.threads[i].at.Op()
	partner, blocked := before.blocks(op)
	if blocked {
		return nil, false
	}
	s, movers := before.clone(), []mover{{thread: i, subject: Subject{Op: op}}}
	if partner >= 0 {
		movers = append(movers, mover{thread: partner, subject: Subject{Op: s.threads[partner].at.Op()}})
	}
	if !x.keepsRules(before, s, movers) {
		return nil, true
	}
	t, o := &s.threads[i], &object{}
	if op.Object != nil {
		o = &s.objects[op.Object.Index]
	}
	// First the thread learns from what it waited for.
	switch {
	case partner >= 0:
		s.meet(i, partner)
	case op.Kind == Send:
		s.takeRoom(i, &o.rooms)
	case op.Kind == Receive && len(o.tokens) > 0:
		t.lacks.learn(o.tokens[0])
	case op.Kind == Lock:
		t.lacks.learn(o.written)
	case op.Kind == Receive || op.Kind == Wait:
		t.lacks.learn(o.lacks)
		movers[0].closed = op.Kind == Receive
	}
	for j := range s.threads {
		if child := &s.threads[j]; op.Kind == Join && slices.Contains(op.Threads, child.kind) {
			t.lacks.learn(child.lacks)
			child.joined = false
		}
	}
	x.announce(s, movers)
	if partner < 0 && !x.affect(s, t, op, o) {
		x.suspect(before, false, nil)
		return nil, true
	} else if len(o.tokens) > mostTokens || o.count > mostTokens {
		x.giveUp("a buffer or a wait group can grow without bound")
		return nil, true
	}
	return s.advance(movers), true
}

// blocks reports whether op cannot happen now. Without a buffer it happens with a partner, which is -1 otherwise.
func (s *state) blocks(op *Op) (partner int, blocked bool) {
	if op.Kind != Send && op.Kind != Receive && op.Kind != Wait && op.Kind != Lock {
		return -1, false
	}
	o, size := &s.objects[op.Object.Index], op.Object.Size
	switch {
	case op.Kind == Lock:
		return -1, o.closed
	case op.Kind == Wait && op.Object.Latch:
		return -1, o.count < size
	case op.Kind == Wait:
		return -1, o.count != 0
	case o.closed || op.Kind == Receive && len(o.tokens) > 0:
		return -1, false
	case op.Kind == Send && size != 0:
		return -1, size > 0 && len(o.tokens) >= size
	}
	partner = slices.IndexFunc(s.threads, func(t thread) bool {
		other := t.at.Op()
		return size == 0 && other != nil && other.Object == op.Object && other.Kind == Send+Receive-op.Kind
	})
	return partner, partner < 0
}

// affect changes what an operation works on. It reports false if the operation panics.
func (x *explorer) affect(s *state, t *thread, op *Op, o *object) bool {
	switch op.Kind {
	case Repeat:
		t.rested = true
	case Make:
		*o = x.fresh(op.Object)
		for i, rule := range x.Rules {
			s.sealed[i] = s.sealed[i] && rule.Object != op.Object
		}
	case Send:
		o.tokens = append(o.tokens, t.lacks)
		return !o.closed
	case Receive:
		if len(o.tokens) > 0 {
			if o.tokens = o.tokens[1:]; x.freeRooms(op.Object.Size) != nil {
				o.rooms = append(o.rooms, t.lacks)
			}
		}
	case Close:
		if o.closed {
			return op.Once != 0 && op.Once == o.count
		}
		// Another call of Do could have come first, so this one tells nothing.
		if o.closed, o.count = true, op.Once; op.Once == 0 {
			o.lacks = t.lacks
		}
	case Lock:
		o.closed, o.count = !op.Shared, o.count+bit(op.Shared)
	case Unlock:
		if !op.Shared {
			o.closed, o.written = false, t.lacks
			break
		}
		o.lacks.learn(t.lacks)
		o.count--
	case Add:
		o.count += op.Amount
	case Subtract:
		if !op.Object.Latch {
			o.lacks.learn(t.lacks)
			o.count -= op.Amount
			return o.count >= 0
		} else if o.count < op.Object.Size {
			o.lacks.learn(t.lacks)
			o.count++
		}
	}
	return true
}
