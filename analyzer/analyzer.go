// Package analyzer offers verify and scan to drivers of go/analysis, such as multichecker.
//
// A driver that caches results does not notice an edit to a .mer file. For go vet, use
// the mercurius command itself as the -vettool, which does.
package analyzer

import (
	"go/token"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/golang"
	"mercurius/internal/presburger"
)

// Analyzer reports what mercurius verify finds in a package, with each kind as a category.
// It reads the package from disk, and takes build tags from GOFLAGS.
var Analyzer = &analysis.Analyzer{
	Name: "mercurius",
	Doc:  "prove that goroutines which share channels follow their protocol",
	Run:  run,
}

func run(pass *analysis.Pass) (any, error) {
	files := &files{pass.Fset, map[string]*token.File{}}
	var marked []string
	for _, file := range pass.Files {
		name := pass.Fset.Position(file.Package).Filename
		if files.known[pass.Fset.File(file.Package).Name()] = pass.Fset.File(file.Package); !golang.IsTest(name) {
			marked = append(marked, name)
		}
	}
	if marked = slices.DeleteFunc(marked, func(name string) bool { return !golang.IsMarked(name) }); len(marked) == 0 {
		return nil, nil
	}
	for _, f := range driver.Verify([]string{filepath.Dir(marked[0])}, driver.Options{Solver: presburger.New()}).Findings {
		parts := slices.DeleteFunc([]string{f.Message, f.Detail, f.Fix}, func(part string) bool { return part == "" })
		d := analysis.Diagnostic{Pos: files.pos(f.Pos), Category: string(f.Kind), Message: string(f.Kind) + ": " + strings.Join(parts, "; ")}
		for _, step := range f.Steps {
			d.Related = append(d.Related, analysis.RelatedInformation{Pos: files.pos(step.Pos), Message: step.Text})
		}
		pass.Report(d)
	}
	return nil, nil
}

// files adds those that the driver has not read, such as .mer files, to its set.
type files struct {
	set   *token.FileSet
	known map[string]*token.File // by absolute path
}

func (fs *files) pos(p diag.Pos) token.Pos {
	if !p.Known() {
		return token.NoPos
	}
	path, _ := filepath.Abs(p.Filename())
	if fs.known[path] == nil {
		text := p.File.Text + "\n"
		fs.known[path] = fs.set.AddFile(path, -1, len(text))
		fs.known[path].SetLinesForContent([]byte(text))
	}
	file := fs.known[path]
	return file.Pos(file.Offset(file.LineStart(min(max(int(p.Line), 1), file.LineCount()))) + max(int(p.Column), 1) - 1)
}
