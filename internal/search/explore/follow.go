package explore

import (
	"math/rand/v2"

	"mercurius/internal/search/interp"
)

// Follow takes one run as Go's scheduler might, in an environment that keeps a clock: each
// goroutine runs in turn, and time passes only when none can. It returns why the run has
// stopped. That is nil if nothing can move, or if a budget of steps has run out.
func Follow(env *interp.Env, seed uint64, budget int) (end *interp.State, stop *interp.Stop) {
	random := rand.New(rand.NewPCG(seed, 0))
	m := env.Fork(env.Start(), random.IntN)
	var moves []interp.Move
	for turn, idle, collected := 0, 0, 0; stop == nil && env.Work < budget && len(m.Goroutines) > 0; turn++ {
		turn %= len(m.Goroutines)
		moves = env.AppendMoves(moves[:0], m.State, turn)
		if len(moves) == 0 {
			env.Work++
			idle++
			if idle <= len(m.Goroutines) {
				continue
			}
			if !m.Advance() {
				break
			}
			idle = 0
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
