package scan

import (
	"fmt"
	"maps"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/program/entry"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// One entry is searched in up to three ways, each only if the last has not ended:
//
//  1. every run, at the sizes 1, 2 and 3 in turn;
//  2. the same with the large constant counts folded down to those sizes, and counters that pass them made unknown;
//  3. random runs, with the real constants.
//
// A fault counts only if the first or the third shows it. Whenever a run finds that a library
// has to be followed, or a function summarised, the code is prepared anew and all starts again.

const (
	// DefaultBudget is about half a second. Nearly every search that ends at all needs less.
	DefaultBudget = 6_000_000

	// largestSize is where the search stops. Most faults show with three of anything, and each further size costs ten times more.
	largestSize = 3

	// patience is how many choices a function that only computes may make before it is summarised.
	// That is enough for a test of a few fields, and too few for a loop over unknown data.
	patience = 6

	// stepsPerInstruction is what preparing one instruction costs, in steps of a search.
	stepsPerInstruction = 10
)

// An outcome is what the search of one entry has shown. Its result leaves the findings aside.
type outcome struct {
	diag.EntryResult
	entry    entry.Entry
	findings []finding
	made     map[diag.Pos]bool // the places at which its runs make channels
	entered  map[diag.Pos]bool // the functions that they enter

	escape      *interp.Stop
	sharesState bool

	// isBonus marks a function that starts goroutines, but makes nothing that they could wait on. Their
	// lives are its caller's. It gets a short search, and counts as an entry only if that shows something.
	isBonus bool
}

func (o *outcome) result() diag.Result {
	if len(o.findings) > 0 {
		return diag.Faulty
	}
	return o.Result
}

// giveUp keeps the first reason.
func (o *outcome) giveUp(pos diag.Pos, reason string) {
	if o.Result != diag.Undecided {
		o.Result, o.ReasonPos, o.Reason = diag.Undecided, pos.Or(o.Pos), reason
	}
}

// search returns the outcome of an entry, which it works out only once.
func (s *scanner) search(e entry.Entry) (o *outcome) {
	if o := s.searched[e]; o != nil {
		return o
	}
	if s.Progress != nil {
		s.Progress(s.Name(e))
	}
	defer func() {
		if reason := recover(); reason != nil {
			o = s.newOutcome(e)
			o.giveUp(o.Pos, fmt.Sprintf("an internal error, which is a bug in Mercurius: %v", reason))
		}
		s.searched[e] = o
	}()
	root, budget := s.Root(e), s.Budget
	config := code.Config{Followed: map[string]bool{}, Summarised: s.summarised}
	options := interp.Options{FromStart: s.StartsFresh(e), Patience: patience, CallersKnown: s.hasKnownCallers(e.Func), Outermost: s.IsOutermost(e)}
	for spent := 0; spent < 2*s.Budget && s.ctx.Err() == nil; {
		a := &attempt{outcome: s.newOutcome(e), budget: budget}
		a.Env = interp.NewEnv(code.Prepare(s.Program, root, config), options)
		a.isBonus = e.Func != nil && !a.MakesSomething()
		if a.isBonus {
			a.budget /= 20
		}
		a.isUncalled = !options.Outermost && !options.CallersKnown && !s.IsPublic(e.Func)
		a.isFamiliar = s.isFamiliar(a)
		a.run()
		if a.escape != nil && !options.Outermost || len(a.Wanted)+len(a.Costly) == 0 {
			s.noteSampled(a)
			return a.outcome
		}
		maps.Copy(config.Followed, a.Wanted)
		maps.Copy(config.Summarised, a.Costly)
		// The last attempts still get enough for some random runs.
		spent += a.Work + stepsPerInstruction*a.Instructions()
		budget = max(s.Budget-spent, s.Budget/4)
	}
	o = s.newOutcome(e)
	if s.ctx.Err() != nil {
		o.giveUp(o.Pos, "the scan was stopped")
	}
	o.giveUp(o.Pos, "too many of the functions that it calls are too costly to run")
	return o
}

// isFamiliar reports whether nearly all of an attempt's communications have been sampled, as for the second of
// two constructors. An outermost entry makes real objects, so only another such entry counts for it.
func (s *scanner) isFamiliar(a *attempt) bool {
	all := a.Communications()
	fresh := slices.DeleteFunc(slices.Clone(all), func(instr *core.Instr) bool {
		byOutermost, isSampled := s.sampled[instr]
		return byOutermost || isSampled && !a.Outermost
	})
	return len(fresh)*10 < len(all)
}

func (s *scanner) noteSampled(a *attempt) {
	for _, instr := range a.Communications() {
		if a.hasSampled {
			s.sampled[instr] = s.sampled[instr] || a.Outermost
		}
	}
}

func (s *scanner) newOutcome(e entry.Entry) *outcome {
	return &outcome{entry: e, EntryResult: diag.EntryResult{Name: s.Name(e), Pos: s.Pos(e), Result: diag.Proved}}
}

// An attempt is the search of an entry whose code has been prepared in one way.
type attempt struct {
	*outcome
	*interp.Env
	budget int

	isFamiliar bool // other entries have sampled its code, so it takes fewer random runs
	hasSampled bool
	isUncalled bool // its entry is an unexported function that nothing in the package calls
}

func (a *attempt) run() {
	a.Result = diag.Bounded
	finished := a.everySize()
	if !finished && !a.isOver() {
		finished = a.searchFurther()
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
		result := explore.All(a.Env, shares[a.Limit])
		if !result.Finished && !a.Bounded && a.Limit == 1 && !a.CountsHigh && !a.isFamiliar && !a.isOver() {
			result = explore.All(a.Env, a.budget) // the size plays no part
		}
		if a.take(result); !result.Finished || a.isOver() {
			return false
		}
		a.outcome.Size, a.States = a.Limit, result.States
		if !a.Bounded {
			if a.Result == diag.Bounded {
				a.Result, a.outcome.Size = diag.Proved, 0
			}
			break
		}
	}
	return true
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
		if a.take(result); !result.Finished || a.isOver() {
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
	if result.Escape != nil {
		a.escape = result.Escape
	}
	if result.Unknown != nil {
		a.giveUp(result.Unknown.Pos, result.Unknown.Message)
	}
	for _, w := range result.Witnesses {
		if !a.hasShown(w) {
			f := explain(w)
			if a.isBonus && f.restsOnReceiver || a.isUncalled && f.restsOnHidden {
				a.giveUp(f.Pos, "this goes wrong in a state that an object may never be in")
				continue
			}
			f.Entry, f.entry = a.Name, a.Pos
			if result.Finished {
				f.Fix = a.repair(w)
			}
			a.findings = append(a.findings, f)
		}
	}
}
