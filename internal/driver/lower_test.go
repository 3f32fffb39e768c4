package driver

import (
	"path/filepath"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/golang"
	"mercurius/internal/presburger"
	"mercurius/internal/prove/abstract"
)

// TestExamplesLowerSanely holds both front ends to the rules of core.
func TestExamplesLowerSanely(t *testing.T) {
	var programs []*core.Program
	paths, _ := filepath.Glob("../../examples/core/*.mer")
	for _, path := range paths {
		program, findings := Options{Solver: presburger.New()}.lower(Options{}.load(path))
		if programs = append(programs, program); program == nil {
			t.Fatalf("%s: %v", path, findings)
		}
	}
	pkgs, findings := golang.Load([]string{"../../examples/..."}, golang.Config{})
	for _, pkg := range pkgs {
		unit, findings := golang.Lower(pkg, bundleIn(pkg.Dir).decls, abstract.Func)
		if unit == nil {
			t.Fatalf("%s: %v", pkg.Dir, findings)
		}
		programs = append(programs, unit.Program)
	}
	if len(paths) == 0 || len(pkgs) == 0 || len(findings) > 0 {
		t.Fatalf("found %d files and %d packages: %v", len(paths), len(pkgs), findings)
	}
	for _, program := range programs {
		for _, f := range program.Funcs {
			if err := f.Sanity(); err != nil {
				t.Errorf("%v\n%s", err, f)
			}
		}
	}
}
