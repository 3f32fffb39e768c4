package interp

import (
	"fmt"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
)

// Options say how a program is run.
type Options struct {
	// Limit is the largest value that a count from outside takes. It also bounds what a loop
	// with no count can start or collect. With 0 nothing is bounded but counts, which are 0.
	Limit int

	// Folded gives a smaller value to each of the program's large counts.
	Folded map[int64]int64

	// Widest, unless it is 0, is the value past which a counter becomes unknown.
	Widest int64

	// Capacities overrides those that some channels are made with.
	Capacities map[diag.Pos]int

	// FromStart says that the run begins with the package's initialisation. Otherwise
	// package-level variables hold whatever earlier code may have left in them.
	FromStart bool

	// CallersKnown says that the entry's callers can be searched instead, if it hands them something that communicates.
	CallersKnown bool

	// Outermost says that no other entry could take over. So where something outlives it, the runs go on.
	Outermost bool

	// Clock makes timers fire in the order of their times, and only when Advance is called.
	Clock bool

	// ZeroInputs picks the plainest outside, for a single run. The program has no command-line arguments,
	// and whatever else comes from outside is zero, or a pointer to zeros.
	ZeroInputs bool

	// Patience is how many choices a function that only computes may need before it is found costly.
	// With 0 there is no limit.
	Patience int

	// Unreduced makes every access of shared memory a point at which goroutines switch.
	Unreduced bool

	// Print, unless it is nil, is given each line that the program prints with print or println.
	Print func(text string)
}

// An Env is what all runs of one prepared program share, with what they have found out.
type Env struct {
	*code.Program
	Options

	Work int // the steps that have been spent

	// Bounded is true once some run has been left out because of the limit.
	Bounded bool

	// CountsHigh is true once a counter, a loop that communicates or a buffer has gone past the small counts.
	CountsHigh bool

	// Assumptions has what the runs have taken for granted, in the order in which they did.
	Assumptions []diag.Assumption

	// Made has the places at which runs have made channels.
	Made map[diag.Pos]bool

	// Unfollowed is the first call that has handed something which communicates to code that is not followed.
	Unfollowed *Stop

	// Entered tells, by number, the routines that some run has entered.
	Entered []bool

	// Answered has the receives at which some run has given a call its own answer.
	Answered map[*code.Step]bool

	// Dismissed has the receives at which a whole search found mix-ups but no answer. Runs go on there until one is Answered.
	Dismissed map[*code.Step]bool

	// Escape is the first thing that has outlived an outermost entry.
	Escape *Stop

	// SharesState is true if a run has used a wait group of the entry's caller, has kept one of
	// its locks, or has looked twice at what other calls may change.
	SharesState bool

	// Wanted has the libraries that have been handed something that communicates, and
	// Costly has the functions that should be summarised. Either calls for a new start.
	Wanted map[string]bool
	Costly map[*core.Func]bool

	// Races counts the classes of memory that have turned out to be used without a lock, and the other guesses that have failed.
	// When it grows, earlier runs may have left out schedules.
	Races int

	disciplines map[*code.Class]*discipline
	irregular   map[int]bool // by the number of a class; see noteIrregular
	assumed     map[diag.Assumption]bool
	epochs      epoch
	encoder     encoder
}

// NewEnv returns the environment for the runs of a program.
func NewEnv(p *code.Program, options Options) *Env {
	return &Env{
		Program: p, Options: options,
		Made: map[diag.Pos]bool{}, Wanted: map[string]bool{}, Costly: map[*core.Func]bool{},
		Entered: make([]bool, len(p.Routines)), Answered: map[*code.Step]bool{}, Dismissed: map[*code.Step]bool{},
		disciplines: map[*code.Class]*discipline{}, irregular: map[int]bool{}, assumed: map[diag.Assumption]bool{},
	}
}

// Start returns the state in which the root is about to run. It has no parameters.
func (e *Env) Start() *State {
	root := frame{routine: e.Root, slots: make([]Value, e.Root.Slots)}
	return &State{Goroutines: []*Goroutine{{frames: []frame{root}}}, heap: []*Object{nil}, globals: make([]Ref, len(e.Globals))}
}

func (e *Env) assume(pos diag.Pos, format string, args ...any) {
	a := diag.Assumption{Pos: pos, Text: fmt.Sprintf(format, args...)}
	if !e.assumed[a] {
		e.assumed[a] = true
		e.Assumptions = append(e.Assumptions, a)
	}
}

// A Stop is why a run does not go on.
type Stop struct {
	Kind    StopKind
	Pos     diag.Pos
	Message string
	Detail  string
	Fault   diag.Kind  // of a Faulted run
	Into    *Origin    // of an Escaped run, the argument or the variable that leads to where it goes; it may be nil
	Receive *code.Step // of a race, which counts only if that receive is also Answered
}

// A StopKind sorts the reasons for which a run stops.
type StopKind uint8

const (
	Exited   StopKind = iota // the process has ended well, or by os.Exit
	Crashed                  // by a panic that has nothing to do with communication
	Faulted                  // something has gone wrong
	Excluded                 // the run is outside the limit or an assumption, so it counts for nothing
	Unknown                  // the run has come to something that is not followed
	Escaped                  // the entry does not hold the whole life of a channel or a wait group
	Aborted                  // by the monitor
	Restart                  // the program has to be prepared anew
)

// stop ends the move. Take recovers it.
func (m *Machine) stop(kind StopKind, format string, args ...any) {
	panic(&Stop{Kind: kind, Pos: m.g.Pos(), Message: fmt.Sprintf(format, args...)})
}

// exclude drops a run that passes the limit.
func (m *Machine) exclude() {
	m.Bounded = true
	panic(excluded)
}

var excluded = &Stop{Kind: Excluded}

func (m *Machine) refuse(what string) { m.stop(Unknown, "%s is not followed", what) }
