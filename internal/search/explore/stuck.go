package explore

import (
	"cmp"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/search/code"
	"mercurius/internal/search/interp"
)

// A goroutine waits for ever if nothing that the others, the client or the outside may
// still do lets it move. That is sure if none of them can reach what it waits for, which
// is the test that Go's own leak profile makes, or has code left that could use it. For the rest a small search decides: it
// marks the waiting goroutines, lets the client make further calls, and sees which ever move.

// A Group is goroutines that wait for ever because of one of them.
type Group struct {
	Cause   *interp.Goroutine
	Waiting []*interp.Goroutine // the others

	Mutual      *interp.Goroutine // one of the others that could free the cause if it could move, or nil
	Unreachable bool              // no goroutine that can move has what the cause waits for
}

const (
	// mostFurtherCalls is how many calls the client adds to free a goroutine: one to prepare, and one to do it.
	// Every run with one call is tried. With two, as many are as the budget allows.
	mostFurtherCalls = 2
)

// newlyStuck returns the groups of a state that stand where no fault has been found yet.
func (s *search) newlyStuck(at *interp.State, othersMove bool) (groups []*Group) {
	isNew := func(i int) bool { return !s.found[site{pos: at.Goroutines[i].Pos()}] }
	if !slices.ContainsFunc(s.blocked(at), isNew) {
		return nil
	}
	for _, group := range s.stuck(at, othersMove) {
		if s.noteFault(site{pos: group.Cause.Pos()}, at) {
			groups = append(groups, group)
		}
	}
	return groups
}

// canMove tells, by goroutine, whether it has a part in some move.
func (s *search) canMove(at *interp.State) []bool {
	can := make([]bool, len(at.Goroutines))
	for _, move := range allMoves(s.Env, at) {
		can[move.Goroutine] = true
		if move.Partner != interp.NoPartner {
			can[move.Partner] = true
		}
	}
	s.Work += len(can) * (1 + len(can)/16)
	return can
}

// blocked returns the goroutines that cannot move now, and would be at fault if that lasted.
func (s *search) blocked(at *interp.State) (blocked []int) {
	if at.IsExcused() {
		return nil
	}
	can := s.canMove(at)
	for i, g := range at.Goroutines {
		// A bare select is meant to wait for ever, unless main does so with nothing else alive.
		parks := g.Step().Parks() && !(s.FromStart && g.ID == 0 && len(can) == 1)
		if !can[i] && g.Status == interp.Waiting && g.CanBeAtFault() && !parks {
			blocked = append(blocked, i)
		}
	}
	return blocked
}

// stuck returns the goroutines of a sealed state that wait for ever.
func (s *search) stuck(at *interp.State, othersMove bool) []*Group {
	blocked := s.blocked(at)
	if len(blocked) == 0 {
		return nil
	}
	unreachable := s.unreachable(at)
	var sure, doubtful []int
	for _, i := range blocked {
		if unreachable[i] && !(s.Exits && othersMove) {
			sure = append(sure, i)
		} else {
			doubtful = append(doubtful, i)
		}
	}
	if waitsOnLent(at) || s.quickly && (othersMove || at.HasClient() || isThrottled(at)) {
		doubtful = nil
	}
	for calls := 0; calls <= mostFurtherCalls && len(doubtful) > 0; calls++ {
		if calls == 0 && (othersMove || isThrottled(at)) || calls > 0 && at.HasClient() {
			doubtful = s.neverMove(at, doubtful, calls)
		}
	}
	return s.groups(at, append(sure, doubtful...), unreachable)
}

func waitsOnLent(at *interp.State) bool {
	isLent := func(w interp.Want) bool { return w.Object != 0 && w.Use != code.Locks && at.Object(w.Object).IsLent() }
	return slices.ContainsFunc(at.Goroutines, func(g *interp.Goroutine) bool { return slices.ContainsFunc(g.Wants, isLent) })
}

func isThrottled(at *interp.State) bool {
	return slices.ContainsFunc(at.Goroutines, func(g *interp.Goroutine) bool { return g.Status == interp.Throttled })
}

// unreachable tells, by goroutine, whether it waits only for things that nothing which may yet move can reach and use.
func (s *search) unreachable(at *interp.State) []bool {
	var reach interp.Reach
	reach.Reset(at)
	reach.AddGlobals(1)
	reach.AddClient(1)
	can, lost := s.canMove(at), slices.Repeat([]bool{true}, len(at.Goroutines))
	var future code.Set
	future.Union(s.ClientFuture(at))
	mayBeFreed := func(g *interp.Goroutine) bool {
		return slices.ContainsFunc(g.Wants, func(w interp.Want) bool {
			if w.Object == 0 || at.Object(w.Object).IsLent() && w.Use != code.Locks {
				return w.Object != 0
			}
			return reach.Groups(w.Object) != 0 && (w.Class == interp.EveryClass || future.Uses(w.Class)&frees(g, w) != 0)
		})
	}
	for changed := true; changed; {
		changed = false
		for i, g := range at.Goroutines {
			if lost[i] && (can[i] || g.Status == interp.Throttled || mayBeFreed(g)) {
				lost[i], changed = false, true
				future.Union(g.Future())
				reach.AddGoroutine(g, 1)
			}
		}
	}
	s.Work += reach.Work()
	return lost
}

