package gen

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"mercurius/internal/protocol"
)

// A line is a line of Go, or a hole for the code that follows.
type line struct {
	text    string
	comment string
	sets    string // the variable that is given text as its value
	hole    *node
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
	switch claim := d.Before.Name() + " before " + d.After.Name(); {
	case d.waits:
		return code("<-%s", w.use(d.name, receives)).noting("sync %s", claim)
	case d.isToken():
		return code("%s <- struct{}{}", w.use(d.name, sends)).noting("sync %s", claim)
	default:
		return code("close(%s)", w.use(d.name, sends)).noting("sync %s", claim)
	}
}

func (w *writer) arms(s *state) []line {
	if _, isAny := s.whole.(*protocol.Any); isAny {
		head := code("for range %d {", len(armsOf(s.whole, w.role))).noting("in whichever order they come")
		body, label := w.thread(s.arms[0], false)
		return labelled(label, slices.Concat([]line{head}, body, []line{code("}")}))
	}
	group := w.locals.fresh("arms", "")
	lines := []line{code("var %s sync.WaitGroup", group)}
	for _, arm := range s.arms {
		body, _ := w.thread(arm, true)
		lines = slices.Concat(lines, []line{code("%s.Go(func() {", group)}, body, []line{code("})")})
	}
	return append(lines, code("%s.Wait()", group))
}

// An option is one thing that a role can decide to do.
type option struct {
	name     string
	distance int
	body     []line
}

func (w *writer) choose(c *protocol.Choice, next []*node) node {
	var options []option
	for i, b := range c.Branches {
		name := "skip"
		b.Body.Walk(func(step protocol.Step) {
			if t, ok := step.(*protocol.Transmission); ok && name == "skip" {
				name = title(t)
			}
		})
		options = append(options, option{name, w.distance.branches[b], []line{{hole: next[i]}}})
	}
	n := w.decision(options)
	n.plain = []line{}
	return n
}

// title names a branch by its first message.
func title(t *protocol.Transmission) string {
	if t.Message.Text == "" && t.Label.Alias == "" {
		return t.Channel.Name
	} else if _, condition, ok := strings.Cut(t.Message.Text, " where "); ok && len(t.Message.Value.Parts) == 1 && len(condition) < 20 {
		return condition
	}
	return t.Noun()
}

func (w *writer) decision(options []option) node {
	taken, nearest := map[string]int{}, 0
	for i := range options {
		if taken[options[i].name]++; taken[options[i].name] > 1 {
			options[i].name += fmt.Sprintf(" #%d", taken[options[i].name])
		}
		if options[i].distance < options[nearest].distance {
			nearest = i
		}
	}
	lines := []line{code("switch %s(%q) {", w.helpers[decideHelper], options[nearest].name).noting("TODO: decide")}
	for i, o := range options {
		head := code("case %q:", o.name)
		if i == len(options)-1 {
			head = code("default:").noting("%q", o.name)
		}
		lines = append(append(lines, head), o.body...)
	}
	return node{lines: append(lines, code("}"))}
}
