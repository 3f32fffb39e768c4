package interp

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// execute takes the current step, which must not have to wait.
func (m *Machine) execute() {
	s := m.s
	if m.Monitor != nil && !communicates(s.Op) {
		if result, done := m.Monitor.Performs(); done {
			m.finish(result)
			return
		}
	}
	switch {
	case len(m.f.deferred) > 0 && (s.Op == core.OpReturn || s.Op == core.OpBranch && len(s.Edges) == 0):
		m.callDeferred() // a function that defers only in a range over a function has no step for this
	case s.Op == core.OpJump || s.Op == core.OpBranch:
		m.jump()
	case s.Op == core.OpReturn:
		m.leave(m.returned())
	case s.Op == core.OpPanic:
		m.raise()
	case !s.Relevant:
		m.f.next++
	case s.Op == core.OpCall:
		m.call(call{s, m.arg(0), m.args(1)})
	case s.Op == core.OpInvoke:
		m.invoke()
	case s.Op == core.OpRunDefers:
		m.runDeferred()
	case s.Op == core.OpGoexit:
		m.f.exiting = true
	case s.Op == core.OpExit:
		m.stop(Exited, "the process exits")
	default:
		m.finish(m.perform())
	}
}

func (m *Machine) returned() Value {
	if len(m.s.Operands) == 0 {
		return Value{}
	}
	return m.arg(0)
}

func (m *Machine) jump() {
	edges := m.s.Edges
	switch {
	case len(edges) == 0:
		m.leave(Value{}) // nothing that matters comes after this branch
		return
	case len(edges) == 2 && !m.truth(m.arg(0)):
		edges = edges[1:]
	}
	// All phis read before any writes.
	var buffer [8]Value
	values := buffer[:0]
	for _, move := range edges[0].Moves {
		values = append(values, m.operand(move.From))
	}
	for i, move := range edges[0].Moves {
		m.f.slots[move.To] = values[i]
	}
	m.f.next = edges[0].To
}

// perform executes a step after which its goroutine simply goes on, and returns its result.
func (m *Machine) perform() Value {
	switch s := m.s; s.Op {
	case core.OpUnary:
		return m.unary(s.Name, m.arg(0), s.Result.Type)
	case core.OpBinary:
		return m.binary(s.Name, m.arg(0), m.arg(1))
	case core.OpConvert:
		return m.convert(m.arg(0), s.Args[0].Type, s.Result.Type)
	case core.OpLen:
		return m.length(m.arg(0), s.Args[0].Type)
	case core.OpStruct:
		return m.structOf(s.Result.Type, m.args(0))
	case core.OpField:
		return m.Field(m.arg(0), s.Args[0].Type, s.Index)
	case core.OpBox:
		return m.box(m.arg(0), s.Args[0].Type)
	case core.OpTest:
		_, has := m.unbox(m.arg(0), s.Type)
		return Bool(has)
	case core.OpUnbox, core.OpExpect:
		content, has := m.unbox(m.arg(0), s.Result.Type)
		if !has && s.Op == core.OpExpect {
			m.throwError("a type assertion fails")
		}
		return content
	case core.OpClosure:
		return closure(s.Callees[0], m.args(0))
	case core.OpInput:
		return m.input()
	case core.OpCompute:
		return m.unknown(s.Result.Type, &Origin{Step: s, Name: s.Name, Kind: FromCaller, IsReceiver: s.Assumed})
	case core.OpBuiltin:
		return m.builtin()

	case core.OpMakeSlice:
		return m.makeSlice(m.arg(0), m.arg(1))
	case core.OpReslice:
		return m.reslice()
	case core.OpIndex:
		return m.index(m.arg(0), m.arg(1))
	case core.OpMakeMap:
		return pointer(m.allocate(&Object{Site: s, kind: mapObject, typ: s.Result.Type, class: s.ResultClass()}), 0)
	case core.OpLookup:
		return m.lookup(m.arg(0), m.arg(1))
	case core.OpMapUpdate:
		m.update(m.arg(0), m.arg(1), m.arg(2))
	case core.OpRange:
		return m.startRange(m.arg(0))
	case core.OpNext:
		return m.next(m.arg(0))

	case core.OpAlloc:
		return m.NewObject()
	case core.OpLoad:
		return m.loadStep()
	case core.OpStore:
		m.store(m.address(0), s.Args[0].Type.Elem, m.arg(1))
		if m.Monitor != nil {
			m.Monitor.Stored()
		}
	case core.OpFieldAddr:
		if !m.Collected && m.arg(0).IsZero() {
			return Value{} // the monitor reports its use
		}
		address := m.address(0)
		address.N += m.Offset(s.Args[0].Type.Elem, s.Index)
		return address
	case core.OpElementAddr:
		return m.elementAddress()
	case core.OpAtomic:
		return m.atomic()

	case core.OpDefer:
		m.f.deferCall(call{s, m.arg(0), m.args(1)})
	case core.OpDeferIn:
		m.deferIn(m.arg(0), call{s, m.arg(1), m.args(2)})
	case core.OpFrame:
		return record(Int(int64(len(m.g.frames))), Int(int64(m.f.routine.Number)))
	case core.OpRecover:
		return m.recoverPanic()
	case core.OpGo:
		m.spawn(call{s, m.arg(0), m.args(1)}, -1)
	case core.OpPrimitive:
		return m.primitive()

	case core.OpMakeChan:
		return m.makeChannel(m.arg(0))
	case core.OpSend, core.OpRecv, core.OpRecvOK, core.OpSelect:
		return m.communicate(0, nil)
	case core.OpClose:
		m.close(m.channelAt(0))
	case core.OpGroupAdd:
		m.addToGroup(m.address(0), m.count(m.arg(1)))
	case core.OpGroupWait:
		m.passGroup(m.address(0))
	case core.OpLock:
		m.lock(m.address(0))
	case core.OpTryLock:
		return Bool(m.tryLock(m.address(0)))
	case core.OpUnlock:
		m.unlock(m.address(0))

	case core.OpLatch:
		return m.makeLatch(m.count(m.arg(0)))
	case core.OpCountDown:
		m.countDown(m.address(0))
	case core.OpAwait:
	case core.OpPar:
		if m.Monitor != nil {
			m.Monitor.Joined()
		}

	case core.OpSession, core.OpBind, core.OpInvariant, core.OpClaim: // these concern only a protocol
	case core.OpRefuse:
		m.refuse(s.Name)
	default:
		m.refuse("the instruction " + s.Op.String())
	}
	return Value{}
}

