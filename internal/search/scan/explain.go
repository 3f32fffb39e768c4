package scan

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// A finding is a fault with its run.
type finding struct {
	diag.Finding
	entry diag.Pos

	// abandoned is where a mutex was locked by a goroutine that has ended. All that wait for it are one fault.
	abandoned diag.Pos

	// restsOnArguments is true if the run needs some of the entry's arguments to have certain values.
	restsOnArguments bool
	restsOnHidden    bool // likewise for their unexported fields
	restsOnReceiver  bool // likewise for what its receiver holds
}

// involves reports whether a finding stands at a place, or has a goroutine that waits there.
func (f finding) involves(pos diag.Pos) bool {
	return f.Pos == pos || slices.ContainsFunc(f.Waiting, func(s diag.Step) bool { return s.Pos == pos })
}

// mentions reports whether a method is at fault, or waits because of the fault.
func (f finding) mentions(method string) bool {
	has := func(text string) bool {
		return strings.Contains(text, "."+method+" ") || strings.HasPrefix(text, method+" ")
	}
	return has(f.Message) || slices.ContainsFunc(f.Waiting, func(s diag.Step) bool { return has(s.Text) })
}

// explain puts a run that goes wrong into words.
func explain(w explore.Witness) finding {
	var f finding
	if w.Stop != nil {
		f.Finding = diag.Finding{Kind: w.Stop.Fault, Pos: w.Stop.Pos, Message: w.Stop.Message, Detail: w.Stop.Detail}
	} else {
		f.Finding = explainStuck(w)
		if locked, is := abandonedLock(w); is {
			f.abandoned = locked.Pos
		}
	}
	for _, e := range w.Events {
		if e.Kind == interp.Decided && e.Origin.Kind == interp.FromCaller {
			f.restsOnArguments = f.restsOnArguments || !e.Origin.IsReceiver
			f.restsOnHidden = f.restsOnHidden || e.Origin.IsHidden() && !e.ByModel
			f.restsOnReceiver = f.restsOnReceiver || e.Origin.IsReceiver
		}
	}
	run := newRun(w)
	f.Inputs, f.Client, f.Steps = run.inputs(), run.client(), run.steps()
	return f
}

func explainStuck(w explore.Witness) diag.Finding {
	cause := w.Stuck.Cause
	f := diag.Findingf(diag.Leak, cause.Pos(), "%s waits for ever %s", cause.Name(), waitOf(w.State, cause))
	f.Detail = whyStuck(w)
	if cause.IsCall() {
		f.Kind = diag.Deadlock
	}
	for _, g := range w.Stuck.Waiting {
		if g.IsCall() {
			f.Kind = diag.Deadlock
		}
		step := diag.Step{Text: g.Name() + " waits " + waitOf(w.State, g), Pos: g.Pos()}
		if step.Pos != f.Pos && !slices.Contains(f.Waiting, step) {
			f.Waiting = append(f.Waiting, step)
		}
	}
	return f
}

// waitOf says what a goroutine waits for.
func waitOf(s *interp.State, g *interp.Goroutine) string {
	step := g.Step()
	if model := g.Model(); model != nil {
		return fmt.Sprintf("in %s.%s", g.Operand(), model.Symbol.Name)
	}
	switch step.Op {
	case core.OpPark:
		return "in an empty select"
	case core.OpGroupWait:
		return "for the wait group " + g.Operand()
	case core.OpLock:
		if step.Name == core.LockRead {
			return "to lock " + g.Operand() + " for reading"
		}
		return "to lock " + g.Operand()
	}
	var cases []string
	for _, want := range g.Wants {
		if want.Object == 0 && slices.ContainsFunc(g.Wants, isSet) {
			continue
		}
		name, verb := "a nil channel", "to receive from "
		if want.Object != 0 {
			name = s.Object(want.Object).Name()
		}
		if want.Use == code.Sends {
			verb = "to send on "
		}
		if !slices.Contains(cases, verb+name) {
			cases = append(cases, verb+name)
		}
	}
	return strings.Join(cases, " or ")
}

func isSet(want interp.Want) bool { return want.Object != 0 }

// whyStuck says why nobody will free the cause of a finding.
func whyStuck(w explore.Witness) string {
	cause := w.Stuck.Cause
	switch step := cause.Step(); {
	case step.Op == core.OpLock:
		return whyLocked(w)
	case step.Op == core.OpPark:
		return "no other goroutine is left"
	case !slices.ContainsFunc(cause.Wants, isSet):
		return "a nil channel is never ready"
	case len(cause.Wants) == 1 && w.State.Object(cause.Wants[0].Object).IsTimer():
		return "the timer has been stopped, or its one tick has been taken"
	}
	verb := "send on it or close it"
	switch {
	case cause.Step().Op == core.OpGroupWait:
		verb = "call Done"
	case len(cause.Wants) == 1 && w.State.Object(cause.Wants[0].Object).IsContext():
		verb = "cancel it"
	case cause.Model() != nil:
		verb = "wake it"
	case len(cause.Wants) > 1:
		verb = "make one of the cases ready"
	case cause.Wants[0].Use == code.Sends:
		verb = "receive from it"
	}
	switch {
	case w.Stuck.Mutual != nil:
		return fmt.Sprintf("only %s could %s, and that waits at %s", w.Stuck.Mutual.Name(), verb, w.Stuck.Mutual.Pos().Short())
	case w.State.HasClient() && !w.Stuck.Unreachable:
		return "nothing will " + verb + ", whatever else the client calls"
	}
	return "no goroutine is left that will " + verb
}

func whyLocked(w explore.Witness) string {
	cause := w.Stuck.Cause
	want := cause.Wants[0]
	writerWaits := slices.ContainsFunc(w.Stuck.Waiting, func(g *interp.Goroutine) bool { return g.Claims(want) })
	for _, g := range w.State.Goroutines {
		locked, holds := g.Holds(want)
		switch {
		case holds && g == cause && cause.Step().Name == core.LockRead && writerWaits:
			return fmt.Sprintf("it has held it since %s, and a writer that has come since keeps new readers out", locked.Short())
		case holds && g == cause:
			return fmt.Sprintf("it has held it itself since %s", locked.Short())
		case holds && g.CanBeAtFault():
			return fmt.Sprintf("%s has held it since %s, and is at %s", g.Name(), locked.Short(), g.Pos().Short())
		}
	}
	if locked, is := abandonedLock(w); is {
		return fmt.Sprintf("%s has locked it at %s, and has ended without unlocking it", locked.Who, locked.Pos.Short())
	}
	return "it is a copy of a mutex that was locked"
}

// abandonedLock returns how the mutex for which the cause waits was locked, if whoever did that has ended.
func abandonedLock(w explore.Witness) (interp.Event, bool) {
	cause := w.Stuck.Cause
	if cause.Step().Op != core.OpLock {
		return interp.Event{}, false
	}
	holds := func(g *interp.Goroutine) bool {
		_, holds := g.Holds(cause.Wants[0])
		return holds && g.CanBeAtFault()
	}
	for _, e := range slices.Backward(w.Events) {
		if e.Kind == interp.Locked && e.Object == w.State.PlaceOf(cause.Wants[0]) {
			return e, !slices.ContainsFunc(w.State.Goroutines, holds)
		}
	}
	return interp.Event{}, false
}
