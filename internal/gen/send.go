package gen

import (
	"fmt"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

func (w *writer) sendOneOf(groups []group, next []*node) node {
	if len(groups) == 1 {
		return node{lines: append(w.send(groups[0]), line{hole: next[0]})}
	}
	var options []option
	for i, events := range groups {
		o := option{name: title(events[0].Transmission), distance: endless, obstacle: w.obstacle(events[0]), body: append(w.send(events), line{hole: next[i]})}
		for _, e := range events {
			o.distance = min(o.distance, w.distance.steps[e.Transmission])
		}
		options = append(options, o)
	}
	return w.decision(options)
}

func (w *writer) send(events group) []line {
	e := events[0]
	var channel string
	if request, path := w.naming(e); request != nil && len(events) == 1 {
		channel = w.selector(w.variables[request], path)
	} else {
		channel = w.use(w.channels[e.Channel], sends)
	}
	if e.Message.Closes() {
		return []line{code("close(%s)", channel)}
	}
	lines, value := w.value(e)
	todo := func(l line) line {
		if w.types.isEmpty(e.Message) {
			return l
		}
		return l.noting("TODO: compute %s", e.Message.Text)
	}
	if name := w.kept(events); name != "" {
		return append(lines, todo(line{sets: name, text: value}), code("%s <- %s", channel, name))
	}
	return append(lines, todo(code("%s <- %s", channel, value)))
}

// placeholder returns values that satisfy the formula of a send, and the condition on earlier
// values under which they do not. That is nil if no values were found.
func (w *writer) placeholder(e protocol.Event) (l literal, unmet *logic.Term) {
	m := e.Message
	l = literal{writer: w, env: w.earlier(environment{}, m)}
	for _, h := range heaps(m) {
		values := w.solve(h.unknowns, h.wanted, w.wish(e.Transmission), background(m))
		if fails := logic.Not(logic.Substitute(h.wanted, values)); values == nil {
			continue
		} else if w.implies(background(m), logic.Not(fails)) {
			l.values, l.cells = values, h.cells
			return l, logic.False
		} else if unmet == nil && !isQuantified(fails) && !w.implies(background(m), fails) {
			l.values, l.cells, unmet = values, h.cells, fails
		}
	}
	return l, unmet
}

// obstacle returns the Go condition under which a send has no value, or "".
func (w *writer) obstacle(e protocol.Event) string {
	if l, unmet := w.placeholder(e); unmet != nil && unmet != logic.False {
		return w.expression(unmet, l.env)
	}
	return ""
}

// value returns the Go for the placeholder of a send, and the statements that it needs.
func (w *writer) value(e protocol.Event) (before []line, value string) {
	m := e.Message
	l, unmet := w.placeholder(e)
	if unmet == nil {
		w.refuse(e.Pos, "gen finds no value for %s to send as %s", w.role, oneLine(m.Text))
		return nil, "nil"
	} else if unmet != logic.False {
		before = []line{code("if %s {", w.expression(unmet, l.env)), code("panic(%q)", fmt.Sprintf("%s has no value for %s", w.role, m.Text)).noting("TODO: handle this case"), code("}")}
	}
	for _, c := range l.cells {
		if !c.isNew {
			before = append(before, code("*%s = %s", w.expression(logic.Substitute(c.address, l.values), l.env), l.content(c)).noting("TODO: fill it in"))
		}
	}
	// A part that only later formulas mention is given a value too, if they wish for one.
	var leaves []leaf
	for _, part := range m.Value.Parts {
		isFree := m.Resources == nil && !slices.Contains(logic.FreeVars(m.Formula), part.Term) && logic.Same(l.values[part.Term], logic.Zero(part.Term.Sort))
		if !isFree {
			leaves = append(leaves, leaf{part.Path, part.Term})
		}
	}
	value = l.of(m.Value.Type, leaves)
	if typ := m.Value.Type; value == "nil" && typ != datatype.AnyType || typ == datatype.AnyType && w.variables[m.Value] != "" {
		value = fmt.Sprintf("(%s)(%s)", w.types.name(typ), value) // so that it has its type in a variable and behind an interface
	}
	return before, value
}
