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
	libraries   []*Package // those of the helpers that belong to other modules, which a search follows on demand
	models      models
	goVersion   string // as in "go1.22", or "" outside a module
	marked      bool   // it has a directive, or a slip for one
	hasAssembly bool
}

// A Config says how to load packages.
type Config struct {
	Tags  string
	Tests bool // add the packages' tests

	// Overlay has, by absolute path, the text that stands in for a file on disk.
	Overlay map[string][]byte

	// ForRunning also loads the models of the standard library, and the source of the libraries that are imported.
	ForRunning bool
}

// Load returns, in a stable order, the packages that the patterns name and that have
// directives. The findings are the errors of all that do not compile, or else say
// that there is nothing to verify. As for the go command, the patterns are one
// package's files, or else any number of packages.
func Load(patterns []string, config Config) ([]*Package, []diag.Finding) {
	found, findings := find(patterns, config)
	pkgs, more := found.load(found.isMarked)
	if findings = append(findings, more...); len(pkgs)+len(findings) == 0 {
		findings = found.nothingToVerify(found.named, patterns)
	}
	return pkgs, findings
}

// LoadConcurrent is Load for the packages that may start a goroutine or make
// something to wait on, whatever their directives.
func LoadConcurrent(patterns []string, config Config) ([]*Package, []diag.Finding) {
	found, findings := find(patterns, config)
	pkgs, more := found.load(found.isConcurrent)
	return pkgs, append(findings, more...)
}

// A match is what the go command lists for some patterns.
type match struct {
	*checker
	all   []*listing // each after its imports
	named []*listing // by the patterns, if they and their imports compile; sorted
}

func find(patterns []string, config Config) (*match, []diag.Finding) {
	where, dir, located := diag.Start(patterns[0]), "", patterns
	if len(patterns) == 1 {
		dir, located = locate(patterns[0])
	}
	listings, err := config.list(dir, located)
	m := &match{checker: newChecker(listings, config), all: listings}
	if err != nil {
		return m, []diag.Finding{diag.Findingf(diag.Syntax, where, "cannot load Go packages: %s", oneLine(err.Error()))}
	} else if len(listings) == 0 {
		return m, []diag.Finding{diag.Findingf(diag.Syntax, where, "no Go package is there")}
	}
	var findings []diag.Finding
	isBroken := func(path string) bool { return m.listings[path] == nil || m.listings[path].Error != nil }
	for _, l := range listings {
		if l.Error != nil {
			findings = append(findings, m.errorsOf(l, dir, where)...)
		} else if !l.DepOnly && !slices.ContainsFunc(l.Deps, isBroken) {
			m.named = append(m.named, l)
		}
	}
	m.named = withTests(m.named)
	slices.SortFunc(m.named, func(a, b *listing) int { return cmp.Compare(a.ImportPath, b.ImportPath) })
	return m, findings
}

// load checks those of the named packages that are wanted.
func (m *match) load(wanted func(*listing) bool) (pkgs []*Package, findings []diag.Finding) {
	var plain []*listing
	for _, l := range m.named {
		switch {
		case !wanted(l):
		case l.ForTest == "":
			plain = append(plain, l)
		default:
			binary := binaryOf(l, m.all)
			own := newChecker(binary, m.config)
			pkgs = append(pkgs, own.load(binary, binary[len(binary)-1:])...)
			findings = append(findings, own.findings...)
		}
	}
	pkgs = append(pkgs, m.checker.load(m.all, plain)...)
	slices.SortStableFunc(pkgs, func(a, b *Package) int { return cmp.Compare(a.Types.Path(), b.Types.Path()) })
	return pkgs, append(findings, m.findings...)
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
