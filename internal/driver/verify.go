package driver

import (
	"path/filepath"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/scribble"
	"mercurius/internal/syntax"
	"mercurius/internal/textfile"
)

// Verify verifies .mer programs and Go packages. A file with no program is checked.
func Verify(paths []string, o Options) diag.Report {
	var report diag.Report
	var goFiles []string
	var patterns [][]string
	for _, path := range paths {
		switch inside := protocolFilesIn(path); {
		case hasExtension(path, ".mer") || scribble.IsFile(path) || path == textfile.Stdin:
			report.Add(o.verifyFile(path))
		case filepath.Ext(path) == ".go":
			goFiles = append(goFiles, path)
		case len(inside) > 0 && len(filesIn(path, ".go")) == 0:
			report.Add(Verify(inside, o))
		default:
			patterns = append(patterns, []string{path})
		}
	}
	if len(goFiles) > 0 {
		patterns = append(patterns, goFiles)
	}
	report.Add(o.verifyPackages(patterns))
	return report
}

func (o Options) verifyFile(path string) diag.Report {
	o.announce("verifying " + path)
	s := o.load(path)
	if !s.hasProgram() {
		report := o.checkSource(s)
		report.Findings = append(report.Findings, s.lacks("")...)
		return report
	}
	program, findings := o.lower(s)
	if program == nil {
		return diag.Report{Findings: findings}
	}
	v := o.newVerifier(program)
	report := v.withContracts(v.entries(program.Entries))
	report.Add(v.entailments(o.Explain))
	if len(program.Entries) == 0 {
		report.Add(o.checkSource(s))
	}
	report.Findings = diag.Sorted(report.Findings)
	return report
}

// lower returns the core program of s, or else what stands in its way.
func (o Options) lower(s *source) (*core.Program, []diag.Finding) {
	// All protocols are resolved first, since their messages declare types.
	for _, name := range s.library.Names() {
		s.library.Resolve(name)
	}
	if s.damaged {
		return nil, s.faults()
	}
	program, findings := core.Lower(s.decls, s.types, s.library)
	if findings = append(findings, s.faults()...); diag.VerdictOf(findings) != diag.Error {
		for _, p := range s.protocols("") {
			findings = append(findings, o.wellFormed(p)...)
		}
	}
	if len(findings) > 0 {
		return nil, diag.Sorted(findings)
	}
	hasSession := false
	for _, entry := range program.Entries {
		if entry.Protocol != nil {
			hasSession, findings = true, append(findings, o.wellFormed(entry.Protocol)...)
		}
	}
	hasClaims := len(program.Entailments) > 0 || slices.ContainsFunc(program.Funcs, func(f *core.Func) bool { return f.Contract != nil })
	if !hasSession && len(program.Funcs) > 0 && (len(program.Entries) == 0 && !hasClaims || len(program.Entries) > 0 && len(s.names("")) > 0) {
		findings = append(findings, diag.Findingf(diag.Unsupported, program.Funcs[0].Pos, "no function starts a session, so there is nothing to verify"))
	}
	if len(findings) > 0 {
		return nil, diag.Sorted(findings)
	}
	return program, nil
}

func (s *source) hasProgram() bool {
	return s.file != nil && slices.ContainsFunc(s.file.Decls, isProgram)
}

func isProgram(decl syntax.Decl) bool {
	switch decl.(type) {
	case *syntax.Func, *syntax.Entail:
		return true
	}
	return false
}
