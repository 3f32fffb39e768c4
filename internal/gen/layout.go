package gen

import (
	"slices"
	"strings"
)

// A graph is laid out from its start. A node on a cycle heads a for statement, and the cases of a
// fork run up to a node where they meet. Whatever neither falling through, continue, break nor
// return can reach is written again, so any graph comes out without a goto.

// A loop is a for statement that is being written.
type loop struct {
	head, exit *node
	label      string // set once a jump needs one
	isLeft     bool   // something leads to its exit
	outer      *loop
}

// A setting is what is around the code that is being written.
type setting struct {
	follow   *node // runs when the code comes to its end
	loop     *loop
	inSwitch bool // a plain break would not reach the loop
}

type layout struct {
	*writer
	end     *node
	entries map[*node]int
	placed  map[string]bool // the names declared within nodes that have been written
	written int
}

// mostLines bounds one thread.
const mostLines = 50_000

// layOut returns the statements of a thread. One that may not return is the body of a for
// statement, and that needs the label if there is one.
func (w *writer) layOut(start *node, mayReturn bool) (lines []line, label string) {
	l := &layout{writer: w, entries: map[*node]int{start: 1}, placed: map[string]bool{}}
	for _, n := range reachable(start, never) {
		if n.lines == nil {
			l.end = n
		}
		for _, next := range n.next() {
			l.entries[next]++
		}
	}
	around := &loop{head: l.end}
	if mayReturn {
		around = nil
	}
	if lines = l.from(start, setting{follow: l.end, loop: around}); around != nil {
		label = around.label
	}
	return lines, label
}

// isTarget reports whether a jump can reach n.
func (l *layout) isTarget(n *node, at setting) bool {
	for around := at.loop; around != nil; around = around.outer {
		if n == around.head || n == around.exit {
			return true
		}
	}
	return n == l.end
}

func (l *layout) jump(to *node, at setting) line {
	for around := at.loop; around != nil; around = around.outer {
		verb := "continue"
		if to != around.head && (to != around.exit || to == l.end && !l.inRound(at)) {
			continue
		} else if to != around.head {
			verb, around.isLeft = "break", true
		}
		if around == at.loop && (verb == "continue" || !at.inSwitch) {
			return code("%s", verb)
		} else if around.label == "" {
			around.label = l.locals.fresh("rounds", "")
		}
		return code("%s %s", verb, around.label)
	}
	return code("return")
}

// inRound reports whether the thread is the body of a for statement.
func (l *layout) inRound(at setting) bool {
	around := at.loop
	for around != nil && around.head != l.end {
		around = around.outer
	}
	return around != nil
}

// from returns the code from n up to at.follow.
func (l *layout) from(n *node, at setting) (lines []line) {
	for n != at.follow && l.refusal == nil {
		var more []line
		if l.isTarget(n, at) {
			return append(lines, l.jump(n, at))
		} else if cycle := l.cycle(n, at); cycle != nil {
			more, n = l.loop(n, cycle, at)
		} else {
			more, n = l.statement(n.lines, at)
		}
		lines = append(lines, more...)
	}
	return lines
}

// ahead returns the nodes that n leads to before the code ends or jumps, with those at which it does.
func (l *layout) ahead(n *node, at setting) []*node {
	return reachable(n, func(n *node) bool { return n == at.follow || l.isTarget(n, at) })
}

// cycle returns the nodes on the ways from n back to itself, or nil.
func (l *layout) cycle(n *node, at setting) (cycle []*node) {
	if l.entries[n] < 2 {
		return nil
	}
	before := map[*node][]*node{}
	for _, m := range l.ahead(n, at) {
		if m != at.follow && !l.isTarget(m, at) {
			for _, next := range m.next() {
				before[next] = append(before[next], m)
			}
		}
	}
	seen := map[*node]bool{}
	for todo := before[n]; len(todo) > 0; todo = todo[1:] {
		if m := todo[0]; !seen[m] {
			seen[m], cycle, todo = true, append(cycle, m), slices.Concat(todo, before[m])
		}
	}
	return cycle
}

