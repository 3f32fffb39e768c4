package scan

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// A run keeps the events of a witness that explain its fault: those on what the fault is
// about, and how each goroutine that has a part in it came there and went on.
type run struct {
	events     []interp.Event
	objects    map[interp.Place]bool
	goroutines map[int32]bool
}

func newRun(w explore.Witness) *run {
	if w.Stop != nil && w.Stop.Fault == diag.Panic {
		w.Events = beforePanic(w.Events, w.Stop.Pos)
	}
	r := &run{events: w.Events, objects: map[interp.Place]bool{}, goroutines: map[int32]bool{0: true}}
	if w.Stuck != nil {
		for _, g := range append([]*interp.Goroutine{w.Stuck.Cause}, w.Stuck.Waiting...) {
			r.goroutines[g.ID] = true
			for _, want := range g.Wants {
				r.objects[w.State.PlaceOf(want)] = true
			}
		}
	}
	for _, e := range w.Events {
		isFault := w.Stop != nil && (e.Pos.Line == w.Stop.Pos.Line || e.Kind == interp.MixedUp || w.Stop.Fault == diag.Race && e.Kind == interp.Sent)
		if isFault && e.Kind != interp.Decided {
			r.objects[e.Object] = true
		}
	}
	if n := len(w.Events); w.Stop != nil && n > 0 {
		r.objects[w.Events[n-1].Object] = true
	}
	delete(r.objects, interp.Place{})
	for _, e := range slices.Backward(w.Events) {
		if r.objects[e.Object] || e.Kind == interp.Called || e.Kind == interp.Started && (r.goroutines[e.Started] || !e.ByModel && e.Pos.Known()) {
			r.goroutines[e.Goroutine] = true
		}
		if e.Kind == interp.Started && !e.ByModel && e.Pos.Known() && w.Stuck != nil {
			r.goroutines[e.Started] = true // it may be the one that should have freed the others
		}
	}
	return r
}

// beforePanic leaves out the deferred calls that a panic at some place runs.
func beforePanic(events []interp.Event, pos diag.Pos) []interp.Event {
	for i, e := range slices.Backward(events) {
		if e.Kind == interp.Panicked && e.Pos == pos {
			return events[:i]
		}
	}
	return events
}

// isLast reports whether event i is the last that is alike in some way.
func (r *run) isLast(i int, alike func(a, b interp.Event) bool) bool {
	return !slices.ContainsFunc(r.events[i+1:], func(later interp.Event) bool { return alike(r.events[i], later) })
}

func sameDecision(a, b interp.Event) bool { return b.Kind == interp.Decided && a.Object == b.Object }

// inputs returns what the run needs of the entry's arguments.
func (r *run) inputs() (inputs []string) {
	for i, e := range r.events {
		if e.Kind == interp.Decided && e.Origin.Kind == interp.FromCaller && !e.ByModel && r.isLast(i, sameDecision) {
			if text := e.Subject + " " + e.Text; !slices.Contains(inputs, text) {
				inputs = append(inputs, text)
			}
		}
	}
	return inputs
}

// client returns what the client has done.
func (r *run) client() (acts []string) {
	for _, e := range r.events {
		if e.Kind == interp.Called {
			acts = append(acts, e.Text)
		}
	}
	return acts
}

// longestRun is how many events are looked at. A run with large constants can have millions, and its end says most.
const longestRun = 2000

func (r *run) steps() (steps []diag.Step) {
	names := r.names()
	for i := max(len(r.events)-longestRun, 0); i < len(r.events); i++ {
		e := r.events[i]
		if !r.matters(i) {
			continue
		}
		step := diag.Step{Text: describe(e, names), Pos: e.Pos}
		if step.Text != "" && (len(steps) == 0 || steps[len(steps)-1] != step) {
			steps = append(steps, step)
		}
	}
	return steps
}

