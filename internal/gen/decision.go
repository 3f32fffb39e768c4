package gen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/protocol"
)

// An option is one thing that a role can decide to do.
type option struct {
	name     string
	distance int
	body     []line
}

func (w *writer) choose(c *protocol.Choice, next []*node) node {
	var options []option
	for i, b := range c.Branches {
		options = append(options, option{branchTitle(b.Body), w.distance.branches[b], []line{{hole: next[i]}}})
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
	pick := fmt.Sprintf("%s(%q)", w.helpers[decideHelper], options[nearest].name)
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
