package driver

import (
	"path/filepath"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/driver/baseline"
	"mercurius/internal/driver/ignore"
	"mercurius/internal/golang"
)

// withIgnores joins the reports of the targets that have one, under their ignore directives. A directive
// may serve a package that imports its own, so it is known to be unused only when all have been applied.
func withIgnores(targets []*golang.Target, scanned map[*golang.Target]*diag.Report, config golang.Config) diag.Report {
	files := ignoreFiles{config, map[string]ignoreFile{}}
	joined := diag.Report{Survey: &diag.Survey{}}
	var paths []string
	for _, target := range targets {
		report, own := scanned[target], target.Files()
		if report == nil {
			continue
		}
		files.apply(report, own)
		joined.Add(*report)
		paths = append(paths, own...)
	}
	for _, path := range paths {
		file := files.read(path)
		joined.Findings = append(joined.Findings, file.malformed...)
		joined.Findings = append(joined.Findings, ignore.Unused(file.directives)...)
	}
	joined.Survey.SortSuppressed()
	return joined
}

// ignoreFiles reads the ignore directives of each file once.
type ignoreFiles struct {
	config golang.Config
	byPath map[string]ignoreFile
}

type ignoreFile struct {
	directives []*ignore.Directive
	malformed  []diag.Finding
}

// apply suppresses the ignored findings in the report on a package, given the paths of its files.
func (fs ignoreFiles) apply(report *diag.Report, own []string) {
	directivesIn := func(name string) []*ignore.Directive { return fs.read(name).directives }
	isOwn := func(name string) bool { return slices.Contains(own, absolute(name)) }
	ignore.Apply(report, directivesIn, isOwn)
}

func (fs ignoreFiles) read(name string) ignoreFile {
	path := absolute(name)
	file, isRead := fs.byPath[path]
	if isRead {
		return file
	}
	if syntax, locate := fs.config.ParseIfAddressed(path); syntax != nil {
		file.directives, file.malformed = ignore.Parse(syntax, locate)
	}
	fs.byPath[path] = file
	return file
}

func absolute(path string) string {
	full, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	return full
}

// WithBaseline runs a scan, and suppresses the findings that the baseline at path lists.
func WithBaseline(path string, scan func() diag.Report) diag.Report {
	accepted, failure := baseline.Read(path)
	if failure != nil {
		return failedScan(*failure)
	}
	report := scan()
	accepted.Apply(&report)
	return report
}

// WriteBaseline runs a scan, lists its findings in the baseline at path, and suppresses them.
// After an error it writes nothing, since the findings of some package may be missing.
func WriteBaseline(path string, scan func() diag.Report) diag.Report {
	if failure := baseline.CheckWritable(path); failure != nil {
		return failedScan(*failure)
	}
	report := scan()
	if report.Verdict() == diag.Error {
		report.Findings = append(report.Findings, diag.Findingf(diag.Syntax, diag.Start(path), "the baseline is not written, because of the errors above"))
		return report
	}
	accepted := baseline.Of(report.Findings)
	if failure := accepted.Write(path); failure != nil {
		return failedScan(*failure)
	}
	accepted.Apply(&report)
	return report
}

func failedScan(failure diag.Finding) diag.Report {
	return diag.Report{Findings: []diag.Finding{failure}, Survey: &diag.Survey{}}
}
