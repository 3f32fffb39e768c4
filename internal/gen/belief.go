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
	owed map[*signal]debt // it is replaced, and never changed

	decided bool // it has passed a decision that the role is yet to make, by what it sends next
}

// A debt counts what is owed of one signal, by verb. To hasten only moves a count, so it has none.
type debt [hasten]int

// A belief is all the guesses that fit what a role has seen.
type belief []guess

func (g guess) at(p *point) guess { return guess{p, g.owed, g.decided} }

// changed returns g with its counts for a signal changed.
func (g guess) changed(s *signal, change func(owed *debt)) guess {
	owed := g.owed[s]
	if change(&owed); !s.isToken() {
		owed[await] = min(max(owed[await], 0), 1) // a closed channel does not count its waits
	}
	all := map[*signal]debt{}
	maps.Copy(all, g.owed)
	if all[s] = owed; owed == (debt{}) {
		delete(all, s)
	}
	return guess{g.point, all, g.decided}
}

// owing returns g once a duty has fallen due.
func (g guess) owing(d duty) guess {
	return g.changed(d.signal, func(owed *debt) {
		switch {
		case d.verb == hasten:
			owed[await], owed[absorb] = owed[await]+owed[absorb], 0
		case d.verb == absorb && owed[await] < 0:
			owed[await]++
		default:
			owed[d.verb]++
		}
	})
}

// done returns g once the role has given a signal, or awaited it.
func (g guess) done(d duty) guess {
	return g.changed(d.signal, func(owed *debt) {
		if d.verb == await && owed[absorb] > 0 {
			owed[absorb]--
		} else {
			owed[d.verb]--
		}
	})
}

// owes returns how often g has yet to give a signal, or to wait for it.
func (g guess) owes(d duty) int {
	if d.verb == give {
		return g.owed[d.signal][give]
	}
	return g.owed[d.signal][await] + g.owed[d.signal][absorb]
}

func (g guess) key() string {
	var debts []string
	for s, counts := range g.owed {
		debts = append(debts, fmt.Sprint(s.name, counts))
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

// duties returns the giving and the awaiting of each signal that some guess has a count for.
// Giving comes first, since it holds no one up.
func (b belief) duties() (duties []duty) {
	for _, g := range b {
		for s := range g.owed {
			duties = append(duties, duty{s, give}, duty{s, await})
		}
	}
	slices.SortFunc(duties, func(a, b duty) int { return cmp.Or(cmp.Compare(a.verb, b.verb), cmp.Compare(a.name, b.name)) })
	return slices.Compact(duties)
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
			if g = g.owing(g.duty); g.owes(g.duty) > mostOwed {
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
