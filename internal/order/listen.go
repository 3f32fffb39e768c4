package order

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A Listener is a receive that waits on several channels at once.
type Listener struct {
	protocol.Event
	When     *logic.Term
	Channels []*protocol.Channel // the others, on which it must not find a message
	// Instead holds the receives, in other arms of a par, that it performs if their message comes first.
	Instead []protocol.Event
}

// Listen adds a listener.
func (g *Graph) Listen(l Listener) { g.listeners = append(g.listeners, l) }

// listens reports whether the guard is one of the two that listening brings.
func (guard Guard) listens() bool { return guard.Before.Channel != guard.After.Channel }

// parties returns the listener of such a guard, and the transmission whose message it must not take.
func (guard Guard) parties() (listener protocol.Event, other *protocol.Transmission) {
	if guard.After.Side == protocol.Send {
		return guard.Before, guard.After.Transmission
	}
	return guard.After, guard.Before.Transmission
}

// ListeningRaces returns a finding for each message that a listener can take from another channel.
func (g *Graph) ListeningRaces() (findings []diag.Finding) {
	for _, l := range g.listeners {
		for _, c := range l.Channels {
			for _, direction := range []int{-1, 1} {
				findings = append(findings, g.racesBeside(l, c, direction)...)
			}
		}
	}
	return findings
}

// racesBeside looks at the transmissions on c to one side of l in the text, up to one that
// is sure to happen. The guards of c itself keep those beyond that away.
func (g *Graph) racesBeside(l Listener, c *protocol.Channel, direction int) (findings []diag.Finding) {
	for i := l.Index + direction; 0 <= i && i < len(g.Transmissions); i += direction {
		t := g.Transmissions[i]
		if t.Channel != c {
			continue
		}
		when := logic.And(l.When, t.Happens())
		guards := []Guard{{t.Event(protocol.Receive), l.Event, when}, {l.Event, t.Event(protocol.Send), when}}
		if direction > 0 {
			slices.Reverse(guards)
		}
		// A program may order two steps either way where the protocol does not.
		found, holds := g.race(guards[0])
		if !holds {
			if _, otherWay := g.race(guards[1]); !otherWay {
				findings = append(findings, found...)
			}
		} else if t.AnyArm == nil && (t.Branch == nil || t.Branch == l.Branch) {
			break
		}
	}
	return findings
}

// ClosedUnder returns a finding if the program can reach a close of c, which is no step of the
// protocol, before a listener on c has got its message.
func (g *Graph) ClosedUnder(c *protocol.Channel, begin, end Node) []diag.Finding {
	closing := g.nodes[end].point
	for _, l := range g.listeners {
		if !slices.Contains(l.Channels, c) {
			continue
		}
		var finding diag.Finding
		p, paths := g.unordered(g.Finish(l.Event), begin, logic.And(l.When, closing.When))
		answer := p.search(paths, func(model logic.Model) ([]*logic.Term, bool) {
			r := g.run(model, g.Finish(l.Event), true)
			if !r.reach(end) || !r.reach(g.Start(l.Event)) {
				return r.path, false
			}
			r.record(l.Event, fmt.Sprintf("%s finds %s closed, and takes a zero value", l.To, c))
			finding = g.Findingf(diag.Race, closing.Pos, "%s can take a zero value from %s, which is closed here, where it expects %s's %s on %s", l.To, c, l.From, l.Noun(), l.Channel)
			finding.Detail = fmt.Sprintf("%s can still be listening on %s, at %s", l.To, c, r.site(l.Event).Short())
			finding.Fix, finding.Steps = fmt.Sprintf("leave %s open, or make its close a step of the protocol", c), r.steps
			return nil, true
		})
		if answer.Undecided != "" {
			finding = g.Findingf(diag.Unsupported, closing.Pos, "cannot decide whether %s still listens on %s when it is closed: %s", l.To, c, answer.Undecided)
		}
		if !answer.Holds {
			return []diag.Finding{finding}
		}
	}
	return nil
}

// offered returns the node at which the message for a receive is there to be taken.
func (g *Graph) offered(receive protocol.Event) Node {
	if unbuffered(receive.Transmission, g.capacities) {
		return g.Start(receive.Peer())
	}
	return g.Finish(receive.Peer())
}

// diverted returns the paths on which a listener that waits would take another of its messages instead.
func (g *Graph) diverted(reached func(Node) *logic.Term) *logic.Term {
	var ways []*logic.Term
	for _, l := range g.listeners {
		for _, e := range l.Instead {
			ways = append(ways, logic.And(l.When, e.Happens(), reached(g.Start(l.Event)), logic.Not(reached(g.Finish(l.Event))), reached(g.offered(e))))
		}
	}
	return logic.Or(ways...)
}

// eavesdrop runs up to where the guard's listener waits and the other message is on offer, and has it taken.
func (r *run) eavesdrop(guard Guard) {
	listener, other := guard.parties()
	if other.Previous != nil {
		r.reach(r.Finish(other.Previous.Event(protocol.Send)))
	}
	if r.reach(r.Start(listener)) && r.reach(r.offered(other.Event(protocol.Receive))) {
		r.overhear(listener, other.Channel)
	}
	r.playOut()
}

// overhear lets a listener take what is on offer on another channel.
func (r *run) overhear(listener protocol.Event, c *protocol.Channel) {
	switch {
	case r.wrong != nil || !r.pending(listener):
	case len(r.queues[c]) > 0:
		r.take(r.queues[c][0], listener.Transmission)
	case r.closed[c] != nil:
		r.take(r.closed[c], listener.Transmission)
	default:
		for _, t := range r.Transmissions {
			if t.Channel == c && unbuffered(t, r.capacities) {
				r.meet(t, listener.Transmission)
			}
		}
	}
}

func (r *run) overhearAll() {
	for _, l := range r.listeners {
		for i := 0; i < len(l.Channels) && r.holds(l.When); i++ {
			r.overhear(l.Event, l.Channels[i])
		}
	}
}
