package draw

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// Protocol returns the diagram of a well-formed protocol with its calls filled in, or a finding
// if it has none. It shows those of the findings that are p's, and numbers races among them all.
func Protocol(p *protocol.Protocol, findings []diag.Finding) (*Diagram, *diag.Finding) {
	if len(p.Roles) == 0 {
		f := p.Findingf(diag.Syntax, p.Pos, "%s has no roles, so there is nothing to draw", p.Name)
		return nil, &f
	}
	s := &sketch{
		Diagram: newDiagram(p, p.Name, channelsOf(p)),
		index:   indexOf(p), rowOf: map[*protocol.Transmission]int{},
	}
	reason := s.overflow()
	if reason == "" {
		s.collectDemands(p, findings)
		s.section(p.Body)
		s.wireDemands()
		reason = s.excess()
	}
	if reason == "" {
		return s.Diagram, nil
	}
	f := tooLarge(p, p.Pos, p.Name, reason)
	if len(p.Calls) > 0 {
		f.Fix = "draw a protocol that it calls, with --protocol"
	}
	return nil, f
}

// A sketch is the diagram of a protocol while it is being made.
type sketch struct {
	*Diagram
	*index
	demands []*demand
	rowOf   map[*protocol.Transmission]int
}

// A demand is that one event come before another: a sync line, or a guard that is open.
type demand struct {
	before, after protocol.Event
	text          phrase
	row           int
}

func channelsOf(p *protocol.Protocol) string {
	names := protocol.Names(p.Channels)
	for i, c := range p.Channels {
		if c.Capacity != protocol.Unbounded {
			names[i] += fmt.Sprintf("[%d]", c.Capacity)
		}
	}
	return "channels: " + cmp.Or(strings.Join(names, ", "), "none")
}

func (s *sketch) collectDemands(p *protocol.Protocol, findings []diag.Finding) {
	for _, line := range s.syncs {
		text := say(synced, "sync %s before %s", line.Before.Name(), line.After.Name())
		s.demands = append(s.demands, &demand{before: line.Before, after: line.After, text: text})
	}
	for i, f := range Races(findings) {
		if f.Protocol != p.Name {
			continue
		}
		s.notes = append(s.notes, say(faulty, "race %d: %s", i+1, f.Message))
		if before, after := s.event(f.Before), s.event(f.After); before.Transmission != nil && after.Transmission != nil {
			text := say(faulty, "race %d: needs %s before %s", i+1, before.Name(), after.Name())
			s.demands = append(s.demands, &demand{before: before, after: after, text: text})
		}
	}
	// Without these, a diagram with no open guard would pass for a proof.
	for _, f := range findings {
		if f.Protocol == p.Name && f.Kind != diag.Race {
			s.notes = append(s.notes, say(faulty, "%s: %s", f.Kind, f.Message))
		}
	}
}

// Races returns the races among findings, in their order.
func Races(findings []diag.Finding) []diag.Finding {
	return slices.DeleteFunc(slices.Clone(findings), func(f diag.Finding) bool { return f.Kind != diag.Race })
}

// wireDemands comes last, since an earlier event may stand later in the text.
func (s *sketch) wireDemands() {
	for _, d := range s.demands {
		from := spot{s.rowOf[d.before.Transmission], d.before.Role().Index}
		s.wires = append(s.wires, wire{from: from, to: spot{d.row, d.after.Role().Index}, kind: orders, tone: d.text.tone})
	}
}

func (s *sketch) section(steps protocol.Sequence) {
	first := len(s.rows)
	for _, step := range steps {
		if s.excess() != "" {
			return
		}
		switch step := step.(type) {
		case *protocol.Transmission:
			s.transmission(step)
		case *protocol.Par:
			s.frame(row{keyword: "par"}, "and", step.Arms)
		case *protocol.Any:
			s.frame(row{keyword: "any", text: []phrase{say(quiet, "one at a time, in any order")}}, "and", step.Arms)
		case *protocol.Choice:
			s.choice(step)
		case *protocol.Call:
			s.call(step)
		case *protocol.Loop:
			s.loop(step, "")
		case *protocol.Jump:
			s.jump(step)
		}
	}
	if len(s.rows) == first {
		s.add(row{kind: remark, text: []phrase{say(quiet, "nothing")}})
	}
}

