package scan

import (
	"fmt"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// One entry is searched in up to three ways, each only if the last has not ended:
//
//  1. every run, at the sizes 1, 2 and 3 in turn;
//  2. the same with the large constant counts folded down to those sizes, and counters that pass them made unknown;
//  3. random runs, with the real constants.
//
// A fault counts only if the first or the third shows it.

const (
	// DefaultBudget is about a second. Nearly every search that ends at all needs less.
	DefaultBudget = 6_000_000

	// largestSize is where the search stops. Most faults show with three of anything, and each further size costs ten times more.
	largestSize = 3
)

// An attempt is the search of an entry whose code has been prepared in one way.
type attempt struct {
	*outcome
	*interp.Env
	budget int

	isFamiliar bool // other entries have sampled its code, so it takes fewer random runs
	hasSampled bool
	isDoubtful bool // a run goes wrong after a guess
	isUncalled bool // its entry is an unexported function that nothing in the package calls
}

func (a *attempt) run() {
	a.Result = diag.Bounded
	finished := a.everySize()
	switch {
	case a.isOver():
	case !finished:
		finished = a.searchFurther()
	case a.isDoubtful && len(a.findings) == 0:
		a.Limit = largestSize
		a.take(explore.Sample(a.Env, a.budget/10))
	}
	if a.Escape != nil {
		a.escape = a.Escape
	}
	if a.Unfollowed != nil {
		a.giveUp(a.Unfollowed.Pos, a.Unfollowed.Message)
	}
	if !finished && a.escape == nil {
		a.giveUp(a.Pos, fmt.Sprintf("the search ran out of steps at size %d", a.outcome.Size+1))
	}
	a.made, a.sharesState = a.Made, a.SharesState
	a.entered = map[diag.Pos]bool{}
	for _, r := range a.Routines {
		if a.Entered[r.Number] && r.Source == core.Own {
			a.entered[r.Pos] = true
		}
	}
	for _, assumption := range a.Env.Assumptions {
		assumption.Pos = assumption.Pos.Or(a.Pos)
		a.outcome.Assumptions = append(a.outcome.Assumptions, assumption)
	}
}

// searchFurther is for an entry with too many states. It reports whether a search with smaller counts has come to an end.
func (a *attempt) searchFurther() (finished bool) {
	var doubts []explore.Witness
	if a.CountsHigh && len(a.findings) == 0 {
		finished, doubts = a.folded()
	}
	if a.isOver() || finished && len(doubts) == 0 && a.Result == diag.Bounded {
		return finished
	}
	a.Limit, a.hasSampled = largestSize, true
	if a.isFamiliar {
		a.budget /= 5
	}
	a.take(explore.Sample(a.Env, a.budget/2))
	if len(doubts) > 0 && len(a.findings) == 0 && !a.isOver() {
		a.take(explore.SampleWhole(a.Env, a.budget))
	}
	for _, w := range slices.DeleteFunc(doubts, a.hasShown) {
		a.giveUp(w.Pos(), "this goes wrong with smaller constants, but no run with the real ones was found that does")
	}
	return finished
}

// isOver reports whether the attempt is of no further use.
func (a *attempt) isOver() bool { return a.escape != nil || len(a.Wanted)+len(a.Costly) > 0 }

// everySize searches with the real constants, and reports whether it has come to an end.
// A size that takes more than its share shows that the next would not end.
func (a *attempt) everySize() bool {
	shares := [...]int{1: a.budget / 8, 2: a.budget / 3, 3: a.budget}
	for a.Limit = 1; a.Limit <= largestSize; a.Limit++ {
		a.Bounded = false
		before := a.Work
		result := explore.All(a.Env, shares[a.Limit])
		if !result.Finished && result.Unknown == nil && a.hasOneSize() {
			result = explore.All(a.Env, a.budget)
		}
		a.take(result)
		if !result.Finished || a.isOver() {
			return false
		}
		a.outcome.Size, a.States = a.Limit, result.States
		if a.Limit == 2 && a.Work-before < a.budget/6 && a.Result == diag.Bounded && len(a.findings) == 0 {
			shares[3] *= 3 // it is likely to end, and is all that the result still needs
		}
		if !a.Bounded {
			if a.Result == diag.Bounded {
				a.Result, a.outcome.Size = diag.Proved, 0
			}
			break
		}
	}
	return true
}

// hasOneSize reports whether the first size deserves the whole budget: no other will follow, and it may give a proof.
func (a *attempt) hasOneSize() bool {
	mayProve := a.Unfollowed == nil && a.Escape == nil && !a.isFamiliar && !a.isOver()
	return mayProve && a.Limit == 1 && !a.Bounded && !a.CountsHigh
}

// folded searches with small counts in place of the large ones, which keep their order. It returns the runs that go wrong.
func (a *attempt) folded() (finished bool, doubts []explore.Witness) {
	defer func() { a.Folded, a.Widest = nil, 0 }()
	limit := a.Work + a.budget/4
	for a.Limit = 2; a.Limit <= largestSize; a.Limit++ {
		a.Folded = map[int64]int64{}
		for rank, count := range a.Counts {
			a.Folded[count] = min(count, int64(a.Limit+rank))
		}
		a.Widest = int64(a.Limit + min(len(a.Counts), largestSize) + 1)
		result := explore.All(a.Env, limit-a.Work)
		doubts, result.Witnesses = result.Witnesses, nil
		a.take(result)
		if !result.Finished || a.isOver() {
			return false, doubts
		}
		a.outcome.Size, a.States, a.FoldedCounts = a.Limit, result.States, a.Counts
	}
	return true, doubts
}

func (a *attempt) hasShown(w explore.Witness) bool {
	return slices.ContainsFunc(a.findings, func(f finding) bool { return f.involves(w.Pos()) })
}

// take adds what a search has found.
func (a *attempt) take(result explore.Result) {
	a.isDoubtful = a.isDoubtful || result.Doubtful
	if result.Escape != nil {
		a.escape = result.Escape
	}
	if result.Unknown != nil {
		a.giveUp(result.Unknown.Pos, result.Unknown.Message)
	}
	for _, w := range result.Witnesses {
		if !a.hasShown(w) {
			a.addFinding(w, result.Finished)
		}
	}
}

// addFinding reports a run. It looks for a repair only if the search was small enough to end.
func (a *attempt) addFinding(w explore.Witness, isSmall bool) {
	f := explain(w)
	if a.isBonus && f.restsOnReceiver || a.isUncalled && f.restsOnHidden {
		a.giveUp(f.Pos, "this goes wrong in a state that an object may never be in")
		return
	}
	f.Entry, f.entry = a.Name, a.Pos
	if isSmall {
		f.Fix = a.repair(w)
	}
	a.findings = append(a.findings, f)
}
