package scan

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/golang"
)

var kernels = flag.Bool("kernels", false, "also scan the GoKer kernels in GOROOT, which takes half a minute")

// Go's own tests of its leak profile are programs that leak, each with the goroutines that may.
// Here a leak counts as found if a finding, or one of its waiting goroutines, stands in such a function.

func TestCommonPatterns(t *testing.T) {
	dir, leaks := leakTests(t)
	findings := scanFiles(t, filepath.Join(dir, "commonpatterns.go"), filepath.Join(dir, "main.go"))
	if missed, all := missedIn(t, filepath.Join(dir, "commonpatterns.go"), leaks, findings); len(missed) > 0 || all != 6 {
		t.Errorf("of %d patterns it misses %v", all, missed)
	}
}

func TestKernels(t *testing.T) {
	if !*kernels {
		t.Skip("it needs -kernels")
	}
	dir, leaks := leakTests(t)
	paths, _ := filepath.Glob(filepath.Join(dir, "goker", "*.go"))
	findings, all := scanFiles(t, paths...), 0
	var missed []string
	for _, path := range paths {
		names, n := missedIn(t, path, leaks, findings)
		missed, all = append(missed, names...), all+n
	}
	if t.Logf("%d of %d kernels; it misses %v", all-len(missed), all, missed); all-len(missed) < 60 {
		t.Error("that is too few")
	}
}

// leakTests returns the folder of the programs, and by test the names of the declarations in which it may leak.
func leakTests(t *testing.T) (string, map[string][]string) {
	goroot, _ := exec.Command("go", "env", "GOROOT").Output()
	runtime := filepath.Join(strings.TrimSpace(string(goroot)), "src", "runtime")
	text, err := os.ReadFile(filepath.Join(runtime, "goroutineleakprofile_test.go"))
	if err != nil {
		t.Skip(err)
	}
	leaks := map[string][]string{}
	for _, test := range regexp.MustCompile(`(?s)make(?:Flaky)?Test\((?:testCase\{name: )?"(\w+)"(.*?)\),\n`).FindAllStringSubmatch(string(text), -1) {
		for _, pattern := range regexp.MustCompile("`([^`]*?)(?:\\\\\\()?\\.\\* ").FindAllStringSubmatch(test[2], -1) {
			name := strings.NewReplacer(`\`, "", "(", "", ")", "", "*", "").Replace(pattern[1])
			leaks[test[1]] = append(leaks[test[1]], name)
		}
	}
	return filepath.Join(runtime, "testdata", "testgoroutineleakprofile"), leaks
}

func scanFiles(t *testing.T, paths ...string) []diag.Finding {
	pkgs, findings := golang.LoadConcurrent(paths, golang.Config{ForRunning: true})
	if len(pkgs) != 1 {
		t.Fatal(findings)
	}
	return Package(t.Context(), pkgs[0], Options{}).Findings
}

// waiter matches the name of a goroutine's function, or the line of its literal.
var waiter = regexp.MustCompile(`([\w.]+)(?::(\d+))? waits`)

// missedIn returns the tests of a file for which no finding stands where Go sees the leak, and how many tests it has.
func missedIn(t *testing.T, path string, leaks map[string][]string, findings []diag.Finding) (missed []string, all int) {
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, path, nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	var stuckIn []string
	for _, f := range findings {
		for _, step := range append([]diag.Step{{Text: f.Message, Pos: f.Pos}}, f.Waiting...) {
			if filepath.Base(step.Pos.Filename()) != filepath.Base(path) {
				continue
			}
			stuckIn = append(stuckIn, declarationAt(fset, file, int(step.Pos.Line)))
			who := waiter.FindStringSubmatch(step.Text)
			if who == nil {
				continue
			}
			if line, err := strconv.Atoi(who[2]); err == nil {
				stuckIn = append(stuckIn, declarationAt(fset, file, line))
			} else {
				stuckIn = append(stuckIn, who[1])
			}
		}
	}
	text, _ := os.ReadFile(path)
	for _, test := range regexp.MustCompile(`(?m)^\s+register\("(\w+)"`).FindAllStringSubmatch(string(text), -1) {
		all++
		// The runtime names a literal after the declarations that it is in, or has been inlined into.
		isStuck := func(leak string) bool {
			return slices.ContainsFunc(stuckIn, func(name string) bool { return strings.Contains("."+leak+".", "."+name+".") })
		}
		if !slices.ContainsFunc(leaks[test[1]], isStuck) {
			missed = append(missed, test[1])
		}
	}
	return missed, all
}

func declarationAt(fset *token.FileSet, file *ast.File, line int) string {
	for _, decl := range file.Decls {
		fn, ok := decl.(*ast.FuncDecl)
		if !ok || line < fset.Position(fn.Pos()).Line || fset.Position(fn.End()).Line < line {
			continue
		}
		if fn.Recv == nil {
			return fn.Name.Name
		}
		receiver := fn.Recv.List[0].Type
		if star, ok := receiver.(*ast.StarExpr); ok {
			receiver = star.X
		}
		return receiver.(*ast.Ident).Name + "." + fn.Name.Name
	}
	return ""
}
