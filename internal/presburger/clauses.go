package presburger

import "slices"

// A proposition is a boolean variable, numbered from 0.
type proposition int32

// A literal is twice a proposition, plus one if it is negated.
type literal int32

// Proposition 0 is true from the start.
const always, never literal = 0, 1

func (p proposition) literal() literal     { return literal(2 * p) }
func (l literal) proposition() proposition { return proposition(l >> 1) }
func (l literal) not() literal             { return l ^ 1 }
func (l literal) negated() bool            { return l&1 == 1 }

// when returns l if positive is set, and its negation otherwise.
func (l literal) when(positive bool) literal {
	if positive {
		return l
	}
	return l.not()
}

// A clauseID is the place in the arena where a clause's literals start. Its
// length stands just before them.
type clauseID int32

const noClause clauseID = 0

// A watch asks for a visit to a clause when one of its first two literals
// becomes false. If blocker is true, the clause is satisfied and need not be read.
type watch struct {
	clause  clauseID
	blocker literal
}

type assignment struct {
	level  int32    // the number of decisions in force when it was made
	reason clauseID // the clause that forced it
	phase  bool     // the latest value, which the next decision repeats
	seen   bool     // a mark for conflict analysis
}

// clauses is the propositional half of the search: a set of clauses and a
// partial assignment, kept closed under unit propagation by watched literals.
type clauses struct {
	budget  *budget
	arena   []literal
	watches [][]watch // by literal
	holds   []bool    // by literal
	about   []assignment
	agenda  agenda

	trail      []literal // the true literals, oldest first
	decisions  []int     // where each level starts in the trail
	propagated int       // how much of the trail has been propagated
	units      []literal // learned since the last reset
	refuted    bool      // the clauses have no model
}

func (c *clauses) newLiteral() literal {
	c.budget.spend(stepsPerNode)
	p := proposition(len(c.about))
	c.about = append(c.about, assignment{})
	c.holds = append(c.holds, false, false)
	c.watches = append(c.watches, nil, nil)
	c.agenda.extend()
	return p.literal()
}

func (c *clauses) clause(id clauseID) []literal { return c.arena[id : id+clauseID(c.arena[id-1])] }

func (c *clauses) level(l literal) int { return int(c.about[l.proposition()].level) }

// isFact reports whether l is true before any decision.
func (c *clauses) isFact(l literal) bool { return c.holds[l] && c.level(l) == 0 }

// add adds a clause, and may reorder its argument. While decisions are in
// force, none of the literals may be false.
func (c *clauses) add(clause ...literal) {
	c.budget.spend(len(clause))
	slices.Sort(clause)
	kept := clause[:0]
	for _, l := range slices.Compact(clause) {
		switch {
		case c.isFact(l) || len(kept) > 0 && kept[len(kept)-1] == l.not():
			return
		case !c.isFact(l.not()):
			kept = append(kept, l)
		}
	}
	switch len(kept) {
	case 0:
		c.refuted = true
	case 1:
		c.assign(kept[0], noClause)
	default:
		c.attach(kept)
	}
}

// record copies a clause into the arena, where it can serve as a reason.
func (c *clauses) record(clause []literal) clauseID {
	c.budget.spend(len(clause))
	c.arena = append(append(c.arena, literal(len(clause))), clause...)
	return clauseID(len(c.arena) - len(clause))
}

// attach records a clause and watches its first two literals.
func (c *clauses) attach(clause []literal) clauseID {
	c.budget.spend(stepsPerNode / 2)
	id := c.record(clause)
	c.watches[clause[0]] = append(c.watches[clause[0]], watch{id, clause[1]})
	c.watches[clause[1]] = append(c.watches[clause[1]], watch{id, clause[0]})
	return id
}

func (c *clauses) assign(l literal, reason clauseID) {
	c.holds[l] = true
	c.about[l.proposition()] = assignment{level: int32(len(c.decisions)), reason: reason, phase: !l.negated()}
	c.trail = append(c.trail, l)
}

func (c *clauses) decide(l literal) {
	c.decisions = append(c.decisions, len(c.trail))
	c.assign(l, noClause)
}

// undecided returns the most active proposition that has no value.
func (c *clauses) undecided() (proposition, bool) {
	for {
		c.budget.spend(8)
		p, ok := c.agenda.pop()
		if l := p.literal(); !ok || !c.holds[l] && !c.holds[l.not()] {
			return p, ok
		}
	}
}

// backtrack keeps only the first so many decisions, with their consequences.
func (c *clauses) backtrack(level int) {
	if level >= len(c.decisions) {
		return
	}
	keep := c.decisions[level]
	for _, l := range c.trail[keep:] {
		c.holds[l] = false
		c.agenda.push(l.proposition())
	}
	c.trail, c.decisions, c.propagated = c.trail[:keep], c.decisions[:level], keep
}

// propagate assigns every literal that a clause forces. It returns a clause
// that has become false, or nil.
func (c *clauses) propagate() []literal {
	for ; c.propagated < len(c.trail); c.propagated++ {
		if conflict := c.visitWatches(c.trail[c.propagated].not()); conflict != nil {
			return conflict
		}
	}
	return nil
}

func (c *clauses) visitWatches(falsified literal) (conflict []literal) {
	kept := c.watches[falsified][:0]
	steps := 3 + len(c.watches[falsified])
	for _, w := range c.watches[falsified] {
		if conflict != nil || c.holds[w.blocker] {
			kept = append(kept, w)
			continue
		}
		clause := c.clause(w.clause)
		if clause[0] == falsified {
			clause[0], clause[1] = clause[1], clause[0]
		}
		if w.blocker = clause[0]; c.holds[w.blocker] {
			kept = append(kept, w)
			continue
		}
		i := 2
		for i < len(clause) && c.holds[clause[i].not()] {
			i++
		}
		steps += 2 + i/8
		if i < len(clause) {
			clause[1], clause[i] = clause[i], clause[1]
			c.watches[clause[1]] = append(c.watches[clause[1]], w)
			continue
		}
		kept = append(kept, w)
		if c.holds[clause[0].not()] {
			conflict = clause
		} else {
			c.assign(clause[0], w.clause)
		}
	}
	c.watches[falsified] = kept
	c.budget.spend(steps)
	return conflict
}
