package interp

import (
	"fmt"
	"slices"
	"strconv"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
)

// A Trace is what has happened in a run.
type Trace struct {
	Events []Event
}

// An Event is one thing that a goroutine did, or that the outside decided for it.
type Event struct {
	Kind      EventKind
	Goroutine int32  // its ID
	Who       string // its name
	Pos       diag.Pos

	Object  Place  // what it used, if anything
	Subject string // the name of that, or of what else the event is about
	Text    string // what was decided

	Model   *core.Func // of the library function that the user's code called for it, or nil
	ByModel bool       // it happened inside a model
	Started int32      // the ID of the goroutine that it started
	Origin  *Origin    // of the value that was decided
	IsTimer bool
}

// A Place identifies a channel, a lock or a wait group within one run. The zero Place is none.
type Place struct {
	serial int32
	cell   int64
}

// An EventKind says what happened.
type EventKind uint8

const (
	Started EventKind = iota
	Called            // by the client
	Decided           // by the outside
	Sent
	Received
	FoundClosed
	Defaulted
	Closed
	Stopped // a timer
	Claimed // a mutex that has readers
	Locked
	Unlocked
	Added
	Subtracted
	Passed // a wait group
	Panicked
	Recovered
	Returned // from the outermost of the user's functions
	MixedUp
)

// PlaceOf returns what a goroutine waits for, as events name it.
func (s *State) PlaceOf(w Want) Place {
	if w.Object == 0 {
		return Place{}
	}
	return Place{s.heap[w.Object].serial, w.Cell}
}

func (m *Machine) record(e Event) {
	e.Goroutine, e.Who, e.Pos, e.Model = m.g.ID, m.g.Name(), e.Pos.Or(m.g.Pos()), m.g.Model()
	e.ByModel = e.Model != nil && e.Model.Source == core.Model
	m.Trace.Events = append(m.Trace.Events, e)
}

func (m *Machine) note(kind EventKind, ref Ref, text string) {
	if m.Trace == nil {
		return
	}
	e := Event{Kind: kind, Text: text, Subject: "nil"}
	if o := m.heap[ref]; o != nil {
		e.Object, e.Subject, e.IsTimer = Place{serial: o.serial}, o.Name(), o.IsTimer()
	}
	m.record(e)
}

func (m *Machine) noteCase(kind EventKind, ref Ref, selected int) {
	if m.Trace != nil {
		m.note(kind, ref, "")
		m.Trace.Events[len(m.Trace.Events)-1].Pos = m.casePos(selected)
	}
}

// casePos returns where a case of the current step stands.
func (m *Machine) casePos(selected int) diag.Pos {
	if m.f.routine.Source == core.Own {
		return m.s.Place(selected).Or(m.g.Pos())
	}
	return m.g.Pos()
}

func (m *Machine) noteAt(kind EventKind, at Value) {
	if m.Trace != nil {
		m.record(Event{Kind: kind, Object: Place{m.heap[at.Object].serial, at.N}, Subject: m.g.Operand()})
	}
}

func (m *Machine) noteStart(child *Goroutine) {
	if m.Trace != nil {
		m.record(Event{Kind: Started, Started: child.ID, Subject: child.Name()})
	}
}

// noteAnswer records what a choice has said of a symbol.
func (m *Machine) noteAnswer(v Value, text string) {
	origin := m.symbolOf(v).origin
	m.hasDecided = true
	// A summary does not tie the length of its result to those of its arguments, which a count may rely on.
	counts := m.s.Op == core.OpMakeChan || m.s.CountsRounds && m.f.routine.Communicates
	if (origin.IsGuess || origin.IsLength && origin.Kind == Computed && counts) && !m.g.isAside() {
		m.guess = origin
	}
	if m.Trace != nil {
		m.record(Event{Kind: Decided, Object: Place{serial: m.heap[v.Object].serial}, Subject: origin.String(), Text: text, Origin: origin})
	}
}

// isAside reports whether g is in a call that leaves nothing behind, whichever way it goes, as one of a logger does.
func (g *Goroutine) isAside() bool {
	return slices.ContainsFunc(g.frames[1:], func(f frame) bool {
		return f.routine.IsUsers() && f.site.Slot == code.NoSlot && f.routine.Effects().AllUses()&^(code.Reads|code.Locks) == 0
	})
}

