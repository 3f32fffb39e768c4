// Package golang loads Go packages, reads their //mercurius: directives, and
// lowers them to core.
package golang

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"mercurius/internal/diag"
)

// A Package is a Go package that compiles.
type Package struct {
	Dir   string
	Fset  *token.FileSet
	Files []*ast.File
	Types *types.Package
	Info  *types.Info

	sources map[string]*diag.File
}

// Dependencies come from export data, which is ten times faster than from source.
const loadMode = packages.NeedName | packages.NeedFiles | packages.NeedCompiledGoFiles | packages.NeedImports |
	packages.NeedTypes | packages.NeedTypesSizes | packages.NeedSyntax | packages.NeedTypesInfo

// Load returns the packages that the patterns name, in a stable order, and a
// finding for each error in those that do not compile. As for the go command,
// the patterns are one package's files, or else any number of packages.
func Load(patterns []string, tags string) ([]*Package, []diag.Finding) {
	config := &packages.Config{Mode: loadMode}
	if tags != "" {
		config.BuildFlags = []string{"-tags", tags}
	}
	where := diag.Start(patterns[0])
	if len(patterns) == 1 {
		config.Dir, patterns = locate(patterns[0])
	}
	loaded, err := packages.Load(config, patterns...)
	if err != nil {
		return nil, []diag.Finding{diag.Findingf(diag.Syntax, where, "cannot load Go packages: %s", oneLine(err.Error()))}
	} else if len(loaded) == 0 {
		return nil, []diag.Finding{diag.Findingf(diag.Syntax, where, "no Go package is there")}
	}
	slices.SortFunc(loaded, func(a, b *packages.Package) int { return cmp.Compare(a.ID, b.ID) })
	var pkgs []*Package
	var findings []diag.Finding
	for _, p := range loaded {
		pkg := &Package{Dir: relative(p.Dir), Fset: p.Fset, Files: p.Syntax, Types: p.Types, Info: p.TypesInfo}
		if errs := causes(p); len(errs) > 0 {
			for _, err := range errs {
				findings = append(findings, diag.Findingf(diag.Syntax, pkg.errorPos(err, config.Dir).Or(where), "%s", oneLine(err.Msg)))
			}
		} else if len(p.Syntax) > 0 {
			pkgs = append(pkgs, pkg)
		}
	}
	return pkgs, findings
}

// locate runs the go command inside a folder that is named, so that the folder
// may belong to another module, or to none.
func locate(pattern string) (dir string, patterns []string) {
	dir, recursive := strings.CutSuffix(filepath.ToSlash(pattern), "/...")
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return "", []string{pattern}
	} else if recursive {
		return dir, []string{"./..."}
	} else if inModule(dir) {
		return dir, []string{"."}
	}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			patterns = append(patterns, name)
		}
	}
	if len(patterns) == 0 {
		patterns = []string{"."}
	}
	return dir, patterns
}

func inModule(dir string) bool {
	for dir, _ = filepath.Abs(dir); ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return true
		} else if filepath.Dir(dir) == dir {
			return false
		}
	}
}

// causes returns p's errors. The go command repeats the compiler's output, which
// adds nothing to the same errors with their positions.
func causes(p *packages.Package) []packages.Error {
	own := slices.DeleteFunc(slices.Clone(p.Errors), func(err packages.Error) bool { return err.Kind == packages.ListError })
	if len(own) > 0 {
		return own
	}
	return p.Errors
}

var positionText = regexp.MustCompile(`^(.+?):(\d+)(?::(\d+))?$`)

func (p *Package) errorPos(err packages.Error, dir string) diag.Pos {
	parts := positionText.FindStringSubmatch(err.Pos)
	if parts == nil {
		return diag.Pos{}
	}
	line, _ := strconv.Atoi(parts[2])
	column, _ := strconv.Atoi(parts[3])
	if !filepath.IsAbs(parts[1]) {
		parts[1] = filepath.Join(dir, parts[1])
	}
	return diag.Pos{File: p.source(parts[1]), Line: int32(max(line, 1)), Column: int32(max(column, 1))}
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }

// Pos returns the place of pos, or no place.
func (p *Package) Pos(pos token.Pos) diag.Pos {
	if !pos.IsValid() {
		return diag.Pos{}
	}
	at := p.Fset.Position(pos)
	return diag.Pos{File: p.source(at.Filename), Line: int32(at.Line), Column: int32(max(at.Column, 1))}
}

func (p *Package) source(path string) *diag.File {
	if p.sources == nil {
		p.sources = map[string]*diag.File{}
	}
	if p.sources[path] == nil {
		text, _ := os.ReadFile(path) // without it, findings only lack their source line
		p.sources[path] = &diag.File{Name: relative(path), Text: string(text)}
	}
	return p.sources[path]
}

// relative shortens a path inside the working directory.
func relative(path string) string {
	if dir, err := os.Getwd(); err == nil {
		if short, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(short) {
			return short
		}
	}
	return path
}
