package driver

import (
	"runtime"
	"slices"
	"strings"
	"sync"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/protocol"
	"mercurius/internal/prove/abstract"
)

// An outcome is the report on one Go package.
type outcome struct {
	diag.Report
	plays []golang.Play // the role directives of other packages that its proofs have checked
}

// verifyPackages verifies the Go packages that each list of patterns names.
func (o Options) verifyPackages(patterns [][]string) (report diag.Report) {
	var pkgs []*golang.Package
	for _, pattern := range patterns {
		o.announce("loading " + strings.Join(pattern, " "))
		loaded, findings := golang.Load(pattern, golang.Config{Tags: o.Tags})
		pkgs, report.Findings = append(pkgs, loaded...), append(report.Findings, findings...)
	}
	// Sessions go first, since the roles that they reach need not hold alone.
	var sessions, others []*golang.Package
	for _, pkg := range pkgs {
		if pkg.HasSession() {
			sessions = append(sessions, pkg)
		} else {
			others = append(others, pkg)
		}
	}
	var plays []golang.Play
	for _, group := range [][]*golang.Package{sessions, others} {
		for _, outcome := range o.verifyEach(group, plays) {
			report.Add(outcome.Report)
			plays = append(plays, outcome.plays...)
		}
	}
	report.Findings = diag.Sorted(report.Findings)
	return report
}

// verifyEach verifies packages at the same time if it can get a solver for each.
func (o Options) verifyEach(pkgs []*golang.Package, plays []golang.Play) []outcome {
	outcomes := make([]outcome, len(pkgs))
	var workers sync.WaitGroup
	running := make(chan struct{}, runtime.GOMAXPROCS(0))
	for i, pkg := range pkgs {
		if o.NewSolver == nil || len(pkgs) == 1 {
			outcomes[i] = o.verifyPackage(pkg, plays)
			continue
		}
		running <- struct{}{}
		workers.Go(func() {
			own := o
			own.Solver = o.NewSolver()
			outcomes[i] = own.verifyPackage(pkg, plays)
			if process, ok := own.Solver.(interface{ Close() }); ok {
				process.Close()
			}
			<-running
		})
	}
	workers.Wait()
	return outcomes
}

func (o Options) verifyPackage(pkg *golang.Package, elsewhere []golang.Play) outcome {
	o.announce("verifying " + pkg.Types.Path())
	files := bundleIn(pkg.Dir)
	if len(files.findings) > 0 {
		return outcome{Report: diag.Report{Findings: diag.Sorted(files.findings)}}
	} else if len(files.files) == 0 && pkg.IsPlayed(elsewhere) {
		return outcome{} // its protocols are those of the packages that use it
	}
	unit, findings := golang.Lower(pkg, files.decls, abstract.Func)
	if unit == nil {
		return outcome{Report: diag.Report{Findings: diag.Sorted(findings)}}
	}
	unit.Excuse(elsewhere)
	var report diag.Report
	v := o.newVerifier(unit.Program)
	for _, p := range unit.Protocols {
		report.Add(o.verifyProtocolIn(unit, v, p))
	}
	if report = v.withContracts(report); len(report.Findings) == 0 {
		report.Findings = unit.UncheckedInvariants(v.followed)
	}
	plays, refusals := unit.Imported(v.followed)
	if len(refusals) > 0 {
		report = diag.Report{Findings: append(report.Findings, refusals...)}
	}
	report.Add(v.entailments(o.Explain))
	report.Findings = diag.Sorted(report.Findings)
	return outcome{report, plays}
}

// verifyProtocolIn verifies the sessions of p, and then the roles that none reached.
func (o Options) verifyProtocolIn(unit *golang.Unit, v *verifier, p *protocol.Protocol) diag.Report {
	if findings := protocol.WellFormed(p, protocol.Rules{Solver: o.Solver, Strict: o.Strict, Made: true}); len(findings) > 0 {
		return diag.Report{Findings: findings}
	}
	if findings := v.theory.Delegations(p); len(findings) > 0 {
		return diag.Report{Findings: findings}
	}
	sessions := slices.DeleteFunc(slices.Clone(unit.Program.Entries), func(f *core.Func) bool { return f.Protocol != p })
	report := v.entries(sessions)
	if len(report.Findings) == 0 {
		alone, findings := unit.Unreached(p, v.followed)
		report.Findings = findings
		report.Add(v.entries(alone))
	}
	return report
}
