package explore

import (
	"math/rand/v2"
	"slices"

	"mercurius/internal/search/interp"
)

// Where there are too many states to search, random walks can still find a fault. They are
// guided by coverage, as a fuzzer is. A walk that does something new leaves a checkpoint, and
// later walks start from the checkpoints that have been used least. So a handshake of ten steps,
// each of which can fail, is passed in about ten tries and not in a thousand.
//
// What counts as new is a step, an outcome of a choice, or a pair of steps that two goroutines
// take in a row. Now and then a walk is twice as long as any before, so that one can also
// get through a thousand goroutines, or a loop of a hundred thousand rounds.

// A checkpoint is a state, with the moves that lead there from an earlier one.
type checkpoint struct {
	state  *interp.State
	parent *checkpoint
	moves  []edge
	uses   int
}

type sampler struct {
	*search
	random      *rand.Rand
	checkpoints []*checkpoint
	seen        map[[2]int32]bool
	orders      map[[2]int32]bool
	choices     map[[2]int32]int // how often each outcome of each step has been chosen
	progress    int              // the work at which two goroutines last communicated in a new order
	suspicions  map[uint64]int   // how often each set of waits has been looked into
}

const (
	// shortestWalk is enough moves for a few calls on an object and its closing.
	shortestWalk = 200

	// mostCheckpoints bounds the memory. Past it new ones are still noticed, but not kept.
	mostCheckpoints = 5000

	// patienceShare ends a search that has spent this share of its budget on computing alone, or on what it has seen.
	patienceShare = 5

	// mostSuspicions is how often a search asks whether goroutines that wait at the same places can ever move.
	mostSuspicions = 2
)

// Sample takes random runs until a budget of steps is spent. The same program gives the same runs.
func Sample(env *interp.Env, budget int) Result { return sample(env, budget, shortestWalk) }

// SampleWhole is like Sample, but lets each run go on to its end. That suits a fault which only large counts put off.
func SampleWhole(env *interp.Env, budget int) Result { return sample(env, budget, budget) }

func sample(env *interp.Env, budget, length int) Result {
	s := &sampler{
		search: newSearch(env, budget), random: rand.New(rand.NewPCG(1, 0)),
		orders: map[[2]int32]bool{}, choices: map[[2]int32]int{}, suspicions: map[uint64]int{},
	}
	s.samples, s.rescueBudget = true, budget/40
	s.progress = s.Work
	for walks, races := 1, -1; s.Work < min(s.limit, s.progress+budget/patienceShare) && !s.mustRestart(); walks++ {
		// With one more racy class, the recorded moves would no longer lead to their states.
		if races != s.Races {
			races, s.checkpoints, s.seen = s.Races, []*checkpoint{{state: s.Start()}}, map[[2]int32]bool{}
		}
		s.walk(s.pick(), length*max(walks&-walks/4, 1))
	}
	return s.Result
}

// pick returns the least used of a few checkpoints.
func (s *sampler) pick() *checkpoint {
	best := s.checkpoints[s.random.IntN(len(s.checkpoints))]
	for range 3 {
		if other := s.checkpoints[s.random.IntN(len(s.checkpoints))]; other.uses < best.uses {
			best = other
		}
	}
	best.uses++
	return best
}

// A walk is one random run from a checkpoint.
type walk struct {
	*sampler
	m     *interp.Machine
	end   checkpoint // where it has come to
	isNew bool

	stays                float64 // how likely the goroutine that has moved is to move again
	mover                int
	lastWait, lastWaiter int32 // the last step that others could observe, and its goroutine
	moves                []interp.Move
}

func (s *sampler) walk(from *checkpoint, length int) {
	stays := []float64{0.5, 0.9, 0, 0.98}
	w := &walk{sampler: s, end: checkpoint{parent: from}, stays: stays[s.random.IntN(len(stays))]}
	w.m = s.Fork(from.state, w.choose)
	races, previous := s.Races, int32(-1)
	for range length {
		move, ok := w.pickMove()
		if !ok || s.Work > s.limit {
			w.lookForStuck(ok)
			return
		}
		g := w.m.Goroutines[move.Goroutine]
		step := g.Step().ID
		w.cover(step, -1-move.Case)
		w.cover(step, previous)
		if g.Status == interp.Waiting && len(w.m.Goroutines) > 1 {
			w.coverOrder(g)
		}
		w.end.moves, previous = append(w.end.moves, edge{move: move}), step
		stop := w.m.Take(move)
		switch {
		case s.Races != races:
			return
		case stop != nil:
			w.stopped(stop)
			return
		case w.isNew && len(s.checkpoints) < mostCheckpoints:
			w.leaveCheckpoint()
		}
	}
	w.lookForStuck(true)
}

