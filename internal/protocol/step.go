package protocol

import (
	"fmt"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A Step is a *Transmission, a *Par, a *Choice, an *Any, a *Call, a *Loop or a *Jump.
type Step interface{ Position() diag.Pos }

// A Sequence is steps that follow one another.
type Sequence []Step

// A Place says what is around a step. Each field is the innermost, or nil.
type Place struct {
	Branch *Branch
	Loop   *Loop
	Call   *Call
	Arm    *Arm
	AnyArm *AnyArm
}

// An Arm names one arm of a par.
type Arm struct {
	Par   *Par
	Outer *Arm
}

// A Transmission is one message from one role to another.
type Transmission struct {
	Place
	Index    int // in its protocol's Transmissions; -1 inside a Call
	Label    Label
	Pos      diag.Pos
	From, To *Role
	Channel  *Channel
	Message  *Message
	Syncs    []*Sync // the lines that name one of its events
	Opens    *Any    // whose arm it is the first step of, or nil
	Ears     Ears    // what its roles listen on after it

	// In an unrolled protocol:
	Origin *Transmission // what it is a copy of
	Round  *Round        // nil outside any loop

	Previous *Transmission // the opening that is served just before this one, or nil
	Listens  []*Channel    // the other channels on which its receiver listens
}

// A Par runs its arms concurrently.
type Par struct {
	Pos  diag.Pos
	Arms []Sequence
}

// A Choice runs one of its branches.
type Choice struct {
	Place
	Pos      diag.Pos
	Branches []*Branch
	Decider  *Role // set by WellFormed; nil if it makes no difference which branch runs
}

// A Branch is one alternative of a choice.
//
// A path through a flat protocol is a value for some boolean variables. Exactly one
// branch of each choice is Picked on every path, even where the choice is not reached.
type Branch struct {
	Choice *Choice
	Index  int
	Pos    diag.Pos
	Body   Sequence
	Ears   Ears // what roles listen on once it is picked
	Picked *logic.Term
	taken  *logic.Term
}

// A Call runs another protocol, with roles and channels for its parameters.
type Call struct {
	Place
	Label    Label
	Pos      diag.Pos
	Callee   *Protocol
	Roles    []*Role
	Channels []*Channel

	// Pinned is set if something outside the call names an event inside it, so that
	// it differs from other calls with the same arguments.
	Pinned bool

	library *Library
	body    Sequence
	frame   *frame
	syncs   []*Sync
}

// A Loop is a loop, or a recursion in tail position. It starts with its first
// part. A part that comes to its end, without a Jump, ends the loop.
type Loop struct {
	Outer     *Loop
	Pos       diag.Pos
	Parts     []*LoopPart
	Recursive bool
}

// A LoopPart is the body of a loop or, in a recursion, the body of one protocol
// for one list of arguments.
type LoopPart struct {
	Loop   *Loop
	Body   Sequence
	Prefix *Label // of the labels in Body; in a recursion, as on the first way there

	Protocol string // in a recursion
	Roles    []*Role
	Channels []*Channel
}

// A Jump goes on with a part of a loop that is around it or, as break does, leaves that loop.
type Jump struct {
	Pos   diag.Pos
	Loop  *Loop
	To    *LoopPart // nil for a break
	Label *Label    // of a recursive call, which is the prefix of the labels that follow; else nil
}

func (t *Transmission) Position() diag.Pos { return t.Pos }
func (p *Par) Position() diag.Pos          { return p.Pos }
func (c *Choice) Position() diag.Pos       { return c.Pos }
func (c *Call) Position() diag.Pos         { return c.Pos }
func (l *Loop) Position() diag.Pos         { return l.Pos }
func (j *Jump) Position() diag.Pos         { return j.Pos }

// Taken returns the paths that enter b. All paths enter the nil branch.
func (b *Branch) Taken() *logic.Term {
	if b == nil {
		return logic.True
	}
	return b.taken
}

// Happens returns the paths of a flat protocol that have t.
func (t *Transmission) Happens() *logic.Term { return t.Branch.Taken() }

// BranchOf returns the branch of c that holds t, or nil.
func (t *Transmission) BranchOf(c *Choice) *Branch {
	b := t.Branch
	for b != nil && b.Choice != c {
		b = b.Choice.Branch
	}
	return b
}

// Excludes reports whether t and other are in different branches of a choice.
func (t *Transmission) Excludes(other *Transmission) bool {
	for own := t.Branch; own != nil; own = own.Choice.Branch {
		if theirs := other.BranchOf(own.Choice); theirs != nil {
			return theirs != own
		}
	}
	return false
}

// Concurrent reports whether t and other are in different arms of a par.
func (t *Transmission) Concurrent(other *Transmission) bool { return t.Fork(other) != nil }

// Fork returns the par in whose different arms t and other are, or nil.
func (t *Transmission) Fork(other *Transmission) *Par {
	for a := t.Arm; a != nil; a = a.Outer {
		for b := other.Arm; b != nil; b = b.Outer {
			if a == b {
				return nil
			} else if a.Par == b.Par {
				return a.Par
			}
		}
	}
	return nil
}

// Within reports whether l is outer, or is inside it.
func (l *Loop) Within(outer *Loop) bool {
	for l != nil && l != outer {
		l = l.Outer
	}
	return l == outer
}

// Walk calls visit for each step of s, at any depth, in the order of the text. It
// does not enter calls.
func (s Sequence) Walk(visit func(Step)) {
	for _, step := range s {
		visit(step)
		for _, inner := range Inside(step) {
			inner.Walk(visit)
		}
	}
}

// Inside returns the arms, the branches or the parts of a step.
func Inside(step Step) []Sequence {
	var inner []Sequence
	switch step := step.(type) {
	case *Par:
		return step.Arms
	case *Any:
		return step.Arms
	case *Choice:
		for _, branch := range step.Branches {
			inner = append(inner, branch.Body)
		}
	case *Loop:
		for _, part := range step.Parts {
			inner = append(inner, part.Body)
		}
	}
	return inner
}

// Holds reports whether t is inside c, at any depth.
func (c *Call) Holds(t *Transmission) bool {
	around := t.Call
	for around != nil && around != c {
		around = around.Call
	}
	return around == c
}

// Signature writes the call as the text does, as in "Quote(A, B; c)".
func (c *Call) Signature() string { return signature(c.Callee.Name, c.Roles, c.Channels) }

// Signature writes the call that a part of a recursion stands for.
func (p *LoopPart) Signature() string { return signature(p.Protocol, p.Roles, p.Channels) }

func signature(name string, roles []*Role, channels []*Channel) string {
	return fmt.Sprintf("%s(%s; %s)", name, strings.Join(Names(roles), ", "), strings.Join(Names(channels), ", "))
}
