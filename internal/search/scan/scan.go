// Package scan looks for faults in a Go package that has no protocol. docs/scan.md says what that means.
//
// It starts with the smallest entries, and lets the search tell it where to go up: to the
// callers or the constructors, if something outlives an entry, or if a fault rests on
// arguments that an unexported function may never be given.
package scan

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/program/entry"
	"mercurius/internal/search/interp"
)

// Options say how to scan.
type Options struct {
	entry.Options

	// Budget is the steps that one entry may take. With 0 it is DefaultBudget.
	Budget int

	// Progress, unless it is nil, is told of each entry as its search starts.
	Progress func(entry string)
}

type scanner struct {
	*entry.Package
	Options
	ctx context.Context

	// summarised has the functions that an entry has found costly. Most others would find so too.
	summarised map[*core.Func]bool

	// sampled has the communications of the entries that were too large to search. It tells whether one of those was outermost.
	sampled map[*core.Instr]bool

	searched map[entry.Entry]*outcome
	settled  map[entry.Entry][]*outcome
	final    []*outcome // those that are reported, in the order in which they were settled
}

// Package scans one package. If ctx is done, the entries that are left are unknown.
func Package(ctx context.Context, pkg *golang.Package, options Options) diag.Report {
	options.Budget = cmp.Or(options.Budget, DefaultBudget)
	s := &scanner{
		Package: entry.NewPackage(golang.LowerWhole(pkg), options.Options), Options: options, ctx: ctx,
		summarised: map[*core.Func]bool{}, sampled: map[*core.Instr]bool{},
		searched: map[entry.Entry]*outcome{}, settled: map[entry.Entry][]*outcome{},
	}
	if len(s.Errors) > 0 {
		return diag.Report{Findings: s.Errors, Survey: &diag.Survey{}}
	}
	for _, e := range s.Candidates() {
		s.settle(e)
	}
	return s.report()
}

// settle returns the outcomes that stand for an entry: its own, or those of the entries above it.
func (s *scanner) settle(e entry.Entry) []*outcome {
	if outcomes, done := s.settled[e]; done {
		return outcomes
	}
	s.settled[e] = nil // a recursion adds nothing
	o := s.search(e)
	var outcomes []*outcome
	for _, above := range s.above(o) {
		outcomes = append(outcomes, s.settle(above)...)
	}
	covers := func(above *outcome) bool { return above.entered[o.Pos] || above.result() < diag.Bounded }
	switch {
	case o.escape == nil:
		s.confirmAtCallers(o)
		outcomes = append(outcomes, o)
		s.final = append(s.final, o)
	case !slices.ContainsFunc(outcomes, covers) || s.IsOutermost(e) && len(o.findings) > 0:
		if !s.IsOutermost(e) {
			o.findings = nil // its search has stopped at once
		}
		o.giveUp(o.escape.Pos, o.escape.Message)
		outcomes = append(outcomes, o)
		s.final = append(s.final, o)
	}
	if e.Func != nil && len(o.made) > 0 {
		for _, user := range s.Users(e.Func) {
			outcomes = append(outcomes, s.settle(user)...)
		}
	}
	s.settled[e] = outcomes
	return outcomes
}

// above returns the entries that have to be searched because something outlives this one.
func (s *scanner) above(o *outcome) (entries []entry.Entry) {
	f := o.entry.Func
	var into *interp.Origin
	if o.escape != nil {
		into = o.escape.Into
	}
	switch {
	case into != nil && into.IsGlobal:
		entries = []entry.Entry{s.Globals()}
	case f == nil:
	case into != nil && into.Kind == interp.FromCaller && s.IsObject(into.Step.Result.Type):
		entries = s.Owners(into.Step.Result.Type)
	case o.escape == nil && o.sharesState && f.Symbol.Receiver != "":
		entries = s.Owners(f.Params[0].Type)
	case o.escape != nil:
		entries = s.Above(f)
	}
	return slices.DeleteFunc(entries, func(e entry.Entry) bool { return e == o.entry })
}

func (s *scanner) hasKnownCallers(f *core.Func) bool {
	return f != nil && !s.IsPublic(f) && len(s.Callers(f)) > 0
}

// confirmAtCallers keeps a finding that rests on the arguments of an unexported function only if one of its callers shows it too.
func (s *scanner) confirmAtCallers(o *outcome) {
	f := o.entry.Func
	if !s.hasKnownCallers(f) {
		return
	}
	var kept []finding
	for _, found := range o.findings {
		if !found.restsOnArguments {
			kept = append(kept, found)
			continue
		}
		shown, result := s.atCallers(f, found, map[*core.Func]bool{f: true})
		switch result {
		case diag.Faulty:
			kept = append(kept, shown)
		case diag.Undecided:
			o.giveUp(found.Pos, "this goes wrong for some arguments of "+f.Name+", and it is not known whether its callers pass them")
		default:
			o.Result = min(o.Result, result)
		}
	}
	o.findings = kept
}

