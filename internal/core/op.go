package core

import "mercurius/internal/datatype"

// An Op is the operation of an instruction. In the comments, x, y and so on are
// its Args, and a capitalised word is a field of Instr.
type Op uint8

const (
	// Values.

	OpPhi     Op = iota // the argument for the predecessor that ran last; only at the start of a block
	OpUnary             // Name x, for !, - and ^
	OpBinary            // x Name y, for Go's operators, min and max
	OpConvert           // x at the result's type
	OpLen               // Go's len(x)
	OpStruct            // the struct with the fields x, y, …
	OpField             // field Index of the struct x
	OpBox               // x as an interface value
	OpTest              // whether the interface value x has type Type
	OpUnbox             // x at the result's type, or that type's zero if x does not have it
	OpExpect            // x at the result's type, which it must have
	OpClosure           // Func with x, y, … captured
	OpInput             // an int from outside; with x, one that is at least 0 and below x
	OpCompute           // any value of its type, named Name; it may depend on x, y, …
	OpBuiltin           // Go's built-in function Name, of x, y, …, unless it has an Op of its own

	// Slices, arrays, strings and maps.

	OpMakeSlice // a new slice with length x and capacity y
	OpReslice   // x[y:z:w], where an absent bound is Absent
	OpIndex     // element y of the array or string x
	OpMakeMap   // a new, empty map
	OpLookup    // x[y] of a map; with CommaOK, a struct of that and whether it is there
	OpMapUpdate // x[y] = z of a map
	OpRange     // an iterator over the map or string x
	OpNext      // a struct of whether the iterator x has more, and its next key and value

	// Memory.

	OpAlloc       // a pointer to a new cell named Name, holding zero; OnHeap unless it is a local variable
	OpFree        // frees the struct at x, which may be an interface value
	OpLoad        // the value at x
	OpStore       // puts y at x
	OpFieldAddr   // a pointer to field Index of the struct at x
	OpElementAddr // a pointer to element y of the slice x, or of the array at x

	// Calls. The callee is x, and the arguments follow it.

	OpCall      // runs the callee
	OpInvoke    // runs method Name of the interface value x
	OpDefer     // keeps a call for OpRunDefers
	OpDeferIn   // the same for the call y, z, …, in the function that gave x
	OpFrame     // names the running call, for an OpDeferIn in the body of a range over a function
	OpRunDefers // runs the deferred calls, last first
	OpRecover   // Go's recover
	OpExternal  // the whole body of a function that has no source; x, y, … are its parameters
	OpPrimitive // the operation Name of the library models, on x, y, …
	OpRefuse    // Name is a construct that is not supported wherever it runs

	// What the prover puts in place of the operations that it does not follow. No lowering emits these.

	OpSlice   // a slice of length x; with y, the start of the array or slice that y refers to
	OpBounds  // panics unless 0 ≤ x ≤ y ≤ …
	OpForeign // hands x, y, … to Name, code or memory that is not followed, and gives any value
	OpPoll    // like OpForeign, for an atomic read, by which a loop could wait for another thread
	OpPrint   // like OpForeign, for code that shows or scans its arguments and keeps none
	OpTimer   // a channel that delivers by itself

	// Threads.

	OpGo  // runs a call in a new thread, which plays Role if there is one
	OpPar // runs each of x, y, … in a new thread, and waits for them all

	// Sessions.

	OpSession   // starts a session of the function's Protocol
	OpRole      // the thread plays the role Name from here on
	OpOpen      // the session's channel Name
	OpDispose   // disposes of the finished channel x
	OpBind      // Channel is the channel that x leads to, through pointers and the fields in Name
	OpAssert    // x must be true; Assumed at the head of a loop whose other assertions prove it
	OpClaim     // Statement must hold of x, y, …
	OpInvariant // Statement must hold of x, y, …, and is all that a round knows of what it claims; only at the start of a loop's head

	// Channels, of the protocol or not.

	OpMakeChan // a channel named Name with capacity x
	OpSend     // sends y on x
	OpRecv     // a value from x, at the result's type
	OpRecvOK   // a struct of a value from x, and whether x was still open
	OpClose    // closes x
	OpSelect   // Go's select over its Cases; Blocking unless it has a default

	// Other synchronisation.

	OpLatch     // a latch named Name that opens after x count-downs; Events are its trigger and its waiters
	OpCountDown // counts down the latch x
	OpAwait     // waits until the latch x is open
	OpGroupAdd  // adds y to the wait group at x
	OpGroupWait // waits until the wait group at x is zero
	OpGroupGo   // adds 1 to the wait group at x, and runs y as OpGo does, subtracting 1 at its end
	OpLock      // locks the mutex at x, in the mode Name
	OpTryLock   // locks it if that takes no wait, and reports whether it did
	OpUnlock    // unlocks the mutex at x, in the mode Name
	OpOnce      // runs y, unless the Once at x has run a function
	OpAtomic    // the operation Name of sync/atomic, such as Add, at x with the operands y, …

	// Terminators.

	OpJump   // goes to the only successor
	OpBranch // goes to the first successor if x is true, and else to the second
	OpReturn // returns x, if there is one
	OpPanic  // ends the whole program, unless a deferred call recovers, which gives it x
	OpGoexit // ends this thread, after its deferred calls
	OpExit   // ends the whole program
	OpPark   // blocks this thread for ever, on purpose
)

