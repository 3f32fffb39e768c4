package gen

import (
	"fmt"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// An arrival is messages that look the same, with what follows them.
type arrival struct {
	group
	next *node
}

// typ returns the type of all the messages, which is any if they differ.
func (events group) typ() *datatype.Type {
	typ := events[0].Message.Value.Type
	if slices.ContainsFunc(events, func(e protocol.Event) bool { return e.Message.Value.Type != typ }) {
		return datatype.AnyType
	}
	return typ
}

// partition splits items by a key, in the order in which the keys first come.
func partition[T any, K comparable](items []T, key func(T) K) (parts [][]T) {
	index := map[K]int{}
	for _, item := range items {
		if _, seen := index[key(item)]; !seen {
			index[key(item)], parts = len(parts), append(parts, nil)
		}
		parts[index[key(item)]] = append(parts[index[key(item)]], item)
	}
	return parts
}

// receive tells arrivals apart: by channel, then by whether it is open, by type, and by formula.
func (w *writer) receive(groups []group, next []*node) node {
	var all []arrival
	for i, events := range groups {
		all = append(all, arrival{events, next[i]})
	}
	channels := partition(all, func(a arrival) *protocol.Channel { return a.group[0].Channel })
	if len(channels) == 1 {
		return w.receiveOn(all)
	}
	lines := []line{code("select {")}
	for _, arrivals := range channels {
		operation, body := w.taking(arrivals)
		lines = append(append(lines, code("case %s:", operation)), body...)
	}
	return node{lines: append(lines, code("}"))}
}

func (w *writer) channelOf(arrivals []arrival) string {
	return w.use(w.channels[arrivals[0].group[0].Channel], receives)
}

// withoutClose returns what follows the close among arrivals, or nil, and the others.
func withoutClose(arrivals []arrival) (closed *node, values []arrival) {
	for _, a := range arrivals {
		if a.typ() == datatype.CloseType {
			closed = a.next
		} else {
			values = append(values, a)
		}
	}
	return closed, values
}

func mentions(lines []line, name string) bool {
	return slices.ContainsFunc(lines, func(l line) bool { return vocabulary(l.text)[name] })
}

// taking returns a receive on one channel, and the statements that look at its results.
func (w *writer) taking(arrivals []arrival) (operation string, body []line) {
	closed, values := withoutClose(arrivals)
	if operation = "<-" + w.channelOf(arrivals); values == nil {
		return operation, []line{{hole: closed}}
	}
	body = w.byType(values, w.message)
	target := "_"
	if mentions(body, w.message) {
		target = w.message
	}
	if closed != nil {
		body = slices.Concat([]line{{text: "if " + w.open + " {", negation: "if !" + w.open + " {"}}, body, []line{code("} else {"), {hole: closed}, code("}")})
		return fmt.Sprintf("%s, %s := %s", target, w.open, operation), body
	} else if target != "_" {
		operation = target + " := " + operation
	}
	return operation, body
}

func (w *writer) receiveOn(arrivals []arrival) node {
	closed, values := withoutClose(arrivals)
	channel := w.channelOf(arrivals)
	if values == nil {
		return node{lines: []line{code("<-%s", channel).noting("until it is closed"), {hole: closed}}}
	} else if len(arrivals) == 1 {
		return node{lines: w.byType(values, "<-"+channel)}
	}
	operation, body := w.taking(arrivals)
	n := node{lines: body, closed: closed}
	switch {
	case closed != nil:
		n.lines[0] = line{text: fmt.Sprintf("if %s; %s {", operation, w.open), negation: fmt.Sprintf("if %s; !%s {", operation, w.open)}
		if n.rangeHead, n.rangeBody = "for range "+channel, w.byType(values, w.message); mentions(n.rangeBody, w.message) {
			n.rangeHead = fmt.Sprintf("for %s := range %s", w.message, channel)
		}
	case body[0].text == "switch {":
		n.lines[0], n.plain = code("switch %s; {", operation), w.acceptAll(values, "<-"+channel)
	default:
		n.lines = w.byType(values, "(<-"+channel+")")
	}
	return n
}

// acceptAll returns the statements that take any of the arrivals, if they are the same for all.
func (w *writer) acceptAll(arrivals []arrival, value string) []line {
	lines := w.accept(arrivals[0].group, w.typed(arrivals[0].group, value))
	for _, a := range arrivals[1:] {
		if !slices.Equal(lines, w.accept(a.group, w.typed(a.group, value))) {
			return nil
		}
	}
	return lines
}

// typed returns a value from the events' channel at the type of their messages.
func (w *writer) typed(events group, value string) string {
	name := w.types.name(events.typ())
	if name == "any" || w.types.element(events[0].Channel) != "any" || w.kept(events) == "" && !w.shows(events) {
		return value
	} else if value[0] == '<' {
		value = "(" + value + ")"
	}
	return fmt.Sprintf("%s.(%s)", value, name)
}

// shows reports whether the value of the events is printed.
func (w *writer) shows(events group) bool {
	return !w.types.isEmpty(events[0].Message) && w.types.isPlain(events.typ())
}

// accept returns the statements that take a value, and the marked place for its use.
func (w *writer) accept(events group, value string) (lines []line) {
	e, name := events[0], w.kept(events)
	if name != "" {
		lines, value = []line{{sets: name, text: value}}, name
	}
	switch {
	case w.shows(events):
		return append(lines, code("fmt.Println(%q, %s)", fmt.Sprintf("%s receives %s:", w.role, e.Noun()), value).noting("TODO: use it"))
	case value[0] == '<' && w.types.isEmpty(e.Message):
		return []line{code("%s", value).noting("%s", e.Message.Text)}
	case name != "" || !w.types.isEmpty(e.Message):
		return append(lines, code("_ = %s", value).noting("TODO: use %s", e.Noun()))
	}
	return nil
}

// byType returns the statements that follow each arrival of a value.
func (w *writer) byType(arrivals []arrival, value string) []line {
	if len(arrivals) == 1 {
		return append(w.accept(arrivals[0].group, w.typed(arrivals[0].group, value)), line{hole: arrivals[0].next})
	}
	types := partition(arrivals, arrival.typ)
	if len(types) == 1 || slices.ContainsFunc(arrivals, func(a arrival) bool { return a.typ() == datatype.AnyType }) {
		return w.byFormula(arrivals, w.types.element(arrivals[0].group[0].Channel) == "any")
	}
	var cases []line
	for _, alike := range types {
		cases = append(cases, code("case %s:", w.types.name(alike[0].typ())))
		if len(alike) == 1 {
			cases = append(append(cases, w.accept(alike[0].group, w.message)...), line{hole: alike[0].next})
		} else {
			cases = append(cases, w.byFormula(alike, false)...)
		}
	}
	head := code("switch %s.(type) {", value)
	if mentions(cases, w.message) {
		head = code("switch %s := %s.(type) {", w.message, value)
	}
	return slices.Concat([]line{head}, cases, []line{code("}")})
}

// byFormula returns a switch on the message that has just come, which is boxed if it is behind an interface.
func (w *writer) byFormula(arrivals []arrival, boxed bool) []line {
	env, known := environment{}, logic.True
	tag, shared := logic.NewVar("type", logic.Type), map[string]*logic.Term{}
	env[tag] = w.message
	fits := make([]*logic.Term, len(arrivals))
	for i, a := range arrivals {
		fits[i] = logic.False
		for _, e := range a.group {
			m, value, hasType := e.Message, w.message, logic.True
			if typ := m.Value.Type; boxed && typ != datatype.AnyType {
				value = fmt.Sprintf("%s.(%s)", value, w.types.name(typ))
				if len(partition(arrivals, arrival.typ)) > 1 {
					hasType = logic.Eq(tag, typ.Tag())
				}
			}
			// The same part of all the messages is one value, and so are variables that share their Go.
			w.bind(w.earlier(env, m), m.Value, value)
			same := witness{}
			for _, v := range slices.Concat([]*logic.Term{tag}, logic.FreeVars(m.Formula)) {
				if text := fmt.Sprint(env[v], v.Sort); env[v] != "" {
					if shared[text] == nil {
						shared[text] = v
					}
					same[v] = shared[text]
				}
			}
			fits[i] = logic.Or(fits[i], logic.Substitute(logic.And(hasType, m.Formula), same))
			known = logic.And(known, logic.Substitute(background(m), same))
		}
	}
	lines := []line{code("switch {")}
	for i, a := range arrivals {
		head, value := code("default:").noting("%s", a.group[0].Message.Text), w.message
		if i < len(arrivals)-1 {
			head = code("case %s:", w.test(a.group[0], fits[i], logic.Or(fits[i+1:]...), known, env))
		}
		if boxed {
			value = w.typed(a.group, value)
		}
		lines = slices.Concat(lines, []line{head}, w.accept(a.group, value), []line{{hole: a.next}})
	}
	return append(lines, code("}"))
}

// test returns the Go that tells e's message, for which own holds, from the others.
func (w *writer) test(e protocol.Event, own, others, known *logic.Term, env environment) string {
	given := func(v *logic.Term) bool { return env[v] != "" }
	test := w.separate(own, others, known, given)
	if test == nil {
		w.refuse(e.Pos, "gen finds no Go test by which %s can tell %s from the other messages on %s", w.role, oneLine(e.Message.Text), e.Channel)
		return "true"
	}
	return w.expression(test, env)
}
