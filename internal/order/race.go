package order

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// Races returns a finding for each of the guards that a run can reach and the graph
// does not prove. The roles must keep their own events in the protocol's order.
func (g *Graph) Races(open []Open) []diag.Finding {
	var findings []diag.Finding
	for _, o := range open {
		found, _ := g.race(g.guard(o))
		findings = append(findings, found...)
	}
	return findings
}

func (g *Graph) race(guard Guard) (findings []diag.Finding, holds bool) {
	var stalled []diag.Finding
	// A close is there to be taken for ever, so a listener must be done before it.
	if guard.listens() && guard.After.Side == protocol.Receive && guard.Before.Message.Closes() {
		guard.Before, guard.After = guard.After, guard.Before.Peer()
	}
	p, paths := g.unordered(g.Finish(guard.Before), g.Start(guard.After), guard.When)
	answer := p.search(paths, func(model logic.Model) ([]*logic.Term, bool) {
		r := g.provoke(guard, model)
		if r.wrong != nil {
			findings = append(findings, r.race(guard))
		} else if stalled == nil && r.done[g.Start(guard.After)] && !g.CutShort {
			stalled = r.stopped()
		}
		return r.path, findings != nil
	})
	if !answer.Holds {
		findings = append(findings, g.reversal(guard, paths)...)
	}
	// A message out of turn can fill the buffer that the right one needs.
	if findings == nil && stalled != nil {
		return stalled, false
	}
	if findings == nil && answer.Undecided != "" {
		findings = append(findings, g.undecided(guard, answer.Undecided))
	}
	return findings, answer.Holds
}

func (g *Graph) undecided(guard Guard, reason string) diag.Finding {
	pos := g.run(nil, noNode, false).site(guard.After)
	f := g.Findingf(diag.Unsupported, pos, "cannot decide whether %s comes before %s: %s", guard.Before.Name(), guard.After.Name(), reason)
	f.Guard = [2]diag.Pos{guard.Before.Pos, guard.After.Pos}
	return f
}

// provoke returns a run that ends in a mix-up, if it finds one on the path. It
// prefers the guard's own mix-up to one that comes on the way there.
func (g *Graph) provoke(guard Guard, model logic.Model) *run {
	want := mixUp{sent: guard.After.Transmission, expected: guard.Before.Transmission}
	if guard.After.Side == protocol.Receive {
		want.sent, want.expected = want.expected, want.sent
	}
	if guard.listens() {
		listener, other := guard.parties()
		want = mixUp{other, listener.Transmission}
	}
	var best *run
	for _, tidy := range []bool{true, false} {
		r := g.run(model, g.Finish(guard.Before), tidy)
		if guard.listens() {
			r.eavesdrop(guard)
		} else {
			r.overtake(guard, want)
		}
		if r.wrong != nil && *r.wrong == want {
			return r
		} else if best == nil || best.wrong == nil {
			best = r
		}
	}
	return best
}

// overtake runs the past of the later event, then that event, then the receive
// that goes wrong.
func (r *run) overtake(guard Guard, want mixUp) {
	if !r.reach(r.Start(guard.After)) {
		return
	}
	if r.tidy {
		r.reachNeighbour(guard.Before.Event(protocol.Send))
		r.reachNeighbour(guard.Before.Event(protocol.Receive))
	}
	send, receive := want.sent.Event(protocol.Send), want.expected.Event(protocol.Receive)
	r.reach(r.Start(send))
	if unbuffered(want.sent, r.capacities) {
		r.reach(r.Start(receive))
		r.meet(want.sent, want.expected)
	} else if r.done[r.Finish(send)] || r.perform(send) {
		r.release()
		r.reach(r.Start(receive))
		r.perform(receive)
	}
	r.playOut()
}

