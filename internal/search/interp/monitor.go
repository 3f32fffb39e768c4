package interp

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
)

// A Monitor holds a run to a protocol. The machine calls it for the goroutine that is
// running, and it keeps what it knows in tags on goroutines, objects and messages.
type Monitor interface {
	// Observes reports whether the timing of the current step matters to the monitor.
	Observes() bool

	// Performs is called before each step but a send or a receive. It reports whether it has done the step itself.
	Performs() (result Value, done bool)

	// Sends returns the tag of a message, and Receives is given it. Both are given messages as interface values.
	Sends(channel Ref, message Value) (Value, Tag)
	Receives(channel Ref, message Value, tag Tag)

	// Started is called in a new goroutine, with its place among the arms of a par, or -1.
	Started(site *code.Step, arm int)
	Calls(callee *core.Func, args []Value)
	Entered(callee *core.Func)
	Joined() // the arms of a par
	Stored()
	HandsOut(site *code.Step, args []Value) // to code that is not followed

	// Collects is told of an object with a tag that nothing leads to any more.
	Collects(o *Object)
}

// A Tag is what a monitor knows of something. It never changes.
type Tag interface {
	// Encode adds all that tells it from other tags to the key of a state.
	Encode(Encoder)
}

// An Encoder builds the key of a state.
type Encoder struct{ e *encoder }

// Ints adds numbers.
func (e Encoder) Ints(numbers ...int) {
	for _, n := range numbers {
		e.e.key.add(uint64(n))
	}
}

// Text adds a string.
func (e Encoder) Text(s string) { e.e.text(s) }

// Value adds a value, and keeps alive what it leads to.
func (e Encoder) Value(v Value) { e.e.value(v) }

// Running returns the goroutine that the machine is running.
func (m *Machine) Running() *Goroutine { return m.g }

// Arg returns an operand of the step at which the running goroutine stands.
func (m *Machine) Arg(i int) Value { return m.arg(i) }

// Choose returns any number from 0 to n-1.
func (m *Machine) Choose(n int) int { return m.choose(n) }

// Truth decides a bool.
func (m *Machine) Truth(v Value) bool { return m.truth(v) }

// Abort ends the current move, for a reason that the monitor keeps.
func (m *Machine) Abort() { panic(&Stop{Kind: Aborted}) }

// TagGoroutine gives a goroutine a tag.
func (m *Machine) TagGoroutine(i int, tag Tag) { m.editGoroutine(i).Tag = tag }

// TagRunning gives the running goroutine a tag. With forCall, it gets its old one back when its current call returns.
func (m *Machine) TagRunning(tag Tag, forCall bool) {
	if forCall && m.f.outerTag == nil {
		m.f.outerTag = m.g.Tag
	}
	m.g.Tag = tag
}

// TagObject gives an object a tag.
func (m *Machine) TagObject(ref Ref, tag Tag) { m.edit(ref).Tag = tag }

// Tagged ranges over the objects that have a tag.
func (s *State) Tagged(yield func(Ref, *Object) bool) {
	for ref, o := range s.heap {
		if o != nil && o.Tag != nil && !yield(Ref(ref), o) {
			return
		}
	}
}

// NewObject returns the address of new memory for what the current step's result refers to.
func (m *Machine) NewObject() Value {
	return pointer(m.allocate(&Object{Site: m.s, typ: m.s.Result.Type.Elem, class: m.s.ResultClass()}), 0)
}

// NewChannel returns a channel for the current step. With a negative capacity it has no bound.
func (m *Machine) NewChannel(capacity int) Value {
	if capacity < 0 {
		capacity = Unbounded
	}
	c := &channel{capacity: capacity, maker: m.s}
	return pointer(m.allocate(&Object{Site: m.s, kind: channelObject, typ: datatype.AnyType, channel: c, shared: true}), 0)
}

// Unbounded is the capacity of a channel that is never full.
const Unbounded = 1<<31 - 1

// IsUsed reports whether a channel holds a message or is closed.
func (o *Object) IsUsed() bool { return len(o.channel.queue) > 0 || o.channel.closed }

// IsClosed reports whether a channel is closed.
func (o *Object) IsClosed() bool { return o.channel.closed }

// Pos returns where an object was made.
func (o *Object) Pos() diag.Pos {
	if o.Site == nil {
		return diag.Pos{}
	}
	return o.Site.Pos
}

// Load returns the value of a type at an address that is not nil.
func (m *Machine) Load(at Value, typ *datatype.Type) Value { return m.Resolve(m.load(at, typ)) }

// Box returns v, whose static type is typ, as an interface value.
func (e *Env) Box(v Value, typ *datatype.Type) Value { return e.box(v, typ) }

// PointerTo returns the address of an object.
func PointerTo(ref Ref) Value { return pointer(ref, 0) }

// IsForeign reports whether an object comes from outside the program.
func (o *Object) IsForeign() bool { return o.foreign }