// cover ignores what a run does after a guess. It can show no fault, so it must not take the place of one that can.
func (w *walk) cover(step, with int32) {
	if w.m.Guess() != nil {
		return
	}
	if feature := [2]int32{step, with}; !w.seen[feature] {
		w.seen[feature], w.isNew = true, true
	}
}

// coverOrder records which use of a channel or a lock comes after which of another goroutine.
func (w *walk) coverOrder(g *interp.Goroutine) {
	if order := [2]int32{g.Step().ID, w.lastWait}; g.ID != w.lastWaiter && !w.orders[order] {
		w.orders[order], w.progress = true, w.Work
	}
	w.lastWait, w.lastWaiter = g.Step().ID, g.ID
}

func (w *walk) leaveCheckpoint() {
	w.m.Seal()
	kept := new(w.end)
	kept.state = w.m.State
	w.checkpoints = append(w.checkpoints, kept)
	w.m, w.end, w.isNew = w.Fork(kept.state, w.choose), checkpoint{parent: kept}, false
}

// choose leans to the outcomes that have been chosen least.
func (w *walk) choose(n int) int {
	step := w.m.Running().Step().ID
	chosen := w.random.IntN(n)
	if other := w.random.IntN(n); w.choices[[2]int32{step, int32(other)}] < w.choices[[2]int32{step, int32(chosen)}]/2 {
		chosen = other
	}
	w.choices[[2]int32{step, int32(chosen)}]++
	w.cover(-1-step, int32(chosen))
	last := &w.end.moves[len(w.end.moves)-1]
	last.choices = append(last.choices, chosen)
	return chosen
}

func (w *walk) pickMove() (interp.Move, bool) {
	goroutines := w.m.Goroutines
	n := len(goroutines)
	if n == 0 {
		return interp.Move{}, false
	}
	if w.mover >= n || goroutines[w.mover].Status != interp.Ready && w.random.Float64() >= w.stays {
		w.mover = w.random.IntN(n)
	}
	for tried := range n + 1 {
		w.Work += 2 + n/64
		w.moves = w.AppendMoves(w.moves[:0], w.m.State, w.mover)
		if len(w.moves) > 0 {
			return w.moves[w.random.IntN(len(w.moves))], true
		}
		if tried == 0 {
			w.mover = w.random.IntN(n)
		} else {
			w.mover = (w.mover + 1) % n
		}
	}
	return interp.Move{}, false
}

func (w *walk) stopped(stop *interp.Stop) {
	isSure := stop.Receive == nil || w.Answered[stop.Receive]
	if isSure && w.noteStop(stop, w.m.State) {
		w.report(Witness{Stop: stop})
	}
}

// lookForStuck makes the quick test each time. It searches only a few times for the same waits, since most that come up will end.
func (w *walk) lookForStuck(othersMove bool) {
	w.m.Seal()
	at := w.m.State
	blocked, waits := w.blocked(at), uint64(len(at.Goroutines))
	for _, i := range blocked {
		waits += uint64(at.Goroutines[i].Step().ID+1) * uint64(at.Goroutines[i].Pos().Line) * 0x9e3779b97f4a7c15
	}
	if len(blocked) == 0 {
		return
	}
	if at.Guess() != nil {
		waits++
	}
	w.suspicions[waits]++
	w.quickly = w.suspicions[waits] > mostSuspicions || len(at.Goroutines) > mostGoroutines
	for _, group := range w.newlyStuck(at, othersMove) {
		w.report(Witness{Stuck: group})
	}
}

// report takes the walk's moves again from the start, to record what happens.
func (w *walk) report(witness Witness) {
	var moves []edge
	for c := &w.end; c != nil; c = c.parent {
		moves = slices.Concat(c.moves, moves)
	}
	var answers script
	m := w.Fork(w.Start(), answers.choose)
	m.Trace = &interp.Trace{}
	work := w.Work
	for _, e := range moves {
		answers = script{choices: e.choices}
		m.Take(e.move)
	}
	witness.Events, witness.State = m.Trace.Events, w.m.State
	w.Witnesses = append(w.Witnesses, witness)
	w.Work = work
}
