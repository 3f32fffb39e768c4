package gen

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/protocol"
)

// An option is one thing that a role can decide to do.
type option struct {
	name     string
	distance int
	obstacle string // the condition under which its first message has no value, or ""
	body     []line
}

func (w *writer) choose(c *protocol.Choice, next []*node) node {
	var options []option
	for i, b := range c.Branches {
		o := option{name: branchTitle(b.Body), distance: w.distance.branches[b], body: []line{{hole: next[i]}}}
		if len(b.Body) > 0 {
			if t, ok := b.Body[0].(*protocol.Transmission); ok && t.From == w.role {
				o.obstacle = w.obstacle(t.Event(protocol.Send))
			}
		}
		options = append(options, o)
	}
	n := w.decision(options)
	n.plain = []line{}
	return n
}

// branchTitle names a branch by the first thing that happens in it.
func branchTitle(steps protocol.Sequence) string {
	if len(steps) == 0 {
		return "skip"
	}
	switch step := steps[0].(type) {
	case *protocol.Transmission:
		return title(step)
	case *protocol.Jump:
		if step.To == nil {
			return "break"
		}
		return cmp.Or(step.To.Protocol, "continue")
	}
	return branchTitle(protocol.Inside(steps[0])[0])
}

// longestTitle bounds a formula that names a branch.
const longestTitle = 24

func title(t *protocol.Transmission) string {
	m := t.Message
	if _, condition, ok := strings.Cut(m.Text, " where "); ok && len(condition) <= longestTitle && !strings.Contains(condition, `"`) {
		return condition
	} else if m.Text == "" {
		return cmp.Or(t.Label.Alias, t.Channel.Name)
	}
	return cmp.Or(m.Value.Name, m.Text)
}

func (w *writer) decision(options []option) node {
	taken := map[string]int{}
	for i := range options {
		if taken[options[i].name]++; taken[options[i].name] > 1 {
			options[i].name += fmt.Sprintf(" #%d", taken[options[i].name])
		}
	}
	nearestFirst := slices.SortedStableFunc(slices.Values(options), func(a, b option) int { return cmp.Compare(a.distance, b.distance) })
	pick := fmt.Sprintf("%s(%s)", w.helpers[decideHelper], w.firstOpen(nearestFirst))
	if len(options) == 2 {
		head := code("if %s == %q {", pick, options[0].name).noting("TODO: decide between %q and %q", options[0].name, options[1].name)
		head.negation = fmt.Sprintf("if %s != %q {", pick, options[0].name)
		return node{lines: slices.Concat([]line{head}, options[0].body, []line{code("} else {")}, options[1].body, []line{code("}")})}
	}
	lines := []line{code("switch %s {", pick).noting("TODO: decide")}
	for i, o := range options {
		head := code("case %q:", o.name)
		if i == len(options)-1 {
			head = code("default:").noting("%q", o.name)
		}
		lines = append(append(lines, head), o.body...)
	}
	return node{lines: append(lines, code("}"))}
}

// firstOpen returns the Go for the name of the first option that can be taken.
func (w *writer) firstOpen(options []option) string {
	name := strconv.Quote(options[0].name)
	if options[0].obstacle == "" || len(options) == 1 {
		return name
	}
	return fmt.Sprintf("%s(%s, %s, %s)", w.helpers[eitherHelper], options[0].obstacle, w.firstOpen(options[1:]), name)
}
