package protocol

import "mercurius/internal/diag"

// largestExpanded bounds the transmissions of a protocol with its calls filled in.
const largestExpanded = 2_000_000

// Expand is Resolve with the body of each call in its place.
func (l *Library) Expand(name string) *Protocol {
	p := l.Resolve(name)
	if p == nil {
		return nil
	}
	expanded, refusal := p.expand()
	l.Findings = append(l.Findings, refusal...)
	return expanded
}

// Expanded returns p with the body of each call in its place, or nil if that is too large.
func (p *Protocol) Expanded() *Protocol {
	expanded, _ := p.expand()
	return expanded
}

func (p *Protocol) expand() (*Protocol, []diag.Finding) {
	switch {
	case len(p.Calls) == 0:
		return p, nil
	case p.Size() > largestExpanded:
		return nil, []diag.Finding{p.Findingf(diag.Unsupported, p.Pos,
			"%s has more than %d transmissions with its calls filled in, which is too many for a run, a program, an any or a choice on several channels", p.Name, largestExpanded)}
	case p.expanded == nil:
		b := p.library.newBuild(p.Name)
		b.expand, b.p.Roles, b.p.Channels = true, p.Roles, p.Channels
		b.run()
		p.expanded = b.p
	}
	return p.expanded, nil
}

// A Change is other capacities for a protocol's channels, and perhaps another channel for one step of the text.
type Change struct {
	Capacities []Capacity // one more than there are channels makes a new one
	Moved      diag.Pos   // of the transmission that changes its channel, if one does
	To         int        // the index of its new channel
}

// Variant returns p with a change, and with its calls filled in. It is nil if that does not resolve.
func (p *Protocol) Variant(change Change) *Protocol {
	b := p.library.newBuild(p.Name)
	b.expand, b.p.Roles, b.change = true, p.Roles, change
	for i, capacity := range change.Capacities {
		c := Channel{Name: "a new channel", Index: i}
		if i < len(p.Channels) {
			c = *p.Channels[i]
		}
		c.Capacity, b.p.Channels = capacity, append(b.p.Channels, &c)
	}
	if b.p.Body, b.p.top = b.instantiate(p.Name, p.Roles, b.p.Channels[:len(p.Channels)], nil, Place{}); b.faulty {
		return nil
	}
	return b.p
}

// Body returns the callee's steps for c's arguments.
func (c *Call) Body() Sequence {
	if c.frame == nil {
		b := c.library.newBuild(c.Callee.Name)
		c.body, c.frame = b.instantiate(c.Callee.Name, c.Roles, c.Channels, &c.Label, Place{c.Branch, c.Loop, c, c.Arm, c.AnyArm})
		c.syncs = b.p.Syncs
	}
	return c.body
}

// Syncs returns the sync lines of c's callee, for c's arguments.
func (c *Call) Syncs() []*Sync {
	c.Body()
	return c.syncs
}
