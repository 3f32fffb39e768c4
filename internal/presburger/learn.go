package presburger

import "slices"

// longestJump is the most levels that one conflict undoes. Past that, only the
// last level goes: along a chain of n diamonds, each conflict would otherwise
// repeat all n decisions. A later backtrack may then drop a forced literal,
// but the opposite value still meets a conflict.
const longestJump = 100

// learn takes a clause that follows from the problem and is false now. It
// resolves the clause against the reasons of its newest literals until only
// one literal of the last level is left (the first unique implication point),
// keeps the result, and jumps back to where that literal is forced.
func (c *clauses) learn(conflict []literal) {
	level := 0
	for _, l := range conflict {
		level = max(level, c.level(l))
	}
	if level == 0 {
		c.refuted = true
		return
	}
	c.backtrack(level) // a conflict of the theory may be older than the last decision
	learned := c.minimize(c.resolve(conflict))
	c.agenda.decay()
	for i := 2; i < len(learned); i++ {
		if c.level(learned[i]) > c.level(learned[1]) {
			learned[1], learned[i] = learned[i], learned[1]
		}
	}
	target := 0
	if len(learned) > 1 {
		target = c.level(learned[1])
	}
	if level-target > longestJump {
		target = level - 1
	}
	c.backtrack(target)
	if len(learned) > 1 {
		c.assign(learned[0], c.attach(learned))
		return
	}
	c.units = append(c.units, learned[0])
	c.assign(learned[0], c.record(learned))
}

// reset takes back all decisions, and makes facts of the learned units.
func (c *clauses) reset() {
	c.backtrack(0)
	for _, l := range c.units {
		c.add(l)
	}
	c.units = c.units[:0]
}

// resolve returns the clause at the first unique implication point, which is
// its first literal. It leaves the other literals marked as seen.
func (c *clauses) resolve(clause []literal) []literal {
	learned := []literal{never}
	pivot, open, next := never, 0, len(c.trail)-1
	for {
		c.budget.spend(2 * len(clause))
		for _, l := range clause {
			about := &c.about[l.proposition()]
			if l == pivot || about.seen || about.level == 0 {
				continue
			}
			about.seen = true
			c.agenda.bump(l.proposition())
			if int(about.level) == len(c.decisions) {
				open++
			} else {
				learned = append(learned, l)
			}
		}
		for !c.about[c.trail[next].proposition()].seen {
			next--
		}
		pivot = c.trail[next]
		about := &c.about[pivot.proposition()]
		about.seen = false
		if open--; open == 0 {
			learned[0] = pivot.not()
			return learned
		}
		clause = c.clause(about.reason)
	}
}

// minimize drops the literals that the others imply, and clears the marks.
func (c *clauses) minimize(learned []literal) []literal {
	isNew := func(l literal) bool { return !c.about[l.proposition()].seen && c.level(l) > 0 }
	kept := append(make([]literal, 0, len(learned)), learned[0])
	for _, l := range learned[1:] {
		reason := c.about[l.proposition()].reason
		if reason != noClause {
			c.budget.spend(1 + len(c.clause(reason))/4)
		}
		if reason == noClause || slices.ContainsFunc(c.clause(reason), isNew) {
			kept = append(kept, l)
		}
	}
	for _, l := range learned {
		c.about[l.proposition()].seen = false
	}
	return kept
}
