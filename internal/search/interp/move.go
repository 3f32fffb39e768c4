package interp

import (
	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/search/code"
)

// A Want is something that a waiting goroutine is about to use.
type Want struct {
	Object Ref // 0 for a nil channel
	Cell   int64
	Class  int // its number, or EveryClass
	Use    code.Use
}

// EveryClass is the class of a use that any goroutine which can reach the object may notice.
const EveryClass = -1

func (w Want) address() Value { return pointer(w.Object, w.Cell) }

// A Move takes a goroutine over the step at which it stands. Goroutines are given by their indexes.
type Move struct {
	Goroutine int32
	Case      int32 // of a select, or Default

	Partner     int32 // that receives what it sends, or NoPartner
	PartnerCase int32

	// Only, unless it is 0, has a bit for each goroutine that stays. Nothing moves, and the others are dropped.
	Only uint64
}

const (
	Default   = -1
	NoPartner = -1
)

// arrive makes the running goroutine wait if another can observe its step, and reports whether it does.
func (m *Machine) arrive() bool {
	s := m.s
	if !s.Relevant {
		return false
	}
	observed := m.Monitor != nil && m.Monitor.Observes()
	switch s.Op {
	case core.OpPar:
		return m.arriveAtPar()
	case core.OpAwait:
		at := m.address(0)
		return (observed || !m.Cell(at).IsZero()) && m.wait(Want{Object: at.Object, Class: EveryClass})
	case core.OpSend, core.OpRecv, core.OpRecvOK:
		ref := m.channelAt(0)
		m.noteAsker(ref)
		if o := m.heap[ref]; s.Op != core.OpSend && !observed && o != nil && o.channel.closed && len(o.channel.queue) == 0 {
			return false // nothing can change what it gives
		}
		return m.wait(m.want(pointer(ref, 0), 0, s.Use()))
	case core.OpSelect:
		return m.wait(m.wantsOfSelect()...)
	case core.OpClose, core.OpLen, core.OpPrimitive:
		if s.Use() != 0 {
			ref := m.channelAt(0)
			return ref != 0 && m.heap[ref].shared && m.wait(m.want(pointer(ref, 0), 0, s.Use()))
		}
	case core.OpLock, core.OpGroupWait, core.OpTryLock, core.OpGroupAdd:
		return m.arriveAtLock(m.address(0))
	case core.OpUnlock:
		// A goroutine loses nothing by unlocking at once, unless another can ask whether it has.
		at := m.address(0)
		holds := m.g.holds(at) >= 0
		if !holds && !m.heap[at.Object].foreign {
			m.noteIrregular()
		}
		return (m.TriesLocks || m.Unreduced || !holds || m.isIrregular(s.ClassOf(0))) && m.wait(m.want(at, 0, code.Locks))
	case core.OpGo:
		if m.isThrottled() {
			m.Bounded, m.g.Status = true, Throttled
			return true
		}
	case core.OpPark:
		return m.wait()
	case core.OpExit:
		m.g.Status = Ending
		return true
	case core.OpCall, core.OpInvoke:
		if s.Outside != nil && s.Outside.Closes {
			v := m.arg(s.FirstArgument())
			return v.Kind == Symbol && m.heap[v.Object].shared && m.wait(Want{Object: v.Object, Class: EveryClass, Use: code.Closes})
		}
	}
	return len(s.Places) > 0 && m.arriveAtMemory() || observed && m.wait()
}

func (m *Machine) wait(wants ...Want) bool {
	m.g.Status, m.g.Wants = Waiting, wants
	return true
}

func (m *Machine) want(at Value, arg int, use code.Use) Want {
	return Want{at.Object, at.N, m.NumberOf(m.s.ClassOf(arg)), use}
}

func (m *Machine) wantsOfSelect() []Want {
	wants := make([]Want, len(m.s.Cases))
	for i, c := range m.s.Cases {
		ref, use := m.channelAt(c.Channel), code.Sends
		if !c.Sends {
			use = code.Receives
			m.noteAsker(ref)
		}
		wants[i] = m.want(pointer(ref, 0), c.Channel, use)
	}
	return wants
}

func (m *Machine) arriveAtLock(at Value) bool {
	alone := !m.heap[at.Object].shared
	switch m.s.Op {
	case core.OpLock:
		alone = alone && m.Cell(at).IsZero()
	case core.OpGroupWait:
		alone = alone && m.Cell(at).IsZero() || m.isCallers(at)
	}
	return !alone && m.wait(m.want(at, 0, m.s.Use()))
}

func (m *Machine) arriveAtMemory() bool {
	s, at := m.s, m.arg(0)
	switch {
	case s.Op == core.OpNext:
		at = m.heap[at.Object].cells[iterated]
	case at.Kind == Symbol && s.Args[0].Type.Kind == datatype.Pointer:
		at = m.address(0)
	case at.Kind == Symbol && s.Args[0].Type.Kind == datatype.Map:
		at = pointer(m.mapOf(at), 0)
	}
	if at.Kind != Pointer && at.Kind != Slice {
		return false
	}
	synchronises := s.Op == core.OpAtomic || s.Op == core.OpPrimitive
	if !m.isRacy(at.Object) && !(synchronises && m.heap[at.Object].shared) {
		return false
	}
	use := code.Reads
	if s.Writes {
		use = code.Writes
	}
	wants := make([]Want, len(s.Places))
	for i, class := range s.Places {
		wants[i] = Want{at.Object, at.N, m.NumberOf(class), use}
	}
	return m.wait(wants...)
}

