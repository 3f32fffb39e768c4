package order

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// Deadlock returns a finding if some run stops with a role unfinished.
func (g *Graph) Deadlock() []diag.Finding {
	p := g.progress(noNode)
	if g.CutShort || !g.program && len(p.cycles) == 0 {
		return nil
	}
	p.final = true
	var stuck []*logic.Term
	for _, goal := range g.goals {
		stuck = append(stuck, logic.And(goal.when, logic.Not(p.reaches(goal.node))))
	}
	var findings []diag.Finding
	answer := p.search(logic.And(logic.Or(stuck...), logic.Not(g.diverted(p.reaches)), p.known()), func(model logic.Model) ([]*logic.Term, bool) {
		r := g.run(model, noNode, true)
		findings = r.stall(p)
		return r.path, findings != nil
	})
	if answer.Undecided != "" {
		return []diag.Finding{g.Findingf(diag.Unsupported, g.Pos, "cannot decide whether %s can deadlock: %s", g.Name, answer.Undecided)}
	}
	return findings
}

// stall runs as far as p says, and reports a deadlock if nothing can really move after that.
func (r *run) stall(p *progress) []diag.Finding {
	for _, goal := range r.goals {
		if r.holds(logic.And(goal.when, p.reaches(goal.node))) {
			r.reach(goal.node)
			clear(r.tried)
		}
	}
	r.drain()
	return r.stopped()
}

// stopped returns the deadlock that a drained run has ended in, if it has.
func (r *run) stopped() []diag.Finding {
	unreached := func(g goal) bool { return !r.done[g.node] && r.holds(g.when) }
	first := slices.IndexFunc(r.goals, unreached)
	if r.wrong != nil || first < 0 || r.isMisled() {
		return nil
	}
	return []diag.Finding{r.deadlock(r.rootCause(r.goals[first].node))}
}

// isMisled reports whether a step waits only because of the path: in a real run
// it would happen, and so pick another.
func (r *run) isMisled() bool {
	jumpsQueue := func(t *protocol.Transmission) bool {
		return t.Previous != nil && r.pending(t.Event(protocol.Send)) && !r.done[r.Start(t.Previous.Event(protocol.Send))]
	}
	return slices.ContainsFunc(r.Transmissions, jumpsQueue) || r.holds(r.diverted(r.reached))
}

// A link is a node together with an edge by which it waits.
type link struct {
	to Node
	edge
}

// rootCause follows what v waits for. It returns a cycle of waits, or else one
// node whose gate nothing that is left can open.
func (r *run) rootCause(v Node) []link {
	var trail []link
	for at := map[Node]int{}; ; v = trail[len(trail)-1].from {
		if i, seen := at[v]; seen {
			return trail[i:]
		}
		e, ok := r.blocker(v)
		if !ok {
			return []link{{to: v, edge: edge{from: noNode}}}
		}
		at[v] = len(trail)
		trail = append(trail, link{v, e})
	}
}

func (r *run) blocker(v Node) (edge, bool) {
	for _, e := range r.nodes[v].after {
		if !r.done[e.from] && r.holds(e.when) {
			return e, true
		}
	}
	if gate := r.nodes[v].gate; gate != nil {
		for _, token := range gate.Supply {
			if !r.done[token.Node] && r.holds(token.When) {
				return edge{from: token.Node}, true
			}
		}
	}
	return edge{}, false
}

func (r *run) deadlock(cause []link) diag.Finding {
	var waits []diag.Step
	for _, l := range cause {
		if wait, ok := r.waitAt(l); ok {
			waits = append(waits, wait)
		}
	}
	unanswered := len(waits) > 0 && cause[0].from == noNode
	// A wait for other threads is not to blame if those are blocked themselves.
	if all := r.allWaits(); len(waits) == 0 || unanswered && r.joinsAt(cause[0].to) && all[0] != waits[0] {
		waits, unanswered = all, false
	}
	var clauses []string
	for _, wait := range waits[1:] {
		clauses = append(clauses, fmt.Sprintf("%s (%s)", wait.Text, wait.Pos.Short()))
	}
	f := r.Findingf(diag.Deadlock, waits[0].Pos, "%s", waits[0].Text)
	switch {
	case unanswered || cause[0].from == noNode && len(waits) == 1:
		f.Message += ", and nothing is left that could release it"
		f.Fix = "make sure that every path answers this wait"
	case len(clauses) == 0:
		f.Message += ", which cannot happen until this wait is over"
	default:
		f.Message += ", while " + strings.Join(clauses, ", and ")
		f.Detail = "none of these can go on until another does"
	}
	f.Steps = r.leadingTo(cause)
	return f
}

// leadingTo returns r's steps. Roles that a cycle of waits never holds up would only pad
// a long run with their rounds, so of that it returns just the cycle's past.
func (r *run) leadingTo(cause []link) []diag.Step {
	repeats := slices.ContainsFunc(r.steps, func(s diag.Step) bool { return s.Round != "" })
	if r.program || !repeats || len(r.steps) < spareTransmissions/4 || cause[0].from == noNode {
		return r.steps
	}
	short := r.Graph.run(nil, noNode, true)
	short.values = r.values
	for _, l := range cause {
		for _, e := range r.nodes[l.to].after {
			if r.done[e.from] && r.holds(e.when) && !short.reach(e.from) {
				return r.steps
			}
		}
	}
	return short.steps
}

// allWaits returns where threads are blocked, for a run whose graph ends there. It
// leaves out a wait for other threads if some thread is blocked on a channel.
func (r *run) allWaits() (waits []diag.Step) {
	var last []diag.Step
	for v := range Node(len(r.nodes)) {
		e, finish, _ := r.eventAt(v)
		if r.done[v] || finish && v != r.Finish(e) {
			continue
		} else if wait, ok := r.waitAt(link{to: v}); ok && r.joinsAt(v) {
			last = append(last, wait)
		} else if ok {
			waits = append(waits, wait)
		}
	}
	if len(waits) == 0 {
		waits = append(last, diag.Step{Text: "a role waits", Pos: r.Pos})[:max(len(last), 1)]
	}
	slices.SortStableFunc(waits, func(a, b diag.Step) int { return a.Pos.Compare(b.Pos) })
	return waits
}

func (r *run) joinsAt(v Node) bool { return r.nodes[v].point != nil && r.nodes[v].point.Joins }

// waitAt describes l if a thread is blocked there, and not at some earlier step.
func (r *run) waitAt(l link) (diag.Step, bool) {
	n := &r.nodes[l.to]
	e, finish, _ := r.eventAt(l.to)
	switch {
	case l.line != nil:
		text := fmt.Sprintf("%s cannot %s until %s is done", e.Role(), e.Act(), l.line.Before.Name())
		return diag.Step{Text: text, Pos: l.line.Pos}, true
	case n.point != nil:
		arrived := len(n.after) == 0 || r.done[n.after[0].from]
		return diag.Step{Text: n.point.Waits, Pos: n.point.Pos}, n.point.Waits != "" && arrived
	case !finish:
		return diag.Step{}, false
	}
	if unbuffered(e.Transmission, r.capacities) && !r.pending(e) {
		e = e.Peer()
	}
	text := fmt.Sprintf("%s waits to %s", e.Role(), e.Act())
	if e.Side == protocol.Send && r.capacities[e.Channel.Index] > 0 {
		text += ", whose buffer is full"
	}
	return diag.Step{Text: text, Pos: r.site(e)}, r.pending(e)
}
