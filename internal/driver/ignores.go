package driver

import (
	"context"
	"go/ast"
	"go/token"
	"path/filepath"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/driver/ignore"
	"mercurius/internal/golang"
)

// withIgnores joins the reports of the targets that have one, under their ignore directives. A directive
// may serve a package that imports its own, so it is known to be unused only when all have been applied.
func withIgnores(ctx context.Context, targets []*golang.Target, scanned map[*golang.Target]*diag.Report, config golang.Config) diag.Report {
	targets = slices.DeleteFunc(slices.Clone(targets), func(t *golang.Target) bool { return scanned[t] == nil })
	var paths []string
	for _, target := range targets {
		paths = append(paths, target.Files()...)
	}
	directives := newIgnores(config)
	for _, path := range paths {
		directives.read(path)
	}
	joined := diag.Report{Findings: directives.malformedIn(paths), Survey: &diag.Survey{}}
	for _, target := range targets {
		directives.apply(scanned[target], target.Files())
		joined.Add(*scanned[target])
	}
	if ctx.Err() == nil { // or else a directive's finding may just have been missed
		joined.Findings = append(joined.Findings, directives.unusedIn(paths)...)
	}
	joined.Survey.SortSuppressed()
	return joined
}

// ignores has the ignore directives of the files that have been read, by absolute paths.
type ignores struct {
	config    golang.Config
	isRead    map[string]bool
	writtenIn map[string][]*ignore.Directive
	applyTo   map[string][]*ignore.Directive // differs from writtenIn after a //line comment
	malformed map[string][]diag.Finding
}

func newIgnores(config golang.Config) *ignores {
	return &ignores{
		config: config, isRead: map[string]bool{}, malformed: map[string][]diag.Finding{},
		writtenIn: map[string][]*ignore.Directive{}, applyTo: map[string][]*ignore.Directive{},
	}
}

// read adds a file from disk, unless it is known.
func (ig *ignores) read(path string) {
	if ig.isRead[path] {
		return
	}
	ig.isRead[path] = true
	if syntax, locate := ig.config.ParseIfAddressed(path); syntax != nil {
		ig.add(path, syntax, locate)
	}
}

func (ig *ignores) add(path string, syntax *ast.File, locate func(token.Pos) diag.Pos) {
	ig.isRead[path] = true
	ig.writtenIn[path], ig.malformed[path] = ignore.Parse(syntax, locate)
	for _, d := range ig.writtenIn[path] {
		target := absolute(d.Filename())
		ig.applyTo[target] = append(ig.applyTo[target], d)
	}
}

// apply suppresses the ignored findings in the report on a package, given the paths of its files.
func (ig *ignores) apply(report *diag.Report, own []string) {
	directivesIn := func(name string) []*ignore.Directive {
		path := absolute(name)
		ig.read(path)
		return ig.applyTo[path]
	}
	isOwn := func(name string) bool { return slices.Contains(own, absolute(name)) }
	ignore.Apply(report, directivesIn, isOwn)
}

func (ig *ignores) malformedIn(paths []string) (findings []diag.Finding) {
	for _, path := range paths {
		findings = append(findings, ig.malformed[path]...)
	}
	return findings
}

func (ig *ignores) unusedIn(paths []string) (findings []diag.Finding) {
	for _, path := range paths {
		findings = append(findings, ignore.Unused(ig.writtenIn[path])...)
	}
	return findings
}

func absolute(path string) string {
	full, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	return full
}
