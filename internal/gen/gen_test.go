package gen_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/presburger"
)

// TestPackagesRun generates a package for each protocol in testdata, which takes verify's
// consent, and then vets it and runs it to its end.
func TestPackagesRun(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.mer")
	if len(paths) == 0 {
		t.Fatal("no protocols")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if _, findings := driver.Gen(path, driver.Target{Dir: dir, Package: "main"}, driver.Options{Solver: presburger.New()}); len(findings) > 0 {
				var text strings.Builder
				diag.Report{Findings: findings}.WriteText(&text)
				t.Fatal(&text)
			}
			for _, verb := range []string{"vet", "run"} {
				command := exec.CommandContext(t.Context(), "go", verb, ".")
				command.Dir = dir
				if output, err := command.CombinedOutput(); err != nil {
					source, _ := os.ReadFile(filepath.Join(dir, "main.go"))
					t.Fatalf("go %s: %v\n%s\n%s", verb, err, output, source)
				}
			}
		})
	}
}
