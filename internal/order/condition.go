package order

import (
	"slices"

	"mercurius/internal/protocol"
)

// A Clause is one conjunct of the condition under which a protocol is implicitly
// synchronised with what precedes it: the paper's Algorithm 2. For the frontier F
// that the protocol meets, and one of Roles,
//
//	side(F(channel)) ⪯ F(role)
//
// where X ⪯ Z means X ≺HB Z or X = Z. Then the guard before First holds by
// [HB-HB(b)]. There is no [CB-HB] for ⪯, so the condition is sufficient but not
// necessary, and Check never relies on its failure.
type Clause struct {
	First protocol.Event // a first event on its channel
	Roles []*protocol.Role
}

// Condition returns the clauses for r's backtier.
func Condition(r *Refined) []Clause {
	x, capacities := newStepIndex(r.Protocol), r.Capacities()
	var clauses []Clause
	for _, c := range r.Channels {
		for _, side := range protocol.Sides {
			own := len(clauses)
			for _, t := range r.Backtier().Channels[c.Index].Transmissions {
				clauses = append(clauses, Clause{First: t.Event(side)})
			}
			for _, role := range r.Roles {
				failures, ok := x.ask(question{channel: c, side: side, entry: role, named: true}, capacities)
				for i := own; ok && i < len(clauses); i++ {
					if !slices.ContainsFunc(failures, func(s state) bool { return s.target == clauses[i].First.Transmission }) {
						clauses[i].Roles = append(clauses[i].Roles, role)
					}
				}
			}
		}
	}
	return clauses
}

// Meets reports whether a clause holds at a call or a recursive jump of p, on every
// path on which p has used the channel before. The arguments are p's own.
func Meets(p *protocol.Protocol, at protocol.Step, c *protocol.Channel, side protocol.Side, roles []*protocol.Role) bool {
	holds := true
	probe := func(s *state) {
		holds = holds && (s.phase != armed || slices.ContainsFunc(roles, func(role *protocol.Role) bool { return s.after.has(role) }))
	}
	_, ok := newStepIndex(p).ask(question{channel: c, side: side, at: at, probe: probe}, p.Capacities())
	return holds && ok
}
