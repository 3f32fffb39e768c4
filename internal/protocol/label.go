package protocol

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// A Label numbers a transmission or a call within its protocol, from 1. Step 1
// inside call 2 is 2.1.
type Label struct {
	Outer  *Label // of the call that it is in, or nil
	Number int
	Alias  string
}

// Path returns the numbers of l, outermost first.
func (l *Label) Path() []int {
	var path []int
	for ; l != nil; l = l.Outer {
		path = append(path, l.Number)
	}
	slices.Reverse(path)
	return path
}

// Compare orders labels as the text does.
func (l *Label) Compare(other *Label) int { return slices.Compare(l.Path(), other.Path()) }

// String writes l in numbers, as in "2.1".
func (l Label) String() string { return l.write(func(Label) string { return "" }) }

// Name writes l with the aliases that it has, as in "2.quote".
func (l Label) Name() string { return l.write(func(part Label) string { return part.Alias }) }

func (l *Label) write(alias func(Label) string) string {
	var parts []string
	for ; l != nil; l = l.Outer {
		parts = append(parts, cmp.Or(alias(*l), strconv.Itoa(l.Number)))
	}
	slices.Reverse(parts)
	return strings.Join(parts, ".")
}

// A frame is the labelled steps of one protocol's body.
type frame struct {
	name      string
	steps     []labelled
	aliases   map[string]int
	recursive bool
}

// A labelled is a transmission, a call, or the Jump of a recursive call.
type labelled struct {
	step  Step
	inner *frame // for a call that has been expanded in place, which has no step
}

func (f *frame) lookup(label string) (labelled, bool) {
	n, err := strconv.Atoi(label)
	if err != nil {
		n = f.aliases[label]
	}
	if n < 1 || n > len(f.steps) {
		return labelled{}, false
	}
	return f.steps[n-1], true
}

// enter returns the frame of a call, or nil for another step.
func (l labelled) enter() *frame {
	if call, ok := l.step.(*Call); ok {
		call.Body()
		return call.frame
	}
	return l.inner
}

// LookupEvent returns the event that is written, or a finding that says why there is none.
func (p *Protocol) LookupEvent(written *syntax.Event) (Event, *diag.Finding) {
	role := p.Role(written.Role.Text)
	if role == nil {
		f := p.Findingf(diag.Syntax, written.Role.Start, "%s has no role %s", p.Name, written.Role.Text)
		f.Detail = diag.Suggest(written.Role.Text, Names(p.Roles))
		return Event{}, &f
	}
	return p.top.event(role, written)
}

func (f *frame) event(role *Role, written *syntax.Event) (Event, *diag.Finding) {
	fail := func(kind diag.Kind, at syntax.Name, format string, args ...any) (Event, *diag.Finding) {
		finding := diag.Findingf(kind, at.Start, format, args...)
		return Event{}, &finding
	}
	for i, part := range written.Label {
		found, ok := f.lookup(part.Text)
		if !ok {
			e, finding := fail(diag.Syntax, part, "%s has no step %s", f.name, part.Text)
			finding.Detail = diag.Suggest(part.Text, slices.Collect(maps.Keys(f.aliases)))
			return e, finding
		}
		t, isTransmission := found.step.(*Transmission)
		switch isLast := i == len(written.Label)-1; {
		case isTransmission && !isLast:
			return fail(diag.Syntax, written.Label[i+1], "%s is a transmission, so it has no steps inside it", part.Text)
		case isTransmission && role != t.From && role != t.To:
			return fail(diag.Syntax, written.Role, "%s takes no part in transmission %s, which goes from %s to %s", role, t.Label.Name(), t.From, t.To)
		case isTransmission:
			return t.EventOf(role), nil
		case isLast:
			return fail(diag.Syntax, part, "%s is a call; name a transmission inside it, as in %s.1", part.Text, part.Text)
		}
		if f = found.enter(); f == nil || f.recursive {
			return fail(diag.Unsupported, part, "naming an event inside a call of a recursive protocol is not supported")
		} else if call, ok := found.step.(*Call); ok {
			call.Pinned = true
		}
	}
	return fail(diag.Syntax, written.Role, "expected a label")
}

// Counterpart returns the transmission inside c that stands for t, which is inside
// other: a call of the same protocol or, if it is nil, that protocol on its own.
func (c *Call) Counterpart(t *Transmission, other *Call) *Transmission {
	return c.counterpart(t, t.Call, other).(*Transmission)
}

// counterpart maps a step that is directly inside the call around.
func (c *Call) counterpart(step Step, around, other *Call) Step {
	from := c.Callee.Body
	if around != other {
		c = c.counterpart(around, around.Call, other).(*Call)
	}
	if around != nil {
		from = around.Body()
	}
	var own, theirs []Step
	c.Body().Walk(func(s Step) { own = append(own, s) })
	from.Walk(func(s Step) { theirs = append(theirs, s) })
	return own[slices.Index(theirs, step)]
}
