package judge

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An outcome is how a run ends: in a panic, or at rest, with every goroutine ended or blocked for ever.
type outcome struct {
	panic panicKind
	line  int // of the panic

	result  int64  // 0 unless the program's function has got to its end
	blocked string // the sorted lines at which goroutines wait
}

type panicKind string

const (
	atRest panicKind = ""
	crash  panicKind = "crash"  // has nothing to do with communication
	mixUp  panicKind = "mix-up" // a call takes another's answer, which only the sliced search looks for
)

// panicKinds has a part of each message of Go's runtime, and of the interpreter's for the same fault.
var panicKinds = []struct {
	kind               panicKind
	compiled, searched string
}{
	{"send on closed", "send on closed channel", "after it has been closed"},
	{"second close", "close of closed channel", "a second time"},
	{"close of nil", "close of nil channel", "closes a nil channel"},
	{"negative group", "negative WaitGroup counter", "below zero"},
	{"reused group", "WaitGroup is reused", "is reused"},
	{"reused group", "WaitGroup misuse", "is reused"},
	{"bad unlock", "nlock of unlocked", "which is not locked"},
}

func kindOf(message string) panicKind {
	for _, k := range panicKinds {
		if strings.Contains(message, k.compiled) || strings.Contains(message, k.searched) {
			return k.kind
		}
	}
	return crash
}

func rest(result int64, blocked []int) outcome {
	slices.Sort(blocked)
	return outcome{result: result, blocked: strings.Trim(fmt.Sprint(blocked), "[]")}
}

func (o outcome) String() string {
	if o.panic != atRest {
		return fmt.Sprintf("%s at %d", o.panic, o.line)
	}
	return fmt.Sprintf("result %d, blocked [%s]", o.result, o.blocked)
}

func (o outcome) rests() bool   { return o.panic == atRest }
func (o outcome) blocks() bool  { return o.blocked != "" }
func (o outcome) crashes() bool { return o.panic == crash }
func (o outcome) mixesUp() bool { return o.panic == mixUp }

// faults reports whether o is a panic that comes from communication.
func (o outcome) faults() bool { return !o.rests() && !o.crashes() && !o.mixesUp() }

func (o outcome) withoutLine() outcome {
	return outcome{panic: o.panic, result: o.result, blocked: o.blocked}
}
func (o outcome) withoutResult() outcome {
	return outcome{panic: o.panic, line: o.line, blocked: o.blocked}
}

type outcomes map[outcome]bool

func (s outcomes) where(holds func(outcome) bool) outcomes {
	kept := maps.Clone(s)
	maps.DeleteFunc(kept, func(o outcome, _ bool) bool { return !holds(o) })
	return kept
}

func (s outcomes) has(holds func(outcome) bool) bool { return len(s.where(holds)) > 0 }

func (s outcomes) minus(other outcomes) outcomes {
	return s.where(func(o outcome) bool { return !other[o] })
}

func (s outcomes) mapped(change func(outcome) outcome) outcomes {
	changed := outcomes{}
	for o := range s {
		changed[change(o)] = true
	}
	return changed
}

func (s outcomes) String() string {
	var texts []string
	for o := range s {
		texts = append(texts, o.String())
	}
	slices.Sort(texts)
	return "{" + strings.Join(texts, "; ") + "}"
}
