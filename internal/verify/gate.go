package verify

import (
	"cmp"
	"slices"

	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// Every wait outside the protocol is over when a supply covers a need:
//
//	latch    count-downs      ≥ count
//	group    Done             ≥ Add
//	receive  sends, or close  ≥ 1 + other receives
//	send     receives         ≥ 1 + other sends − capacity
//
// What stands on the right after the constant are the wait's rivals. One that is
// ordered before the wait is part of its need; any other may come before or after.

// A demand is that inequality for one waiting action.
type demand struct {
	need   *logic.Term
	supply []share
	rivals []share

	// rendezvous is set where a supplier counts once it has begun, as without a buffer.
	rendezvous bool
}

// A share is an action with the amount that it stands for.
type share struct {
	*action
	amount *logic.Term
}

// demandOf returns what a waits for, or nil if it never blocks.
func (o *object) demandOf(a *action, capacity protocol.Capacity) *demand {
	shares := func(kind actionKind, amount *logic.Term) (found []share) {
		for _, other := range o.actions {
			if other.kind == kind && other != a && !other.path.excludes(a.path) {
				found = append(found, share{other, cmp.Or(other.amount, amount)})
			}
		}
		return found
	}
	one := logic.Number(1)
	switch {
	case o.kind == latch:
		return &demand{need: o.size, supply: shares(subtracting, one)}
	case o.kind == group:
		return &demand{need: logic.Number(0), supply: shares(subtracting, one), rivals: shares(adding, one)}
	case a.kind == receiving && len(shares(sending, one)) == 0:
		return &demand{need: one, supply: shares(closing, one)}
	case a.kind == receiving:
		forAll := logic.Number(int64(len(o.actions)))
		return &demand{one, slices.Concat(shares(sending, one), shares(closing, forAll)), shares(receiving, one), capacity == 0}
	case capacity == protocol.Unbounded || capacity > protocol.Capacity(len(shares(sending, one))):
		return nil
	}
	return &demand{logic.Number(1 - int64(capacity)), shares(receiving, one), shares(sending, one), capacity == 0}
}

// looksOpen returns the paths on which the actions so far would end the wait a.
func (o *object) looksOpen(a *action) *logic.Term {
	capacity := protocol.Capacity(0)
	if o.kind == channel {
		n, _ := o.size.Int64()
		capacity = protocol.Capacity(n)
	}
	d := o.demandOf(a, capacity)
	if d == nil {
		return logic.True
	}
	rivals := slices.DeleteFunc(d.rivals, func(rival share) bool { return rival.blocks() && rival.at.clock > a.at.clock })
	return logic.Le(logic.Add(d.need, sum(rivals, a.path)), sum(d.supply, a.path))
}

// sum adds up the shares that happen in a run that is on the given path.
func sum(shares []share, on *path) *logic.Term {
	var amounts []*logic.Term
	for _, s := range shares {
		amounts = append(amounts, logic.Ite(s.path.given(on), s.amount, logic.Number(0)))
	}
	return logic.Add(amounts...)
}

// addGates gives every wait its gate. Each rival that turns out to be ordered
// before its wait raises that wait's need, which may order further rivals.
func (l *link) addGates() {
	var waits []*action
	demands := map[*action]*demand{}
	for _, a := range l.actions {
		if (a.kind == locking || a.kind == draining) && l.replayed {
			l.addLockGate(a)
		}
		if !a.blocks() || a.object.ignored {
			continue
		}
		capacity := protocol.Unbounded
		if a.object.kind == channel {
			capacity = l.capacity(a.object, l.slack)
		}
		if d := a.object.demandOf(a, capacity); d != nil {
			tooLate := func(s share) bool { return l.plainlyBefore(a, l.nodes[s.action].begin) }
			d.supply, d.rivals = slices.DeleteFunc(d.supply, tooLate), slices.DeleteFunc(d.rivals, tooLate)
			waits, demands[a] = append(waits, a), d
		}
	}
	for _, a := range waits {
		l.absorb(a, demands[a], func(rival share) bool { return l.plainlyBefore(rival.action, l.nodes[a].end) })
	}
	for again := true; again; {
		again = false
		for _, a := range waits {
			isAhead := func(rival share) bool { return l.ordered(rival.action, l.nodes[a].end, a.path.cond).Holds }
			if len(demands[a].rivals) > 0 && l.absorb(a, demands[a], isAhead) {
				again = true
			}
		}
	}
}

// addLockGate has a lock in a replayed run wait for those that got the mutex before it.
func (l *link) addLockGate(a *action) {
	gate, need := &order.Gate{When: logic.True}, int64(0)
	token := func(of *action) order.Token {
		return order.Token{Node: l.nodes[of].end, When: logic.True, Amount: logic.Number(1)}
	}
	var holders []*thread
	for _, other := range a.object.actions[:slices.Index(a.object.actions, a)] {
		switch i := slices.Index(holders, other.at.thread); {
		case other.shared != (a.kind == draining):
		case other.kind == locking:
			need, holders = need+1, append(holders, other.at.thread)
		case other.kind == unlocking && i >= 0:
			gate.Supply, holders = append(gate.Supply, token(other)), slices.Delete(holders, i, i+1)
		}
	}
	// A holder that is stuck stands in for its unlock, so that the cycle of waits shows.
	for i := 0; i < len(holders) && !l.cutShort; i++ {
		if last := holders[i].summary[len(holders[i].summary)-1]; last.pending {
			gate.Supply = append(gate.Supply, token(last))
		}
	}
	gate.Need = logic.Number(need)
	l.graph.SetGate(l.nodes[a].end, gate)
}

// absorb moves the rivals that are ahead of a into its need, and sets its gate. It
// reports whether there were any.
func (l *link) absorb(a *action, d *demand, isAhead func(share) bool) bool {
	var ahead, rivals []share
	for _, rival := range d.rivals {
		if isAhead(rival) {
			ahead = append(ahead, rival)
		} else {
			rivals = append(rivals, rival)
		}
	}
	d.need, d.rivals = logic.Add(d.need, sum(ahead, a.path)), rivals
	gate := &order.Gate{When: a.path.cond, Need: d.need}
	for _, s := range d.supply {
		node := l.nodes[s.action].end
		if d.rendezvous && s.blocks() {
			node = l.nodes[s.action].begin
		}
		gate.Supply = append(gate.Supply, order.Token{Node: node, When: s.path.given(a.path), Amount: s.amount})
	}
	for _, s := range d.rivals {
		gate.Rivals = append(gate.Rivals, order.Token{Node: l.nodes[s.action].end, When: s.path.given(a.path), Amount: s.amount})
	}
	l.graph.SetGate(l.nodes[a].end, gate)
	return len(ahead) > 0
}
