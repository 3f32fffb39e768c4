package driver

import (
	"fmt"
	"path/filepath"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/machine"
	"mercurius/internal/protocol"
)

// A Schedule says which runs to take: all of them, within limits, or the one that a seed decides.
type Schedule struct {
	All    bool
	Limits machine.Limits
	Seed   uint64
	Inputs []int // for input(), which gives 0 once they have run out
}

// A subject is something to run.
type subject struct {
	*machine.Machine
	pos        diag.Pos
	name       string
	readsInput bool
}

// Run executes the sessions of a Go package, or the program in a .mer file. If that has none, or a protocol is asked for
// by name, it runs the roles of its protocols. Only runs of all schedules give claims.
func Run(path string, schedule Schedule, o Options) diag.Report {
	var report diag.Report
	var subjects []subject
	if isFolder(path) || filepath.Ext(path) == ".go" {
		subjects, report.Findings = o.sessions(path, schedule.Inputs)
		for _, subject := range subjects {
			report.Add(subject.run(schedule))
		}
		return report
	}
	s := o.load(path)
	if s.hasProgram() && o.Protocol == "" {
		subjects, report.Findings = o.programs(s, schedule.Inputs)
	} else {
		subjects, report.Findings = o.casts(s)
	}
	for _, subject := range subjects {
		report.Add(subject.run(schedule))
	}
	report.Findings = s.reworded(report.Findings)
	return report
}

func (s subject) run(schedule Schedule) diag.Report {
	if !schedule.All {
		f := s.Sample(schedule.Seed).Finding
		if f == nil {
			return diag.Report{}
		}
		f.Detail = fmt.Sprintf("--seed %d repeats this run", schedule.Seed)
		return diag.Report{Findings: []diag.Finding{*f}}
	}
	result := s.Explore(schedule.Limits)
	if result.Finding != nil {
		return diag.Report{Findings: []diag.Finding{*result.Finding}}
	}
	text := fmt.Sprintf("no schedule of %s goes wrong (%s)", s.name, diag.Count(result.States, "state"))
	if s.readsInput {
		text += ", where input() gives "
		for _, n := range schedule.Inputs {
			text += fmt.Sprintf("%d, then ", n)
		}
		text += "always 0"
	}
	return diag.Report{Verified: []diag.Claim{{Pos: s.pos, Text: text}}}
}

// programs returns the entries of s that no other function calls.
func (o Options) programs(s *source, inputs []int) (subjects []subject, findings []diag.Finding) {
	program, findings := o.lower(s)
	if program == nil {
		return nil, findings
	}
	var called []*core.Func
	for _, f := range program.Funcs {
		for instr := range f.Instrs {
			called = append(called, instr.Mentions()...)
		}
	}
	entries := slices.DeleteFunc(slices.Clone(program.Entries), func(f *core.Func) bool { return f.Name != "main" && slices.Contains(called, f) })
	if len(program.Entries) == 0 {
		return nil, []diag.Finding{diag.Findingf(diag.Unsupported, diag.Pos{File: s.file.Source, Line: 1, Column: 1}, "there is no main and no session, so there is nothing to run")}
	} else if len(entries) == 0 {
		entries = program.Entries
	}
	for _, entry := range entries {
		m := machine.ForProgram(program, nil, entry, machine.Inputs{Given: inputs}, o.Solver)
		subjects = append(subjects, subject{m, entry.Pos, entry.Name, m.ReadsInput()})
	}
	return subjects, nil
}

// sessions returns the session functions of the Go package in a folder or a file.
func (o Options) sessions(path string, inputs []int) (subjects []subject, findings []diag.Finding) {
	pkgs, findings := golang.Load([]string{path}, golang.Config{Tags: o.Tags, ForRunning: true})
	if len(findings) > 0 {
		return nil, findings
	}
	files := bundleIn(pkgs[0].Dir)
	if len(files.findings) > 0 {
		return nil, diag.Sorted(files.findings)
	}
	unit, findings := golang.Lower(pkgs[0], files.decls, nil)
	if unit == nil {
		return nil, diag.Sorted(findings)
	}
	for _, p := range unit.Protocols {
		findings = append(findings, protocol.WellFormed(p, protocol.Rules{Solver: o.Solver, Strict: o.Strict, Made: true})...)
	}
	if len(findings) > 0 {
		return nil, diag.Sorted(findings)
	}
	for _, entry := range unit.Program.Entries {
		if o.Protocol == "" || o.Protocol == entry.Protocol.Name {
			m := machine.ForProgram(unit.Program, unit.Initialiser(), entry, machine.Inputs{Given: inputs}, o.Solver)
			subjects = append(subjects, subject{m, entry.Pos, entry.Name, m.ReadsInput()})
		}
	}
	if len(subjects) == 0 {
		findings = append(findings, diag.Findingf(diag.Unsupported, diag.Start(path), "no function there is marked as a session of that protocol, so there is nothing to run"))
	}
	return subjects, findings
}

// casts returns the roles of each well-formed protocol of s.
func (o Options) casts(s *source) (subjects []subject, findings []diag.Finding) {
	for _, p := range s.protocols(o.Protocol) {
		if broken := o.wellFormed(p); len(broken) > 0 {
			findings = append(findings, broken...)
		} else if p = s.library.Expand(p.Name); p == nil {
			continue
		} else if m, refusal := machine.ForProtocol(p); refusal != nil {
			findings = append(findings, *refusal)
		} else {
			subjects = append(subjects, subject{Machine: m, pos: p.Pos, name: "protocol " + p.Name})
		}
	}
	if findings = diag.Sorted(slices.Concat(findings, s.faults(), s.lacks(o.Protocol))); diag.VerdictOf(findings) == diag.Error {
		return nil, findings
	}
	return subjects, findings
}
