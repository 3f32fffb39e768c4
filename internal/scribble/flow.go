package scribble

import "mercurius/internal/diag"

// A flow is a protocol with no parameters and no do.
type flow struct {
	*translator
	root    *protocol
	body    path
	network network
	calls   []string // the other roots that were filled in
	parts   int      // counts towards mostParts
}

// A path is nodes that follow one another.
type path struct {
	start, end diag.Pos
	nodes      []node
}

// A node is a *send, a *fork, a *knot, a *jump or a *split.
type node interface{ position() diag.Pos }

type (
	// A send is one message to one receiver.
	send struct {
		pos diag.Pos
		route
		channel string
		message *sort
	}

	// A fork is a choice. Something happens in at least one of its branches.
	fork struct {
		pos      diag.Pos
		decider  int
		branches []path
		shape    shape
	}

	// A knot is a rec, or the body of a protocol for one list of arguments. It is not empty.
	knot struct {
		pos   diag.Pos
		name  string
		body  path
		jumps int // to it, from anywhere
		shape shape

		progress int    // the inliner's, where the body began; -1 once that has ended
		protocol string // the continuation that holds the body, if one does
	}

	// A jump goes to the start of a knot, and does not come back. The knot is
	// around it, or else is earlier in the text and has the same sequel.
	jump struct {
		pos diag.Pos
		to  *knot
	}

	// A split is a node that never ends, beside the rest of its path, which has other roles.
	split struct {
		endless, rest path
	}
)

func (s *send) position() diag.Pos  { return s.pos }
func (f *fork) position() diag.Pos  { return f.pos }
func (k *knot) position() diag.Pos  { return k.pos }
func (j *jump) position() diag.Pos  { return j.pos }
func (s *split) position() diag.Pos { return s.endless.start }

// eachRole visits the roles that act in nodes, perhaps several times. It follows no jump.
func eachRole(nodes []node, visit func(role int)) {
	for _, n := range nodes {
		switch n := n.(type) {
		case *send:
			visit(n.from)
			visit(n.to)
		case *fork:
			for _, branch := range n.branches {
				eachRole(branch.nodes, visit)
			}
		case *knot:
			eachRole(n.body.nodes, visit)
		case *split:
			eachRole(n.endless.nodes, visit)
			eachRole(n.rest.nodes, visit)
		}
	}
}

// addPart counts one more continuation or par.
func (f *flow) addPart(pos diag.Pos) {
	if f.parts++; f.parts > mostParts {
		stop(diag.Syntax, pos, "the recursion in %s is too intricate: the limit is %d points at which its paths join", f.root.name.text, mostParts)
	}
}
