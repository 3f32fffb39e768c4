// Package protocol resolves global protocols, and decides whether they are
// well-formed.
package protocol

import (
	"strconv"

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
	Syncs    []*Sync

	Transmissions []*Transmission // in the order of the text
	Choices       []*Choice       // likewise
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
}

// A Capacity is the size of a channel's buffer.
type Capacity int

// Unbounded is the capacity of a channel that declares none.
const Unbounded Capacity = -1

// A Step is a *Transmission, a *Par or a *Choice.
type Step interface{ step() }

// A Sequence is steps that follow one another.
type Sequence []Step

// A Transmission is one message from one role to another.
type Transmission struct {
	Index    int
	Alias    string
	Pos      diag.Pos
	From, To *Role
	Channel  *Channel
	Message  *Message
	Branch   *Branch // the innermost one around it, or nil
}

// A Par runs its arms concurrently.
type Par struct {
	Pos  diag.Pos
	Arms []Sequence
}

// A Choice runs one of its branches.
type Choice struct {
	Pos      diag.Pos
	Branches []*Branch
	Outer    *Branch // the innermost branch around it, or nil
	First    int     // the index of the first transmission at or after its start
	End      int     // the index of the first transmission after its end
}

// A Branch is one alternative of a choice.
//
// A path through a protocol is a value for some boolean variables. Exactly one
// branch of each choice is Picked on every path, even where the choice is not reached.
type Branch struct {
	Choice *Choice
	Index  int
	Pos    diag.Pos
	Body   Sequence
	Picked *logic.Term
	taken  *logic.Term
}

// A Sync obliges the program to complete one event before it starts another.
type Sync struct {
	Pos           diag.Pos
	Before, After Event
}

func (*Transmission) step() {}
func (*Par) step()          {}
func (*Choice) step()       {}

func (r *Role) String() string    { return r.Name }
func (c *Channel) String() string { return c.Name }

// Value returns the constant that stands for c in formulas.
func (c *Channel) Value() *logic.Term { return logic.Named(logic.Pointer, "chan "+c.Name) }

// Taken returns the paths that enter b. All paths enter the nil branch.
func (b *Branch) Taken() *logic.Term {
	if b == nil {
		return logic.True
	}
	return b.taken
}

// Happens returns the paths that have t.
func (t *Transmission) Happens() *logic.Term { return t.Branch.Taken() }

// Label returns the number by which users name t.
func (t *Transmission) Label() string { return strconv.Itoa(t.Index + 1) }

// BranchOf returns the branch of c that holds t, or nil.
func (t *Transmission) BranchOf(c *Choice) *Branch {
	b := t.Branch
	for b != nil && b.Choice != c {
		b = b.Choice.Outer
	}
	return b
}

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

// Each calls visit for the transmissions of s, in the order of the text.
func (s Sequence) Each(visit func(*Transmission)) {
	for _, step := range s {
		switch step := step.(type) {
		case *Transmission:
			visit(step)
		case *Par:
			for _, arm := range step.Arms {
				arm.Each(visit)
			}
		case *Choice:
			for _, branch := range step.Branches {
				branch.Body.Each(visit)
			}
		}
	}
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
