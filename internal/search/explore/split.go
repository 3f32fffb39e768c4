package explore

import (
	"math/bits"

	"mercurius/internal/search/interp"
)

// Goroutines that share nothing, directly or through others, can never affect each other again.
// A state with several such parts goes wrong exactly if one of them does alone. So it gets one
// edge for each part, which drops all other goroutines. Each state after that is small, and
// parts that are alike are searched only once.

// fewestToSplit spares small states the test. Their parts cost little more together.
const fewestToSplit = 4

// parts returns a move for each part of a state, or nil if it has only one.
func (r *reducer) parts(s *interp.State) (moves []interp.Move) {
	n := len(s.Goroutines)
	// A package-level variable is shared by all, and so is the end of the process.
	if n < fewestToSplit || n > mostGoroutines || r.SharesGlobals || r.Exits || r.Unreduced || s.HasClient() || s.IsExcused() {
		return nil
	}
	r.state, r.reached = s, false
	r.findReach()
	sharers := r.reach.Sharers()
	for left := ^uint64(0) >> (64 - n); left != 0; {
		part := partOf(groupOf(bits.TrailingZeros64(left)), sharers)
		moves = append(moves, interp.Move{Only: part})
		left &^= part
	}
	if len(moves) == 1 {
		return nil
	}
	return moves
}

// partOf grows a set of goroutines until no object is shared across its border.
func partOf(part uint64, sharers []uint64) uint64 {
	for known := uint64(0); known != part; {
		known = part
		for _, group := range sharers {
			if group&part != 0 {
				part |= group
			}
		}
	}
	return part
}
