package driver

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/logic"
	"mercurius/internal/presburger"
)

// The cases are the files of the archives in testdata. A comment such as
//
//	c <- 60 // want race "can receive B's int"
//
// expects a finding of that kind on its line, whose text matches the pattern if
// one is given. Several are separated by semicolons. A case with none must be verified.

// TestMer verifies each NAME.mer, with the archive's file "shared" appended.
func TestMer(t *testing.T) {
	eachArchive(t, "mer", func(t *testing.T, archive *txtar.Archive) {
		dir := t.TempDir()
		for _, file := range archive.Files {
			if name, ok := strings.CutSuffix(file.Name, ".mer"); ok {
				write(t, filepath.Join(dir, file.Name), string(file.Data)+content(archive, "shared"))
				defer t.Run(name, func(t *testing.T) {
					path := filepath.Join(dir, file.Name)
					expect(t, Verify([]string{path}, Options{Solver: presburger.New()}), path)
				})
			}
		}
	})
}

// TestGo verifies each NAME.go as a package of its own. Its protocols are in
// NAME.mer, or else in protocol.mer. It also gets the file "shared" as more Go.
func TestGo(t *testing.T) {
	eachArchive(t, "go", func(t *testing.T, archive *txtar.Archive) {
		dir := t.TempDir()
		write(t, filepath.Join(dir, "go.mod"), "module cases\n\ngo 1.26.0\n")
		for _, file := range archive.Files {
			name, ok := strings.CutSuffix(file.Name, ".go")
			if !ok {
				continue
			}
			protocols := content(archive, name+".mer")
			if protocols == "" {
				protocols = content(archive, "protocol.mer")
			}
			write(t, filepath.Join(dir, name, "main.go"), string(file.Data))
			write(t, filepath.Join(dir, name, "protocol.mer"), protocols)
			if shared := content(archive, "shared"); shared != "" {
				write(t, filepath.Join(dir, name, "shared.go"), shared)
			}
		}
		pkgs, findings := golang.Load([]string{dir + "/..."}, golang.Config{})
		for _, f := range findings {
			t.Errorf("%s: %s", f.Pos, f.Message)
		}
		if cases, _ := filepath.Glob(filepath.Join(dir, "*", "main.go")); len(pkgs) != len(cases) {
			t.Errorf("only %d of %d cases have a directive and compile", len(pkgs), len(cases))
		}
		for _, pkg := range pkgs {
			t.Run(filepath.Base(pkg.Dir), func(t *testing.T) {
				report := Options{Solver: presburger.New()}.verifyPackage(pkg, nil).Report
				expect(t, report, filepath.Join(pkg.Dir, "main.go"), filepath.Join(pkg.Dir, "protocol.mer"))
			})
		}
	})
}

// TestModules verifies each archive as a tree of files, with the pattern ./... at its root.
// A file "verified" lists the claims that must be made, in order.
func TestModules(t *testing.T) {
	eachArchive(t, "module", func(t *testing.T, archive *txtar.Archive) {
		dir := t.TempDir()
		var paths, claims []string
		for _, file := range archive.Files {
			paths = append(paths, filepath.Join(dir, file.Name))
			write(t, paths[len(paths)-1], string(file.Data))
		}
		report := Verify([]string{dir + "/..."}, Options{Solver: presburger.New(), NewSolver: func() logic.Solver { return presburger.New() }})
		expect(t, report, paths...)
		for _, claim := range report.Verified {
			function, _, _ := strings.Cut(claim.Text, " ")
			claims = append(claims, filepath.Base(filepath.Dir(claim.Pos.Filename()))+"."+function)
		}
		if want := strings.Fields(content(archive, "verified")); !slices.Equal(claims, want) {
			t.Errorf("verified %v, want %v", claims, want)
		}
	})
}

func eachArchive(t *testing.T, folder string, test func(*testing.T, *txtar.Archive)) {
	paths, _ := filepath.Glob(filepath.Join("testdata", folder, "*.txtar"))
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
			test(t, archive)
		})
	}
}

func content(archive *txtar.Archive, name string) string {
	for _, file := range archive.Files {
		if file.Name == name {
			return string(file.Data)
		}
	}
	return ""
}

func write(t testing.TB, path, text string) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

var wantPattern = regexp.MustCompile(`([a-z-]+)(?: ("(?:[^"\\]|\\.)*"))?`)

// expect compares a report with the want comments of the files.
func expect(t *testing.T, report diag.Report, paths ...string) {
	left := slices.Clone(report.Findings)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for i, line := range strings.Split(string(text), "\n") {
			_, wants, _ := strings.Cut(line, "// want ")
			for _, want := range wantPattern.FindAllStringSubmatch(wants, -1) {
				pattern, _ := strconv.Unquote(want[2])
				matches := func(f diag.Finding) bool {
					all := fmt.Sprintf("%s; %s; %s<%s", f.Message, f.Detail, f.Before, f.After)
					return f.Pos.Filename() == path && int(f.Pos.Line) == i+1 && string(f.Kind) == want[1] && regexp.MustCompile(pattern).MatchString(all)
				}
				if j := slices.IndexFunc(left, matches); j >= 0 {
					left = slices.Delete(left, j, j+1)
				} else {
					t.Errorf("%s:%d: missing: %s", filepath.Base(path), i+1, want[0])
				}
			}
		}
	}
	for _, f := range left {
		t.Errorf("%s: unexpected: %s: %s; %s; %s<%s", f.Pos.Short(), f.Kind, f.Message, f.Detail, f.Before, f.After)
	}
	if len(report.Findings) == 0 && len(report.Verified) == 0 {
		t.Error("nothing was verified, and nothing found")
	}
}
