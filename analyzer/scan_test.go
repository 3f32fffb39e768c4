package analyzer_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/analysistest"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/txtar"

	"mercurius/analyzer"
)

// module writes out the one in testdata, and returns its folder.
func module(t *testing.T) string {
	archive, err := txtar.ParseFile("testdata/scan.txtar")
	if err != nil {
		t.Fatal(err)
	}
	files, err := txtar.FS(archive)
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestScan(t *testing.T) { analysistest.Run(t, module(t), analyzer.Scan, "./...") }

// load gives the imports their types from export data, as most drivers do.
func load(t *testing.T, config packages.Config, patterns ...string) []*packages.Package {
	config.Mode = packages.LoadSyntax
	loaded, err := packages.Load(&config, patterns...)
	if err != nil || packages.PrintErrors(loaded) > 0 {
		t.Fatal("cannot load the packages:", err)
	}
	return loaded
}

func wantDiagnostics(t *testing.T, loaded []*packages.Package, want ...string) {
	t.Helper()
	graph, err := checker.Analyze([]*analysis.Analyzer{analyzer.Scan}, loaded, nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, action := range graph.Roots {
		if action.Err != nil {
			t.Error(action.Err)
		}
		for _, d := range action.Diagnostics {
			at := action.Package.Fset.Position(d.Pos)
			got = append(got, fmt.Sprintf("%s:%d:%d %s", filepath.Base(at.Filename), at.Line, at.Column, d.Category))
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestScanSeesUnsavedText(t *testing.T) {
	dir := module(t)
	overlay := map[string][]byte{}
	for _, name := range []string{"plain/plain.go", "user/user.go"} {
		saved, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		unsaved := "\n" + strings.ReplaceAll(string(saved), "// want", "//mercurius:ignore unsaved")
		unsaved = strings.ReplaceAll(unsaved, "make(chan int, 1)", "make(chan int)")
		overlay[filepath.Join(dir, name)] = []byte(unsaved)
	}
	loaded := load(t, packages.Config{Dir: dir, Overlay: overlay}, "./plain", "./user")
	wantDiagnostics(t, loaded, "plain.go:11:14 leak", "user.go:12:6 leak")
}

// The model of context needs more of package time than a driver has to read.
func TestScanWithExportData(t *testing.T) {
	wantDiagnostics(t, load(t, packages.Config{Dir: module(t)}, "./cancel"), "cancel.go:7:14 leak")
}

// Without the source of its helper, user's faults are missed. But its sound code
// gets no false alarm, and its directive is not called unused.
func TestScanWithoutGoCommand(t *testing.T) {
	loaded := load(t, packages.Config{Dir: module(t)}, "./plain", "./user", "./locked")
	t.Setenv("PATH", "")
	wantDiagnostics(t, loaded, "locked.go:8:2 deadlock", "plain.go:5:14 leak")
}