// loop returns the for statement that head starts, and what follows it.
func (l *layout) loop(head *node, cycle []*node, at setting) ([]line, *node) {
	var exits []*node
	for _, n := range cycle {
		for _, next := range n.next() {
			if !slices.Contains(cycle, next) && !slices.Contains(exits, next) {
				exits = append(exits, next)
			}
		}
	}
	own, opening, first := &loop{head: head, exit: l.meeting(exits, at), outer: at.loop}, "for", head.lines
	if head.closed != nil && head.closed == own.exit {
		opening, first, own.isLeft = head.rangeHead, head.rangeBody, true
	}
	inside := setting{follow: head, loop: own}
	body, next := l.statement(first, inside)
	lines := slices.Concat([]line{code("%s {", opening)}, body, l.from(next, inside), []line{code("}")})
	if !own.isLeft {
		return labelled(own.label, lines), at.follow
	}
	return labelled(own.label, lines), own.exit
}

func labelled(label string, lines []line) []line {
	if label == "" {
		return lines
	}
	return append([]line{{text: label + ":", declares: label}}, lines...)
}

// statement fills the holes of a node's lines, and returns what follows.
func (l *layout) statement(template []line, at setting) (lines []line, next *node) {
	if l.written += len(template); l.written > mostLines {
		l.refuse(l.p.Pos, "the part of %s is too large to write out", l.role)
	}
	if last := len(template) - 1; template[last].hole != nil {
		return l.withOwnNames(template[:last]), template[last].hole
	}
	inside := at
	inside.follow = l.meeting((&node{lines: template}).next(), at)
	inside.inSwitch = at.inSwitch || slices.ContainsFunc(template, line.isCase)
	for _, t := range template {
		switch last := len(lines) - 1; {
		case t.hole != nil:
			lines = append(lines, l.from(t.hole, inside)...)
		case t.text == "}" && lines[last].text == "} else {":
			lines[last] = t
		case t.text == "} else {" && lines[last].negation != "":
			lines[last].text, lines[last].negation = lines[last].negation, ""
		default:
			lines = append(lines, t)
		}
	}
	return lines, inside.follow
}

// meeting returns the first node at which the most of some ways meet, if no way gets past it to
// at.follow without a jump. Failing that it returns at.follow.
func (l *layout) meeting(ways []*node, at setting) *node {
	if len(ways) == 1 {
		return ways[0]
	}
	count, most := map[*node]int{}, 2
	var candidates []*node
	for _, way := range ways {
		for _, n := range l.ahead(way, at) {
			if count[n]++; count[n] > 1 && n != at.follow && !l.isTarget(n, at) && l.entries[n] > 1 {
				candidates, most = append(candidates, n), max(most, count[n])
			}
		}
	}
	for _, n := range candidates {
		bypasses := func(way *node) bool {
			return slices.Contains(reachable(way, func(m *node) bool { return m == n || m == at.follow || l.isTarget(m, at) }), at.follow)
		}
		if count[n] == most && (l.isTarget(at.follow, at) || !slices.ContainsFunc(ways, bypasses)) {
			return n
		}
	}
	return at.follow
}

// withOwnNames gives a copy of some lines labels and wait groups of its own, since two may not share a name.
func (l *layout) withOwnNames(lines []line) []line {
	lines, renamed := slices.Clone(lines), spelling{}
	for i, line := range lines {
		if name := line.declares; l.placed[name] {
			renamed[name] = l.locals.fresh(strings.TrimRight(name, "0123456789"), "")
		} else if name != "" {
			l.placed[name] = true
		}
		if len(renamed) > 0 {
			lines[i].text, lines[i].declares = renamed.apply(line.text), renamed.of(line.declares)
		}
	}
	return lines
}
