package order

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A run executes one path of a graph on real queues. Every schedule that is
// reported comes from a run, so it can really happen. A run stops at the first
// receive that takes the wrong message.
type run struct {
	*Graph
	values *logic.Evaluator
	path   []*logic.Term // the conditions that the run depended on

	withheld Node
	tidy     bool // keep each channel's transmissions in order wherever that is possible

	done   map[Node]bool
	tried  map[Node]bool
	queues map[*protocol.Channel][]*protocol.Transmission
	closed map[*protocol.Channel]*protocol.Transmission
	steps  []diag.Step
	wrong  *mixUp

	letters map[*protocol.Transmission]*diag.Letter
}

// A mixUp is a receive that takes a message that was sent for another.
type mixUp struct {
	sent, expected *protocol.Transmission
}

func (g *Graph) run(model logic.Model, withheld Node, tidy bool) *run {
	return &run{
		Graph: g, values: logic.NewEvaluator(model, g.solver), withheld: withheld, tidy: tidy,
		done: map[Node]bool{}, tried: map[Node]bool{}, queues: map[*protocol.Channel][]*protocol.Transmission{},
		closed: map[*protocol.Channel]*protocol.Transmission{}, letters: map[*protocol.Transmission]*diag.Letter{},
	}
}

func (r *run) holds(cond *logic.Term) bool {
	holds := r.values.Holds(cond)
	if !cond.IsConst() {
		r.path = append(r.path, logic.Eq(cond, logic.Truth(holds)))
	}
	return holds
}

// release stops withholding a node.
func (r *run) release() {
	r.withheld = noNode
	clear(r.tried)
}

// reach runs the past of v, and then v. It reports whether it got there.
func (r *run) reach(v Node) bool {
	if r.done[v] || r.tried[v] || r.wrong != nil || v == r.withheld {
		return r.done[v]
	}
	r.tried[v] = true
	if e, finish, _ := r.eventAt(v); finish && r.tidy {
		r.reachNeighbour(e)
	}
	for _, e := range r.nodes[v].after {
		if r.holds(e.when) && !r.reach(e.from) {
			return false
		}
	}
	if gate := r.nodes[v].gate; gate != nil {
		for _, token := range gate.Supply {
			if r.isOpen(gate) {
				break
			} else if r.holds(token.When) {
				r.reach(token.Node)
			}
		}
	}
	return r.wrong == nil && r.attempt(v)
}

// reachNeighbour runs the same side of the transmission before e on its channel.
func (r *run) reachNeighbour(e protocol.Event) {
	b := r.before[e.Transmission].channel
	for b != nil && b.last == nil {
		b = b.parts[slices.IndexFunc(b.choice.Branches, func(branch *protocol.Branch) bool { return r.holds(branch.Picked) })]
	}
	if b != nil {
		r.reach(r.Finish(b.last.Event(e.Side)))
	}
}

// reached is progress.reaches for what the run has done so far.
func (r *run) reached(v Node) *logic.Term { return logic.Truth(r.done[v]) }

func (r *run) isOpen(gate *Gate) bool {
	return !r.holds(gate.When) || r.holds(covers(gate.Supply, logic.Add(gate.Need, total(gate.Rivals, r.reached)), r.reached))
}

// attempt performs v if it can happen now.
func (r *run) attempt(v Node) bool {
	if e, finish, _ := r.eventAt(v); finish {
		if unbuffered(e.Transmission, r.capacities) {
			return r.meet(e.Transmission, e.Transmission)
		}
		return r.perform(e)
	}
	n := &r.nodes[v]
	waits := func(e edge) bool { return !r.done[e.from] && r.holds(e.when) }
	if slices.ContainsFunc(n.after, waits) || n.gate != nil && !r.isOpen(n.gate) || r.stopsAt(v) {
		return false
	}
	r.done[v] = true
	if n.point != nil && n.point.Does != "" && r.holds(n.point.When) {
		r.steps = append(r.steps, diag.Step{Text: n.point.Does, Pos: n.point.Pos})
	}
	return true
}

func (r *run) stopsAt(v Node) bool {
	point := r.nodes[v].point
	return point != nil && point.Continues != nil && !r.holds(point.Continues)
}

// pending reports whether e has started and not finished.
func (r *run) pending(e protocol.Event) bool {
	return r.done[r.Start(e)] && !r.done[r.Finish(e)] && r.holds(e.Happens())
}

// hasTurn reports whether sending t's message keeps to the order of arms that the path has.
func (r *run) hasTurn(t *protocol.Transmission) bool {
	return t.Previous == nil || r.done[r.Finish(t.Previous.Event(protocol.Send))]
}