// neverMove returns those of some goroutines that move in no run, even if the client makes
// some more calls. It returns none if the process can exit, or if it cannot tell.
func (s *search) neverMove(at *interp.State, goroutines []int, calls int) []int {
	m := s.Fork(at, nil)
	for _, i := range goroutines {
		m.Watch(i, int32(i+1))
	}
	for range calls {
		m.Extend()
	}
	still := slices.Clone(goroutines)
	g := &graph{reducer: s.reducer, limit: s.Work + s.rescueBudget}
	g.isDone = func() bool { return len(still) == 0 }
	g.onMove = func(now *interp.State) {
		still = slices.DeleteFunc(still, func(i int) bool {
			return !slices.ContainsFunc(now.Goroutines, func(g *interp.Goroutine) bool { return g.Watched == int32(i+1) })
		})
	}
	g.onBottom = func(now *interp.State, _ bool) {
		if isThrottled(now) || waitsOnLent(now) {
			still = nil // it is the limit, or code that is not followed, that holds the others back
		}
	}
	g.onStop = func(last successor) {
		switch last.stop.Kind {
		case interp.Unknown, interp.Escaped:
			s.noteStop(last.stop, last.state)
			still = nil
		case interp.Exited, interp.Restart:
			still = nil
		case interp.Crashed, interp.Faulted:
			if calls == 0 {
				still = nil
			}
		}
	}
	g.search(m.State)
	if g.cutShort && len(still) > 0 && calls < mostFurtherCalls {
		pos := at.Goroutines[still[0]].Pos()
		if !s.samples {
			s.giveUp(pos, "the search could not tell whether this wait ends")
		}
		return nil
	}
	return still
}

// groups sorts stuck goroutines by their cause. One waits for another if that one's remaining
// code could free it. A cause waits for no other, or only for those that wait for it.
func (s *search) groups(at *interp.State, stuck []int, unreachable []bool) (groups []*Group) {
	// Of many goroutines that stand at one place, a few are enough to show the rest.
	const mostAlike = 3
	alike := map[*code.Step]int{}
	stuck = slices.DeleteFunc(stuck, func(i int) bool {
		alike[at.Goroutines[i].Step()]++
		return alike[at.Goroutines[i].Step()] > mostAlike
	})
	slices.SortStableFunc(stuck, func(i, j int) int { return compareAsCause(at.Goroutines[i], at.Goroutines[j]) })
	awaits := s.awaits(at, stuck)
	grouped := make([]bool, len(stuck))
	for i := range stuck {
		isCause := !grouped[i]
		for j := range stuck {
			isCause = isCause && (!awaits[i][j] || awaits[j][i])
		}
		if !isCause {
			continue
		}
		group := &Group{Cause: at.Goroutines[stuck[i]], Unreachable: unreachable[stuck[i]]}
		for j := range stuck {
			other := at.Goroutines[stuck[j]]
			if j != i && (awaits[j][i] || other.Pos() == group.Cause.Pos()) {
				grouped[j] = true
				group.Waiting = append(group.Waiting, other)
			}
			if j != i && awaits[i][j] && other.Pos() != group.Cause.Pos() && group.Mutual == nil {
				group.Mutual = other
			}
		}
		groups = append(groups, group)
	}
	return groups
}

// awaits returns the transitive closure of who waits for whom.
func (s *search) awaits(at *interp.State, stuck []int) [][]bool {
	awaits := make([][]bool, len(stuck))
	for i := range stuck {
		awaits[i] = make([]bool, len(stuck))
	}
	var reach interp.Reach
	for j := range stuck {
		other := at.Goroutines[stuck[j]]
		reach.Reset(at)
		reach.AddGlobals(1)
		reach.AddGoroutine(other, 1)
		for i := range stuck {
			g := at.Goroutines[stuck[i]]
			awaits[i][j] = i != j && slices.ContainsFunc(g.Wants, func(w interp.Want) bool {
				if _, holds := other.Holds(w); w.Use == code.Locks {
					return holds || other.Claims(w)
				}
				return w.Object != 0 && reach.Groups(w.Object) != 0 && other.MayUse(w.Class)&frees(g, w) != 0
			})
		}
	}
	for k := range stuck {
		for i := range stuck {
			for j := range stuck {
				awaits[i][j] = awaits[i][j] || awaits[i][k] && awaits[k][j]
			}
		}
	}
	return awaits
}

// frees returns the uses that could end a wait.
func frees(g *interp.Goroutine, w interp.Want) code.Use {
	switch {
	case g.Step().Op == core.OpGroupWait:
		return code.Subtracts
	case w.Use == code.Locks:
		return code.Locks
	case w.Use == code.Sends:
		return code.Receives | code.Closes
	}
	return code.Sends | code.Closes
}

// compareAsCause puts first, among goroutines that wait for each other, the one that is likeliest to be wrong.
func compareAsCause(a, b *interp.Goroutine) int {
	rank := func(g *interp.Goroutine) int {
		order := []core.Op{core.OpSend, core.OpRecv, core.OpRecvOK, core.OpSelect, core.OpGroupWait, core.OpLock}
		if g.HoldsAny() {
			return slices.Index(order, g.Step().Op) - len(order)
		}
		return slices.Index(order, g.Step().Op)
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), a.Pos().Compare(b.Pos()))
}