func communicates(op core.Op) bool {
	return op == core.OpSend || op == core.OpRecv || op == core.OpRecvOK || op == core.OpSelect
}

func blocks(s *code.Step) bool { return s.Op != core.OpSelect || s.Blocking }

// AppendMoves appends the moves of a goroutine. One in which two meet is the sender's.
func (e *Env) AppendMoves(moves []Move, s *State, i int) []Move {
	g := s.Goroutines[i]
	alone := Move{Goroutine: int32(i), Partner: NoPartner}
	if g.Status == Ready || g.Status == Ending {
		return append(moves, alone)
	}
	can := true
	switch step := g.Step(); {
	case communicates(step.Op):
		return e.appendCases(moves, s, i)
	case g.Status == Throttled:
		can = s.startedAt(step) < e.Limit
	case step.Op == core.OpLock:
		can = s.canLock(g, g.Wants[0].address())
	case step.Op == core.OpGroupWait || step.Op == core.OpAwait || step.Op == core.OpPar:
		can = g.released || s.Cell(g.Wants[0].address()).IsZero()
	case step.Op == core.OpPark:
		can = false
	}
	if can {
		moves = append(moves, alone)
	}
	return moves
}

func (e *Env) appendCases(moves []Move, s *State, i int) []Move {
	g, mayDefault := s.Goroutines[i], !blocks(s.Goroutines[i].Step())
	for k, w := range g.Wants {
		move := Move{Goroutine: int32(i), Case: int32(k), Partner: NoPartner}
		switch ready := e.readiness(s, w); {
		case ready != blocked:
			moves = append(moves, move)
			mayDefault = mayDefault && ready != surely
		case w.Use == code.Sends && w.Object != 0 && s.heap[w.Object].channel.capacity == 0:
			moves = s.appendMeetings(moves, move, w.Object)
		}
	}
	// A partner that stands at its step may not have started to wait yet, so it never rules out the default.
	if mayDefault {
		moves = append(moves, Move{Goroutine: int32(i), Case: Default, Partner: NoPartner})
	}
	return moves
}

func (s *State) appendMeetings(moves []Move, send Move, channel Ref) []Move {
	sender := s.Goroutines[send.Goroutine]
	for j, other := range s.Goroutines {
		for k, w := range other.Wants {
			if w.Object == channel && w.Use == code.Receives && other != sender && (blocks(other.Step()) || blocks(sender.Step())) {
				send.Partner, send.PartnerCase = int32(j), int32(k)
				moves = append(moves, send)
			}
		}
	}
	return moves
}

// begin takes the step that a move starts with.
func (m *Machine) begin(move Move) {
	g, wants := m.g, m.g.Wants
	if g.Status == Ready {
		return
	}
	if g.Status == Ending && m.f.panic != nil && len(g.frames) == 1 {
		panic(&m.f.panic.stop)
	}
	g.Status, g.Wants = Ready, nil
	switch {
	case m.s.Op == core.OpLock && m.claim(wants[0].address()):
		m.wait(wants...)
	case g.released && !m.Cell(wants[0].address()).IsZero() && m.either():
		// It may not have started to wait when the counter was at zero.
		g.released = false
		m.wait(wants...)
	case !communicates(m.s.Op):
		m.execute()
	case move.Partner == NoPartner:
		m.finish(m.communicate(int(move.Case), nil))
	default:
		var handed message
		m.finish(m.communicate(int(move.Case), &handed))
		m.switchTo(int(move.Partner))
		m.g.Status, m.g.Wants = Ready, nil
		m.finish(m.communicate(int(move.PartnerCase), &handed))
		m.switchTo(int(move.Goroutine))
	}
}

// MayUse returns the ways in which g, or a goroutine that it starts, may still use a class.
func (g *Goroutine) MayUse(class int) code.Use { return g.Future().Uses(class) }

// Future returns all that g, or a goroutine that it starts, may still do.
func (g *Goroutine) Future() code.Set {
	if g.future == nil {
		g.future = g.findFuture()
	}
	return g.future
}

// ClientFuture returns all that further calls of the client may do.
func (e *Env) ClientFuture(s *State) code.Set {
	if !s.HasClient() {
		return nil
	}
	return e.Routines[s.reserve.N].Effects()
}

func (g *Goroutine) findFuture() code.Set {
	if len(g.frames) == 1 && len(g.frames[0].deferred) == 0 {
		return g.Step().Future()
	}
	future := code.Set{}
	for i := range g.frames {
		f := &g.frames[i]
		future.Union(f.step().Future())
		for _, c := range f.deferred {
			for _, callee := range c.site.Callees {
				future.Union(callee.Effects())
			}
		}
	}
	return future
}

// Watch gives a goroutine a mark, which it keeps until it moves.
func (m *Machine) Watch(i int, mark int32) { m.editGoroutine(i).Watched = mark }
