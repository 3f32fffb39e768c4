// Package rounds links the summaries of threads that repeat, for any number of rounds.
//
// It does not try interleavings. For each path of the protocol it runs one schedule,
// the one closest to the protocol's own order, and carries for each thread what it
// knows to have happened, as a vector clock does. If every two operations that could
// conflict are known to be in order, all schedules of that path are alike, and this one
// speaks for them. States that come round again are not run again, which is the
// fixed point. Only what is decided by who comes first is tried each way (contend.go).
//
// Anything amiss is only a suspicion here. Its run goes to the caller, who can judge
// one finite run exactly.
package rounds

import "mercurius/internal/protocol"

// A System is threads that follow a protocol, each of which has been checked alone.
type System struct {
	Protocol   *protocol.Protocol // with no calls
	Capacities []protocol.Capacity
	Start      []Point // where the first thread can be
	Objects    []*Object
	Rules      []Rule
	MostStates int
}

// A Point is a place in a thread's summary, with what the thread knows of its own data.
type Point interface {
	// ID tells points apart.
	ID() int

	// Op returns what the thread does next, or nil if it has ended.
	Op() *Op

	// Offers returns the events that a Step can be.
	Offers() []protocol.Event

	// Expects reports whether, at a Step, the role thinks that e could come next.
	Expects(e protocol.Event) bool

	// Next returns where the thread can be after the operation.
	Next(Outcome) []Point

	// Child returns where the thread that a Fork starts can be.
	Child() []Point
}

// An Outcome is how an operation came out.
type Outcome struct {
	Event  protocol.Event // that a Step was
	Closed bool           // a Receive got no value
}

// An Op is an operation in a summary.
type Op struct {
	Kind   Kind
	Object *Object
	Amount int
	Shared bool // a Lock or an Unlock is a reader's
	Once   int  // of the Closes that share one, from 1, only the first takes effect

	// A Step that is a case of a select also waits on other channels. It must find no message on
	// Listens. A message on Instead is for another arm of a par, and picks another case.
	Listens, Instead []*protocol.Channel

	// Threads are, for a Fork, the one that it starts; for a Join, those that it waits
	// for; and for a Make, those that may still be using the object of an earlier round.
	Threads []int
	Joined  bool // a Fork's thread is waited for by a Join
}

// A Kind says what an operation does.
type Kind uint8

const (
	Step   Kind = iota // a send or a receive of the protocol
	Mark               // nothing, but rules may name it
	Repeat             // a loop goes round
	Fork
	Join
	Make
	Send
	Receive
	Close
	Add
	Subtract
	Wait // for a latch, a wait group, or the readers of a mutex
	Lock
	Unlock
)

// An Object is a channel outside the protocol, a latch, a wait group or a mutex.
type Object struct {
	Index int
	Latch bool
	Size  int // a latch's count, or a channel's capacity, which may be protocol.Unbounded
}

// A Subject is an operation or an event.
type Subject struct {
	Op    *Op
	Event protocol.Event

	earlier protocol.Step // if set, the event counts only in earlier runs of this par or any
}

// A Rule demands that whoever starts Second knows of the last First so far.
type Rule struct {
	First, Second Subject

	// Final also forbids First after Second, until Object is made anew.
	Final  bool
	Object *Object

	// Surplus limits the rule to a count-down of a latch that is already open.
	Surplus bool
}

// across returns the par in whose different arms the rule's events are, or the any whose
// arms they both open. Such a rule is about an earlier run of that step.
func (r *Rule) across() protocol.Step {
	if r.First.Event.Transmission == nil || r.Second.Event.Transmission == nil {
		return nil
	}
	first, second := r.First.Event, r.Second.Event
	if par := first.Fork(second.Transmission); par != nil {
		return par
	} else if first.Opens != nil && first.Opens == second.Opens && first.Side == protocol.Send && second.Side == protocol.Send {
		return first.Opens
	}
	return nil
}

// A Run is the start of one schedule, up to something that looks wrong.
type Run struct {
	Path    *protocol.Protocol // unrolled as far as the run has got
	Moves   []Move
	Pending []Move // what each thread that has not ended is about to do
	Stuck   bool   // no thread can move
	Broken  *Rule  // if that is what is wrong
}

// A Move is one operation of one thread. Threads are numbered as they start, from 0.
type Move struct {
	Thread  int
	At      Point
	Outcome       // whose event is in the run's Path
	Then    Point // nil if the move is pending

	Child   int // for a Fork
	ChildAt Point
}
