package driver

import (
	"context"

	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/search/scan"
)

// ScanHosted is Scan for one package that another program has parsed and checked.
func ScanHosted(ctx context.Context, hosted golang.Hosted, options scan.Options) diag.Report {
	report, isComplete := diag.Report{Survey: &diag.Survey{}}, true
	if hosted.IsConcurrent() {
		var pkg *golang.Package
		pkg, isComplete = hosted.Load()
		report = scan.Package(ctx, pkg, options)
	}
	// The host's syntax may be newer than the files on disk.
	directives := newIgnores(golang.Config{})
	locate := hosted.Locator()
	var own []string
	for _, syntax := range hosted.NonTestFiles() {
		path := absolute(locate(syntax.Package).Filename())
		directives.add(path, syntax, locate)
		own = append(own, path)
	}
	directives.apply(&report, own)
	report.Findings = append(report.Findings, directives.malformedIn(own)...)
	if isComplete && ctx.Err() == nil { // or else a directive's finding may just have been missed
		report.Findings = append(report.Findings, directives.unusedIn(own)...)
	}
	report.Findings = diag.Sorted(report.Findings)
	return report
}
