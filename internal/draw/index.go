package draw

import (
	"slices"
	"strings"

	"mercurius/internal/protocol"
)

// An index holds what a protocol has at any depth of calls.
type index struct {
	steps, textSize int // once they pass a limit, the rest is incomplete
	syncs           []*protocol.Sync
	transmissions   map[string]*protocol.Transmission // by label
	resumes         map[string]string                 // by the label of a recursive call, the prefix of the part that it goes on with
}

func indexOf(p *protocol.Protocol) *index {
	x := &index{syncs: slices.Clone(p.Syncs), transmissions: map[string]*protocol.Transmission{}, resumes: map[string]string{}}
	x.enter(p.Body)
	return x
}

func (x *index) enter(steps protocol.Sequence) {
	steps.Walk(func(step protocol.Step) {
		if x.steps++; x.overflow() != "" {
			return
		}
		switch step := step.(type) {
		case *protocol.Transmission:
			x.transmissions[step.Label.String()] = step
			x.textSize += len(step.Message.Text)
		case *protocol.Call:
			x.syncs = append(x.syncs, step.Syncs()...)
			x.enter(step.Body())
		case *protocol.Jump:
			if step.Label != nil {
				x.resumes[step.Label.String()] = prefixOf(step.To)
			}
		}
	})
}

// overflow finds most protocols that are too large before their calls have all been filled in.
func (x *index) overflow() string { return excess(0, x.steps+len(x.syncs), x.textSize) }

func prefixOf(part *protocol.LoopPart) string {
	if part.Prefix == nil {
		return ""
	}
	return part.Prefix.String()
}

// event returns the event that a finding names, as in "S@2.1", or the zero Event. In a run a
// label grows with each recursive call, so it is folded back onto the parts that are drawn.
func (x *index) event(name string) protocol.Event {
	role, path, _ := strings.Cut(name, "@")
	label := ""
	for number := range strings.SplitSeq(path, ".") {
		label = strings.TrimPrefix(label+"."+number, ".")
		if prefix, recurs := x.resumes[label]; recurs {
			label = prefix
		}
	}
	switch t := x.transmissions[label]; {
	case t == nil:
		return protocol.Event{}
	case t.From.Name == role:
		return t.Event(protocol.Send)
	default:
		return t.Event(protocol.Receive)
	}
}
