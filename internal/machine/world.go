package machine

import (
	"fmt"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// Inputs are the values of input(), and of Go's rand.Intn, which reduces them to its range.
type Inputs struct {
	Given []int // in the order in which the calls happen
	Later []int // after those, each call may give any of these; with none, it gives 0
}

// A program is what all runs of a core program share.
type program struct {
	*core.Program
	Inputs
	solver   logic.Solver
	routines map[*core.Func]*routine
	types    map[*datatype.Type]int // numbers for keys
	waiters  []protocol.Event       // those that some create(trigger; waiters) declares
}

// A world is the state of a program. Every thread in it stands at an instruction whose
// timing can matter to others, since the move that led here also ran all that cannot.
type world struct {
	*program
	threads []thread  // each is followed by those that it started, so their order does not depend on the schedule
	heap    []*object // nil where there is room
	read    int       // how many of the given inputs
	session *session  // nil until one starts
	dropped *object   // a struct that nothing leads to any more, though it was not freed
	key     []byte
}

type thread struct {
	top  *frame
	role *protocol.Role
	born diag.Pos
	line lineage

	claims bool // a mutex, whose readers it waits for
}

// A frame is a call that is under way. Only the move that made it may change it.
type frame struct {
	caller    *frame
	routine   *routine
	block     *core.Block
	at        int
	registers []value
	deferred  []record // each is a callee and its arguments

	// A function that plays a role gives the thread its old role back.
	restores bool
	oldRole  *protocol.Role
}

// An object is a cell, a channel or a latch. It is replaced, and never changed.
type object struct {
	name string
	pos  diag.Pos

	content value // of a cell
	private bool
	title   *title // of a struct on a core program's heap

	size             int // a channel's capacity, or the count-downs that a latch still needs
	queue            []value
	closed, disposed bool
	channel          *protocol.Channel // nil for one outside the protocol

	declared []protocol.Event // a latch's trigger and its waiters
	passed   []*protocol.Role // the roles that have waited for such a latch
}

// ForProgram returns the machine that runs an entry of a program whose protocols are
// well-formed. The entry's int parameters are inputs too. The solver only evaluates
// closed formulas.
func ForProgram(p *core.Program, entry *core.Func, inputs Inputs, solver logic.Solver) *Machine {
	shared := &program{Program: p, Inputs: inputs, solver: solver, routines: map[*core.Func]*routine{}, types: map[*datatype.Type]int{}}
	for _, f := range p.Funcs {
		for instr := range f.Instrs {
			if len(instr.Events) > 0 {
				shared.waiters = append(shared.waiters, instr.Events[1:]...)
			}
		}
	}
	start := &world{program: shared, threads: []thread{{top: shared.newFrame(closure{fn: launcher(entry)}, nil), born: entry.Pos}}}
	start.seal()
	m := &Machine{start: start, pos: entry.Pos}
	if entry.Protocol != nil {
		m.protocol = entry.Protocol.Name
	}
	return m
}

// launcher returns a function that finds arguments for entry, and calls it.
func launcher(entry *core.Func) *core.Func {
	f := &core.Func{}
	b, args := f.NewBlock(), []*core.Value{entry.Value()}
	for _, param := range entry.Params {
		op := core.OpCompute
		if param.Type == datatype.IntType {
			op = core.OpInput
		}
		args = append(args, b.Add(core.Instr{Op: op, Result: f.NewRegister(param.Name, param.Type)}))
	}
	b.Add(core.Instr{Op: core.OpCall, Args: args})
	b.End(core.Instr{Op: core.OpReturn})
	return f
}

func (p *program) newFrame(callee closure, args []value) *frame {
	f := &frame{routine: p.routine(callee.fn), block: callee.fn.Blocks[0], registers: make([]value, callee.fn.Registers)}
	for i, register := range callee.fn.Captured {
		f.registers[register.Index] = callee.captured[i]
	}
	for i, arg := range args {
		f.registers[callee.fn.Params[i].Index] = arg
	}
	return f
}

func (f *frame) instr() *core.Instr { return f.block.Instrs[f.at] }

// arg returns the value of an argument of the instruction that f stands at.
func (f *frame) arg(i int) value { return f.value(f.instr().Args[i]) }

func (f *frame) args() []value {
	values := make([]value, len(f.instr().Args))
	for i := range values {
		values[i] = f.arg(i)
	}
	return values
}

func (f *frame) value(v *core.Value) value {
	switch v.Kind {
	case core.Register:
		return f.registers[v.Index]
	case core.Constant:
		return scalar{v.Term}
	case core.Zero:
		return zero(v.Type)
	case core.Function:
		return closure{fn: v.Func}
	}
	return unknown{}
}

// pos returns where t stands. Code that has no source stands at its call.
func (t thread) pos() diag.Pos {
	for f := t.top; f != nil; f = f.caller {
		if pos := f.instr().Pos; pos.Known() {
			return pos
		}
	}
	return t.born
}

func (t thread) String() string {
	if t.role == nil {
		return "a thread with no role"
	}
	return t.role.Name
}

// target returns the object that t's instruction works on, or nil if its first argument is none.
func (w *world) target(t thread) *object {
	if len(t.top.instr().Args) == 0 {
		return nil
	}
	return w.objectAt(t.top.arg(0))
}

// objectAt returns the object that v refers to, or nil if it is no reference.
func (w *world) objectAt(v value) *object {
	if r, ok := v.(reference); ok {
		return w.heap[r.object]
	}
	return nil
}

func receives(op core.Op) bool { return op == core.OpRecv || op == core.OpRecvOK }

// blocked reports whether t cannot take its step alone.
func (w *world) blocked(t thread) bool {
	op, o := t.top.instr().Op, w.target(t)
	if o == nil {
		return (op == core.OpSend || receives(op) || op == core.OpAwait) && t.top.arg(0) == nil
	}
	switch op {
	case core.OpSend:
		return !o.closed && len(o.queue) == o.size
	case core.OpRecv, core.OpRecvOK:
		return !o.closed && len(o.queue) == 0
	case core.OpAwait:
		return o.size > 0
	case core.OpGroupWait:
		return equal(w.load(t.top.arg(0)), number(0)) == truth(false)
	case core.OpLock, core.OpOnce:
		return w.lockedOut(t)
	}
	return false
}

// load returns the value at an address.
func (w *world) load(address value) value {
	if r, ok := address.(reference); ok {
		return field(w.heap[r.object].content, r.path...)
	}
	return unknown{}
}

// nextInputs returns the values that a call of input can give.
func (w *world) nextInputs() []int {
	if w.read < len(w.Given) {
		return w.Given[w.read : w.read+1]
	} else if len(w.Later) == 0 {
		return []int{0}
	}
	return w.Later
}

func (w *world) moves() []option {
	var moves []option
	offer := func(first func(*motion)) { moves = append(moves, func() move { return w.take(first) }) }
	for i, t := range w.threads {
		switch op := t.top.instr().Op; {
		case op == core.OpInput:
			for _, n := range w.nextInputs() {
				offer(func(m *motion) { m.threads[i].input(n) })
			}
		case isPlainSelect(t.top.instr()):
			for k, o := range w.sources(t) {
				if o != nil && (o.closed || len(o.queue) > 0) {
					offer(func(m *motion) { m.threads[i].stepFrom(k) })
				} else if isUnknown(t.top.arg(k)) {
					offer(func(m *motion) { m.threads[i].step() })
				}
			}
		case !w.blocked(t):
			offer(func(m *motion) { m.threads[i].step() })
		case op == core.OpSend && w.target(t) != nil && w.target(t).size == 0:
			for j, other := range w.threads {
				for k, o := range w.sources(other) {
					if o == w.target(t) {
						offer(func(m *motion) { m.threads[i].step(); m.threads[j].stepFrom(k) })
					}
				}
			}
		}
	}
	return moves
}

func (w *world) end() *diag.Finding {
	var waits []diag.Step
	for _, t := range w.threads {
		verb := "for"
		if op := t.top.instr().Op; op == core.OpSend {
			verb = "to send on"
		} else if receives(op) || op == core.OpSelect {
			verb = "to receive from"
		}
		if t.top.routine.Func != joinArms {
			waits = append(waits, diag.Step{Text: fmt.Sprintf("%s waits %s %s", t, verb, w.target(t)), Pos: t.pos()})
		}
	}
	if len(waits) > 0 {
		return deadlock(waits)
	} else if w.session != nil && w.leak() != nil {
		return w.leak()
	} else if w.dropped != nil {
		return faultf(diag.Leak, w.dropped.pos, "%s that is made here is never freed", w.dropped)
	}
	return nil
}

func (o *object) String() string {
	switch {
	case o == nil:
		return "nil"
	case o.name == "":
		return "what was made at " + o.pos.Short()
	}
	return o.name
}

func (w *world) appendKey(key []byte) []byte { return append(key, w.key...) }

// owed is empty: whether a thread that waits is ever served is up to the others' code.
func (w *world) owed() routeSet { return 0 }

func (w *world) lead() int {
	if w.session == nil {
		return 0
	}
	buffered := 0
	for _, c := range w.session.channels {
		if o := w.objectAt(c); o != nil {
			buffered += max(o.size, 0)
		}
	}
	leads := func(r reading) int { return w.session.rounds(r.left) - buffered }
	return leads(slices.MinFunc(w.session.readings, func(a, b reading) int { return leads(a) - leads(b) }))
}
