package order

import (
	"slices"

	"mercurius/internal/logic"
)

// mostCycleWork bounds the node visits that one question may spend on cycles.
const mostCycleWork = 2_000_000

// A progress says, for every node, on which paths a run can reach it if one
// node is withheld. Those conditions are formulas of about the size of the
// graph, so no path is ever enumerated; in a graph without conditions they fold
// to constants and no solver is needed.
type progress struct {
	*Graph
	*components
	withheld Node
	floor    int32 // nodes of lower rank are taken as reached

	// final asks for the end of a run in which the program does not stop early.
	// There a gate with rivals may also have lost to them.
	final bool
	won   map[Node]*logic.Term

	reached map[Node]*logic.Term
	work    int
}

func (g *Graph) progress(withheld Node) *progress {
	return &progress{Graph: g, components: g.components(), withheld: withheld, reached: map[Node]*logic.Term{}, won: map[Node]*logic.Term{}}
}

// reaches returns the paths on which v is reached.
func (p *progress) reaches(v Node) *logic.Term {
	if p.rank[v] < p.floor {
		return logic.True
	}
	if p.reached[v] == nil {
		if c := p.cycles[p.rank[v]]; c != nil {
			p.solve(c)
		} else {
			p.reached[v] = p.step(v)
		}
	}
	return p.reached[v]
}

// solve computes the least fixed point of a cycle. On any one path, a round that
// is not the last reaches one more feedback node, which bounds the rounds.
func (p *progress) solve(c *cycle) {
	for _, v := range c.members {
		p.reached[v] = logic.False
	}
	for range len(c.feedback) + 1 {
		if p.work += len(c.members); p.work > mostCycleWork {
			return
		}
		var before []*logic.Term
		for _, v := range c.feedback {
			before = append(before, p.reached[v])
		}
		for _, v := range c.members {
			p.reached[v] = p.step(v)
		}
		if slices.EqualFunc(before, c.feedback, func(old *logic.Term, v Node) bool { return logic.Same(old, p.reached[v]) }) {
			return
		}
	}
}

func (p *progress) step(v Node) *logic.Term {
	if v == p.withheld {
		return logic.False
	}
	n := &p.nodes[v]
	needs := make([]*logic.Term, 0, len(n.after)+1)
	for _, e := range n.after {
		needs = append(needs, logic.Implies(e.when, p.reaches(e.from)))
	}
	if n.gate != nil {
		open := covers(n.gate.Supply, n.gate.Need, p.reaches)
		if p.final && len(n.gate.Rivals) > 0 {
			if p.won[v] == nil {
				p.won[v] = logic.NewVar("won", logic.Bool)
			}
			open = logic.And(open, p.won[v])
		}
		needs = append(needs, logic.Implies(n.gate.When, open))
	}
	if !p.final && n.point != nil && n.point.Continues != nil {
		needs = append(needs, n.point.Continues)
	}
	return logic.And(needs...)
}

// known returns all that holds of a run that has made this progress.
func (p *progress) known() *logic.Term {
	var facts []*logic.Term
	for _, v := range p.order {
		n, reached := &p.nodes[v], p.reaches(v)
		if n.point != nil && n.point.Fact != nil {
			facts = append(facts, logic.Implies(reached, n.point.Fact))
		}
		if p.final && n.point != nil && n.point.Continues != nil {
			facts = append(facts, logic.Implies(reached, n.point.Continues))
		}
	}
	for _, v := range p.order {
		if won, gate := p.won[v], p.nodes[v].gate; won != nil {
			need := logic.Add(gate.Need, total(gate.Rivals, p.reaches))
			facts = append(facts, logic.Implies(covers(gate.Supply, need, p.reaches), won))
		}
	}
	return logic.And(facts...)
}

// check asks the solver about a formula that was built from p.
func (p *progress) check(f *logic.Term) logic.Result {
	if p.work > mostCycleWork {
		return logic.Result{Status: logic.Unknown, Reason: "too many steps wait for one another"}
	}
	return logic.Check(p.solver, f)
}

func total(tokens []Token, reached func(Node) *logic.Term) *logic.Term {
	var amounts []*logic.Term
	for _, token := range tokens {
		amounts = append(amounts, logic.Ite(logic.And(token.When, reached(token.Node)), token.Amount, logic.Number(0)))
	}
	return logic.Add(amounts...)
}

// covers returns the paths on which the supply that is reached amounts to need.
// It avoids arithmetic where any one token, or only all of them, will do.
func covers(supply []Token, need *logic.Term, reached func(Node) *logic.Term) *logic.Term {
	missing, constant := need.Int64()
	var open []*logic.Term
	for _, token := range supply {
		amount, ok := token.Amount.Int64()
		switch counts := logic.And(token.When, reached(token.Node)); {
		case counts == logic.False:
		case ok && counts == logic.True:
			missing -= amount
		default:
			open = append(open, counts)
			constant = constant && amount == 1
		}
	}
	switch {
	case !constant:
	case missing <= 0:
		return logic.True
	case missing == 1:
		return logic.Or(open...)
	case missing >= int64(len(open)):
		return logic.And(logic.Truth(missing == int64(len(open))), logic.And(open...))
	}
	return logic.Le(need, total(supply, reached))
}
