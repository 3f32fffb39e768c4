// Package explore searches the runs of a program for those that go wrong.
//
// All takes every schedule, but for those that reduce.go shows to make no difference.
// Sample takes random ones, where there are too many states for that. Follow takes one.
package explore

import (
	"math"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/search/interp"
)

// A Witness is a run that goes wrong.
type Witness struct {
	Events []interp.Event
	State  *interp.State // at its end

	// Either the run stops at a fault, or some goroutines wait for ever.
	Stop  *interp.Stop
	Stuck *Group
}

// Pos returns where the fault stands.
func (w Witness) Pos() diag.Pos {
	if w.Stop != nil {
		return w.Stop.Pos
	}
	return w.Stuck.Cause.Pos()
}

// A Result is what a search has found.
type Result struct {
	Witnesses []Witness // at most one for each place

	// Unknown is the first thing that was not followed, and Escape the first reason why
	// the entry does not hold the whole life of something. Either may be nil.
	Unknown, Escape *interp.Stop

	Doubtful bool // some run goes wrong after a guess, and may hide one that needs none
	Finished bool // the budget was enough
	States   int
}

// A site is where a fault stands. A mix-up is kept apart from a wait at the same receive, since it may yet be dismissed.
type site struct {
	pos     diag.Pos
	isMixUp bool
}

// A search collects the result of one call of All or Sample.
type search struct {
	*reducer
	Result
	limit int
	found map[site]bool

	samples      bool // it takes random runs, and so proves nothing anyway
	quickly      bool // only the quick test says whether a goroutine is stuck
	firstCostly  int  // the work at which a function was first found costly
	rescueBudget int  // for each search that asks whether a goroutine can ever move

	// OnEnd, unless it is nil, is told of each way in which a run can end.
	onEnd func(*interp.State, *interp.Stop)
}

func newSearch(env *interp.Env, budget int) *search {
	return &search{reducer: &reducer{Env: env}, limit: env.Work + budget, found: map[site]bool{}, rescueBudget: budget / 4}
}

// noteStop records a stop, and reports whether it is a new fault.
func (s *search) noteStop(stop *interp.Stop, at *interp.State) bool {
	switch {
	case stop.Kind == interp.Unknown && s.Unknown == nil:
		s.Unknown = stop
	case stop.Kind == interp.Escaped && s.Result.Escape == nil:
		s.Result.Escape = stop
	case stop.Kind == interp.Faulted:
		return s.noteFault(site{stop.Pos, stop.Receive != nil}, at)
	}
	return false
}

// noteFault records a fault, and reports whether it is new. One that rests on a guess only makes the result unknown.
func (s *search) noteFault(fault site, at *interp.State) bool {
	switch guess := at.Guess(); {
	case s.found[fault]:
		return false
	case guess != nil:
		s.giveUp(fault.pos, "this may go wrong, depending on "+guess.String())
		s.Doubtful = true
		return false
	case at.IsCrashing():
		s.giveUp(fault.pos, "this goes wrong during a panic, which may never happen")
		return false
	}
	s.found[fault] = true
	return true
}

func (s *search) giveUp(pos diag.Pos, reason string) {
	if s.Unknown == nil {
		s.Unknown = &interp.Stop{Kind: interp.Unknown, Pos: pos, Message: reason}
	}
}

// mustRestart reports whether the runs have shown that the program has to be prepared anew, or the entry given up.
func (s *search) mustRestart() bool {
	return s.Result.Escape != nil || len(s.Wanted) > 0 || s.Work > s.restartAt()
}

// restartAt lets a search go on a little after it has found a costly function, since there are often more.
func (s *search) restartAt() int {
	const grace = 30_000
	if s.firstCostly == 0 && len(s.Costly) > 0 {
		s.firstCostly = s.Work
	}
	if s.firstCostly == 0 {
		return math.MaxInt
	}
	return s.firstCostly + grace
}

// All searches every run of a program, within a budget of steps.
func All(env *interp.Env, budget int) Result { return AllEnds(env, budget, nil) }