// Absent is the operand for a bound that a slice expression leaves out.
var Absent = ZeroOf(datatype.IntType)

// The modes of a lock.
const (
	LockPlain = ""      // of a mutex that has no readers
	LockRead  = "read"  // shared with other readers
	LockWrite = "write" // keeps readers out too
)

// A shape is what every instruction with some Op looks like.
type shape struct {
	name        string
	least, most int // arguments; most is -1 if there is no limit
	result      presence
}

type presence uint8

const (
	never presence = iota
	always
	maybe
)

var shapes = [...]shape{
	OpPhi: {"phi", 1, -1, always}, OpUnary: {"unary", 1, 1, always}, OpBinary: {"binary", 2, 2, always},
	OpConvert: {"convert", 1, 1, always}, OpLen: {"len", 1, 1, always}, OpSlice: {"slice", 1, 2, always},
	OpStruct: {"struct", 0, -1, always}, OpField: {"field", 1, 1, always}, OpBox: {"box", 1, 1, always},
	OpTest: {"test", 1, 1, always}, OpUnbox: {"unbox", 1, 1, always}, OpExpect: {"expect", 1, 1, always},
	OpClosure: {"closure", 0, -1, always}, OpInput: {"input", 0, 1, always}, OpCompute: {"compute", 0, -1, always},
	OpBounds: {"bounds", 1, -1, never}, OpBuiltin: {"builtin", 0, -1, maybe},

	OpMakeSlice: {"makeslice", 2, 2, always}, OpReslice: {"reslice", 4, 4, always}, OpIndex: {"index", 2, 2, always},
	OpMakeMap: {"makemap", 0, 0, always}, OpLookup: {"lookup", 2, 2, always}, OpMapUpdate: {"mapupdate", 3, 3, never},
	OpRange: {"range", 1, 1, always}, OpNext: {"next", 1, 1, always},

	OpDeferIn: {"deferin", 2, -1, never}, OpFrame: {"frame", 0, 0, always},
	OpExternal: {"external", 0, -1, maybe}, OpPrimitive: {"primitive", 0, -1, maybe},
	OpTryLock: {"trylock", 1, 1, always}, OpAtomic: {"atomic", 1, 3, maybe}, OpGoexit: {"goexit", 0, 0, never},

	OpAlloc: {"alloc", 0, 0, always}, OpFree: {"free", 1, 1, never}, OpLoad: {"load", 1, 1, always}, OpStore: {"store", 2, 2, never},
	OpFieldAddr: {"fieldaddr", 1, 1, always}, OpElementAddr: {"elementaddr", 2, 2, always},

	OpCall: {"call", 1, -1, maybe}, OpInvoke: {"invoke", 1, -1, maybe}, OpDefer: {"defer", 1, -1, never},
	OpRunDefers: {"rundefers", 0, 0, never}, OpRecover: {"recover", 0, 0, maybe}, OpForeign: {"foreign", 0, -1, maybe},
	OpPrint: {"print", 0, -1, maybe}, OpPoll: {"poll", 0, -1, maybe}, OpRefuse: {"refuse", 0, 0, maybe},

	OpGo: {"go", 1, -1, never}, OpPar: {"par", 2, -1, never},

	OpSession: {"session", 0, 0, never}, OpRole: {"role", 0, 0, never}, OpOpen: {"open", 0, 0, always},
	OpDispose: {"dispose", 1, 1, never}, OpBind: {"bind", 1, 1, never}, OpAssert: {"assert", 1, 1, never},
	OpClaim: {"claim", 0, -1, never}, OpInvariant: {"invariant", 0, -1, never},

	OpMakeChan: {"makechan", 1, 1, always}, OpTimer: {"timer", 0, 0, always}, OpSend: {"send", 2, 2, never},
	OpRecv: {"recv", 1, 1, always}, OpRecvOK: {"recvok", 1, 1, always}, OpClose: {"close", 1, 1, never},
	OpSelect: {"select", 0, -1, always},

	OpLatch: {"latch", 1, 1, always}, OpCountDown: {"countdown", 1, 1, never}, OpAwait: {"await", 1, 1, never},
	OpGroupAdd: {"groupadd", 2, 2, never}, OpGroupWait: {"groupwait", 1, 1, never}, OpGroupGo: {"groupgo", 2, 2, never},
	OpLock: {"lock", 1, 1, never}, OpUnlock: {"unlock", 1, 1, never}, OpOnce: {"once", 2, 2, never},

	OpJump: {"jump", 0, 0, never}, OpBranch: {"branch", 1, 1, never}, OpReturn: {"return", 0, 1, never},
	OpPanic: {"panic", 0, 1, never}, OpExit: {"exit", 0, 0, never}, OpPark: {"park", 0, 0, never},
}

func (op Op) String() string { return shapes[op].name }

// Terminates reports whether op ends a block.
func (op Op) Terminates() bool { return op >= OpJump }
