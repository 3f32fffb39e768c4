package scan

import (
	"fmt"
	"maps"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/program/entry"
	"mercurius/internal/search/code"
	"mercurius/internal/search/interp"
)

// An entry may take several attempts. Whenever a run finds that a library has to be
// followed, or a function summarised, the code is prepared anew and all starts again.

const (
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
	// lives are its caller's. It gets a short search, and if that shows nothing, an entry that runs it speaks for it.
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
	for spent := 0; spent < 2*s.Budget && s.ctx.Err() == nil; {
		a := s.newAttempt(e, code.Prepare(s.Program, root, config), budget)
		a.run()
		if a.escape != nil && !a.Outermost || len(a.Wanted)+len(a.Costly) == 0 {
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

func (s *scanner) newAttempt(e entry.Entry, program *code.Program, budget int) *attempt {
	options := interp.Options{Patience: patience, FromStart: s.StartsFresh(e)}
	options.CallersKnown, options.Outermost = s.hasKnownCallers(e.Func), s.IsOutermost(e)
	a := &attempt{outcome: s.newOutcome(e), Env: interp.NewEnv(program, options), budget: budget}
	a.isBonus = e.Func != nil && !a.MakesSomething()
	if a.isBonus {
		a.budget /= 20
	}
	a.isUncalled = !options.Outermost && !options.CallersKnown && !s.IsPublic(e.Func)
	a.isFamiliar = s.isFamiliar(a)
	return a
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
	if !a.hasSampled {
		return
	}
	for _, instr := range a.Communications() {
		s.sampled[instr] = s.sampled[instr] || a.Outermost
	}
}

func (s *scanner) newOutcome(e entry.Entry) *outcome {
	return &outcome{entry: e, EntryResult: diag.EntryResult{Name: s.Name(e), Pos: s.Pos(e), Result: diag.Proved}}
}