// describe names a value that a symbol is compared with.
func (m *Machine) describe(v, symbol Value) string {
	switch {
	case m.Trace == nil:
		return ""
	case v.IsZero():
		return "nil"
	case v.Kind == Text:
		return strconv.Quote(m.Text(v.N))
	case v.Kind == Symbol && m.symbolOf(v).origin.String() == m.symbolOf(symbol).origin.String():
		return "the same as an earlier one"
	case v.Kind == Symbol:
		return m.symbolOf(v).origin.String()
	case v.Kind == Sentinel && v.N >= 0:
		return m.Globals[v.N].Name
	}
	return "the value that it is compared with"
}

// steps ranges over where each of g's calls stands, from the innermost.
func (g *Goroutine) steps(yield func(*code.Step) bool) {
	if len(g.frames) == 0 || !yield(g.Step()) {
		return
	}
	for i := len(g.frames) - 1; i > 0 && yield(g.frames[i].site); i-- {
	}
}

// userStep returns the innermost step of g in the user's own code, or else in any that has source. It may be nil.
func (g *Goroutine) userStep() *code.Step {
	var placed *code.Step
	for s := range g.steps {
		if s.Pos.Known() && s.Routine.Source == core.Own {
			return s
		}
		if s.Pos.Known() && placed == nil {
			placed = s
		}
	}
	if g.Origin != nil {
		return g.Origin
	}
	return placed
}

// Pos returns where g stands. Code that has no source stands at its call.
func (g *Goroutine) Pos() diag.Pos {
	if s := g.userStep(); s != nil {
		return s.Pos
	}
	return diag.Pos{}
}

// Model returns the outermost function of a model or a library that g is in below the user's code, or nil.
func (g *Goroutine) Model() (model *core.Func) {
	for s := range g.steps {
		switch s.Routine.Source {
		case core.Own, core.Client:
			return model
		case core.Model, core.Library:
			model = s.Routine.Func
		}
	}
	return model
}

// Operand names the first argument of the call that the user's code is in, such as the mutex of a Lock.
func (g *Goroutine) Operand() string {
	if s := g.userStep(); s != nil {
		return s.ReceiverName()
	}
	return "a lock"
}

// CanBeAtFault reports whether g runs a user's code, and not only a model's or a client's.
func (g *Goroutine) CanBeAtFault() bool {
	for s := range g.steps {
		if s.Routine.IsUsers() {
			return true
		}
	}
	return false
}

// IsCall reports whether g is the entry, or one of the client's calls.
func (g *Goroutine) IsCall() bool { return g.frames[0].routine.Source == core.Client }

// ClientName is the name of a goroutine while it runs only the client's code.
const ClientName = "the client"

// noteReturn records that a goroutine returns from the outermost of the user's functions.
func (m *Machine) noteReturn() {
	isOwn := func(f frame) bool { return f.routine.Source == core.Own }
	if m.Trace != nil && slices.IndexFunc(m.g.frames, isOwn) == len(m.g.frames)-1 && m.f.routine.Communicates {
		m.note(Returned, 0, "")
	}
}

// Name says who g is, by the outermost of the user's functions that it runs.
func (g *Goroutine) Name() string {
	if named, ok := g.Tag.(fmt.Stringer); ok {
		return named.String()
	}
	for i := range g.frames {
		switch f := g.frames[i].routine.Func; {
		case f.Source != core.Own:
		case f.Parent != nil && g.IsCall():
			return f.ShortName()
		case f.Parent != nil:
			return "the goroutine from " + f.Pos.Short()
		case g.IsCall():
			return f.ShortName()
		default:
			return "goroutine " + f.ShortName()
		}
	}
	if len(g.frames) > 0 && g.IsCall() || g.Origin == nil {
		return ClientName
	}
	return "the goroutine from " + g.Origin.Pos.Short()
}

// Name returns what the user calls an object.
func (o *Object) Name() string {
	if named, ok := o.Tag.(fmt.Stringer); ok && named.String() != "" {
		return named.String()
	}
	switch {
	case o.origin != nil && o.channel != nil && o.channel.signal:
		return o.origin.whole.String() + ".Done()"
	case o.origin != nil:
		return o.origin.String()
	case o.Site == nil:
		return "a package-level variable"
	case o.IsTimer() && o.channel.maker != nil:
		return "the timer from " + o.channel.maker.Pos.Short()
	case o.IsContext() && o.channel.maker != nil:
		return "the context from " + o.channel.maker.Pos.Short()
	case o.channel != nil && o.Site.Routine.Source == core.Model && o.channel.maker != nil:
		return o.channel.maker.ReceiverName()
	case o.Site.Name != "":
		return o.Site.Name
	}
	return fmt.Sprintf("the channel from %s", o.Site.Pos.Short())
}
