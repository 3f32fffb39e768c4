// Package code prepares for the interpreter all that one entry can run.
//
// It works in four passes, each in a file of its own:
//
//	reach     finds the callees, and sorts memory and channels into alias classes
//	answers   finds the calls that send a request and then use an answer
//	slice     keeps only the instructions that can bear on communication
//	compile   numbers the registers that are left, and lays out the steps
//
// What each step may still do (effects.go) and which registers are live there (live.go)
// are worked out when the search first asks.
package code

import (
	"maps"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
)

// A Config says how much of a program is run.
type Config struct {
	// Whole keeps every instruction, and follows every library that has source.
	Whole bool

	// Followed has the paths of the libraries whose source is run. Their generic functions always are.
	Followed map[string]bool

	// Summarised has functions that do not communicate, and are too costly to run. Like
	// code with no source, each gives any result and may change what it can write.
	Summarised map[*core.Func]bool
}

// A Program is the code that an entry can reach.
type Program struct {
	*core.Program
	Config
	Root     *Routine
	Routines []*Routine

	// Facts about all of the code.
	Recovers, Exits, TriesLocks, Asks bool

	// SharesGlobals is true if it uses a package-level variable that can change, or can lead to something that does.
	SharesGlobals bool

	// Counts has, in ascending order, the large constants that may be counts of goroutines, rounds or slots.
	Counts []int64

	// Globals has the package-level variables, by their numbers.
	Globals []*core.Value

	instances map[instance]*Routine
	globals   map[*core.Value]int
	classes   classes
	layouts   map[*datatype.Type]*layout
	closables map[*datatype.Type]bool
	holds     map[typedClass]bool // whether each leads to something that communicates
	groups    []*Class            // of the wait groups
	numbered  int                 // classes that have a number

	texts       []string
	textNumbers map[string]int64
	types       []*datatype.Type
	typeNumbers map[*datatype.Type]int64
}

// A Routine is a function in one context. A model has a routine for each place that calls
// it, so that two mutexes do not fall into one class just because both are locked.
type Routine struct {
	*core.Func
	Number int
	Steps  []*Step

	// Opaque marks a function whose source is not run. It has no steps.
	Opaque    bool
	IsSummary bool // it is Opaque because it is too costly

	Communicates bool // it, or something that it calls or starts, uses a channel, a lock or a goroutine
	Moves        bool // likewise, it stores one of those or hands it out
	Computes     bool // it does neither, and uses no atomic, so it could be summarised
	Guarded      bool // a deferred call can recover from its panics
	Asks         bool // it sends a request, and then uses what it receives

	Slots            int
	Params, Captures []int32 // their slots, or NoSlot
	Recover          int32   // the step at which it goes on after recovering from a panic

	synchronises bool // it uses an atomic

	program *Program
	context *Step
	shape   *shape
	blocks  [][]*Step // the steps of each block
	classes []*Class  // by register
	result  *Class

	needs      []mask // by register
	resultNeed mask
	active     bool // running it can matter, besides through its result

	writes    []*Class // with its callees; nil until it is asked for
	effects   Set
	liveIn    []Set
	futureOut []Set
}

// A Step is an instruction of a routine.
type Step struct {
	*core.Instr
	Routine *Routine
	Number  int32 // in its routine
	ID      int32 // in the program

	Operands []Operand
	Slot     int32  // of its result, or NoSlot
	Edges    []Edge // of a terminator; a branch that decides nothing has one, or none if it can just return
	Relevant bool   // it has to be executed; a step that is not only marks a place

	Callees []*Routine // that it may call, start or defer, or the one that it makes a closure of
	Outside *Outside   // of a call that may reach code that is not followed

	Places []*Class // the memory that it reads or writes, or the lock or wait group that it uses
	Writes bool

	CountsRounds bool // it is the comparison that ends a loop
	FeedsCount   bool // its result may end a loop, or be a capacity or what is added to a wait group
	Accumulates  bool // it adds to a variable, as n++ does
	InOpenLoop   bool // it is in a loop that no count ends

	TakesAnswer bool // it is a receive after a request
	UsesAnswer  bool // it uses what such a receive gave
	Answers     bool // it is a send that such a receive could take
	HasSource   bool // what it sends there is computed from one message
	IsSource    bool // it is the receive of that message

	block   *core.Block
	methods map[*datatype.Type]*Routine
	need    mask
	live    []int32
	future  Set
}

// An Outside is what code that is not followed can do at one call.
type Outside struct {
	// Callbacks has the functions and methods that it is handed.
	Callbacks []*Routine

	// Asserted has the methods that it may find by a type assertion, such as String.
	Asserted []*Routine

	// Holds has the indexes of the arguments that may lead to something that communicates.
	Holds Set

	// Writable has the memory that it can change.
	Writable map[*Class]bool

	// Closes marks a call of a method Close, after which the other methods of its receiver only fail.
	Closes bool

	// Repeats marks a call that asks what an earlier one has asked.
	Repeats bool

	// RunsOwnCode marks a summary or a call with callbacks, which can use unexported fields and globals.
	RunsOwnCode bool

	// Changes marks a call that can write something that matters.
	Changes bool

	classes []*Class // those of Writable
}

// NoSlot stands for a register whose value cannot matter.
const NoSlot = -1