// input returns an unknown integer, below the step's argument if it has one.
func (m *Machine) input() Value {
	n := m.unknown(m.s.Result.Type, &Origin{Step: m.g.userStep(), Name: "the random number", Kind: FromLibrary})
	if len(m.s.Args) > 0 {
		limit := m.arg(0)
		m.require(Value{}, limit)
		m.require(Int(-1), n)
		m.require(m.Resolve(n), m.Resolve(limit))
	}
	return n
}

// unbox returns an interface value at a type, if it has that type.
func (m *Machine) unbox(v Value, typ *datatype.Type) (content Value, has bool) {
	if v.Kind == Symbol {
		return m.unboxUnknown(v, typ)
	}
	switch {
	case v.Kind == Sentinel && typ.Kind == datatype.Interface:
		return v, typ.Admits == nil || typ.Name == "error" || v == runtimeError && typ.Symbol == runtimeErrorType
	case v.Kind != Box || !typ.Includes(m.Type(v.N)):
		return Value{}, false
	case typ.Kind == datatype.Interface:
		return v, true
	}
	return v.Item(0), true
}

func (m *Machine) primitive() Value {
	switch s := m.s; s.Name {
	case "Choose":
		return Int(int64(m.choose(int(m.count(m.arg(0))))))
	case "Read", "Write":
	case "Shut":
		ref := m.channelAt(0)
		open := !m.heap[ref].channel.closed
		if open {
			m.close(ref)
		}
		return Bool(open)
	case "Arm":
		m.arm(m.channelAt(0), m.arg(1), m.arg(2))
	case "Disarm":
		return Bool(m.disarm(m.channelAt(0)))
	case "KeepsClock":
		return Bool(m.Clock)
	case "BufferedTimers":
		return Bool(m.BufferedTimers)
	case "Signal":
		m.makeSignal(m.arg(0))
	case "Excuse":
		m.excuses = append(m.excuses[:len(m.excuses):len(m.excuses)], m.arg(0).Object)
	case "IsKnown":
		return Bool(m.arg(0).Kind == Box)
	case "Wraps":
		return m.wraps(m.arg(0), m.arg(1))
	case "Lookup":
		return m.derive("lookup", m.arg(0), m.arg(1), s.Result.Type)
	case "Any":
		return m.unknown(s.Result.Type, &Origin{Step: m.g.userStep(), Kind: FromLibrary})
	default:
		return m.clientPrimitive()
	}
	return Value{}
}

// clientPrimitive executes the operations that only the code of a client uses.
func (m *Machine) clientPrimitive() Value {
	switch m.s.Name {
	case "Serves": // whether the client makes its call with this number, from 1
		m.Bounded = true
		return Bool(m.arg(0).N <= int64(m.Limit))
	case "Reserve":
		m.reserve = m.arg(0)
		m.share(m.reserve)
	case "Release": // the value goes to a caller of which nothing is known
		m.publish(m.arg(0))
	case "Assume":
		m.assume(m.g.Pos(), "%s", m.Text(m.arg(0).N))
	case "Note":
		m.note(Called, 0, m.Text(m.arg(0).N))
	default:
		m.refuse("the primitive " + m.s.Name)
	}
	return Value{}
}

// Extend starts one more of the calls that the client may make, and reports whether there are any.
func (m *Machine) Extend() bool {
	if m.reserve.IsZero() {
		return false
	}
	m.serial++
	f := m.newFrame(m.Routines[m.reserve.N], call{callee: m.reserve})
	m.Goroutines = append(m.Goroutines, &Goroutine{ID: m.serial, epoch: m.epoch, frames: []frame{f}})
	return true
}

func (m *Machine) newFrame(r *code.Routine, c call) frame {
	m.Entered[r.Number] = true
	f := frame{epoch: m.epoch, routine: r, site: c.site, slots: make([]Value, r.Slots)}
	for i, slot := range r.Captures {
		if slot != code.NoSlot {
			f.slots[slot] = c.callee.Item(i)
		}
	}
	for i, slot := range r.Params {
		if slot != code.NoSlot {
			f.slots[slot] = c.args[i]
		}
	}
	return f
}
