package scribble

import (
	"slices"

	"mercurius/internal/diag"
)

// A shape says how control leaves a part of a flow. A .mer loop starts its next round only from
// its end, so it can stand for a knot only if all jumps to that are last in it, and no other leaves it.
type shape struct {
	ends    bool  // some run comes to its end
	tangled bool  // it has a jump that no loop can stand for
	target  *knot // if it is not tangled, where all the jumps that leave it go
	jumps   int   // and how many they are
}

// closed reports whether control leaves only by the end.
func (s shape) closed() bool { return !s.tangled && s.target == nil }

// jumpsBack reports whether a loop around the part could stand for its jumps, of which it has some.
func (s shape) jumpsBack() bool { return !s.tangled && s.target != nil }

// or returns the shape of a choice between two parts.
func (s shape) or(other shape) shape {
	s.tangled = s.tangled || other.tangled || s.target != nil && other.target != nil && s.target != other.target
	if s.ends, s.jumps = s.ends || other.ends, s.jumps+other.jumps; s.target == nil {
		s.target = other.target
	}
	return s
}

// shapeOf returns the shape of a node that shapePath has been through.
func shapeOf(n node) shape {
	switch n := n.(type) {
	case *fork:
		return n.shape
	case *knot:
		return n.shape
	case *jump:
		return shape{target: n.to, jumps: 1}
	case *split:
		return shape{}
	}
	return shape{ends: true}
}

// shapePath gives a shape to each node of p and returns that of p, which it splits after a node that never ends.
func (f *flow) shapePath(p *path) shape {
	rest := shape{ends: true}
	for i, n := range slices.Backward(p.nodes) {
		switch own := f.shapeNode(n); {
		case i == len(p.nodes)-1:
			rest = own
		case !own.ends:
			f.splitAt(p, i, rest)
			rest = shape{}
		case !own.closed():
			rest.tangled = true
		}
	}
	return rest
}

func (f *flow) shapeNode(n node) shape {
	switch n := n.(type) {
	case *fork:
		for i := range n.branches {
			n.shape = n.shape.or(f.shapePath(&n.branches[i]))
		}
	case *knot:
		switch n.shape = f.shapePath(&n.body); {
		case n.jumps == 0:
		case n.shape.jumpsBack() && n.shape.target == n && n.shape.jumps == n.jumps:
			n.shape = shape{ends: n.shape.ends}
		default:
			n.shape.tangled, n.protocol = true, f.continuationName(n.pos, n.name)
		}
	}
	return shapeOf(n)
}

// splitAt lets what follows node i, which never ends, run beside it. Roles that have no part in it do not wait for it.
func (f *flow) splitAt(p *path, i int, rest shape) {
	endless, after := p.nodes[i], p.nodes[i+1:]
	own, next := shapeOf(endless), after[0].position()
	if own.jumpsBack() || rest.jumpsBack() || !haveOtherRoles([]node{endless}, after) {
		stop(diag.IllFormed, next, "no run gets here: the step before this one never comes to its end")
	} else if !own.closed() || !rest.closed() {
		stop(diag.Unsupported, next, "steps after one that never ends are not supported where either has a jump out of a rec")
	}
	f.addPart(next)
	p.nodes = append(p.nodes[:i:i], &split{path{endless.position(), next, []node{endless}}, path{next, p.end, after}})
}

// haveOtherRoles reports whether some roles act in a, some in b, and none in both.
func haveOtherRoles(a, b []node) bool {
	inA, acts, shared := map[int]bool{}, false, false
	eachRole(a, func(role int) { inA[role] = true })
	eachRole(b, func(role int) { acts, shared = true, shared || inA[role] })
	return len(inA) > 0 && acts && !shared
}

// continuationName names a new continuation after its root, and after what it holds.
func (f *flow) continuationName(pos diag.Pos, holds string) string {
	f.addPart(pos)
	return f.names.fresh(f.roots[f.root] + "_" + holds)
}
