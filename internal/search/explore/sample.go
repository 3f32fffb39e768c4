package explore

import (
	"math/rand/v2"
	"slices"

	"mercurius/internal/search/interp"
)

// A walk is one random run. It remembers no states, so it can go where a search cannot:
// through a thousand goroutines, or a loop of a hundred thousand rounds.
type walk struct {
	*interp.Machine
	random *rand.Rand
	stays  float64 // how likely the goroutine that has moved is to move again
	last   int
	moves  []interp.Move
}

func newWalk(env *interp.Env, seed uint64) *walk {
	random := rand.New(rand.NewPCG(seed, 0))
	stays := []float64{0.5, 0.9, 0, 0.98}
	return &walk{Machine: env.Fork(env.Start(), random.IntN), random: random, stays: stays[seed%uint64(len(stays))]}
}

// step takes a random move. It reports whether there was one, and why the run stops if it does.
func (w *walk) step() (moved bool, stop *interp.Stop) {
	n := len(w.Goroutines)
	if n == 0 {
		return false, nil
	}
	if w.last >= n || w.Goroutines[w.last].Status != interp.Ready && w.random.Float64() >= w.stays {
		w.last = w.random.IntN(n)
	}
	for tried := range n {
		w.Work += 1 + n/64
		if w.moves = w.AppendMoves(w.moves[:0], w.State, w.last); len(w.moves) > 0 {
			return true, w.Take(w.moves[w.random.IntN(len(w.moves))])
		}
		if tried == 0 {
			w.last = w.random.IntN(n)
		} else {
			w.last = (w.last + 1) % n
		}
	}
	w.moves = w.AppendMoves(w.moves[:0], w.State, w.last)
	if len(w.moves) == 0 {
		return false, nil
	}
	return true, w.Take(w.moves[0])
}

// Sample takes random runs until a budget of steps is spent. The same program gives the same runs.
func Sample(env *interp.Env, budget int) Result {
	s := newSearch(env, budget)
	// Most walks are short, and now and then one is twice as long as any before.
	const shortestWalk = 256
	for seed := uint64(1); s.Work < s.limit && !s.mustRestart(); seed++ {
		length := shortestWalk * int(seed&-seed)
		races, found := s.Races, len(s.found)
		s.sample(seed, length, nil)
		if len(s.found) > found && s.Races == races {
			s.repeat(seed, length)
			s.limit = min(s.limit, s.Work+afterFault/4)
		}
	}
	return s.Result
}

// repeat takes a walk that has found something again, and this time writes it out.
func (s *search) repeat(seed uint64, length int) {
	again := newSearch(s.Env, rescueBudget)
	for _, w := range s.Witnesses {
		again.found[w.Pos()] = true
	}
	again.sample(seed, length, &interp.Trace{})
	s.Witnesses = append(s.Witnesses, again.Witnesses...)
}

func (s *search) sample(seed uint64, length int, trace *interp.Trace) {
	w := newWalk(s.Env, seed)
	w.Trace = trace
	moved := true
	for taken := 0; moved && taken < length && (trace != nil || s.Work < s.limit); taken++ {
		var stop *interp.Stop
		if moved, stop = w.step(); stop == nil {
			continue
		}
		isSure := stop.Receive == nil || s.Answered[stop.Receive]
		if isSure && s.noteStop(stop) && trace != nil {
			s.Witnesses = append(s.Witnesses, Witness{Events: trace.Events, State: w.State, Stop: stop})
		}
		return
	}
	w.Seal()
	for _, group := range s.stuckInWalk(w.State, moved) {
		if trace != nil {
			s.Witnesses = append(s.Witnesses, Witness{Events: trace.Events, State: w.State, Stuck: group})
		}
	}
}

// stuckInWalk makes only the quick test where the run could go on, since most goroutines that wait there will move.
func (s *search) stuckInWalk(at *interp.State, othersMove bool) (groups []*Group) {
	if !othersMove {
		return s.newlyStuck(at, false)
	}
	if s.Exits {
		return nil
	}
	unreachable := s.unreachable(at)
	lost := slices.DeleteFunc(s.blocked(at), func(i int) bool { return !unreachable[i] })
	for _, group := range s.groups(at, lost, unreachable) {
		if pos := group.Cause.Pos(); !s.found[pos] {
			s.found[pos] = true
			groups = append(groups, group)
		}
	}
	return groups
}

// Follow takes one run as Go's scheduler might, in an environment that keeps a clock: each
// goroutine runs in turn, and time passes only when none can. It returns why the run has
// stopped. That is nil if nothing can move, or if a budget of steps has run out.
func Follow(env *interp.Env, seed uint64, budget int) (end *interp.State, stop *interp.Stop) {
	random := rand.New(rand.NewPCG(seed, 0))
	m := env.Fork(env.Start(), random.IntN)
	var moves []interp.Move
	for turn, idle, collected := 0, 0, 0; stop == nil && env.Work < budget && len(m.Goroutines) > 0; turn++ {
		turn %= len(m.Goroutines)
		if moves = env.AppendMoves(moves[:0], m.State, turn); len(moves) == 0 {
			if idle++; idle > len(m.Goroutines) && !m.Advance() {
				break
			}
			continue
		}
		// A default is for when no case is ready.
		if len(moves) > 1 && moves[len(moves)-1].Case == interp.Default {
			moves = moves[:len(moves)-1]
		}
		idle, stop = 0, m.Take(moves[random.IntN(len(moves))])
		if stop == nil && m.Objects() > 2*collected+1000 {
			m.Seal()
			collected = m.Objects()
		}
	}
	return m.State, stop
}
