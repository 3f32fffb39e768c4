package driver

import (
	"context"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/driver/ignore"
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
	files := ignoreFiles{byPath: map[string]ignoreFile{}}
	locate := hosted.Locator()
	var own []string
	for _, syntax := range hosted.Files {
		path := absolute(locate(syntax.Package).Filename())
		directives, malformed := ignore.Parse(syntax, locate)
		files.byPath[path] = ignoreFile{directives, malformed}
		own = append(own, path)
	}
	files.apply(&report, own)
	for _, path := range slices.DeleteFunc(own, golang.IsTest) {
		file := files.read(path)
		report.Findings = append(report.Findings, file.malformed...)
		if isComplete { // or else the directive's finding may just have been missed
			report.Findings = append(report.Findings, ignore.Unused(file.directives)...)
		}
	}
	report.Findings = diag.Sorted(report.Findings)
	return report
}
