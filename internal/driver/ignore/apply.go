package ignore

import (
	"slices"

	"mercurius/internal/diag"
)

// Apply moves the findings that directives cover, in the report on one package, to its suppressed ones.
// The results of the entries and channels stay as they are.
//
// A finding that stands outside the package, perhaps in a library that the user cannot edit,
// is also covered by a directive on its entry. isOwn tells whether a file is the package's.
func Apply(report *diag.Report, directivesIn func(file string) []*Directive, isOwn func(file string) bool) {
	var kept []diag.Finding
	for _, f := range report.Findings {
		d := innermost(directivesIn(f.Pos.Filename()), f.Pos)
		if d == nil && !isOwn(f.Pos.Filename()) {
			entry := report.Survey.EntryPos(f)
			d = innermost(directivesIn(entry.Filename()), entry)
		}
		if d == nil || !f.Kind.IsRunFault() {
			kept = append(kept, f)
			continue
		}
		d.isUsed = true
		report.Survey.Suppressed = append(report.Survey.Suppressed, diag.Suppressed{Finding: f, By: diag.ByIgnore, Reason: d.reason})
	}
	report.Findings = kept
}

// innermost returns the last of a file's directives that covers a place, or nil.
func innermost(directives []*Directive, pos diag.Pos) *Directive {
	for _, d := range slices.Backward(directives) {
		if d.covers(pos) {
			return d
		}
	}
	return nil
}

// Unused returns a finding for each directive that Apply has had no use for.
func Unused(directives []*Directive) (findings []diag.Finding) {
	for _, d := range directives {
		if !d.isUsed {
			f := diag.Findingf(diag.UnusedIgnore, d.pos, "this ignore directive silences no finding")
			f.Fix = "remove it, or move it to the finding's line"
			findings = append(findings, f)
		}
	}
	return findings
}
