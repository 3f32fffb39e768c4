package driver

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/diff"

	"mercurius/internal/diag"
	"mercurius/internal/fix"
	"mercurius/internal/protocol"
	"mercurius/internal/scribble"
	"mercurius/internal/syntax"
	"mercurius/internal/textfile"
)

// Fix prints the diff that makes a file's protocols race-free, or with apply changes the file.
// It does neither if the report has findings. summary says what the change is.
func Fix(w io.Writer, path string, apply bool, o Options) (report diag.Report, summary string) {
	if scribble.IsFile(path) {
		return o.leftAlone(path, "fix cannot repair a Scribble file, which has no sync lines and names no channels"), ""
	}
	s := o.load(path)
	if report = o.checkSource(s); !isRepairable(report.Findings) || len(s.lacks(o.Protocol)) > 0 {
		return diag.Report{Findings: append(report.Findings, s.lacks(o.Protocol)...)}, ""
	}
	o.announce("looking for a repair")
	result, refusal := o.repair(s)
	if refusal != nil {
		return diag.Report{Findings: append(report.Findings, *refusal)}, ""
	} else if result.Lines+result.Tokens == 0 {
		return diag.Report{}, "nothing to fix: there is no race"
	}
	added := slices.DeleteFunc([]string{diag.Count(result.Lines, "sync line"), diag.Count(result.Tokens, "token message")}, func(count string) bool { return count[0] == '0' })
	if !apply {
		w.Write(diff.Diff(path, []byte(s.form.Lines(s.file.Source.Text)), path, []byte(s.form.Lines(result.Text))))
	} else if err := textfile.Write(path, result.Text, s.form); err != nil {
		return reportOf(unwritable(path, err)), ""
	}
	return diag.Report{}, "the repair adds " + strings.Join(added, " and ")
}

// isRepairable reports whether the findings are all about guards. A message that is out of turn can also
// cause a deadlock, and that goes with the race.
func isRepairable(findings []diag.Finding) bool {
	races := slices.ContainsFunc(findings, func(f diag.Finding) bool { return f.Kind == diag.Race })
	return !slices.ContainsFunc(findings, func(f diag.Finding) bool {
		return f.Kind != diag.Race && !f.Guard[0].Known() && !(races && f.Kind == diag.Deadlock)
	})
}

// repair returns a text for s that has been checked from scratch.
func (o Options) repair(s *source) (fix.Result, *diag.Finding) {
	result, err := fix.Repair(fix.Input{
		File: s.file, Decls: s.decls, Library: s.library, Solver: o.Solver,
		Resolve: func(text string) []*protocol.Protocol {
			edited := s.withText(text)
			protocols := edited.protocols(o.Protocol)
			if len(edited.faults()) > 0 || slices.ContainsFunc(protocols, func(p *protocol.Protocol) bool { return len(o.wellFormed(p)) > 0 }) {
				return nil
			}
			return protocols
		},
	})
	if err == nil {
		if left := o.checkSource(s.withText(result.Text)).Findings; len(left) > 0 {
			err = fmt.Errorf("the repair does not pass its own check: %s", left[0].Message)
		}
	}
	if err == nil {
		return result, nil
	}
	f := diag.Findingf(diag.Unsupported, s.protocols(o.Protocol)[0].Pos, "cannot fix this file: %v", err)
	if stuck, ok := errors.AsType[fix.Stuck](err); ok && stuck.Before.Rival(stuck.After.Transmission) != nil {
		f.Message = "cannot fix this file: neither a sync line nor a token can keep these arms of an any apart"
	}
	return result, &f
}

// withText returns s with another text for its own file, which has the same imports.
func (s *source) withText(text string) *source {
	file, findings := syntax.Parse(&diag.File{Name: s.file.Source.Name, Text: text})
	imported := s.decls[:len(s.decls)-len(s.file.Decls)]
	return (&source{bundle: &bundle{decls: slices.Concat(imported, file.Decls), damaged: file.Damaged, findings: findings}, file: file}).declared()
}
