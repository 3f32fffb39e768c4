package machine

import (
	"encoding/binary"
	"fmt"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
	"mercurius/internal/search/code"
	"mercurius/internal/search/interp"
)

// Inputs are the values of input(), and of Go's rand.Intn, which reduces them to its range.
type Inputs struct {
	Given []int // in the order in which the calls happen
	Later []int // after those, each call may give any of these; with none, it gives 0
}

// A program is what all runs of a program share.
type program struct {
	*interp.Env
	Inputs
	solver  logic.Solver
	waiters []protocol.Event // those that some create(trigger; waiters) declares
}

// A world is the state of a program under the eye of its protocol. Every thread in it stands at an
// instruction whose timing can matter to others, since the move that led here also ran all that cannot.
type world struct {
	*program
	state   *interp.State
	read    int            // how many of the given inputs
	session *session       // nil until one starts
	dropped *interp.Object // a struct that nothing leads to any more, though it was not freed
	key     []byte
}

// largestCount is how far a count goes that comes from a library, or from an argument that is no int.
const largestCount = 3

// ForProgram returns the machine that runs an entry of a program whose protocols are
// well-formed. The entry's int parameters are inputs too. The solver only evaluates
// closed formulas. A Go package's initialiser runs first, unless it is nil.
func ForProgram(p *core.Program, initialiser, entry *core.Func, inputs Inputs, solver logic.Solver) *Machine {
	prepared := code.Prepare(p, launcher(initialiser, entry), code.Config{Whole: true})
	options := interp.Options{Limit: largestCount, FromStart: initialiser != nil}
	shared := &program{Env: interp.NewEnv(prepared, options), Inputs: inputs, solver: solver}
	for _, f := range p.Funcs {
		for instr := range f.Instrs {
			if len(instr.Events) > 0 {
				shared.waiters = append(shared.waiters, instr.Events[1:]...)
			}
		}
	}
	first := shared.Fork(shared.Start(), nil)
	first.TagGoroutine(0, thread{})
	m := &Machine{start: &world{program: shared, state: first.State}, env: shared.Env, pos: entry.Pos}
	if entry.Protocol != nil {
		m.protocol = entry.Protocol.Name
	}
	return m
}

// ReadsInput reports whether a program may ask for an input.
func (m *Machine) ReadsInput() bool {
	return slices.ContainsFunc(m.env.Routines, func(r *code.Routine) bool {
		return slices.ContainsFunc(r.Steps, func(s *code.Step) bool { return s.Op == core.OpInput })
	})
}

// launcher returns a function that finds arguments for entry, and calls it.
func launcher(initialiser, entry *core.Func) *core.Func {
	f := &core.Func{Source: core.Client}
	b, args := f.NewBlock(), []*core.Value{entry.Value()}
	if initialiser != nil {
		b.Add(core.Instr{Op: core.OpCall, Args: []*core.Value{initialiser.Value()}})
	}
	for _, param := range entry.Params {
		op := core.OpCompute
		if param.Type == datatype.IntType {
			op = core.OpInput
		}
		args = append(args, b.Add(core.Instr{Op: op, Name: param.Name, Result: f.NewRegister(param.Name, param.Type)}))
	}
	b.Add(core.Instr{Op: core.OpCall, Args: args})
	b.End(core.Instr{Op: core.OpReturn})
	return f
}

// A thread is the tag of a goroutine.
type thread struct {
	role *protocol.Role
	line lineage
}

func threadOf(g *interp.Goroutine) thread { return g.Tag.(thread) }

func (t thread) String() string {
	if t.role == nil {
		return "a thread with no role"
	}
	return t.role.Name
}

func (t thread) Encode(e interp.Encoder) {
	if t.role != nil {
		e.Ints(t.role.Index)
	}
	e.Text(string(t.line))
}

// A record is the tag of an object. The zero record says nothing.
type record struct {
	ref      interp.Ref
	title    *title            // of a struct on a core program's heap
	channel  *protocol.Channel // that it is
	disposed bool
	passed   []*protocol.Role // the roles that have waited for a latch with declared events
}

func recordOf(o *interp.Object) (r record) {
	if o != nil {
		r, _ = o.Tag.(record)
	}
	return r
}

func (r record) String() string {
	if r.channel == nil {
		return ""
	}
	return r.channel.Name
}

