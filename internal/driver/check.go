// Package driver runs the phases for each command, from paths to a report.
package driver

import (
	"io"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/driver/cache"
	"mercurius/internal/entail"
	"mercurius/internal/fix"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/project"
	"mercurius/internal/protocol"
	"mercurius/internal/scribble"
)

// Options are what the user can choose.
type Options struct {
	Solver   logic.Solver
	Strict   bool   // allow only the paper's choices
	Explain  bool   // give the proof of each guard
	Protocol string // look only at the protocol of this name
	Tags     string // Go's build tags
	Scribble scribble.Options

	// NewSolver, if it is set, lets Go packages be verified at the same time, each
	// with a solver of its own. One that has a Close method is closed.
	NewSolver func() logic.Solver

	// Cache, if it is set, keeps the reports of scans.
	Cache *cache.Cache

	// Progress, if it is set, is told what is being done, perhaps from several goroutines.
	Progress func(activity string)
}

func (o Options) announce(activity string) {
	if o.Progress != nil {
		o.Progress(activity)
	}
}

func (o Options) wellFormed(p *protocol.Protocol) []diag.Finding {
	if findings := protocol.WellFormed(p, protocol.Rules{Solver: o.Solver, Strict: o.Strict}); len(findings) > 0 {
		return findings
	}
	return entail.NewTheory(p.Formulas(), o.Solver).Delegations(p)
}

// Check checks the protocols in .mer and Scribble files, or in those of folders.
func Check(paths []string, o Options) diag.Report {
	var report diag.Report
	var absent []diag.Finding
	paths = expand(paths)
	for _, path := range paths {
		s := o.load(path)
		absent = append(absent, s.lacks(o.Protocol)...)
		report.Add(o.checkSource(s))
	}
	// A protocol that is asked for by name need be in only one of the files.
	if o.Protocol == "" || len(absent) == len(paths) {
		report.Findings = append(report.Findings, absent...)
	}
	return report
}

// expand replaces each folder that has .mer or Scribble files by them.
func expand(paths []string) []string {
	var files []string
	for _, path := range paths {
		if inside := protocolFilesIn(path); len(inside) > 0 {
			files = append(files, inside...)
		} else {
			files = append(files, path)
		}
	}
	return files
}

func (o Options) checkSource(s *source) diag.Report {
	protocols := s.protocols(o.Protocol)
	report := diag.Report{Findings: s.faults()}
	if report.Verdict() != diag.Error {
		for _, p := range protocols {
			report.Add(o.checkProtocol(p))
		}
	}
	report.Findings = s.reworded(diag.Sorted(report.Findings))
	return report
}

func (o Options) checkProtocol(p *protocol.Protocol) diag.Report {
	o.announce("checking " + p.Name)
	report := diag.Report{Findings: o.wellFormed(p)}
	if len(report.Findings) == 0 {
		report.Findings = diag.Sorted(order.Check(p, o.Solver))
		(&fix.Adviser{Protocol: p, Capacities: p.Capacities(), Solver: o.Solver}).Advise(report.Findings)
		if o.Explain {
			report.Proofs = order.Explain(p, o.Solver)
		}
	}
	if len(report.Findings) == 0 {
		report.Verified = []diag.Claim{{Pos: p.Pos, Text: "protocol " + p.Name + " has no race and no deadlock"}}
	}
	return report
}

// Project writes the views of a file's protocols, unless the report has findings.
func Project(w io.Writer, path string, only project.Selection, o Options) (diag.Report, error) {
	s := o.load(path)
	protocols := append(s.protocols(o.Protocol), s.continuations(o.Protocol)...)
	findings := append(s.faults(), s.lacks(o.Protocol)...)
	var refined []*order.Refined
	for _, p := range protocols {
		findings = slices.Concat(findings, o.wellFormed(p),
			absent(p, "role", only.Role, protocol.Names(p.Roles)), absent(p, "channel", only.Channel, protocol.Names(p.Channels)))
		if len(findings) > 0 {
			continue
		} else if refined = append(refined, order.Refine(p.Whole())); refined[len(refined)-1].TooWide {
			findings = append(findings, p.Findingf(diag.Unsupported, p.Pos, "the boundaries of the calls in %s are too large to print", p.Name))
		}
	}
	if len(findings) > 0 {
		return diag.Report{Findings: s.reworded(diag.Sorted(findings))}, nil
	}
	for i, r := range refined {
		if i > 0 {
			io.WriteString(w, "\n")
		}
		if err := project.Write(w, r, only); err != nil {
			return diag.Report{}, err
		}
	}
	return diag.Report{}, nil
}

// absent returns a finding if a name was given that is not among the known.
func absent(p *protocol.Protocol, what, name string, known []string) []diag.Finding {
	if name == "" || slices.Contains(known, name) {
		return nil
	}
	f := p.Findingf(diag.Syntax, p.Pos, "%s has no %s %s", p.Name, what, name)
	f.Detail = diag.Suggest(name, known)
	return []diag.Finding{f}
}
