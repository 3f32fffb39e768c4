package order

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// mostChains bounds the chains that are shown for one guard.
const mostChains = 4

// Explain returns, for each guard that holds, the chains of orderings behind it.
// Different paths can need different chains.
func Explain(p *protocol.Protocol, solver logic.Solver) []diag.Proof {
	p = p.Whole()
	x := newStepIndex(p)
	all, _ := x.openWithListening(question{every: true})
	needSync, _ := x.openWithListening(question{})
	unproved, _ := x.openWithListening(question{syncs: true})
	find := func(list []Open, o Open) int {
		return slices.IndexFunc(list, func(other Open) bool { return other.Before == o.Before && other.After == o.After })
	}
	graphs := map[bool]*Graph{}
	if fitsOneGraph(p) {
		refined := Refine(p)
		graphs[false], graphs[true] = protocolGraph(refined, nil, solver), protocolGraph(refined, p.Syncs, solver)
	}
	var proofs []diag.Proof
	for _, o := range distinct(all) {
		if find(unproved, o) >= 0 && !fitsOneGraph(p) {
			continue
		}
		i := find(needSync, o)
		if i >= 0 {
			o = needSync[i]
		}
		// Where no graph holds all paths, one path stands for the others.
		g, guard := graphs[i >= 0], Guard{}
		if fitsOneGraph(p) {
			guard = g.guard(o)
		} else if g, guard = o.on(p, i >= 0, solver); g == nil {
			continue
		}
		if proof, ok := g.proofOf(guard); ok {
			proofs = append(proofs, proof)
		}
	}
	slices.SortStableFunc(proofs, func(a, b diag.Proof) int { return a.Pos.Compare(b.Pos) })
	return proofs
}

// proofOf returns the chains behind a guard, if it holds.
func (g *Graph) proofOf(guard Guard) (diag.Proof, bool) {
	x, y := g.Finish(guard.Before), g.Start(guard.After)
	if p, paths := g.unordered(x, y, guard.When); p.check(paths).Status != logic.Unsat {
		return diag.Proof{}, false
	}
	proof := diag.Proof{
		Pos: guard.After.Pos, Protocol: g.Name, Before: guard.Before.String(), After: guard.After.String(), By: diag.ByImplicitOrder,
		Claim: fmt.Sprintf("%s before %s on %s", guard.Before.Name(), guard.After.Name(), guard.After.Channel),
	}
	if guard.listens() {
		listener, other := guard.parties()
		proof.Claim = fmt.Sprintf("%s before %s, as %s listens on %s", guard.Before.Name(), guard.After.Name(), listener.To, other.Channel)
	}
	if guard.Before.Round.Differs(guard.After.Round) {
		proof.Claim += ", between rounds"
	}
	for left := guard.When; ; {
		result := logic.Check(g.solver, left)
		if proof.More = result.Status != logic.Unsat; result.Status != logic.Sat || len(proof.Chains) == mostChains {
			return proof, true
		}
		chain := g.run(result.Model, noNode, false).chain(x, y)
		if chain == nil {
			return diag.Proof{}, false // only a deadlock keeps runs from the guard
		}
		var conditions []*logic.Term
		for _, l := range chain {
			conditions = append(conditions, l.when)
			if l.why == bySync {
				proof.By = diag.BySync
			}
		}
		proof.Chains = append(proof.Chains, g.narrate(guard.Before, chain))
		left = logic.And(left, logic.Not(logic.And(conditions...)))
	}
}

// chain returns a shortest series of links from x to y on the run's path, or nil.
func (r *run) chain(x, y Node) []link {
	rank := r.components().rank
	next := map[Node]link{}
	for todo := []Node{y}; len(todo) > 0; todo = todo[1:] {
		for _, e := range r.nodes[todo[0]].after {
			if _, seen := next[e.from]; !seen && e.from != y && rank[e.from] >= rank[x] && r.holds(e.when) {
				next[e.from] = link{todo[0], e}
				todo = append(todo, e.from)
			}
		}
		if _, found := next[x]; found {
			chain := []link{next[x]}
			for last := chain[0]; last.to != y; chain = append(chain, last) {
				last = next[last.to]
			}
			return chain
		}
	}
	return nil
}

// narrate turns a chain into one line for each step from an event to another.
func (g *Graph) narrate(at protocol.Event, chain []link) []diag.Ordering {
	var lines []diag.Ordering
	move := func(to protocol.Event, reason string) {
		lines = append(lines, diag.Ordering{Before: at.String(), After: to.String(), Text: at.Name() + " before " + to.Name(), Reason: reason})
		at = to
	}
	// crossTo passes to the other side of an unbuffered transmission.
	crossTo := func(role *protocol.Role) {
		if at.Role() != role {
			move(at.Peer(), fmt.Sprintf("%s has no buffer, so the two complete together", at.Channel))
		}
	}
	for _, l := range chain {
		e, finish, ok := g.eventAt(l.to)
		switch {
		case !ok:
		case l.why == bySync:
			crossTo(l.line.Before.Role())
			move(e, "the sync line at "+l.line.Pos.Short())
		case l.why == byMessage:
			move(e, "a message is sent before it is received")
		case l.why == byTurn:
			move(e, "arms are served in the order of their first messages")
		case l.why == byCapacity:
			move(e, fmt.Sprintf("%s holds %d, so this send needs the room", e.Channel, e.Channel.Capacity))
		case !finish:
			crossTo(e.Role())
			move(e, e.Role().Name+" does them in this order")
		}
	}
	return lines
}
