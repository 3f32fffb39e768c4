package explore

import (
	"slices"

	"mercurius/internal/search/code"
	"mercurius/internal/search/interp"
)

// Partial-order reduction takes, from each state, only the moves of a stubborn set of
// goroutines (Valmari, "Stubborn Sets for Reduced State Space Generation"). The set starts
// with one goroutine that can move. For each thing that a member waits for, it gains the
// goroutines that could interfere there while the members stand still. Either of two groups will do:
//
//   - those whose remaining code has a conflicting use of that thing's class, or
//   - those that can reach the thing, and have such a use or can pass a reference on. No other can get hold of it but from them.
//
// So of twelve pairs of goroutines that each share a channel, one pair runs to its end
// before the next starts, although all of them run the same code.
//
// A goroutine could be left out for ever along a cycle. The search sees to that: see graph.go.

type reducer struct {
	*interp.Env
	state *interp.State

	all     []interp.Move
	starts  []int // by goroutine, where its moves start in all; -1 until they are known
	ends    []int
	rivals  [][]int // by goroutine; nil until they are known
	reach   interp.Reach
	reached bool
}

// allMoves returns every move of a state.
func allMoves(env *interp.Env, s *interp.State) (moves []interp.Move) {
	for i := range s.Goroutines {
		moves = env.AppendMoves(moves, s, i)
	}
	return moves
}

// mostSeeds bounds the sets that are tried in one state. With many goroutines each costs the square of their number.
const mostSeeds = 8

// moves returns those of a small stubborn set. It starts with the oldest goroutine's, and looks for smaller ones within that.
func (r *reducer) moves(s *interp.State) []interp.Move {
	if r.Unreduced {
		return allMoves(r.Env, s)
	}
	n := len(s.Goroutines)
	r.Work += 1 + n/8
	if i := slices.IndexFunc(s.Goroutines, func(g *interp.Goroutine) bool { return g.Status == interp.Ready }); i >= 0 {
		return r.AppendMoves(nil, s, i)
	}
	r.state, r.all, r.reached = s, r.all[:0], false
	r.starts, r.ends = filled(r.starts, n, -1), filled(r.ends, n, 0)
	r.rivals = filled(r.rivals, n, nil)
	var best []interp.Move
	var within []bool
	tried := 0
	for seed, g := range s.Goroutines {
		// To change between independent sets would multiply their states.
		if within != nil && !within[seed] {
			continue
		}
		// The end of the process takes all other moves away and shows nothing, so it comes last.
		if g.Status == interp.Ending || len(r.movesOf(seed)) == 0 {
			continue
		}
		moves, members := r.stubborn(seed, len(best))
		if moves != nil {
			best, within = moves, members
		}
		tried++
		if len(best) == 1 || tried == mostSeeds {
			break
		}
	}
	if best == nil {
		return allMoves(r.Env, s)
	}
	return best
}

func filled[T any](buffer []T, n int, value T) []T {
	buffer = slices.Grow(buffer[:0], n)[:n]
	for i := range buffer {
		buffer[i] = value
	}
	return buffer
}

func (r *reducer) movesOf(i int) []interp.Move {
	if r.starts[i] < 0 {
		r.starts[i] = len(r.all)
		r.all = r.AppendMoves(r.all, r.state, i)
		r.ends[i] = len(r.all)
		r.Work += 1 + len(r.state.Goroutines)/16
	}
	return r.all[r.starts[i]:r.ends[i]]
}

// stubborn returns the set that grows from one goroutine with its moves, or nil if those are no fewer than a positive limit.
func (r *reducer) stubborn(seed, limit int) (moves []interp.Move, members []bool) {
	members = make([]bool, len(r.state.Goroutines))
	members[seed] = true
	for todo := []int{seed}; len(todo) > 0; todo = todo[1:] {
		if r.state.Goroutines[todo[0]].Status != interp.Ending {
			moves = append(moves, r.movesOf(todo[0])...)
		}
		if limit > 0 && len(moves) >= limit {
			return nil, nil
		}
		rivals := r.rivalsOf(todo[0])
		r.Work += len(rivals) / 16
		for _, rival := range rivals {
			if !members[rival] {
				members[rival] = true
				todo = append(todo, rival)
			}
		}
	}
	return moves, members
}

// rivalsOf returns the goroutines that must be in any set that has a given one.
func (r *reducer) rivalsOf(i int) []int {
	if r.rivals[i] != nil {
		return r.rivals[i]
	}
	g, rivals := r.state.Goroutines[i], []int{}
	for j, other := range r.state.Goroutines {
		if g.Status == interp.Throttled && other.Site == g.Step() {
			rivals = append(rivals, j)
		}
	}
	for _, w := range g.Wants {
		if conflicts := r.Conflicts(r.state, g, w); conflicts != 0 {
			rivals = append(rivals, r.rivalsAt(i, w, conflicts)...)
		}
	}
	r.rivals[i] = rivals
	return rivals
}

func (r *reducer) rivalsAt(i int, w interp.Want, conflicts code.Use) []int {
	var users, holders []int
	for j, other := range r.state.Goroutines {
		if j != i && (w.Class == interp.EveryClass || other.MayUse(w.Class)&conflicts != 0) {
			users = append(users, j)
		}
	}
	r.Work += 1 + len(r.state.Goroutines)/2
	if len(users) == 0 {
		return nil
	}
	groups := r.groups(w.Object)
	holds := func(j int) bool { return groups&groupOf(j) != 0 }
	if !slices.ContainsFunc(users, func(j int) bool { return !holds(j) }) {
		return users
	}
	// A user that cannot reach the thing has another of its class, and would bring in all who share that.
	for j, other := range r.state.Goroutines {
		if j != i && holds(j) && (slices.Contains(users, j) || r.PassesReference(other.Future())) {
			holders = append(holders, j)
		}
	}
	return holders
}

// groupOf lets goroutines share a group where there are more than 64, which only makes sets larger.
func groupOf(goroutine int) uint64 { return 1 << (goroutine % 64) }

// groups returns those of the goroutines that can reach an object.
func (r *reducer) groups(ref interp.Ref) uint64 {
	r.findReach()
	return r.reach.Groups(ref)
}

func (r *reducer) findReach() {
	if r.reached {
		return
	}
	r.reached = true
	r.reach.Reset(r.state)
	if r.SharesGlobals {
		r.reach.AddGlobals(^uint64(0))
	}
	for j, g := range r.state.Goroutines {
		r.reach.AddGoroutine(g, groupOf(j))
	}
	r.Work += r.reach.Work()
}