// atCallers looks for a finding in the callers of a function, and returns the weakest of their results about it.
func (s *scanner) atCallers(f *core.Func, wanted finding, seen map[*core.Func]bool) (finding, diag.Result) {
	weakest := diag.Proved
	for _, e := range s.Callers(f) {
		if seen[e.Func] {
			continue
		}
		seen[e.Func] = true
		// What a helper leaves behind counts even if main goes on to return.
		e.Lingers = e.Func != nil && s.StartsFresh(e)
		o := s.search(e)
		outcomes := []*outcome{o}
		if o.escape != nil {
			outcomes = s.settle(e)
		}
		for _, o := range outcomes {
			shown, result := s.within(o, wanted, seen)
			if result == diag.Faulty {
				return shown, result
			}
			weakest = min(weakest, result)
		}
	}
	return finding{}, weakest
}

func (s *scanner) within(o *outcome, wanted finding, seen map[*core.Func]bool) (finding, diag.Result) {
	i := slices.IndexFunc(o.findings, func(found finding) bool { return found.involves(wanted.Pos) })
	f := o.entry.Func
	hasCallers := s.hasKnownCallers(f)
	switch {
	case hasCallers && i >= 0 && o.findings[i].restsOnArguments:
		return s.atCallers(f, wanted, seen)
	case hasCallers && i < 0 && !o.entered[wanted.entry]: // it may only pass the function on
		return s.atCallers(f, wanted, seen)
	case i < 0 && !o.entered[wanted.entry]:
		return finding{}, diag.Undecided
	case i < 0:
		return finding{}, o.Result
	}
	return o.findings[i], diag.Faulty
}

func (s *scanner) report() diag.Report {
	survey := &diag.Survey{}
	var findings []finding
	for _, o := range s.final {
		covers := func(other *outcome) bool { return !other.isBonus && other.entered[o.Pos] }
		if o.isBonus && o.result() == diag.Undecided && slices.ContainsFunc(s.final, covers) {
			continue
		}
		result := o.EntryResult
		if len(o.findings) > 0 {
			result.Result, result.Reason, result.ReasonPos = diag.Faulty, "", diag.Pos{}
		}
		survey.Entries = append(survey.Entries, result)
		for _, f := range o.findings {
			f.Advice = s.Advice(f.Client, f.mentions)
			findings = append(findings, f)
		}
	}
	slices.SortStableFunc(survey.Entries, func(a, b diag.EntryResult) int { return a.Pos.Compare(b.Pos) })
	for _, site := range s.Channels {
		survey.Channels = append(survey.Channels, s.channel(site))
	}
	return diag.Report{Findings: distinct(findings), Survey: survey}
}

// distinct keeps one finding for each place: the one with the shortest run. Those that wait for one abandoned lock become one.
func distinct(findings []finding) (kept []diag.Finding) {
	slices.SortStableFunc(findings, func(a, b finding) int { return cmp.Or(a.Pos.Compare(b.Pos), len(a.Steps)-len(b.Steps)) })
	findings = slices.CompactFunc(findings, func(a, b finding) bool { return a.Pos == b.Pos })
	// The lock's own line says best what is wrong.
	slices.SortStableFunc(findings, func(a, b finding) int { return cmp.Compare(a.rankAtLock(), b.rankAtLock()) })
	firsts := map[diag.Pos]int{}
	for _, f := range findings {
		if i, seen := firsts[f.abandoned]; seen && f.abandoned.Known() {
			kept[i].Waiting = append(kept[i].Waiting, diag.Step{Text: "in another run " + strings.Replace(f.Message, " for ever", "", 1), Pos: f.Pos})
			continue
		}
		firsts[f.abandoned] = len(kept)
		kept = append(kept, f.Finding)
	}
	return diag.Sorted(kept)
}

func (f finding) rankAtLock() int {
	if f.Pos == f.abandoned {
		return 0
	}
	return 1
}

// channel gives a channel the weakest result of the entries that make it. One that is
// unknown adds nothing, if smaller ones hold the channel's whole life.
func (s *scanner) channel(site golang.ChannelSite) diag.ChannelResult {
	users := slices.DeleteFunc(slices.Clone(s.final), func(o *outcome) bool { return !o.made[site.Pos] })
	if site.In != nil && len(s.settled[s.For(site.In)]) > 0 {
		users = slices.DeleteFunc(users, func(o *outcome) bool { return o.result() == diag.Undecided })
		users = append(users, s.settled[s.For(site.In)]...)
	}
	result := diag.ChannelResult{Pos: site.Pos, Name: site.Name, Result: diag.Undecided}
	if len(users) == 0 {
		result.Reason = "no entry runs the code that makes it"
		return result
	}
	weakest := slices.MinFunc(users, func(a, b *outcome) int { return cmp.Compare(a.result(), b.result()) })
	result.Result, result.Entry = weakest.result(), weakest.Name
	if result.Result == diag.Undecided {
		result.Reason = weakest.Reason
	}
	for _, o := range users {
		for _, a := range o.Assumptions {
			if !slices.Contains(result.Assumptions, a) {
				result.Assumptions = append(result.Assumptions, a)
			}
		}
	}
	return result
}