// perform sends into a buffer, or receives from one.
func (r *run) perform(e protocol.Event) bool {
	queue, size := r.queues[e.Channel], r.capacities[e.Channel.Index]
	switch {
	case r.wrong != nil || !r.pending(e):
		return false
	case e.Side == protocol.Receive && len(queue) > 0:
		r.queues[e.Channel] = queue[1:]
		r.take(queue[0], e.Transmission)
	case e.Side == protocol.Send && r.hasTurn(e.Transmission) && (size == protocol.Unbounded || len(queue) < int(size) || e.Message.Closes()):
		r.queues[e.Channel] = append(queue, e.Transmission)
		r.give(e.Transmission)
	default:
		return false
	}
	return true
}

// meet hands the message of one transmission straight to the receiver of another.
func (r *run) meet(sent, expected *protocol.Transmission) bool {
	receive := expected.Event(protocol.Receive)
	switch {
	case r.wrong != nil || !r.pending(receive):
		return false
	case len(r.queues[sent.Channel]) > 0: // a close, which needs no receiver
		return r.perform(receive)
	case !r.pending(sent.Event(protocol.Send)) || !r.hasTurn(sent):
		return false
	}
	r.give(sent)
	r.take(sent, expected)
	return true
}

func (r *run) give(t *protocol.Transmission) {
	text := fmt.Sprintf("%s sends %s on %s", t.From, t.Noun(), t.Channel)
	if t.Message.Closes() {
		r.closed[t.Channel], text = t, fmt.Sprintf("%s closes %s", t.From, t.Channel)
	}
	r.record(t.Event(protocol.Send), text).Gives = r.letter(t)
}

func (r *run) take(sent, expected *protocol.Transmission) {
	e := expected.Event(protocol.Receive)
	if sent != expected {
		r.wrong = &mixUp{sent, expected}
	}
	var text string
	switch {
	case sent == expected:
		text = fmt.Sprintf("%s receives %s on %s", e.To, e.Noun(), e.Channel)
	case sent.Channel != expected.Channel:
		text = fmt.Sprintf("%s takes %s from %s, ahead of %s on %s", e.To, sent.Noun(), sent.Channel, e.Noun(), e.Channel)
	case sent.Noun() == expected.Noun():
		text = fmt.Sprintf("%s takes the %s %s by mistake", e.To, e.Noun(), r.apart(sent, expected))
	default:
		text = fmt.Sprintf("%s takes %s as %s", e.To, sent.Noun(), e.Noun())
	}
	step := r.record(e, text)
	step.Takes, step.Awaits = r.letter(sent), r.letter(expected)
}

func (r *run) letter(t *protocol.Transmission) *diag.Letter {
	if r.letters[t] == nil {
		r.letters[t] = &diag.Letter{From: t.From.Name, To: t.To.Name, Channel: t.Channel.Name, Noun: t.Noun(), Closes: t.Message.Closes()}
	}
	return r.letters[t]
}

// record finishes e, and returns its step.
func (r *run) record(e protocol.Event, text string) *diag.Step {
	r.done[r.Finish(e)] = true
	r.steps = append(r.steps, diag.Step{Event: e.String(), Text: text, Pos: r.site(e), Round: e.Round.String()})
	return &r.steps[len(r.steps)-1]
}

// site returns where e is performed: in the program if there is one.
func (r *run) site(e protocol.Event) diag.Pos {
	if gate := r.nodes[r.Start(e)].gate; gate != nil {
		for _, token := range gate.Supply {
			if r.values.Holds(token.When) {
				return r.nodes[token.Node].point.Pos
			}
		}
		if len(gate.Supply) > 0 {
			return r.nodes[gate.Supply[0].Node].point.Pos
		}
	}
	return e.Pos
}

// drain takes every step that can really be taken, in or out of the protocol's order.
func (r *run) drain() {
	for moved := true; moved && r.wrong == nil; {
		moved = false
		r.overhearAll()
		for _, v := range r.components().order {
			if !r.done[v] && v != r.withheld && r.wrong == nil && r.attempt(v) {
				moved = true
			}
			r.mixUpUnbuffered(v)
		}
	}
}

// playOut drains the run with its node withheld, and then without.
func (r *run) playOut() {
	r.drain()
	r.release()
	r.drain()
}

// mixUpUnbuffered lets a send that has started at v meet another transmission's receive.
func (r *run) mixUpUnbuffered(v Node) {
	e, finish, ok := r.eventAt(v)
	if !ok || finish || !unbuffered(e.Transmission, r.capacities) || !r.pending(e) {
		return
	}
	for _, other := range r.Transmissions {
		if other.Channel != e.Channel || other == e.Transmission {
			continue
		}
		if e.Side == protocol.Send {
			r.meet(e.Transmission, other)
		} else {
			r.meet(other, e.Transmission)
		}
	}
}
