package gen

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A guess is a point at which a role may be, with the duties that have fallen due on the way
// there and that it has not done. A wait that it has done ahead of time counts as -1.
type guess struct {
	*point
	owed map[duty]int // it is replaced, and never changed

	decided bool // it has passed a decision that the role is yet to make, by what it sends next
}

// A belief is all the guesses that fit what a role has seen.
type belief []guess

func (g guess) at(p *point) guess { return guess{p, g.owed, g.decided} }

func (g guess) owing(d duty, more int) guess {
	owed := map[duty]int{}
	maps.Copy(owed, g.owed)
	if owed[d] += more; d.waits && !d.isToken() {
		owed[d] = min(max(owed[d], 0), 1) // a closed channel does not count its waits
	}
	if owed[d] == 0 {
		delete(owed, d)
	}
	return guess{g.point, owed, g.decided}
}

func (g guess) key() string {
	var debts []string
	for d, n := range g.owed {
		debts = append(debts, fmt.Sprint(d.name, d.waits, n))
	}
	slices.Sort(debts)
	return fmt.Sprint(g.id, g.decided, debts)
}

func (b belief) key() string {
	var keys []string
	for _, g := range b {
		keys = append(keys, g.key())
	}
	slices.Sort(keys)
	return strings.Join(keys, "")
}

func (b belief) some(test func(guess) bool) bool { return slices.ContainsFunc(b, test) }

// isCertain reports whether the role knows its point.
func (b belief) isCertain() bool { return !b.some(func(g guess) bool { return g.point != b[0].point }) }

// past returns the belief after each guess has taken the step with this index.
func (b belief) past(next int) (after belief) {
	for _, g := range b {
		after = append(after, guess{point: g.next[next], owed: g.owed})
	}
	return after
}

// duties returns those that some guess has a count for. Giving comes first, since it holds no one up.
func (b belief) duties() (duties []duty) {
	for _, g := range b {
		duties = slices.AppendSeq(duties, maps.Keys(g.owed))
	}
	rank := map[bool]int{true: 1}
	slices.SortFunc(duties, func(a, b duty) int { return cmp.Or(rank[a.waits]-rank[b.waits], cmp.Compare(a.name, b.name)) })
	return slices.Compact(duties)
}

// owed returns the least and the most that a guess owes of a duty.
func (b belief) owed(d duty) (least, most int) {
	least, most = b[0].owed[d], b[0].owed[d]
	for _, g := range b {
		least, most = min(least, g.owed[d]), max(most, g.owed[d])
	}
	return least, most
}

// mostOwed bounds the rounds by which a role may be unsure of a duty.
const mostOwed = 2

// advanced moves each guess on to the points where the role acts, or ends. It stops at a
// decision unless told to pass. It fails with a duty that the role loses count of.
func (b belief) advanced(passDecisions bool) (reached belief, lost *signal) {
	seen := map[string]bool{}
	var last guess
	var visit func(guess)
	visit = func(g guess) {
		if seen[g.key()] || lost != nil {
			return
		}
		seen[g.key()], last = true, g
		if g.event.Transmission != nil || g.whole != nil || g.choice != nil && !passDecisions || g.next == nil {
			reached = append(reached, g)
			return
		} else if g.duty.signal != nil {
			if g = g.owing(g.duty, 1); g.owed[g.duty] > mostOwed {
				lost = g.duty.signal
			}
		}
		g.decided = g.decided || g.choice != nil
		for _, next := range g.next {
			visit(g.at(next))
		}
	}
	for _, g := range b {
		visit(g)
	}
	// A role that no later round has a part for is finished.
	if reached == nil {
		reached = belief{last.at(&point{})}
	}
	return reached, lost
}
