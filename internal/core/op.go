package core

// An Op is the operation of an instruction. In the comments, x, y and so on are
// its Args, and a capitalised word is a field of Instr.
type Op uint8

const (
	// Values.

	OpPhi     Op = iota // the argument for the predecessor that ran last; only at the start of a block
	OpUnary             // Name x, for ! and -
	OpBinary            // x Name y, for Go's operators, min and max
	OpConvert           // x at the result's type, which has the same shape or is another integer
	OpLen               // the length of the slice or string x
	OpSlice             // a slice of length x; with y, the start of the array or slice that y refers to
	OpStruct            // the struct with the fields x, y, …
	OpField             // field Index of the struct x
	OpBox               // x as an interface value
	OpTest              // whether the interface value x has type Type
	OpUnbox             // x at the result's type, or that type's zero if x does not have it
	OpExpect            // x at the result's type, which it must have
	OpClosure           // Func with x, y, … captured
	OpInput             // an int from outside; with x, one that is at least 0 and below x
	OpCompute           // a value that depends on x, y, … in a way that is not modelled
	OpBounds            // panics unless 0 ≤ x ≤ y ≤ …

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
	OpRunDefers // runs the deferred calls, last first
	OpRecover   // Go's recover
	OpForeign   // hands x, y, … to Name, code or memory that is not followed, and gives any value
	OpPoll      // like OpForeign, for an atomic read, by which a loop could wait for another thread
	OpPrint     // like OpForeign, for code that shows or scans its arguments and keeps none
	OpRefuse    // Name is a construct that is not supported wherever it runs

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
	OpTimer    // a channel that delivers by itself
	OpSend     // sends y on x
	OpRecv     // a value from x, at the result's type
	OpRecvOK   // a struct of a value from x, and whether x was still open
	OpClose    // closes x
	OpSelect   // Go's select over x, y, …, which Name describes with a letter each; Blocking unless it has a default

	// Other synchronisation.

	OpLatch     // a latch named Name that opens after x count-downs; Events are its trigger and its waiters
	OpCountDown // counts down the latch x
	OpAwait     // waits until the latch x is open
	OpGroupAdd  // adds y to the wait group at x
	OpGroupWait // waits until the wait group at x is zero
	OpGroupGo   // adds 1 to the wait group at x, and runs y as OpGo does, subtracting 1 at its end
	OpLock      // locks the mutex at x, in the mode Name
	OpUnlock    // unlocks the mutex at x, in the mode Name
	OpOnce      // runs y, unless the Once at x has run a function

	// Terminators.

	OpJump   // goes to the only successor
	OpBranch // goes to the first successor if x is true, and else to the second
	OpReturn // returns x, if there is one
	OpPanic  // ends the whole program, unless a deferred call recovers
	OpExit   // ends the whole program
	OpPark   // blocks this thread for ever, on purpose
)

// The letters that describe the arguments of an OpSelect.
const (
	SelectReceive = 'r' // a channel to receive from
	SelectSend    = 's' // a channel to send on
	SelectValue   = 'v' // the value for the channel before it
)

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
	OpBounds: {"bounds", 1, -1, never},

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
	OpPanic: {"panic", 0, 0, never}, OpExit: {"exit", 0, 0, never}, OpPark: {"park", 0, 0, never},
}

func (op Op) String() string { return shapes[op].name }

// Terminates reports whether op ends a block.
func (op Op) Terminates() bool { return op >= OpJump }
