package analyzer_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"

	"mercurius/analyzer"
)

func TestAnalyzer(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"mailbox", "mailbox-race", "findings/leak"} {
		if err := os.CopyFS(filepath.Join(dir, name), os.DirFS("../examples/"+name)); err != nil {
			t.Fatal(err)
		}
	}
	for name, text := range map[string]string{"go.mod": "module m\n\ngo 1.26.0\n", "plain.go": "package m\n", "findings/leak/protocol.mer": "\nprotocol Ask("} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	loaded, err := packages.Load(&packages.Config{Mode: packages.LoadSyntax, Dir: dir}, "./...")
	if err != nil {
		t.Fatal(err)
	}
	graph, err := checker.Analyze([]*analysis.Analyzer{analyzer.Analyzer}, loaded, nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, action := range graph.Roots {
		for _, d := range action.Diagnostics {
			at := action.Package.Fset.Position(d.Pos)
			got = append(got, fmt.Sprintf("%s %s:%d:%d %s, %d steps", action.Package.PkgPath, filepath.Base(at.Filename), at.Line, at.Column, d.Category, len(d.Related)))
		}
	}
	slices.Sort(got)
	if want := []string{"m/findings/leak protocol.mer:2:14 syntax, 0 steps", "m/mailbox-race main.go:13:14 race, 2 steps"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
