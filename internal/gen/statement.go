package gen

import (
	"fmt"
	"maps"
	"slices"

	"mercurius/internal/protocol"
)

// A line is a line of Go, or a hole for the code that follows.
type line struct {
	text    string
	comment string
	sets    string // the variable that is given text as its value
	hole    *node

	declares string // a label or a wait group
	negation string // of the head of an if: the head with the opposite condition
}

func code(format string, args ...any) line { return line{text: fmt.Sprintf(format, args...)} }

func (l line) noting(format string, args ...any) line {
	l.comment = oneLine(fmt.Sprintf(format, args...))
	return l
}

// A node is the Go for one state. One with no hole is the end of a thread, and one that is
// not a fork has its only hole last.
type node struct {
	lines []line

	plain []line // for a fork, what does as well before its holes if they are all the same; or nil

	// A receive that may find its channel closed can head a range loop.
	rangeHead string
	rangeBody []line
	closed    *node
}

func (n *node) next() (next []*node) {
	for _, l := range n.lines {
		if l.hole != nil {
			next = append(next, l.hole)
		}
	}
	return next
}

// A direction is how a function uses a channel.
type direction uint8

const (
	sends direction = 1 << iota
	receives
	bothWays = sends | receives
)

// A writer writes the function of one role.
type writer struct {
	*generator
	role       *protocol.Role
	locals     namespace
	directions map[string]direction
	variables  map[*protocol.Variable]string // those that later steps need
	message    string                        // the variable for a message that has just come
	open       string                        // and for whether its channel is open
	groups     []string                      // the wait group of a par, by how many are around it
	depth      int                           // how many pars are around what is being written
}

func (g *generator) newWriter(role *protocol.Role, start *state) *writer {
	w := &writer{generator: g, role: role, locals: maps.Clone(g.names), directions: map[string]direction{}}
	w.nameVariables(start)
	w.message, w.open = w.locals.fresh("msg", ""), w.locals.fresh("ok", "")
	return w
}

func (w *writer) use(channel string, how direction) string {
	w.directions[channel] |= how
	return channel
}

// thread returns the statements for an automaton.
func (w *writer) thread(start *state, mayReturn bool) (lines []line, label string) {
	nodes := map[*state]*node{}
	var reach func(*state) *node
	reach = func(s *state) *node {
		if nodes[s] == nil {
			nodes[s] = &node{}
			var next []*node
			for _, after := range s.next {
				next = append(next, reach(after))
			}
			*nodes[s] = w.node(s, next)
		}
		return nodes[s]
	}
	return w.layOut(minimise(reach(start)), mayReturn)
}

func (w *writer) node(s *state, next []*node) node {
	switch {
	case next == nil:
		return node{}
	case s.duty.signal != nil:
		return node{lines: []line{w.signal(s.duty), {hole: next[0]}}}
	case s.whole != nil:
		return node{lines: append(w.arms(s), line{hole: next[0]})}
	case s.choice != nil:
		return w.choose(s.choice, next)
	case s.events[0][0].Side == protocol.Send:
		return w.sendOneOf(s.events, next)
	}
	return w.receive(s.events, next)
}

func (w *writer) signal(d duty) line {
	switch claim := d.claim(); {
	case d.verb == await:
		return code("<-%s", w.use(d.name, receives)).noting("sync %s", claim)
	case d.isToken():
		return code("%s <- struct{}{}", w.use(d.name, sends)).noting("sync %s", claim)
	default:
		return code("close(%s)", w.use(d.name, sends)).noting("sync %s", claim)
	}
}

func (w *writer) arms(s *state) []line {
	if _, isAny := s.whole.(*protocol.Any); isAny {
		head := code("for range %d {", len(protocol.ArmsOf(s.whole, w.role))).noting("in whichever order they come")
		body, label := w.thread(s.arms[0], false)
		return labelled(label, slices.Concat([]line{head}, body, []line{code("}")}))
	}
	if w.depth == len(w.groups) {
		w.groups = append(w.groups, w.locals.fresh("arms", ""))
	}
	group := w.groups[w.depth]
	w.depth++
	defer func() { w.depth-- }()
	lines := []line{{text: "var " + group + " sync.WaitGroup", declares: group}}
	for _, arm := range s.arms {
		body, _ := w.thread(arm, true)
		lines = slices.Concat(lines, []line{code("%s.Go(func() {", group)}, body, []line{code("})")})
	}
	return append(lines, code("%s.Wait()", group))
}
