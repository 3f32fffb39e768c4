package verify

import (
	"math/big"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
)

// mostAddSets bounds the sets of Adds that are tried for one wait group.
const mostAddSets = 4096

// checkCounter proves that a wait group's counter never goes negative.
//
// Each Done has a set of Adds that are ordered before it. The counter is safe if,
// for every union of such sets, its Adds cover the Dones that need no others. That
// is Hall's condition for giving each Done an Add of its own.
func (l *link) checkCounter(o *object) {
	if l.counterPlainlySafe(o) {
		return
	}
	done, answer := l.uncovered(o, func(add, done *action) bool { return l.before(add, done).Holds }, l.impossibleInAnyRun)
	if !answer.Holds {
		l.owe(answer, diag.Findingf(diag.Protocol, done.pos, "%s can take the counter of %s below zero, which panics", done.who(), o.name))
	}
}

// counterPlainlySafe gives each Done an Add of the same round that forks alone put before it.
func (x *execution) counterPlainlySafe(o *object) bool {
	before := func(add, done *action) bool { return done.at.follows(add.at) && add.loop == done.loop }
	_, answer := x.uncovered(o, before, func(paths *logic.Term) order.Answer {
		return order.Answer{Holds: x.solveAt(x.clock, paths).Status == logic.Unsat}
	})
	return answer.Holds
}

// uncovered returns a Done that may have no Add before it.
func (x *execution) uncovered(o *object, before func(add, done *action) bool, impossible func(*logic.Term) order.Answer) (*action, order.Answer) {
	var adds, dones []share
	for _, a := range o.actions {
		if a.kind == adding && !a.paired {
			adds = append(adds, share{a, a.amount})
		} else if a.kind == subtracting && !a.paired {
			dones = append(dones, share{a, a.amount})
		}
	}
	var needs, unions []*big.Int
	seen := map[string]bool{}
	include := func(set *big.Int) {
		if key := set.Text(62); !seen[key] {
			seen[key], unions = true, append(unions, set)
		}
	}
	for _, done := range dones {
		set := new(big.Int)
		for i, add := range adds {
			if before(add.action, done.action) {
				set.SetBit(set, i, 1)
			}
		}
		needs = append(needs, set)
		for _, other := range slices.Clone(unions) {
			include(new(big.Int).Or(set, other))
		}
		if include(set); len(unions) > mostAddSets {
			return done.action, order.Answer{Undecided: "its Adds can come in too many orders"}
		}
	}
	everywhere := x.threads[0].root
	for _, union := range unions {
		var supply, demand []share
		for i, add := range adds {
			if union.Bit(i) == 1 {
				supply = append(supply, add)
			}
		}
		for i, done := range dones {
			if new(big.Int).AndNot(needs[i], union).Sign() == 0 {
				demand = append(demand, done)
			}
		}
		if answer := impossible(logic.Lt(sum(supply, everywhere), sum(demand, everywhere))); !answer.Holds {
			return demand[len(demand)-1].action, answer
		}
	}
	return nil, order.Answer{Holds: true}
}

// impossibleInAnyRun also uses what the link knows, such as the values that were sent.
func (l *link) impossibleInAnyRun(paths *logic.Term) order.Answer {
	if answer := l.impossible(paths); answer.Holds {
		return answer
	}
	return l.graph.Never(paths)
}