// AllEnds is All, and also tells of each way in which a run can end: with a stop, or with
// none in a state where it stays or goes round for ever. It may tell of one several times.
func AllEnds(env *interp.Env, budget int, onEnd func(*interp.State, *interp.Stop)) Result {
	limit := env.Work + budget
	for {
		races := env.Races
		s := newSearch(env, limit-env.Work)
		s.onEnd = onEnd
		s.all()
		if env.Races == races {
			return s.Result
		}
	}
}

// afterFault is the work that a search still does after it has found a fault.
const afterFault = 1_500_000

// A lead is a fault that the search has met, before its run is written out.
type lead struct {
	route
	pos  diag.Pos
	stop *successor // the last edge, unless goroutines are stuck
}

func (s *search) all() {
	var leads []lead
	races, start := s.Races, s.Start()
	g := &graph{reducer: s.reducer, limit: s.limit, splits: s.onEnd == nil}
	g.isDone = func() bool { return s.Races > races || s.mustRestart() }
	// Once there is a fault to show, only a little more is spent on others.
	add := func(l lead) {
		leads = append(leads, l)
		if s.onEnd == nil && (l.stop == nil || l.stop.stop.Receive == nil) {
			g.limit = min(g.limit, s.Work+afterFault)
		}
	}
	addStuck := func(at *interp.State, othersMove bool) {
		for _, group := range s.newlyStuck(at, othersMove) {
			add(lead{route: g.here(), pos: group.Cause.Pos()})
		}
	}
	g.onStop = func(last successor) {
		if s.onEnd != nil {
			s.onEnd(last.state, last.stop)
		}
		if s.noteStop(last.stop, last.state) {
			add(lead{g.here(), last.stop.Pos, &last})
		}
		// A loop whose every run passes the limit has no bottom component, but must hide no leak.
		if v := g.path[len(g.path)-1]; last.stop.Kind == interp.Excluded && !v.isChecked {
			v.isChecked, s.quickly = true, true
			addStuck(v.state, true)
			s.quickly = false
		}
	}
	g.onBottom = func(at *interp.State, cyclic bool) {
		if s.onEnd != nil {
			s.onEnd(at, nil)
		}
		addStuck(at, cyclic)
	}
	g.search(start)
	s.Finished, s.States = !g.cutShort, len(g.keys)
	if g.isDone() || len(s.Costly) > 0 || s.Finished && s.dismiss(leads) {
		return
	}
	for _, l := range leads {
		if l.stop != nil && l.stop.stop.Receive != nil && !s.Answered[l.stop.stop.Receive] {
			continue
		}
		w, ok := s.witness(start, g.shorten(start, l.route), l)
		if !ok {
			w, ok = s.witness(start, l.edges, l)
		}
		if ok {
			s.Witnesses = append(s.Witnesses, w)
		} else {
			s.giveUp(l.pos, "a run that seems to go wrong here could not be repeated")
		}
	}
}

// dismiss reports whether runs have stopped at a mix-up that does not count. What
// comes after it has not been seen, so the search has to start again and pass over it.
func (s *search) dismiss(leads []lead) bool {
	races := s.Races
	for _, l := range leads {
		if l.stop != nil && l.stop.stop.Receive != nil && !s.Answered[l.stop.stop.Receive] {
			s.Dismissed[l.stop.stop.Receive] = true
			s.Races++
		}
	}
	return s.Races > races
}

// witness follows some edges, and reports whether they lead to a lead's fault.
func (s *search) witness(start *interp.State, edges []edge, l lead) (Witness, bool) {
	trace := &interp.Trace{}
	at := s.replay(start, edges, trace).state
	if l.stop == nil {
		groups := s.stuck(at, true)
		i := slices.IndexFunc(groups, func(g *Group) bool { return g.Cause.Pos() == l.pos })
		if i < 0 {
			return Witness{}, false
		}
		return Witness{Events: trace.Events, State: at, Stuck: groups[i]}, true
	}
	f := &frontier{state: at, moves: allMoves(s.Env, at)}
	for next, ok := s.next(f, nil); ok; next, ok = s.next(f, nil) {
		if next.stop != nil && next.stop.Kind == interp.Faulted && next.stop.Pos == l.pos {
			last := s.replay(at, []edge{next.edge}, trace)
			return Witness{Events: trace.Events, State: last.state, Stop: last.stop}, true
		}
	}
	return Witness{}, false
}
