package order

import (
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// mostAttempts bounds the paths that are tried in search of a run that shows a fault.
const mostAttempts = 64

// An Answer says whether something holds of all runs.
type Answer struct {
	Holds     bool
	Undecided string      // why it was neither proved nor refuted
	Steps     []diag.Step // a run that refutes it
}

// unordered returns the paths, among when, on which y can be reached while x has not been.
func (g *Graph) unordered(x, y Node, when *logic.Term) (*progress, *logic.Term) {
	// Only nodes of x's rank and above can wait for x, and those usually settle the matter.
	near := g.progress(x)
	near.floor = near.rank[x]
	paths := logic.And(when, near.reaches(y))
	if !g.program && len(near.cycles) == 0 {
		return near, paths
	} else if near.check(paths).Status == logic.Unsat {
		return near, logic.False
	}
	whole := g.progress(x)
	return whole, logic.And(when, whole.reaches(y), whole.known())
}

// search tries paths until confirm accepts one. To refuse a path, confirm
// returns the conditions that describe it.
func (p *progress) search(paths *logic.Term, confirm func(logic.Model) (refused []*logic.Term, ok bool)) Answer {
	for attempt := range mostAttempts {
		switch result := p.check(paths); {
		case result.Status == logic.Unknown:
			return Answer{Undecided: result.Reason}
		case result.Status == logic.Unsat && attempt == 0:
			return Answer{Holds: true}
		case result.Status == logic.Unsat || p.ProofOnly:
			return Answer{Undecided: noRun}
		default:
			refused, ok := confirm(result.Model)
			if ok {
				return Answer{}
			}
			paths = logic.And(paths, logic.Not(logic.And(refused...)))
		}
	}
	return Answer{Undecided: "the search for a run that shows it passed its limit"}
}

const noRun = "no proof was found, and no run that refutes it"

// Ordered decides whether x is reached before y in every run on the given paths.
func (g *Graph) Ordered(x, y Node, when *logic.Term) Answer {
	var steps []diag.Step
	p, paths := g.unordered(x, y, when)
	answer := p.search(paths, func(model logic.Model) ([]*logic.Term, bool) {
		var r *run
		for _, tidy := range []bool{true, false} {
			if r = g.run(model, x, tidy); r.reach(y) || r.wrong != nil {
				steps = r.steps
				return nil, true
			}
		}
		return r.path, false
	})
	answer.Steps = steps
	return answer
}

// Never decides whether no run on the given paths reaches all the nodes.
func (g *Graph) Never(when *logic.Term, nodes ...Node) Answer {
	if logic.Check(g.solver, when).Status == logic.Unsat {
		return Answer{Holds: true}
	}
	p := g.progress(noNode)
	paths := []*logic.Term{when, p.known()}
	for _, v := range nodes {
		paths = append(paths, p.reaches(v))
	}
	var steps []diag.Step
	answer := p.search(logic.And(paths...), func(model logic.Model) ([]*logic.Term, bool) {
		r := g.run(model, noNode, true)
		for _, v := range nodes {
			if !r.reach(v) {
				return r.path, false
			}
		}
		steps = r.steps
		return nil, true
	})
	answer.Steps = steps
	return answer
}
