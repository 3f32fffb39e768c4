package scan

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"mercurius/internal/diag"
	"mercurius/internal/golang"
)

// Each Go file of an archive in testdata is a package. Its first line says what scan must make of it:
//
//	// want: leak        a finding of that kind, and every finding on a line that ends in "// fault"
//	// want: clean       no finding, and every result proved or bounded
//	// want: proved      likewise, and bounded and unknown: no finding, and that as the weakest result
//
// A pattern after the word must match somewhere in the report's text.
var wantLine = regexp.MustCompile(`^// want: (\S+) ?(.*)`)

func TestCases(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txtar")
	if len(paths) == 0 {
		t.Fatal("no archives")
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile(path)
			if err != nil {
				t.Fatal(err)
			}
			sources := map[string]string{}
			for _, file := range archive.Files {
				sources[strings.TrimSuffix(file.Name, ".go")] = string(file.Data)
			}
			pkgs := load(t, sources)
			if len(pkgs) != len(sources) {
				t.Errorf("only %d of %d cases were loaded", len(pkgs), len(sources))
			}
			for _, pkg := range pkgs {
				name := filepath.Base(pkg.Dir)
				t.Run(name, func(t *testing.T) { check(t, sources[name], Package(t.Context(), pkg, Options{})) })
			}
		})
	}
}

// load makes a module with a package for each source.
func load(t testing.TB, sources map[string]string) []*golang.Package {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "go.mod"), "module cases\n\ngo 1.26.0\n")
	for name, source := range sources {
		write(t, filepath.Join(dir, name, "case.go"), source)
	}
	pkgs, findings := golang.LoadConcurrent([]string{dir + "/..."}, golang.Config{ForRunning: true})
	for _, f := range findings {
		t.Errorf("%s: %s", f.Pos, f.Message)
	}
	return pkgs
}

func write(t testing.TB, path, text string) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func check(t *testing.T, source string, report diag.Report) {
	lines, want := strings.Split(source, "\n"), wantLine.FindStringSubmatch(source)
	var text strings.Builder
	report.Survey.Verbose = true
	report.WriteText(&text)
	if complaint := judge(want[1], lines, report); complaint != "" {
		t.Errorf("%s\n%s", complaint, &text)
	} else if !regexp.MustCompile(want[2]).MatchString(text.String()) {
		t.Errorf("nothing matches %s\n%s", want[2], &text)
	}
}

func judge(want string, lines []string, report diag.Report) string {
	for _, f := range report.Findings {
		if !strings.HasSuffix(lines[f.Pos.Line-1], "// fault") {
			return fmt.Sprintf("line %d is not at fault", f.Pos.Line)
		}
	}
	weakest := report.Survey.Weakest()
	hasKind := func(f diag.Finding) bool { return slices.Contains(strings.Split(want, "|"), string(f.Kind)) }
	if want == "clean" && weakest >= diag.Bounded || want == weakest.String() || slices.ContainsFunc(report.Findings, hasKind) {
		return ""
	}
	return "want " + want
}