// An Operand is a register or a constant, in the form that is quickest to run.
type Operand struct {
	Kind  OperandKind
	Value int64 // a slot, a number, the bits of a float, or the number of a text, a routine or a global
}

// An OperandKind says what the value of an operand stands for.
type OperandKind uint8

const (
	Number   OperandKind = iota // also a bool, a float, a zero value, and an operand that cannot matter
	Count                       // a number that is one of the program's Counts
	Huge                        // a number of a core program that does not fit in 64 bits
	Text                        // a string
	Register                    // a slot
	Function                    // a routine that captures nothing
	Global                      // the address of a package-level variable
)

// An Edge leads to a step, after setting the phis there.
type Edge struct {
	To    int32
	Moves []Move
}

// A Move sets a phi.
type Move struct {
	To   int32
	From Operand
}

// Analyse finds what root can reach, and stops before slicing. Each routine has a step for each instruction.
func Analyse(source *core.Program, root *core.Func, config Config) *Program {
	p := &Program{
		Program: source, Config: config,
		instances: map[instance]*Routine{}, globals: map[*core.Value]int{}, classes: newClasses(),
		layouts: map[*datatype.Type]*layout{}, closables: map[*datatype.Type]bool{}, holds: map[typedClass]bool{},
		texts: []string{""}, textNumbers: map[string]int64{"": 0}, typeNumbers: map[*datatype.Type]int64{},
	}
	p.reach(root)
	if owned := p.ownedLibraries(); len(owned) > 0 {
		config.Followed = maps.Clone(config.Followed)
		if config.Followed == nil {
			config.Followed = map[string]bool{}
		}
		maps.Copy(config.Followed, owned)
		return Analyse(source, root, config)
	}
	return p
}

// Prepare returns root and all that it can reach, ready to run.
func Prepare(source *core.Program, root *core.Func, config Config) *Program {
	p := Analyse(source, root, config)
	if !config.Whole {
		p.findAnswers()
	}
	p.slice()
	p.compile()
	p.findEffects()
	return p
}

// TextNumber returns the number that stands for a string. That of "" is 0.
func (p *Program) TextNumber(text string) int64 {
	n, known := p.textNumbers[text]
	if !known {
		n = int64(len(p.texts))
		p.texts = append(p.texts, text)
		p.textNumbers[text] = n
	}
	return n
}

// Text is the inverse of TextNumber.
func (p *Program) Text(number int64) string { return p.texts[number] }

// TypeNumber returns the number that stands for a type.
func (p *Program) TypeNumber(typ *datatype.Type) int64 {
	n, known := p.typeNumbers[typ]
	if !known {
		n = int64(len(p.types))
		p.types = append(p.types, typ)
		p.typeNumbers[typ] = n
	}
	return n
}

// Type is the inverse of TypeNumber.
func (p *Program) Type(number int64) *datatype.Type { return p.types[number] }

// Method returns what an invocation runs for a receiver of a type, or nil.
func (s *Step) Method(receiver *datatype.Type) *Routine { return s.methods[receiver] }

// ClassOf returns the class of what an operand refers to.
func (s *Step) ClassOf(arg int) *Class { return s.Routine.classOf(s.Args[arg]) }

// ResultClass returns the class of what the result refers to.
func (s *Step) ResultClass() *Class { return s.Routine.classOf(s.Result) }

// Needs reports whether a part of a result that is a tuple can matter.
func (s *Step) Needs(part int) bool { return s.need.has(part) }

// IsUsers reports whether a routine is code that a user wrote, so that a wait in it can be at fault.
func (r *Routine) IsUsers() bool { return r.Source == core.Own || r.Source == core.Library }

// Callee returns the index of the argument that a call, a go or a defer calls.
func (s *Step) Callee() int {
	if s.Op == core.OpDeferIn {
		return 1
	}
	return 0
}

// Place returns where a case of a select stands, or else the step itself.
func (s *Step) Place(selected int) diag.Pos {
	if s.Op == core.OpSelect && selected >= 0 {
		return s.Cases[selected].Pos
	}
	return s.Pos
}

// Returned returns the class of one of r's results.
func (r *Routine) Returned(i int) *Class {
	if r.Func.Result.Tuple {
		return r.result.part(i)
	}
	return r.result.find()
}

// Types returns those that the interface values of a class may have.
func (c *Class) Types() []*datatype.Type { return c.find().types }

// Instructions returns how many the analysis has had to look at.
func (p *Program) Instructions() (n int) {
	for _, r := range p.Routines {
		n += len(r.classes)
	}
	return n
}

// Communications returns the instructions of the user's code that are kept, and use a channel or start a goroutine.
func (p *Program) Communications() (instrs []*core.Instr) {
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			if r.Source == core.Own && s.communicates() {
				instrs = append(instrs, s.Instr)
			}
		}
	}
	return instrs
}

// MakesSomething reports whether the program makes a channel, a wait group or a lock of its own.
func (p *Program) MakesSomething() bool {
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			holdsLock := s.Op == core.OpAlloc && s.Result.Type.Elem.Contains(IsLockOrGroup, false)
			if r.Source != core.Client && (s.Op == core.OpMakeChan || holdsLock) {
				return true
			}
		}
	}
	return false
}