// names numbers the goroutines that would otherwise be called the same.
func (r *run) names() map[actor]string {
	numbers, counts := map[actor]int{}, map[string]int{}
	meet := func(a actor) {
		if numbers[a] == 0 && r.goroutines[a.id] {
			counts[a.name]++
			numbers[a] = counts[a.name]
		}
	}
	for _, e := range r.events {
		meet(actor{e.Goroutine, e.Who})
		if e.Kind == interp.Started {
			meet(actor{e.Started, e.Subject})
		}
	}
	names := map[actor]string{}
	for a, n := range numbers {
		names[a] = a.name
		if counts[a.name] > 1 && a.name != interp.ClientName {
			names[a] = numbered(a.name, n)
		}
	}
	return names
}

func numbered(name string, n int) string {
	if place, isLiteral := strings.CutPrefix(name, "the goroutine from "); isLiteral {
		return fmt.Sprintf("goroutine #%d from %s", n, place)
	}
	return fmt.Sprintf("%s #%d", name, n)
}

type actor struct {
	id   int32
	name string
}

func (r *run) matters(i int) bool {
	e := r.events[i]
	if !r.goroutines[e.Goroutine] || !e.Pos.Known() {
		return false
	}
	switch e.Kind {
	case interp.Started:
		return r.goroutines[e.Started] && (!e.ByModel || e.Model.Symbol.Name == "WaitGroupGo")
	case interp.Decided:
		return e.Origin.Kind != interp.FromCaller && e.Origin.IsNamed() && r.isLast(i, sameDecision)
	case interp.Locked:
		return r.objects[e.Object] && r.isLast(i, func(a, b interp.Event) bool {
			return b.Kind == interp.Unlocked && a.Object == b.Object && a.Goroutine == b.Goroutine
		})
	case interp.Unlocked:
		return i == len(r.events)-1
	case interp.Received, interp.FoundClosed, interp.Defaulted, interp.Closed:
		// The last thing that a goroutine has heard often says why it went the way it did.
		return r.objects[e.Object] || r.isLast(i, func(a, b interp.Event) bool {
			return a.Goroutine == b.Goroutine && (b.Kind == a.Kind || b.Kind == interp.Received || b.Kind == interp.FoundClosed)
		})
	case interp.Panicked, interp.Recovered, interp.Returned, interp.MixedUp:
		return true
	}
	return r.objects[e.Object]
}

var verbs = map[interp.EventKind]string{
	interp.Sent: "sends on", interp.Received: "receives from", interp.Closed: "closes", interp.Stopped: "stops",
	interp.Claimed: "starts to wait for the readers of", interp.Locked: "locks", interp.Unlocked: "unlocks",
	interp.Added: "adds to", interp.Subtracted: "calls Done on", interp.Passed: "ends its wait for",
}

// describe returns a line of a run, or "" for an event inside a model that would tell the user nothing.
func describe(e interp.Event, names map[actor]string) string {
	who := names[actor{e.Goroutine, e.Who}]
	inModel := func(path string) bool { return e.ByModel && e.Model.Symbol.Package == path }
	switch {
	case e.Kind == interp.Decided:
		return e.Subject + " " + e.Text
	case e.Kind == interp.Started:
		return who + " starts " + names[actor{e.Started, e.Subject}]
	case e.Kind == interp.Received && e.IsTimer:
		return e.Subject + " fires"
	case e.Kind == interp.Closed && inModel("context"):
		return e.Subject + " is cancelled"
	case e.Kind == interp.Closed && inModel("sync"):
		return who + " wakes a waiter of " + e.Subject
	case e.ByModel && e.Kind != interp.Stopped && e.Kind != interp.Locked && e.Kind != interp.Added && e.Kind != interp.Subtracted:
		return ""
	case e.Kind == interp.FoundClosed:
		return who + " finds " + e.Subject + " closed"
	case e.Kind == interp.Defaulted:
		return who + " takes the default of a select"
	case e.Kind == interp.Panicked:
		return who + " panics"
	case e.Kind == interp.Recovered:
		return who + " recovers"
	case e.Kind == interp.Returned:
		return who + " returns"
	case e.Kind == interp.MixedUp:
		return who + " has taken " + e.Text
	}
	return who + " " + verbs[e.Kind] + " " + e.Subject
}
