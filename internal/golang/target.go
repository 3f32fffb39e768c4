package golang

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"os"
	"slices"
	"strings"
	"time"

	"mercurius/internal/diag"
)

// A Target is a package that a pattern names and that compiles. It is listed, but not loaded.
type Target struct {
	listing  *listing
	match    *match
	listedAt time.Time
}

// List returns the targets in the order of their paths, and the errors of the packages that do not compile.
func List(patterns []string, config Config) ([]*Target, []diag.Finding) {
	start := time.Now()
	found, findings := find(patterns, config)
	var targets []*Target
	for _, l := range found.named {
		targets = append(targets, &Target{l, found, start})
	}
	return targets, findings
}

// Compare orders targets by path. Only its folder tells a package from one with the same path in another module.
func (t *Target) Compare(other *Target) int {
	a, b := t.listing, other.listing
	return cmp.Or(cmp.Compare(plainPath(a.ImportPath), plainPath(b.ImportPath)), cmp.Compare(a.Dir, b.Dir))
}

// IsConcurrent reports whether t may start a goroutine or make something to wait on.
func (t *Target) IsConcurrent() bool { return t.match.isConcurrent(t.listing) }

// Files returns the paths of t's Go files.
func (t *Target) Files() []string { return t.listing.sourceFiles() }

func (l *listing) sourceFiles() (paths []string) {
	for _, name := range slices.Concat(l.GoFiles, l.CgoFiles) {
		paths = append(paths, l.path(name))
	}
	return paths
}

// Fingerprint returns a text that changes with anything that loading t would read.
//
// The go command's build IDs stand for the files, the toolchain, the tags and the environment. That of
// every dependency is needed, since an edit to one need not change its compiled form, nor its importer's ID.
func (t *Target) Fingerprint() string {
	var text strings.Builder
	fmt.Fprintln(&text, build.Default.GOARCH) // gives the sizes of types
	for _, path := range append([]string{t.listing.ImportPath}, t.listing.Deps...) {
		l := t.match.listings[path]
		fmt.Fprintln(&text, path, l.BuildID, t.listing.follows(l), l.Dir)
	}
	return text.String()
}

// IsUnchanged reports whether the source that loading t reads is still what its fingerprint stands for.
func (t *Target) IsUnchanged() bool {
	m, root := t.match, t.listing
	for _, path := range slices.Concat([]string{root.ImportPath}, m.helpersOf(root), m.librariesOf(root)) {
		l := m.listings[path]
		if l.BuildID == "" && path != "unsafe" || slices.ContainsFunc(l.sourceFiles(), t.isEdited) {
			return false
		}
	}
	return true
}

// isEdited reports whether a file has been written since t was listed. A time in the future is only a wrong clock.
func (t *Target) isEdited(path string) bool {
	info, err := os.Stat(path)
	return err != nil || info.ModTime().After(t.listedAt) && !info.ModTime().After(time.Now())
}

// A Batch is some targets of one List that are loaded together. They share the source and the types
// of their imports, and nothing with other batches. So memory does not grow with the number of targets.
type Batch []*Target

// batchSize weighs memory against the time that it takes to check common imports again in each batch.
const batchSize = 32

// Batches splits targets into batches. Those with tests share nothing, so each is a batch.
func Batches(targets []*Target) (batches []Batch) {
	open := map[*match]int{} // the index of the last batch of each List
	for _, t := range targets {
		i, exists := open[t.match]
		if !exists || len(batches[i]) == batchSize || t.match.config.Tests {
			i = len(batches)
			open[t.match] = i
			batches = append(batches, nil)
		}
		batches[i] = append(batches[i], t)
	}
	return batches
}

// Load returns a package for each target, or nil where the findings say why there is none.
func (b Batch) Load() ([]*Package, []diag.Finding) {
	listed := b[0].match
	own := &match{checker: newChecker(listed.all, listed.config), all: listed.all}
	for _, t := range b {
		own.named = append(own.named, t.listing)
	}
	loaded, findings := own.load(func(*listing) bool { return true })
	pkgs := make([]*Package, len(b))
	for _, pkg := range loaded {
		i := slices.IndexFunc(b, func(t *Target) bool { return plainPath(t.listing.ImportPath) == pkg.Types.Path() })
		pkgs[i] = pkg
	}
	return pkgs, findings
}

// ParseIfAddressed parses a Go file that may have a comment for Mercurius, and returns nil for any other.
// Its path must be absolute. The function gives the places of the file's nodes.
func (c Config) ParseIfAddressed(path string) (*ast.File, func(token.Pos) diag.Pos) {
	s := newChecker(nil, c).fileSet
	text, _ := s.read(path) // the go command reports a file that cannot be read
	if !mayAddressMercurius(text) {
		return nil, nil
	}
	file, err := parser.ParseFile(s.fset, path, text, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil {
		return nil, nil // a //line comment may name a file in another language
	}
	return file, s.Pos
}
