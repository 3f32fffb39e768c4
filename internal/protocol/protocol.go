// Package protocol resolves global protocols, and decides whether they are
// well-formed.
//
// A protocol comes in three forms of one type. As it is resolved, its calls are
// filled in only when asked for, since a short text can stand for 2^40 messages.
// Expand gives it with no calls. Unroll gives one path, with no loops or choices either.
package protocol

import (
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A Protocol says who sends what to whom, on which channel, in which order.
type Protocol struct {
	Name     string
	Pos      diag.Pos
	Roles    []*Role
	Channels []*Channel
	Body     Sequence

	// These are in the order of the text. They leave out what is inside a Call.
	Transmissions []*Transmission
	Loops         []*Loop
	Anys          []*Any
	Calls         []*Call
	Syncs         []*Sync

	library  *Library
	top      *frame // gives labels their meaning
	outline  *outline
	expanded *Protocol

	overheard map[*Channel]bool // set by WellFormed
}

// A Role is a party to a protocol.
type Role struct {
	Name  string
	Index int
}

// A Channel is a FIFO queue on which any role may send or receive.
type Channel struct {
	Name     string
	Index    int
	Pos      diag.Pos
	Capacity Capacity

	// Inherited is the call that declares the capacity, if the channel itself declares none.
	Inherited *Call
}

// A Capacity is the size of a channel's buffer.
type Capacity int

// Unbounded is the capacity of a channel that declares none.
const Unbounded Capacity = -1

// A Sync obliges the program to complete one event before it starts another: in
// the same round of Loop, and otherwise the last Before and the first After.
type Sync struct {
	Pos           diag.Pos
	Before, After Event
	Loop          *Loop // the innermost that holds both events, or nil
}

// Backward reports whether the line's earlier event does not come earlier in the text. Only
// such a line can close a cycle.
func (s *Sync) Backward() bool {
	if s.Before.Origin != nil {
		return s.Before.Index >= s.After.Index
	}
	return s.Before.Label.Compare(&s.After.Label) >= 0
}

func (r *Role) String() string    { return r.Name }
func (c *Channel) String() string { return c.Name }

// Value returns the constant that stands for c in formulas.
func (c *Channel) Value() *logic.Term { return logic.Named(logic.Pointer, "chan "+c.Name) }

// Flat reports whether p has neither calls nor loops.
func (p *Protocol) Flat() bool { return len(p.Calls) == 0 && len(p.Loops) == 0 }

// Whole returns the form of a well-formed protocol in which its order is proved. The
// calls are filled in if it has an any or listens, since no summary of a call covers those.
func (p *Protocol) Whole() *Protocol {
	if p.expanded != nil && p.needsWhole() {
		return p.expanded
	}
	return p
}

func (p *Protocol) needsWhole() bool { return len(p.overheard) > 0 || p.outlined().hasAny }

// Role returns the role of that name, or nil.
func (p *Protocol) Role(name string) *Role { return find(p.Roles, name) }

// Channel returns the channel of that name, or nil.
func (p *Protocol) Channel(name string) *Channel { return find(p.Channels, name) }

// Capacities returns the declared capacities, by channel index.
func (p *Protocol) Capacities() []Capacity {
	capacities := make([]Capacity, len(p.Channels))
	for i, c := range p.Channels {
		capacities[i] = c.Capacity
	}
	return capacities
}

// Findingf returns a finding about p.
func (p *Protocol) Findingf(kind diag.Kind, pos diag.Pos, format string, args ...any) diag.Finding {
	f := diag.Findingf(kind, pos, format, args...)
	f.Protocol = p.Name
	return f
}

type named interface {
	*Role | *Channel
	String() string
}

func find[T named](items []T, name string) T {
	for _, item := range items {
		if item.String() == name {
			return item
		}
	}
	return nil
}

// Names returns the names of roles or of channels.
func Names[T named](items []T) []string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = item.String()
	}
	return names
}
