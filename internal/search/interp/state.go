// Package interp is the one interpreter of programs, in Go and in the core language.
//
// It gives a program its meaning as states and moves. In a state each goroutine is either
// ready, with a step ahead that no other can observe, or it waits at one that another
// can. A move takes one goroutine over such a step, or two that meet on a channel, and on
// to the next. Which moves to take is up to the caller: one schedule, or all of them.
//
// Channels, memory, maps and slices are concrete. What comes from outside is a symbol,
// which is narrowed as the program tests it (symbol.go). Wherever more than one thing can
// happen within a move, the interpreter asks the caller's Chooser.
//
// States share all that has not changed. A Machine copies each goroutine, frame and
// object the first time that it changes it.
package interp

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// A State is a moment in a run. Only the Machine that made it may change it.
type State struct {
	Goroutines []*Goroutine

	heap    []*Object // nil where there is room
	free    []Ref
	globals []Ref // by number; 0 until it is used

	reserve Value // a function that makes one more of the calls that the client may make
	excuses []Ref // while one of these can be reached, no wait is at fault

	// The rest does not tell states apart.
	serial     int32     // how many objects and goroutines have been made
	settled    int32     // the serial when a lock of the caller's was last unlocked
	inputs     int32     // how many times the outside has had a say
	spawned    bool      // there has been more than one goroutine
	guess      *Origin   // of the last guess that the run has acted on
	hasDecided bool      // the run has settled something about an unknown value
	isCrashing bool      // since then, a panic that nothing can recover from has begun
	asked      *question // the latest
	now        int64     // in a run that keeps a clock
}

// An epoch identifies a Machine. What carries it belongs to that machine alone.
type epoch uint64

// A Goroutine is a stack of calls.
type Goroutine struct {
	ID     int32      // 0 for the entry; it does not tell states apart
	Site   *code.Step // the go statement that started it
	Origin *code.Step // the step of the user's code that led to that statement
	Status Status
	Wants  []Want // what it waits for
	Tag    Tag

	// Watched is a mark from 1 up, which the goroutine loses when it next moves.
	Watched int32

	epoch  epoch
	frames []frame

	// These are worked out when they are first needed.
	shape  uint64   // a hash that is the same for goroutines that differ only in name
	future code.Set // its effects from here on

	held     []heldLock
	claims   bool // it has claimed the mutex at which it stands, and waits for the readers to leave
	released bool // the wait group at which it stands has been at zero since it came
	nested   bool // one of the goroutines that led to it was started at the same site

	joins Ref // the latch that it counts down at its end, as an arm of a par

	causes  causes     // the requests that its next message answers
	source  causes     // the same for a message that is computed from an earlier one
	suspect *code.Step // the receive at which it has taken what was meant for another call
	mixUp   string     // what it took there
}

// A Status says whether a goroutine can go on by itself.
type Status uint8

const (
	Ready     Status = iota // its next step concerns no other goroutine
	Waiting                 // it stands at a step that another can observe
	Throttled               // it stands at a go statement that has as many goroutines as the size allows
	Ending                  // it is about to end the process, by an exit or a panic
)

// A frame is a call that is under way.
type frame struct {
	epoch    epoch
	routine  *code.Routine
	site     *code.Step // the call, go or defer that led to it
	next     int32      // the step to run
	slots    []Value
	deferred []call

	panic     *thrown // that it is running its deferred calls for
	recovered bool
	exiting   bool // it runs them for a Goexit

	outerTag Tag // that its goroutine gets back when it returns, or nil

	request Ref   // stands for this call in the messages that it sends
	choices int32 // how many have been made within it; it does not tell states apart
}

type call struct {
	site   *code.Step
	callee Value
	args   []Value
}

// An Object is a piece of memory, a channel, a map, an iterator or a symbol.
type Object struct {
	Site *code.Step // that made it; nil for a global
	Tag  Tag

	epoch  epoch
	serial int32
	kind   objectKind
	typ    *datatype.Type // of a piece of memory or its elements; of a map itself
	class  *code.Class

	shared    bool    // more than one goroutine may reach it
	published bool    // code that is not followed may reach it
	origin    *Origin // if the content that it does not list is unknown, and not zero
	owner     *Origin // the argument or the variable through which it does, if that is known
	lent      bool    // it has been handed to code that is not followed
	foreign   bool    // the program did not make it
	guard     guard

	cells   []Value // for a map, each key and then its value
	address Value   // the symbol for where it lies, once the program has asked
	array   Value   // of an element at an unknown index, the first cell of what it is in
	channel *channel
	symbol  *symbol
}

type objectKind uint8

const (
	memoryObject objectKind = iota
	channelObject
	mapObject
	iteratorObject
	symbolObject
	requestObject
)

// Object returns what a reference leads to.
func (s *State) Object(ref Ref) *Object { return s.heap[ref] }

// Step returns the step at which g stands.
func (g *Goroutine) Step() *code.Step { return g.top().step() }

func (g *Goroutine) top() *frame { return &g.frames[len(g.frames)-1] }

func (f *frame) step() *code.Step { return f.routine.Steps[f.next] }

// editGoroutine returns the machine's own copy of a goroutine.
func (m *Machine) editGoroutine(i int) *Goroutine {
	g := m.Goroutines[i]
	if g.epoch != m.epoch {
		g = new(*g)
		g.epoch, g.frames = m.epoch, slices.Clone(g.frames)
		m.Goroutines[i] = g
		m.Work += len(g.frames)
	}
	g.shape, g.future = 0, nil
	return g
}

// editFrame makes the slots of a frame of an edited goroutine the machine's own.
func (m *Machine) editFrame(f *frame) *frame {
	if f.epoch != m.epoch {
		f.epoch, f.slots = m.epoch, slices.Clone(f.slots)
	}
	return f
}

// edit returns the machine's own copy of an object.
func (m *Machine) edit(ref Ref) *Object {
	o := m.heap[ref]
	if o.epoch == m.epoch {
		return o
	}
	o = new(*o)
	o.epoch, o.cells = m.epoch, slices.Clone(o.cells)
	m.Work += len(o.cells) / cellsPerStep
	if o.channel != nil {
		o.channel = new(*o.channel)
		o.channel.queue = slices.Clip(o.channel.queue)
	}
	if o.symbol != nil {
		o.symbol = new(*o.symbol)
	}
	m.heap[ref] = o
	return o
}

// cellsPerStep is how many cells can be copied in the time that a step takes.
const cellsPerStep = 8

func (m *Machine) allocate(o *Object) Ref {
	m.serial++
	o.epoch, o.serial = m.epoch, m.serial
	if n := len(m.free); n > 0 {
		ref := m.free[n-1]
		m.free, m.heap[ref] = m.free[:n-1], o
		return ref
	}
	m.heap = append(m.heap, o)
	return Ref(len(m.heap) - 1)
}

// Objects returns how many objects the heap holds, with those that have become garbage since it was last sealed.
func (s *State) Objects() int { return len(s.heap) - len(s.free) }
