package machine

import (
	"cmp"
	"slices"

	"mercurius/internal/diag"
)

// Exploration is breadth first, so that a trace is a shortest one. It keeps the key
// of each state and the move that first led there, and finds a trace by taking
// those moves again.
//
// A deadlock does not end the search: where a run can also go wrong in another way,
// that is the likelier cause. A deadlock need not stop every role either. So once
// the graph is known, a route that is owed something in a state from which no
// move on it can be reached is a deadlock too.

// Limits bound an exploration.
type Limits struct {
	States int
	Lead   int // rounds that one role may be ahead of another, beyond what declared buffers hold

	Progress func(states int) // called now and then, unless it is nil
}

const statesPerProgress = 1 << 14

// A vertex is what is kept of a state.
type vertex struct {
	parent, move int32
	owed         routeSet
	served       routeSet // by its own moves, and in the end by all that it leads to
	sources      []int32
}

// everything is served where the search does not see what comes next.
const everything = ^routeSet(0)

type exploration struct {
	*Machine
	Limits
	vertices []vertex
	index    map[string]int32
	queue    []state // the states of the last vertices
	key      []byte
	spent    int

	deadlock, undecided *diag.Finding
}

// Explore takes every schedule.
func (m *Machine) Explore(limits Limits) Result {
	for m.env != nil {
		// The interpreter switches threads at an access only once it has found that memory racy.
		races := m.env.Races
		if result := m.explore(limits); m.env.Races == races {
			return result
		}
	}
	return m.explore(limits)
}

func (m *Machine) explore(limits Limits) Result {
	x := &exploration{Machine: m, Limits: limits, index: map[string]int32{}}
	x.reach(m.start, -1, -1)
	for v := int32(0); len(x.queue) > 0; v++ {
		at := x.queue[0]
		x.queue[0], x.queue = nil, x.queue[1:]
		if fault := x.expand(v, at); fault != nil {
			return Result{Finding: fault, States: len(x.vertices)}
		}
		if x.Progress != nil && (v+1)%statesPerProgress == 0 {
			x.Progress(len(x.vertices))
		}
	}
	if x.deadlock == nil {
		x.findStarved()
	}
	return Result{cmp.Or(x.deadlock, x.undecided), len(x.vertices), x.undecided != nil}
}

// expand takes the moves of v. It returns a fault that ends the search.
func (x *exploration) expand(v int32, at state) *diag.Finding {
	if at.lead() > x.Lead {
		x.giveUp(v, "one role can get more than %d rounds ahead of another, and the search stops there", x.Lead)
		return nil
	}
	moves := at.moves()
	if len(moves) == 0 {
		switch fault := at.end(); {
		case fault == nil:
		case fault.Kind != diag.Deadlock:
			return x.traced(fault, v)
		case x.deadlock == nil:
			x.deadlock = x.traced(fault, v)
		}
	}
	for i, option := range moves {
		if x.spent > x.States {
			x.giveUp(v, "the search reached its limit of %d states", x.States)
			break
		}
		switch m := option(); {
		case m.fault == nil:
			x.vertices[v].served |= m.serves
			x.spent += m.effort
			x.reach(m.next, v, int32(i))
		case m.fault.Kind != diag.Unsupported:
			return x.traced(m.fault, v, m.steps)
		default:
			if x.vertices[v].served = everything; x.undecided == nil {
				x.undecided = x.traced(m.fault, v, m.steps)
			}
		}
	}
	return nil
}

func (x *exploration) giveUp(v int32, format string, limit int) {
	if x.vertices[v].served = everything; x.undecided == nil {
		x.undecided = x.report(faultf(diag.Unsupported, x.pos, format, limit), nil)
	}
}

func (x *exploration) reach(s state, from, move int32) {
	x.key = s.appendKey(x.key[:0])
	v, seen := x.index[string(x.key)]
	if x.spent += bulk(x.key); !seen {
		v = int32(len(x.vertices))
		x.index[string(x.key)], x.queue, x.spent = v, append(x.queue, s), x.spent+1
		x.vertices = append(x.vertices, vertex{parent: from, move: move, owed: s.owed()})
	}
	// Only a state that is owed something can pass that debt on to its sources.
	if from >= 0 && x.vertices[from].owed != 0 {
		x.vertices[v].sources = append(x.vertices[v].sources, from)
	}
}

// revisit returns the state of v, and the steps that lead there.
func (x *exploration) revisit(v int32) (at state, path []func() []diag.Step) {
	var taken []int32
	for ; v > 0; v = x.vertices[v].parent {
		taken = append(taken, x.vertices[v].move)
	}
	at = x.start
	for _, i := range slices.Backward(taken) {
		m := at.moves()[i]()
		at, path = m.next, append(path, m.steps)
	}
	return at, path
}

func (x *exploration) traced(fault *diag.Finding, v int32, last ...func() []diag.Step) *diag.Finding {
	_, path := x.revisit(v)
	return x.report(fault, append(path, last...))
}

// findStarved looks for a deadlock that some roles run on past for ever.
func (x *exploration) findStarved() {
	todo := make([]int32, len(x.vertices))
	for v := range todo {
		todo[v] = int32(v)
	}
	for len(todo) > 0 {
		v := &x.vertices[todo[len(todo)-1]]
		todo = todo[:len(todo)-1]
		for _, source := range v.sources {
			if s := &x.vertices[source]; v.served&^s.served != 0 {
				s.served, todo = s.served|v.served, append(todo, source)
			}
		}
	}
	if v := slices.IndexFunc(x.vertices, func(v vertex) bool { return v.owed&^v.served != 0 }); v >= 0 {
		at, path := x.revisit(int32(v))
		x.deadlock = x.report(at.(cast).starved(^x.vertices[v].served), path)
	}
}
