package scribble

// A .mer choice is decided by whoever sends first. Scribble names that role, so the two must agree.

import "mercurius/internal/diag"

// A sequel is what follows a node: the rest of each path around it, innermost first.
type sequel struct {
	nodes []node
	outer *sequel
}

func (f *flow) checkDeciders(nodes []node, outer *sequel) {
	for i, n := range nodes {
		switch n := n.(type) {
		case *fork:
			after := &sequel{nodes[i+1:], outer}
			for j, branch := range n.branches {
				f.checkOpening(n, j, &sequel{branch.nodes, after}, map[*knot]bool{})
				f.checkDeciders(branch.nodes, after)
			}
		case *knot:
			f.checkDeciders(n.body.nodes, &sequel{nodes[i+1:], outer})
		case *split:
			f.checkDeciders(n.endless.nodes, nil)
			f.checkDeciders(n.rest.nodes, nil)
		}
	}
}

// checkOpening holds what comes first in a branch, or after it if it is empty, to c's decider.
// Another choice stands for its own decider, since it is checked in its turn.
func (f *flow) checkOpening(c *fork, branch int, from *sequel, seen map[*knot]bool) {
	for from != nil && len(from.nodes) == 0 {
		from = from.outer
	}
	if from == nil {
		return
	}
	demand := func(role int, pos diag.Pos, acts string) {
		if role != c.decider {
			stop(diag.IllFormed, c.pos, "%s must decide this choice, but in branch %d %s %s first (%s)",
				f.root.roles[c.decider].text, branch+1, f.root.roles[role].text, acts, pos.Short())
		}
	}
	switch first := from.nodes[0].(type) {
	case *send:
		demand(first.from, first.pos, "sends")
	case *fork:
		demand(first.decider, first.pos, "chooses")
	case *knot:
		f.checkOpening(c, branch, &sequel{nodes: first.body.nodes}, seen)
	case *jump:
		if f.spend(first.pos, 1); !seen[first.to] {
			seen[first.to] = true
			f.checkOpening(c, branch, &sequel{nodes: first.to.body.nodes}, seen)
		}
	case *split:
		f.checkOpening(c, branch, &sequel{nodes: first.endless.nodes}, seen)
		f.checkOpening(c, branch, &sequel{nodes: first.rest.nodes}, seen)
	}
}
