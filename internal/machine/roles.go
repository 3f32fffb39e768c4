package machine

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// A cast is the state of a protocol whose roles each do just what it says.
//
// The path is in effect fixed for the run, so a role that acts alike in two branches
// can act before the decider has. To get that, a fold is opened as soon as a move
// could depend on it, and before anything else happens. It stays shut for a role that
// could only wait there for a message, so such a role does not have to guess how many
// rounds will pass before one comes.
type cast struct {
	*script
	left   agenda
	closes []*item // that have been received, and can be again by a role that listens there
}

// ForProtocol returns the machine that runs the roles of p, which must be well-formed
// and have its calls filled in. It returns a finding if p is too large.
func ForProtocol(p *protocol.Protocol) (*Machine, *diag.Finding) {
	s, refusal := newScript(p)
	if refusal != nil {
		return nil, refusal
	}
	return &Machine{start: cast{script: s, left: s.spread(p.Body, nil)}, pos: p.Pos, protocol: p.Name}, nil
}

func (c cast) with(left agenda) cast { return cast{c.script, left, c.closes} }

func (c cast) appendKey(key []byte) []byte {
	for _, it := range c.closes {
		key = appendInts(key, 1+it.transmission.Index)
	}
	return c.left.appendKey(append(key, 0), nil)
}

func (c cast) lead() int { return c.rounds(c.left) - c.buffered }

func (c cast) owed() (owed routeSet) {
	for it := range c.left.leaves {
		if it.transmission != nil {
			owed |= only(it.transmission)
		}
	}
	return owed
}

func only(t *protocol.Transmission) routeSet {
	return 1 << ((16*t.Channel.Index + 4*t.From.Index + t.To.Index) % 64)
}

func (c cast) allDuties() []duty {
	duties := make([]duty, 0, 2*len(c.Roles))
	for _, role := range c.Roles {
		duties = c.left.duties(role, duties)
	}
	return duties
}

func (c cast) moves() []option {
	duties := c.allDuties()
	sends, folded := c.started(duties, func(d duty) bool { return d.Side == protocol.Send })
	if folded != nil {
		return c.open(folded)
	}
	sends = slices.DeleteFunc(sends, func(d duty) bool { return c.left.jumpsQueue(d.item) })
	offers := func(d duty) []*item { return append(c.onOffer(d.Channel, sends), c.overheard(d, sends)...) }
	receives, folded := c.started(duties, func(d duty) bool { return d.Side == protocol.Receive && len(offers(d)) > 0 })
	if folded != nil {
		return c.open(folded)
	}
	var moves []option
	for _, d := range sends {
		// A send blocks while its channel is full. A close never does.
		if _, length := c.left.queue(d.Channel); d.Channel.Capacity == protocol.Unbounded || length < int(d.Channel.Capacity) || d.Message.Closes() {
			moves = append(moves, func() move { return c.give(d.item) })
		}
	}
	for _, d := range receives {
		for _, sent := range offers(d) {
			moves = append(moves, func() move { return c.take(sent, d.item) })
		}
	}
	return moves
}

// started returns those of the duties that matter which can start, or else a fold that must be opened to tell.
func (c cast) started(duties []duty, matters func(duty) bool) (started []duty, folded *item) {
	for _, d := range duties {
		if !matters(d) {
			continue
		} else if d.folded != nil {
			return nil, d.folded
		}
		if line, folded := c.left.holdup(d); folded != nil {
			return nil, folded
		} else if line == nil {
			started = append(started, d)
		}
	}
	return started, nil
}

func (c cast) open(folded *item) (moves []option) {
	for _, way := range c.unfold(c.left, folded, folded.ears.With(c.earsAt(folded)...)) {
		moves = append(moves, func() move { return move{next: c.with(way)} })
	}
	return moves
}

// onOffer returns the messages that a receive could take: the oldest in the queue or,
// with capacity 0, that of any send which has started.
func (c cast) onOffer(channel *protocol.Channel, sends []duty) (offers []*item) {
	if head, _ := c.left.queue(channel); head != nil {
		return []*item{head}
	}
	for _, d := range sends {
		if d.Channel == channel && channel.Capacity == 0 && !d.Message.Closes() {
			offers = append(offers, d.item)
		}
	}
	return offers
}

// give is the move in which a message joins its queue.
func (c cast) give(sent *item) move {
	steps := func() []diag.Step { return []diag.Step{sent.step(protocol.Send, sent.transmission.Pos)} }
	return move{next: c.with(c.left.past(sent, protocol.Send).send(sent)), serves: only(sent.transmission), steps: steps}
}

// take is the move in which a receive takes a message.
//
//	A race is a receive that takes a message sent for another transmission, or another round.
func (c cast) take(sent, expected *item) move {
	t := expected.transmission
	handed := func(last diag.Step) []diag.Step {
		if sent.place == 0 {
			return []diag.Step{sent.step(protocol.Send, sent.transmission.Pos), last}
		}
		return []diag.Step{last}
	}
	if sent != expected {
		race, last := mixUp(sent, expected, t.Pos)
		return move{fault: race, steps: func() []diag.Step { return handed(last) }}
	}
	steps := func() []diag.Step { return handed(expected.step(protocol.Receive, t.Pos)) }
	sides := protocol.Sides[bits(sent.place > 0):]
	next := c.with(c.left.past(sent, sides...).receive(sent))
	if t.Message.Closes() {
		next.closes = append(slices.Clip(c.closes), sent)
		slices.SortFunc(next.closes, func(a, b *item) int { return a.transmission.Index - b.transmission.Index })
	}
	return move{next: next, serves: only(t), steps: steps}
}

// end finds a deadlock in a run that stops with a role unfinished.
func (c cast) end() *diag.Finding {
	var waits []diag.Step
	for _, d := range c.allDuties() {
		if d.folded != nil {
			continue
		}
		wait := diag.Step{Text: fmt.Sprintf("%s waits to %s", d.Role(), d.Act()), Pos: d.Pos}
		if line, _ := c.left.holdup(d); line != nil {
			wait = diag.Step{Text: fmt.Sprintf("%s cannot %s until %s is done", d.Role(), d.Act(), line.Before.Name()), Pos: line.Pos}
		}
		waits = append(waits, wait)
	}
	return deadlock(waits)
}

const mostWaitsShown = 6

// deadlock returns the finding for a run that stops with these waits, or nil if there are none.
func deadlock(waits []diag.Step) *diag.Finding {
	if len(waits) == 0 {
		return nil
	}
	clauses := []string{waits[0].Text}
	for _, wait := range waits[1:min(len(waits), mostWaitsShown)] {
		clauses = append(clauses, fmt.Sprintf("%s (%s)", wait.Text, wait.Pos.Short()))
	}
	return faultf(diag.Deadlock, waits[0].Pos, "nothing can move: %s", strings.Join(clauses, ", and "))
}

// starved returns the deadlock of a state after which nothing ever happens on some routes.
func (c cast) starved(routes routeSet) *diag.Finding {
	left := slices.Collect(c.left.leaves)
	t := left[slices.IndexFunc(left, func(it *item) bool { return it.transmission != nil && only(it.transmission)&routes != 0 })].transmission
	return faultf(diag.Deadlock, t.Pos, "%s can never %s, however long the others go on", t.To, t.Event(protocol.Receive).Act())
}
