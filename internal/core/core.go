// Package core defines the form in which programs are verified and run, and
// lowers the core language to it. Package golang does the same for Go.
//
// A function is a graph of blocks in static single assignment form. Variables
// that can change, or that threads share, live in cells behind pointers.
package core

import (
	"go/token"
	"path"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A Program is functions, and the ones among them at which a run can start.
type Program struct {
	Funcs   []*Func
	Entries []*Func

	Formulas    *formula.Catalog
	Entailments []*formula.Entailment

	// Method returns a type's method, with the receiver as its first parameter.
	// It is nil in a language without methods.
	Method func(receiver *datatype.Type, name string) *Func

	// MethodNames lists the methods of an interface. It is nil in a language without methods.
	MethodNames func(iface *datatype.Type) []string

	// BufferedTimers is true before Go 1.23, where a timer's channel can hold a tick after Stop or Reset.
	BufferedTimers bool

	// Candidates returns the functions of this program that a call may reach when its
	// callee is not known: those used as values or, given a name, the methods of that
	// name. It is nil in a language without such calls.
	Candidates func(method string) []*Func

	// Define gives a function its blocks, if it has none yet. It is nil where all have them from the start.
	Define func(*Func)

	// Collected is true where unused channels and memory need no disposal.
	Collected bool
}

// A Func is a function. Its first block is its entry.
type Func struct {
	Name     string
	Pos      diag.Pos
	Captured []*Value // bound by OpClosure
	Params   []*Value
	Result   *datatype.Type // nil if there is none; a Struct if there are several
	Blocks   []*Block
	Recover  *Block // where it goes on after recovering from a panic; nil if it defers nothing

	Protocol *protocol.Protocol // of the session that its own OpSession starts, or nil
	Role     *protocol.Role     // the role that a thread plays while it runs this function, or nil

	Contract *formula.Contract // nil if it has none

	// Import is the path of the package that it is from, if that is another one whose source is followed.
	Import string

	Symbol   datatype.Symbol // of a function that Go declares by name
	FullName string          // as in "(*sync.Mutex).Lock", without type arguments
	Source   Source
	Parent   *Func // of a function literal

	Variadic          bool
	IsInstance        bool // it is a generic function at some type arguments, or a literal in one
	InitialisesImport bool // it is the initialiser of another package, which is never run

	// Partial marks an entry that starts some roles with no session function to say
	// how. The others are assumed to follow the protocol.
	Partial bool

	Registers int
	layout    *Region
	computes  *bool // what OnlyComputes has found
}

// A Source says whose code a function is.
type Source uint8

const (
	Own       Source = iota // of the module that is looked at
	Library                 // of another module, with its source at hand
	Model                   // stands for a function of the standard library
	External                // has no source; its body is one instruction that says what is known of it
	Synthetic               // a wrapper that the lowering made
	Client                  // stands for the code that uses a package
)

// A Block is instructions that run in order. Its last one, and no other, is a terminator.
type Block struct {
	Index        int
	Instrs       []*Instr
	Preds, Succs []*Block
}

// A Value is an operand: a register, a constant, a function or a global.
type Value struct {
	Kind ValueKind
	Type *datatype.Type

	Index int         // of a Register
	Name  string      // for messages; may be empty
	Term  *logic.Term // of a Constant, or the value of a Stable global if that is known
	Float float64     // of a Constant that has no Term
	Func  *Func       // of a Function

	// NeverSet marks a Stable global that keeps its zero value.
	NeverSet bool

	// IsTable marks a Stable global that is a function, or a slice or a map of them that nothing writes.
	IsTable bool

	// Imported marks a Global or a Stable of another package, whose initialiser is never run.
	Imported bool

	// NonNil marks a Stable global, or the result of an OpForeign, that is known not to be nil.
	NonNil bool

	// MayWrap marks a Stable error that may wrap another.
	MayWrap bool

	// Aliased marks a Global that some code does more with than read it and call the methods of package sync.
	Aliased bool
}

// A ValueKind says where an operand's value comes from.
type ValueKind uint8

const (
	Register ValueKind = iota
	Constant           // a bool, a number or a string
	Zero               // the zero value of its type
	Function           // a function that captures nothing
	Global             // the address of a variable that any code may change
	Stable             // the address of a global that nothing changes
)

// An Instr is one operation. Each Op says which fields it uses.
type Instr struct {
	Op     Op
	Pos    diag.Pos // unknown in code that has no source, which stands at its call
	Result *Value   // a register, or nil
	Args   []*Value

	Name    string
	Index   int
	Type    *datatype.Type
	Func    *Func
	Role    *protocol.Role
	Channel *protocol.Channel
	Events  []protocol.Event
	Cases   []Case

	Statement *formula.Statement

	OnHeap, Assumed, Blocking, CommaOK bool
}

// A Case is one case of a select. Channel and Value are indexes of the instruction's arguments.
type Case struct {
	Sends          bool
	Channel, Value int // only a send has a Value
	Pos            diag.Pos
}

// Const returns the operand for a constant.
func Const(term *logic.Term, typ *datatype.Type) *Value {
	return &Value{Kind: Constant, Type: typ, Term: term}
}

// ZeroOf returns the operand for the zero value of a type.
func ZeroOf(typ *datatype.Type) *Value { return &Value{Kind: Zero, Type: typ} }

// FuncType is the type of functions where their signature does not matter.
var FuncType = &datatype.Type{Name: "func", Kind: datatype.Func}

// Value returns the operand for f, which must capture nothing.
func (f *Func) Value() *Value { return &Value{Kind: Function, Type: FuncType, Func: f} }

// NewRegister adds a register to f.
func (f *Func) NewRegister(name string, typ *datatype.Type) *Value {
	f.Registers++
	return &Value{Kind: Register, Type: typ, Index: f.Registers - 1, Name: name}
}

// NewBlock adds an empty block to f.
func (f *Func) NewBlock() *Block {
	f.Blocks = append(f.Blocks, &Block{Index: len(f.Blocks)})
	return f.Blocks[len(f.Blocks)-1]
}

// Add appends an instruction to b, and returns its result.
func (b *Block) Add(instr Instr) *Value {
	b.Instrs = append(b.Instrs, &instr)
	return instr.Result
}

// End appends a terminator to b, and makes succs its successors.
func (b *Block) End(instr Instr, succs ...*Block) {
	b.Add(instr)
	b.Succs = succs
	for _, succ := range succs {
		succ.Preds = append(succ.Preds, b)
	}
}

// Phis returns the phis with which b starts.
func (b *Block) Phis() []*Instr {
	return b.Instrs[:slices.IndexFunc(b.Instrs, func(instr *Instr) bool { return instr.Op != OpPhi })]
}

// Instrs ranges over f's instructions.
func (f *Func) Instrs(yield func(*Instr) bool) {
	for _, b := range f.Blocks {
		for _, instr := range b.Instrs {
			if !yield(instr) {
				return
			}
		}
	}
}

// Mentions returns the functions that instr names.
func (instr *Instr) Mentions() []*Func {
	var funcs []*Func
	if instr.Func != nil {
		funcs = append(funcs, instr.Func)
	}
	for _, arg := range instr.Args {
		if arg.Kind == Function {
			funcs = append(funcs, arg.Func)
		}
	}
	return funcs
}

// ShortName names a function with no pointer and no type arguments, as in "Queue.Close".
func (f *Func) ShortName() string {
	switch {
	case f.Symbol.Name == "":
		return f.Name
	case f.Symbol.Receiver != "":
		return f.Symbol.Receiver + "." + f.Symbol.Name
	case f.Source != Own || f.Import != "":
		return path.Base(f.Symbol.Package) + "." + f.Symbol.Name
	}
	return f.Symbol.Name
}

// IsExported reports whether other packages can name f.
func (f *Func) IsExported() bool { return token.IsExported(f.Symbol.Name) }

// HoldsArguments reports whether instr makes the array for the last arguments of a variadic call.
func (instr *Instr) HoldsArguments() bool { return instr.Op == OpAlloc && instr.Name == "varargs" }

var (
	printers   = []string{"fmt", "log", "log/slog"}
	printVerbs = []string{"print", "scan", "fatal", "panic", "debug", "info", "warn", "error"}
)

// Prints reports whether f is a function of the standard library that shows or scans its arguments, and keeps none.
func (f *Func) Prints() bool {
	has := func(verb string) bool { return strings.Contains(strings.ToLower(f.Symbol.Name), verb) }
	return slices.Contains(printers, f.Symbol.Package) && slices.ContainsFunc(printVerbs, has)
}
