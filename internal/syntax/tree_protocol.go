package syntax

import "mercurius/internal/diag"

// A Step is a part of a protocol's body.
type Step interface {
	Node
	step()
}

type (
	// Sequence is `{ … }`.
	Sequence struct {
		At
		Steps []Step
		End   diag.Pos // the closing brace
	}

	// Transmission is `From -> To : Channel(Message) as Alias;`.
	Transmission struct {
		From, To, Channel Name
		Message           Message
		Alias             Name
	}

	// Par is `par { … } and { … }`, with two or more arms.
	Par struct {
		At
		Arms []*Sequence
	}

	// Choice is `choice { … } or { … }`, with two or more branches.
	Choice struct {
		At
		Branches []*Sequence
	}

	// Any is `any { … } and { … }`, with two or more arms.
	Any struct {
		At
		Arms []*Sequence
	}

	// Loop is `loop { … }`.
	Loop struct {
		At
		Body *Sequence
	}

	// Invoke is `Protocol(A, B; c, d) as Alias;`.
	Invoke struct {
		Protocol        Name
		Roles, Channels []Name
		Alias           Name
	}

	// Sync is `sync A@1 before B@2;`.
	Sync struct {
		At
		Before, After *Event
	}

	// Break is `break;`, in a protocol or in a function.
	Break struct{ At }
)

// A Message is what stands between a transmission's brackets: nothing,
// `close`, `T`, `v T` or `v T where F`.
type Message struct {
	At    // the opening bracket
	Close bool
	Var   Name
	Type  *Type // nil for any value, and for close
	Where Expr  // nil if there is none
}

func (t *Transmission) Pos() diag.Pos { return t.From.Start }
func (i *Invoke) Pos() diag.Pos       { return i.Protocol.Start }

func (*Sequence) step()     {}
func (*Transmission) step() {}
func (*Par) step()          {}
func (*Choice) step()       {}
func (*Any) step()          {}
func (*Loop) step()         {}
func (*Invoke) step()       {}
func (*Sync) step()         {}
func (*Break) step()        {}