func (s *sketch) transmission(t *protocol.Transmission) {
	for _, d := range s.demands {
		if d.after.Transmission == t {
			d.row = s.add(row{kind: ordering, from: d.before.Role().Index, to: d.after.Role().Index, tone: d.text.tone, text: []phrase{d.text}})
		}
	}
	value, formula, _ := strings.Cut(t.Message.Text, " where ")
	text := []phrase{onChannel(plain, t.Channel.Name, value)}
	if formula != "" {
		text = append(text, say(quiet, "where %s", formula))
	}
	if t.Label.Alias != "" {
		text = append(text, say(quiet, "as %s", t.Label.Alias))
	}
	from, to, closes := t.From.Index, t.To.Index, t.Message.Closes()
	at := s.add(row{kind: transmission, number: t.Label.String(), from: from, to: to, closes: closes, text: text})
	s.rowOf[t], s.wires = at, append(s.wires, wire{from: spot{at, from}, to: spot{at, to}, tone: plain, closes: closes})
}

func (s *sketch) frame(head row, divider string, sections []protocol.Sequence) {
	head.kind = opening
	s.add(head)
	for i, steps := range sections {
		if i > 0 {
			s.add(row{kind: dividing, keyword: divider})
		}
		s.section(steps)
	}
	s.add(row{kind: closing, keyword: head.keyword})
}

func (s *sketch) choice(c *protocol.Choice) {
	head := row{keyword: "choice"}
	if t := firstIn(protocol.Sequence{c}); t != nil {
		head.text = []phrase{say(quiet, "%s decides", t.From)}
	}
	s.frame(head, "or", protocol.Inside(c))
}

// firstIn returns the transmission of steps that is first in the text, or nil.
func firstIn(steps protocol.Sequence) (first *protocol.Transmission) {
	steps.Walk(func(step protocol.Step) {
		if t, ok := step.(*protocol.Transmission); ok {
			first = cmp.Or(first, t)
		} else if call, ok := step.(*protocol.Call); ok && first == nil {
			first = firstIn(call.Body())
		}
	})
	return first
}

func (s *sketch) call(c *protocol.Call) {
	head := len(s.rows)
	if l := recursionOf(c); l != nil {
		s.loop(l, c.Label.String())
	} else {
		text := []phrase{say(plain, "%s", c.Signature())}
		s.frame(row{keyword: "call", number: c.Label.String(), text: text}, "", []protocol.Sequence{c.Body()})
	}
	if c.Label.Alias != "" {
		s.rows[head].text = append(s.rows[head].text, say(quiet, "as %s", c.Label.Alias))
	}
}

// recursionOf returns the loop that is all of a recursive callee, or nil.
func recursionOf(c *protocol.Call) *protocol.Loop {
	if body := c.Body(); len(body) == 1 {
		if l, ok := body[0].(*protocol.Loop); ok && l.Recursive {
			return l
		}
	}
	return nil
}

// loop gives a recursion one section for each list of arguments that it goes through.
func (s *sketch) loop(l *protocol.Loop, number string) {
	if !l.Recursive {
		s.frame(row{keyword: "loop"}, "", protocol.Inside(l))
		return
	}
	head := row{kind: opening, keyword: "rec", number: number}
	for _, part := range l.Parts {
		head.text = []phrase{say(plain, "%s", part.Signature())}
		s.add(head)
		s.section(part.Body)
		head = row{kind: dividing, keyword: "where"}
	}
	s.add(row{kind: closing, keyword: "rec"})
}

// jump leaves out the one that ends a loop's body, which its frame implies.
func (s *sketch) jump(j *protocol.Jump) {
	if j.To == nil {
		s.add(row{kind: remark, text: []phrase{say(plain, "break")}})
	} else if j.Label != nil {
		text := say(plain, "go on as %s", j.To.Signature())
		s.add(row{kind: remark, number: j.Label.String(), text: []phrase{text}})
	}
}
