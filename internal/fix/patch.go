package fix

import (
	"slices"

	"mercurius/internal/syntax"
)

// A patch is additions to a file. They name steps of its tree, and no numbers, since a token renumbers what follows it.
type patch struct {
	tokens []*token
	lines  []line
}

// A site is the place before a step of a sequence, or the end of that.
type site struct {
	owner *syntax.Protocol
	in    *syntax.Sequence
	index int
}

// A token is a message with no content, on a channel of its own.
type token struct {
	site
	step *syntax.Transmission // with only its roles
}

// A line is a sync line in a protocol.
type line struct {
	owner         *syntax.Protocol
	before, after event
}

// An event is a role at a transmission, with the calls that lead there.
type event struct {
	role string
	path []syntax.Step
}

func (e event) equals(other event) bool {
	return e.role == other.role && slices.Equal(e.path, other.path)
}

func (l line) equals(other line) bool {
	return l.before.equals(other.before) && l.after.equals(other.after)
}

func (p patch) with(more patch) patch {
	return patch{slices.Concat(p.tokens, more.tokens), slices.Concat(p.lines, more.lines)}
}

// without drops one addition, counting lines first. A token takes the lines that name it along.
func (p patch) without(i int) patch {
	if i < len(p.lines) {
		return patch{p.tokens, slices.Delete(slices.Clone(p.lines), i, i+1)}
	}
	i -= len(p.lines)
	names := func(l line) bool {
		return slices.Contains(slices.Concat(l.before.path, l.after.path), syntax.Step(p.tokens[i].step))
	}
	return patch{slices.Delete(slices.Clone(p.tokens), i, i+1), slices.DeleteFunc(slices.Clone(p.lines), names)}
}