func (r record) Encode(e interp.Encoder) {
	e.Ints(bits(r.disposed, r.channel != nil), len(r.passed))
	for _, role := range r.passed {
		thread{role: role}.Encode(e)
	}
	if r.title == nil {
		return
	}
	// The values that a session has seen name a struct by its place in the heap.
	e.Ints(int(r.ref), len(r.title.shares), len(r.title.readers))
	for _, s := range r.title.shares {
		e.Text(string(s.holder) + s.amount.String())
	}
	for _, reader := range r.title.readers {
		e.Text(string(reader))
	}
}

func bits(flags ...bool) (n int) {
	for i, flag := range flags {
		if flag {
			n |= 1 << i
		}
	}
	return n
}

func nameOf(o *interp.Object) string {
	if o == nil {
		return "nil"
	}
	return o.Name()
}

func (w *world) moves() (options []option) {
	var moves []interp.Move
	for i := range w.state.Goroutines {
		moves = w.AppendMoves(moves, w.state, i)
	}
	for _, first := range moves {
		options = append(options, func() move { return w.take(first, nil) })
	}
	return options
}

// A fork is a move that has come to a choice, with the answers to those before it.
type fork struct {
	*world
	first   interp.Move
	answers []int
	width   int
}

func (f fork) moves() (options []option) {
	for answer := range f.width {
		options = append(options, func() move { return f.take(f.first, append(slices.Clip(f.answers), answer)) })
	}
	return options
}

func (f fork) appendKey(key []byte) []byte {
	key = appendInts(f.world.appendKey(key), int(f.first.Goroutine), int(f.first.Case+1), int(f.first.Partner+1), int(f.first.PartnerCase))
	return appendInts(appendInts(key, len(f.answers)), f.answers...)
}

func (w *world) end() *diag.Finding {
	var waits []diag.Step
	for _, g := range w.state.Goroutines {
		if op := g.Step().Op; op == core.OpPar || op == core.OpPark || !g.CanBeAtFault() {
			continue
		}
		verb, name := "for", g.Operand()
		switch op := g.Step().Op; {
		case op == core.OpSend:
			verb = "to send on"
		case receives(op) || op == core.OpSelect:
			verb = "to receive from"
		}
		if verb != "for" || g.Step().Op == core.OpAwait {
			name = nameOf(w.state.Object(g.Wants[0].Object))
		}
		waits = append(waits, diag.Step{Text: fmt.Sprintf("%s waits %s %s", threadOf(g), verb, name), Pos: g.Pos()})
	}
	if len(waits) > 0 {
		return deadlock(waits)
	} else if w.session != nil && w.leak() != nil {
		return w.leak()
	} else if w.dropped != nil {
		return faultf(diag.Leak, w.dropped.Pos(), "%s that is made here is never freed", w.dropped.Name())
	}
	return nil
}

func receives(op core.Op) bool { return op == core.OpRecv || op == core.OpRecvOK }

func (w *world) appendKey(key []byte) []byte { return append(key, w.key...) }

// seal sets the key of a world that is complete.
func (m *motion) seal() {
	var roots []interp.Value
	key := appendInts(nil, m.read)
	if s := m.session; s != nil {
		roots = slices.Clone(s.channels)
		key = appendInts(key, bits(s.begun, s.incomplete), len(s.watches), len(s.readings))
		for _, w := range s.watches {
			roots = append(roots, w.root)
			key = appendInts(key, w.bind.Channel.Index)
		}
		for _, r := range s.readings {
			key = append(key, r.key...)
		}
	}
	for _, word := range m.Seal(roots...) {
		key = binary.LittleEndian.AppendUint64(key, word)
	}
	m.key = appendInts(key, bits(m.dropped != nil))
}

// owed is empty: whether a thread that waits is ever served is up to the others' code.
func (w *world) owed() routeSet { return 0 }

func (w *world) lead() int {
	if w.session == nil {
		return 0
	}
	buffered := 0
	for _, c := range w.session.channels {
		if o := w.state.Object(c.Object); o != nil && o.Capacity() != interp.Unbounded {
			buffered += o.Capacity()
		}
	}
	leads := func(r reading) int { return w.session.rounds(r.left) - buffered }
	return leads(slices.MinFunc(w.session.readings, func(a, b reading) int { return leads(a) - leads(b) }))
}
