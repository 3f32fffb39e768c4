package judge

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"mercurius/internal/golang"
	"mercurius/internal/program/entry"
)

// A module is a temporary folder of Go programs.
type module struct{ dir string }

func newModule(t *testing.T) module {
	m := module{t.TempDir()}
	m.write(t, "go.mod", "module judged\n\ngo 1.26\n")
	return m
}

func (m module) write(t *testing.T, name, text string) {
	t.Helper()
	path := filepath.Join(m.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

// goCommand returns what the go command prints. Without cgo, the runtime can tell when all goroutines are blocked.
func (m module) goCommand(t *testing.T, args ...string) string {
	t.Helper()
	command := exec.Command("go", args...)
	command.Dir = m.dir
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("go %v: %v\n%s", args, err, output)
	}
	return string(output)
}

// load returns the packages that a pattern names within the module.
func (m module) load(t *testing.T, pattern string) []*golang.Package {
	t.Helper()
	pkgs, findings := golang.LoadConcurrent([]string{filepath.Join(m.dir, pattern)}, golang.Config{ForRunning: true})
	if len(findings) > 0 || len(pkgs) == 0 {
		t.Fatalf("%d packages are loaded: %v", len(pkgs), findings)
	}
	return pkgs
}

func lower(pkg *golang.Package) *entry.Package {
	return entry.NewPackage(golang.LowerWhole(pkg), entry.Options{})
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
