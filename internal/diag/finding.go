package diag

import (
	"fmt"
	"slices"
)

// A Kind says what sort of thing a finding reports. The names are part of the
// JSON format.
type Kind string

const (
	Race        Kind = "race"
	Deadlock    Kind = "deadlock"
	Protocol    Kind = "protocol"
	Message     Kind = "message"
	Ownership   Kind = "ownership"
	Leak        Kind = "leak"
	Panic       Kind = "panic"
	Contract    Kind = "contract"
	IllFormed   Kind = "ill-formed"
	Syntax      Kind = "syntax"
	Unsupported Kind = "unsupported"

	UnusedIgnore Kind = "unused-ignore"
)

// IsRunFault reports whether a scan shows a run for findings of this kind. Only those can be suppressed.
func (k Kind) IsRunFault() bool { return k == Deadlock || k == Leak || k == Panic || k == Race }

// A Finding is one thing that is wrong, or that was not understood.
type Finding struct {
	Kind     Kind
	Pos      Pos
	Protocol string
	Message  string
	Detail   string // shown at the caret under the source line
	Fix      string

	Before, After string // the events of an unproved guard, as in "S@3"
	Guard         [2]Pos // where the protocol has those events
	Steps         []Step // a run that leads to the fault

	// What scan adds.
	Entry   string
	Waiting []Step   // the other goroutines that are stuck because of it
	Inputs  []string // what the run needs of the entry's arguments
	Client  []string // what the client does in it
	Advice  string   // the directive that would forbid that
}

// An Assumption is something that a result takes for granted.
type Assumption struct {
	Pos  Pos
	Text string
}

// A Step is one line of a run.
type Step struct {
	Event string // as in "S@3"; empty for a step outside the protocol
	Text  string
	Pos   Pos
	Round string // as in "2", or "2.1" in nested loops; empty outside a loop

	// In a run of the ordering prover, a send has Gives, and a receive has Takes and Awaits.
	// The two differ where the run goes wrong.
	Gives, Takes, Awaits *Letter
}

// A Letter is one message of a run. The steps that concern it share one pointer.
type Letter struct {
	From, To string // as the protocol has it
	Channel  string
	Noun     string
	Closes   bool
}

func (s Step) textWithRound() string {
	if s.Round == "" {
		return s.Text
	}
	return s.Text + ", in round " + s.Round
}

// Findingf returns a finding with a formatted message.
func Findingf(kind Kind, pos Pos, format string, args ...any) Finding {
	return Finding{Kind: kind, Pos: pos, Message: fmt.Sprintf(format, args...)}
}

// Schedule returns the protocol events among f's steps.
func (f Finding) Schedule() []string {
	var events []string
	for _, step := range f.Steps {
		if step.Event != "" {
			events = append(events, step.Event)
		}
	}
	return events
}

// Sorted returns the findings in source order, without repeats.
func Sorted(findings []Finding) []Finding {
	return sortedBy(findings, func(f Finding) Finding { return f })
}

func sortedBy[T any](items []T, finding func(T) Finding) []T {
	type key struct {
		kind                         Kind
		line, column                 int32
		file, message, before, after string
	}
	seen := make(map[key]bool, len(items))
	kept := slices.Grow([]T(nil), len(items))
	for _, item := range items {
		f := finding(item)
		k := key{f.Kind, f.Pos.Line, f.Pos.Column, f.Pos.Filename(), f.Message, f.Before, f.After}
		if f.Kind == Deadlock {
			k.message = "" // one run is enough for each wait that can be stuck
		}
		if !seen[k] {
			seen[k] = true
			kept = append(kept, item)
		}
	}
	slices.SortStableFunc(kept, func(a, b T) int { return finding(a).Pos.Compare(finding(b).Pos) })
	return kept
}

// A Verdict sums up findings. Its value is the exit status.
type Verdict int

const (
	Verified Verdict = iota
	Failed
	Error
	Unknown
)

func (v Verdict) String() string { return [...]string{"verified", "failed", "error", "unknown"}[v] }

// VerdictOf ranks bad input above faults, and faults above what was not understood.
func VerdictOf(findings []Finding) Verdict {
	verdict := Verified
	for _, f := range findings {
		switch {
		case f.Kind == Syntax:
			return Error
		case f.Kind != Unsupported:
			verdict = Failed
		case verdict == Verified:
			verdict = Unknown
		}
	}
	return verdict
}

// Count writes a number with its noun, as in "1 role" and "2 roles".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
