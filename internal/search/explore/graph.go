package explore

import (
	"slices"

	"mercurius/internal/search/interp"
)

// The states are searched depth first, and Tarjan's algorithm finds their strongly
// connected components on the way. A component that nothing leaves is where runs end up:
// a single state in which nothing can move, or a cycle such as a ticker's. A goroutine
// that waits for ever anywhere still does so in such a bottom component.
//
// The reduction may have left a goroutine out all round a cycle. So before a component
// counts as a bottom one, one of its states must have had all its moves taken.

// A graph is one search from one state.
type graph struct {
	*reducer
	limit  int  // of the work
	splits bool // it searches the parts of a state apart

	// What the search is for. Each may be nil.
	onStop   func(successor)
	onMove   func(*interp.State)
	onBottom func(s *interp.State, cyclic bool)
	isDone   func() bool

	numbers map[interp.Key]int32
	keys    []interp.Key
	low     []int32 // by state; done once its component is
	edges   [][2]int32
	pending []int32 // the states whose component is not done
	path    []*visit

	cutShort bool // some state has not been searched to its end
}

// A visit is a state on the path from the start.
type visit struct {
	frontier
	number int32
	came   edge

	isChecked bool // for stuck goroutines

	// These speak for all of its component that has been searched from here.
	leaves, cyclic, full bool
}

const done = -1

// deepestPath keeps a search from spending all on one run that never comes back to a
// state, as one with a counter does. Real faults lie within a few hundred branches.
const deepestPath = 3000

// mostGoroutines ends a search at once. Each state then costs so much that no budget would be enough.
const mostGoroutines = 64

func (g *graph) search(start *interp.State) {
	g.numbers = map[interp.Key]int32{}
	first := g.Fork(start, nil)
	g.enter(successor{state: first.State, key: first.Seal()})
	for len(g.path) > 0 {
		if g.Work > g.limit || g.isDone != nil && g.isDone() {
			g.cutShort = true
			return
		}
		v := g.path[len(g.path)-1]
		if next, ok := g.next(&v.frontier, g.onMove); ok {
			g.step(v, next)
		} else {
			g.leave(v)
		}
	}
}

func (g *graph) step(v *visit, next successor) {
	if next.stop != nil {
		v.leaves = true
		g.onStop(next)
		return
	}
	number, seen := g.numbers[next.key]
	switch {
	case !seen && len(next.state.Goroutines) > mostGoroutines:
		v.leaves, g.limit = true, 0
		return
	case !seen && len(g.path) > deepestPath:
		v.leaves, g.cutShort = true, true
		return
	case !seen:
		number = g.enter(next)
	case g.low[number] == done:
		v.leaves = true
	default:
		v.cyclic = true
		g.low[v.number] = min(g.low[v.number], number)
	}
	g.edges = append(g.edges, [2]int32{v.number, number})
}

func (g *graph) enter(next successor) int32 {
	number := int32(len(g.keys))
	g.numbers[next.key] = number
	g.keys, g.low, g.pending = append(g.keys, next.key), append(g.low, number), append(g.pending, number)
	moves := next.moves
	if g.splits {
		if parts := g.parts(next.state); parts != nil {
			moves = parts
		}
	}
	if moves == nil {
		moves = g.moves(next.state)
	}
	// Runs with few pre-emptions come first.
	preempts := func(move interp.Move) int {
		if next.state.Goroutines[move.Goroutine].ID == next.mover {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(moves, func(a, b interp.Move) int { return preempts(a) - preempts(b) })
	g.path = append(g.path, &visit{frontier: frontier{state: next.state, moves: moves}, number: number, came: next.edge})
	return number
}

// leave is called when all of a state's edges have been followed.
func (g *graph) leave(v *visit) {
	isRoot := g.low[v.number] == v.number
	if isRoot && !v.leaves {
		if v.cyclic && !v.full {
			v.full, v.moves = true, allMoves(g.Env, v.state)
			return
		}
		if g.onBottom != nil {
			g.onBottom(v.state, v.cyclic)
		}
	}
	g.path = g.path[:len(g.path)-1]
	if isRoot {
		first, _ := slices.BinarySearch(g.pending, v.number)
		for _, member := range g.pending[first:] {
			g.low[member] = done
		}
		g.pending = g.pending[:first]
	}
	if len(g.path) == 0 {
		return
	}
	parent := g.path[len(g.path)-1]
	if isRoot {
		parent.leaves = true
		return
	}
	g.low[parent.number] = min(g.low[parent.number], g.low[v.number])
	parent.leaves, parent.full, parent.cyclic = parent.leaves || v.leaves, parent.full || v.full, true
}

// A route leads to a state of a graph.
type route struct {
	target int32
	edges  []edge // as the search came there
}

func (g *graph) here() route {
	r := route{target: g.path[len(g.path)-1].number}
	for _, v := range g.path[1:] {
		r.edges = append(r.edges, v.came)
	}
	return r
}

// shortest returns the states on a shortest path among the edges that have been seen, without the first.
func (g *graph) shortest(target int32) (states []int32) {
	successors := make([][]int32, len(g.keys))
	for _, e := range g.edges {
		successors[e[0]] = append(successors[e[0]], e[1])
	}
	parents := slices.Repeat([]int32{-1}, len(g.keys))
	parents[0] = 0
	for todo := []int32{0}; len(todo) > 0 && parents[target] < 0; todo = todo[1:] {
		for _, next := range successors[todo[0]] {
			if parents[next] < 0 {
				parents[next] = todo[0]
				todo = append(todo, next)
			}
		}
	}
	for at := target; at != 0; at = parents[at] {
		states = append(states, at)
	}
	slices.Reverse(states)
	return states
}

// shorten returns the edges of a shortest path to the end of a route. Two states with one key
// can order their goroutines differently, so it may fail to find them, and then keeps the route's.
func (g *graph) shorten(start *interp.State, r route) (edges []edge) {
	at := start
	for _, number := range g.shortest(r.target) {
		f := &frontier{state: at, moves: append(g.parts(at), allMoves(g.Env, at)...)}
		for {
			next, ok := g.next(f, nil)
			if !ok {
				return r.edges
			}
			if next.stop == nil && next.key == g.keys[number] {
				at, edges = next.state, append(edges, next.edge)
				break
			}
		}
	}
	return edges
}

// replay follows some edges, and records what happens.
func (r *reducer) replay(at *interp.State, edges []edge, trace *interp.Trace) (last successor) {
	last.state = at
	for _, e := range edges {
		last = r.follow(last.state, e.move, &script{choices: e.choices}, trace, nil)
	}
	return last
}
