package analyzer

import (
	"cmp"
	"context"
	"fmt"
	"go/token"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/golang"
	"mercurius/internal/search/scan"
)

// Scan reports what mercurius scan finds in a package, with each kind as a category.
// It obeys //mercurius:ignore directives, and leaves out test files.
//
// It takes the package from its pass, so it sees an editor's unsaved text. A pass has no source for the
// imports, so where that could matter Scan asks the go command for it, with build tags from GOFLAGS.
// If that fails, the result for whatever is handed to an import is unknown, and is not reported.
var Scan = &analysis.Analyzer{
	Name: "mercuriusscan",
	Doc:  "find deadlocks, goroutine leaks, channel panics and crossed answers",
	Run:  runScan,
}

func runScan(pass *analysis.Pass) (any, error) {
	hosted := golang.Hosted{Fset: pass.Fset, Files: pass.Files, Types: pass.Pkg, Info: pass.TypesInfo}
	hosted.HasAssembly = slices.ContainsFunc(pass.OtherFiles, func(name string) bool { return filepath.Ext(name) == ".s" })
	report := driver.ScanHosted(context.Background(), hosted, scan.Options{})
	if len(report.Findings) == 0 {
		return nil, nil
	}
	lines := linesOf(pass)
	for _, f := range report.Findings {
		pass.Report(lines.diagnostic(f, report.Survey.EntryPos(f)))
	}
	return nil, nil
}

// passLines finds places in the files of a pass. Drivers drop or refuse those in other files.
type passLines struct {
	fset     *token.FileSet
	starts   map[fileLine]token.Pos
	fallback token.Pos
}

// A fileLine is a line of a file with an absolute path, as //line comments have it.
type fileLine struct {
	path string
	line int
}

func newFileLine(name string, line int) fileLine {
	path, _ := filepath.Abs(name)
	return fileLine{path, line}
}

func linesOf(pass *analysis.Pass) passLines {
	lines := passLines{pass.Fset, map[fileLine]token.Pos{}, pass.Files[0].Package}
	for _, syntax := range pass.Files {
		file := pass.Fset.File(syntax.Package)
		for _, offset := range file.Lines() {
			start := file.Pos(offset)
			at := file.Position(start)
			lines.starts[newFileLine(at.Filename, at.Line)] = start
		}
	}
	return lines
}

// pos returns no position for a place outside the pass.
func (l passLines) pos(p diag.Pos) token.Pos {
	start, isInside := l.starts[newFileLine(p.Filename(), int(p.Line))]
	if !isInside {
		return token.NoPos
	}
	file := l.fset.File(start)
	return file.Pos(file.Offset(start) + int(p.Column) - 1)
}

// diagnostic stands at the finding, or at its entry if the finding is in another package.
func (l passLines) diagnostic(f diag.Finding, entry diag.Pos) analysis.Diagnostic {
	parts := slices.Concat([]string{f.Message, f.Detail}, f.Conditions(), []string{f.Fix})
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
	message := strings.Join(parts, "; ")
	pos := l.pos(f.Pos)
	if !pos.IsValid() {
		pos = cmp.Or(l.pos(entry), l.fallback)
		message = fmt.Sprintf("at %s, %s", f.Pos.Short(), message)
	}
	d := analysis.Diagnostic{Pos: pos, Category: string(f.Kind), Message: string(f.Kind) + ": " + message}
	for _, step := range slices.Concat(f.Waiting, f.Steps) {
		d.Related = append(d.Related, analysis.RelatedInformation{Pos: cmp.Or(l.pos(step.Pos), pos), Message: step.Text})
	}
	return d
}
