package project

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

var update = flag.Bool("update", false, "rewrite the expected views")

// TestGolden holds the views to the paper's examples. An archive's first file has
// the protocols. Each other is named after the title of one view, and holds it.
func TestGolden(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txtar")
	if len(paths) == 0 {
		t.Fatal("no archives")
	}
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			t.Fatal(err)
		}
		views := viewsOf(t, string(archive.Files[0].Data))
		for i, want := range archive.Files[1:] {
			if got := views[want.Name]; *update {
				archive.Files[i+1].Data = []byte(got)
			} else if got == "" || got != string(want.Data) {
				t.Errorf("%s: %s is\n%s", path, want.Name, got)
			}
		}
		if *update {
			os.WriteFile(path, txtar.Format(archive), 0o666)
		}
	}
}

func viewsOf(t *testing.T, text string) map[string]string {
	file, findings := syntax.Parse(&diag.File{Name: "test.mer", Text: text})
	types, _ := datatype.Declare(file.Decls)
	library := protocol.NewLibrary(file.Decls, types)
	views := map[string]string{}
	for _, name := range library.Names() {
		p := library.Resolve(name)
		if p == nil {
			t.Fatal(findings, library.Findings)
		}
		var all strings.Builder
		if err := Write(&all, order.Refine(p), Selection{}); err != nil {
			t.Fatal(err)
		}
		for view := range strings.SplitSeq(all.String(), "\n\n") {
			title, _, _ := strings.Cut(view, " {")
			views[title] = strings.TrimSuffix(view, "\n") + "\n"
		}
	}
	return views
}
