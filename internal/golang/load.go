// Package golang loads Go packages, reads their //mercurius: directives, and
// lowers them to core.
package golang

import (
	"cmp"
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/diag"
)

// A Package is a Go package that compiles, with its source. Nothing changes it once
// it is loaded, so packages can be lowered at the same time.
type Package struct {
	*fileSet
	Dir   string
	Types *types.Package

	files       []*ast.File
	info        *types.Info
	helpers     []*Package // the imports, direct or not, that are followed from it
	marked      bool       // it has a directive, or a slip for one
	hasAssembly bool
}

// Load returns, in a stable order, the packages that the patterns name and that have
// directives. The findings are the errors of all that do not compile, or else say
// that there is nothing to verify. As for the go command, the patterns are one
// package's files, or else any number of packages.
func Load(patterns []string, tags string) ([]*Package, []diag.Finding) {
	flags := []string{"-export"}
	if tags != "" {
		flags = append(flags, "-tags", tags)
	}
	where, dir, located := diag.Start(patterns[0]), "", patterns
	if len(patterns) == 1 {
		dir, located = locate(patterns[0])
	}
	listings, err := list(dir, located, flags...)
	if err != nil {
		return nil, []diag.Finding{diag.Findingf(diag.Syntax, where, "cannot load Go packages: %s", oneLine(err.Error()))}
	} else if len(listings) == 0 {
		return nil, []diag.Finding{diag.Findingf(diag.Syntax, where, "no Go package is there")}
	}
	c := newChecker(listings)
	var findings []diag.Finding
	var named []*listing
	for _, l := range listings {
		if l.Error != nil {
			findings = append(findings, c.errorsOf(l, dir, where)...)
		} else if !l.DepOnly && !slices.ContainsFunc(l.Deps, func(path string) bool { return c.listings[path].Error != nil }) {
			named = append(named, l)
		}
	}
	slices.SortFunc(named, func(a, b *listing) int { return cmp.Compare(a.ImportPath, b.ImportPath) })
	pkgs := c.load(listings, slices.DeleteFunc(slices.Clone(named), func(l *listing) bool { return !l.isMarked() }))
	if findings = append(findings, c.findings...); len(pkgs)+len(findings) == 0 {
		findings = c.nothingToVerify(named, patterns)
	}
	return pkgs, findings
}

// errorLine matches an error with its position, and with the indented lines that continue it.
var errorLine = regexp.MustCompile(`(?m)^(\S.*?):(\d+)(?::(\d+))?: (.*(?:\n\t.*)*)`)

// errorsOf splits what the go command, run in dir, has against a package.
func (s *fileSet) errorsOf(l *listing, dir string, fallback diag.Pos) (findings []diag.Finding) {
	text := l.Error.Err
	if l.Error.Pos != "" {
		text = l.Error.Pos + ": " + strings.ReplaceAll(text, "\n", "\n\t")
	}
	for _, parts := range errorLine.FindAllStringSubmatch(text, -1) {
		line, _ := strconv.Atoi(parts[2])
		column, _ := strconv.Atoi(parts[3])
		findings = append(findings, diag.Findingf(diag.Syntax, s.at(under(dir, parts[1]), line, column), "%s", oneLine(parts[4])))
	}
	if len(findings) == 0 {
		if len(l.GoFiles) > 0 {
			fallback = s.at(l.path(l.GoFiles[0]), 1, 1)
		}
		findings = append(findings, diag.Findingf(diag.Syntax, fallback, "%s", oneLine(text)))
	}
	return findings
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }
