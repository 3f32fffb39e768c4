// Package project derives the paper's views of a protocol: the refined protocol,
// and its projections on each party, each endpoint, each channel, and on what
// all parties share.
package project

import (
	"slices"

	"mercurius/internal/protocol"
)

// A Term is one element of a view.
type Term interface{ term() }

// A Sequence is terms that follow one another. An empty one is the paper's emp.
type Sequence []Term

type (
	// Transmit is a whole transmission.
	Transmit struct{ *protocol.Transmission }

	// Act is one role's send or receive.
	Act struct{ protocol.Event }

	// Par is concurrent arms: the paper's *.
	Par struct{ Arms []Sequence }

	// Any is arms that take turns.
	Any struct{ Arms []Sequence }

	// Choice is alternatives: the paper's ∨. It has one for each branch of Of.
	Choice struct {
		Of       *protocol.Choice
		Branches []Sequence
	}

	// Invoke is a call of another protocol.
	Invoke struct{ *protocol.Call }

	// Loop is a loop or a recursion. It has one sequence for each part of Of.
	Loop struct {
		Of    *protocol.Loop
		Parts []Sequence
	}

	// Jump goes round a Loop, or leaves it.
	Jump struct{ *protocol.Jump }

	// Assume releases a fact: the paper's ⊕.
	Assume struct{ Fact Fact }

	// Guard demands a fact: the paper's ⊖.
	Guard struct{ Fact Fact }
)

// A Fact is something that can be assumed or demanded.
type Fact interface{ fact() }

type (
	// Done says that an event has happened.
	Done struct{ protocol.Event }

	// Delivered says that both events of a transmission have happened, in CB order.
	Delivered struct{ *protocol.Transmission }

	// Communicates is the CB ordering of a transmission's send before its receive.
	Communicates struct{ *protocol.Transmission }

	// Precedes is an HB ordering.
	Precedes struct{ Before, After protocol.Event }

	// InTurn says of two neighbours on a channel that send precedes send, and receive precedes receive.
	InTurn struct{ Before, After *protocol.Transmission }
)

func (Transmit) term() {}
func (Act) term()      {}
func (Par) term()      {}
func (Any) term()      {}
func (Choice) term()   {}
func (Invoke) term()   {}
func (Loop) term()     {}
func (Jump) term()     {}
func (Assume) term()   {}
func (Guard) term()    {}

func (Done) fact()         {}
func (Delivered) fact()    {}
func (Communicates) fact() {}
func (Precedes) fact()     {}
func (InTurn) fact()       {}

// rewrite replaces each element that is no par, any, choice, loop or jump. It then applies
// the laws G * emp ≡ G and emp ∨ emp ≡ emp, and drops a loop that is left with only jumps.
func (s Sequence) rewrite(replace func(Term) Sequence) Sequence {
	each := func(parts []Sequence) []Sequence {
		rewritten := make([]Sequence, len(parts))
		for i, part := range parts {
			rewritten[i] = part.rewrite(replace)
		}
		return rewritten
	}
	var result Sequence
	for _, term := range s {
		switch term := term.(type) {
		case Par:
			result = append(result, par(each(term.Arms))...)
		case Any:
			result = append(result, turns(each(term.Arms))...)
		case Choice:
			result = append(result, choice(term.Of, each(term.Branches))...)
		case Loop:
			parts := each(term.Parts)
			if slices.Concat(parts...).has(func(Term) bool { return true }) {
				result = append(result, Loop{term.Of, parts})
			}
		case Jump:
			result = append(result, term)
		default:
			result = append(result, replace(term)...)
		}
	}
	return result
}

func isEmpty(s Sequence) bool { return len(s) == 0 }

func par(arms []Sequence) Sequence {
	if arms = slices.DeleteFunc(arms, isEmpty); len(arms) > 1 {
		return Sequence{Par{arms}}
	}
	return slices.Concat(arms...)
}

func turns(arms []Sequence) Sequence {
	if arms = slices.DeleteFunc(arms, isEmpty); len(arms) > 1 {
		return Sequence{Any{arms}}
	}
	return slices.Concat(arms...)
}

func choice(of *protocol.Choice, branches []Sequence) Sequence {
	if len(slices.Concat(branches...)) == 0 {
		return nil
	}
	return Sequence{Choice{of, branches}}
}

// has reports whether some element of s, at any depth, passes the test.
func (s Sequence) has(test func(Term) bool) bool {
	found := false
	s.rewrite(func(term Term) Sequence {
		found = found || test(term)
		return nil
	})
	return found
}
