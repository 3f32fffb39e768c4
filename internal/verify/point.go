package verify

import (
	"slices"

	"mercurius/internal/logic"
	"mercurius/internal/protocol"
	"mercurius/internal/rounds"
)

// A point implements rounds.Point.
type point struct {
	*script
	id     int
	thread *thread
	index  int // in its line; at the end if the thread has ended
	known  []*logic.Term

	offers   []protocol.Event
	children []rounds.Point
	next     map[rounds.Outcome][]rounds.Point
}

func (p *point) ID() int { return p.id }

// action returns nil if the thread has ended.
func (p *point) action() *action {
	if actions := p.line(p.thread).actions; p.index < len(actions) {
		return actions[p.index]
	}
	return nil
}

func (p *point) Op() *rounds.Op { return p.ops[p.action()] }

func (p *point) Offers() []protocol.Event {
	if a := p.action(); p.offers == nil {
		p.offers = []protocol.Event{}
		for _, m := range a.matches {
			if !slices.Contains(p.offers, m.event) && p.feasible(a, p.known, a.performs(m.event)) {
				p.offers = append(p.offers, m.event)
			}
		}
	}
	return p.offers
}

func (p *point) Expects(e protocol.Event) bool {
	a := p.action()
	// A role with one thread has been proved to take no step but one that is due.
	if own := a.party; own.role == e.Role() && !own.isSplit() {
		return true
	}
	return slices.ContainsFunc(a.matches, func(m match) bool {
		return slices.Contains(p.Offers(), m.event) && slices.ContainsFunc(m.from.state.Moves(), func(move protocol.Move) bool { return move.Event == e })
	})
}

func (p *point) Next(how rounds.Outcome) []rounds.Point {
	next, done := p.next[how]
	if a := p.action(); !done && a.kind == repeating {
		for _, known := range p.startRound(a, p.known) {
			next = append(next, p.from(p.thread, slices.Index(p.line(p.thread).actions, a.loop.head)+1, known)...)
		}
	} else if !done {
		next = p.from(p.thread, p.index+1, append(slices.Clip(p.known), p.outcome(a, how)))
	}
	p.next[how] = next
	return next
}

func (p *point) Child() []rounds.Point {
	if p.children == nil {
		p.children = p.from(p.action().child, 0, p.known)
	}
	return p.children
}