func (r *run) race(guard Guard) diag.Finding {
	before, after := guard.Before, guard.After
	sent, expected := r.wrong.sent, r.wrong.expected
	f := r.Findingf(diag.Race, r.site(after), "%s can receive %s on %s where it expects %s",
		expected.To, r.owned(sent, expected), sent.Channel, r.owned(expected, sent))
	if expected.Channel != sent.Channel {
		f.Message += " on " + expected.Channel.Name
	}
	if !slices.Contains([]*protocol.Transmission{sent, expected}, after.Transmission) {
		f.Message += fmt.Sprintf(", and then nothing keeps %s's %s on %s in its turn", after.Role(), after.Side, after.Channel)
	}
	f.Before, f.After, f.Guard, f.Steps = before.String(), after.String(), [2]diag.Pos{before.Pos, after.Pos}, r.steps
	f.Detail = fmt.Sprintf("nothing makes this %s wait for %s's %s at %s", after.Side, before.Role(), before.Side, r.site(before).Short())
	if call := enteredBetween(before.Transmission, after.Transmission); call != nil && !r.program {
		f.Detail = fmt.Sprintf("nothing makes %s's %s at %s wait for %s's at %s", after.Role(), after.Side, f.Pos.Short(), before.Role(), before.Pos.Short())
		f.Pos = call.Pos
	}
	f.Fix = fmt.Sprintf("add `sync %s before %s;`", before.Name(), after.Name())
	if r.program {
		f.Fix = fmt.Sprintf("have %s wait for a signal that %s gives after line %d", after.Role(), before.Role(), r.site(before).Line)
	}
	if before.Round.Differs(after.Round) {
		f.Message += ": a race between rounds"
		f.Detail += " in an earlier round"
		f.Fix = fmt.Sprintf("have %s send %s a token on a new channel after line %d", before.Role(), after.Role(), r.site(before).Line)
	}
	if guard.listens() && after.Message.Closes() && after.Index < before.Index {
		f.Fix = fmt.Sprintf("close %s only once %s has stopped listening there", after.Channel, before.To)
	} else if before.Origin != nil && before.Origin.Rival(after.Origin) != nil && !before.Round.Differs(after.Round) {
		f.Fix = "have the senders hold one mutex around their arms"
	}
	return f
}

// enteredBetween returns the outermost call that holds after and not before, or nil.
// The fault is that call's, since its callee may be right on its own.
func enteredBetween(before, after *protocol.Transmission) (outermost *protocol.Call) {
	if after.Origin == nil {
		return nil
	}
	for call := after.Origin.Call; call != nil && !call.Holds(before.Origin); call = call.Call {
		outermost = call
	}
	return outermost
}

// owned names t's message with its sender, in a way that tells it from other's.
func (r *run) owned(t, other *protocol.Transmission) string {
	name := t.From.Name + "'s " + t.Noun()
	if t.From == r.wrong.expected.To {
		name = "its own " + t.Noun()
	}
	if t.From == other.From && t.Noun() == other.Noun() && t.Channel == other.Channel {
		name += " " + r.apart(t, other)
	}
	return name
}

// apart tells t's message from another of the same name.
func (r *run) apart(t, other *protocol.Transmission) string {
	line := r.site(t.Event(protocol.Send)).Line
	if t.To != other.To && line == r.site(other.Event(protocol.Send)).Line {
		return "for " + t.To.Name
	}
	return fmt.Sprintf("of line %d", line)
}

// reversal reports sync lines that, on one of the paths, put the guard's events the
// wrong way round. Such a guard can fail with no race to show for it.
func (g *Graph) reversal(guard Guard, paths *logic.Term) []diag.Finding {
	if g.program || len(g.Syncs) == 0 || guard.listens() {
		return nil
	}
	free, held := g.progress(noNode), g.progress(g.Finish(guard.After))
	result := held.check(logic.And(paths, free.reaches(g.Start(guard.Before)), logic.Not(held.reaches(g.Start(guard.Before)))))
	if result.Status != logic.Sat {
		return nil
	}
	for _, link := range g.run(result.Model, noNode, false).chain(g.Finish(guard.After), g.Start(guard.Before)) {
		if link.line != nil {
			return []diag.Finding{g.Findingf(diag.IllFormed, link.line.Pos,
				"this line reverses the order of the transmissions on %s: it makes %s wait for %s",
				guard.After.Channel, guard.Before.Name(), guard.After.Name())}
		}
	}
	return nil
}
