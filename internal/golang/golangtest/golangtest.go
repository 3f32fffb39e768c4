// Package golangtest turns a Go source into core, for the tests of the packages that work on that.
package golangtest

import (
	"os"
	"path/filepath"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/golang"
)

// File writes a source as the only file of a new module, and returns its path.
func File(t testing.TB, source string) string {
	t.Helper()
	dir := t.TempDir()
	files := map[string]string{"go.mod": "module example\n\ngo 1.26.0\n", "example.go": source}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "example.go")
}

// Lower returns the package of a source, ready to run. The source must use a channel, a goroutine or package sync.
func Lower(t testing.TB, source string) *golang.Whole {
	t.Helper()
	dir := filepath.Dir(File(t, source))
	pkgs, findings := golang.LoadConcurrent([]string{dir}, golang.Config{ForRunning: true})
	if len(pkgs) != 1 || len(findings) > 0 {
		t.Fatalf("%d packages were loaded, with the findings %v", len(pkgs), findings)
	}
	return golang.LowerWhole(pkgs[0])
}

// Func returns the function or the method that a package declares with a name.
func Func(t testing.TB, pkg *golang.Whole, name string) *core.Func {
	t.Helper()
	for _, f := range pkg.Funcs {
		if f.Parent == nil && f.Symbol.Name == name {
			return f
		}
	}
	t.Fatalf("no function is named %s", name)
	return nil
}
