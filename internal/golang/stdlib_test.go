package golang

import (
	"runtime/debug"
	"slices"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/prove/abstract"
)

// TestStandardLibraryLowersSanely takes all of the standard library as one package's
// helpers, so that its generic functions are lowered at all their instances.
func TestStandardLibraryLowersSanely(t *testing.T) {
	if testing.Short() {
		t.Skip("it lowers all of the standard library")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(300)) // nearly all that it allocates stays live
	t.Setenv("CGO_ENABLED", "0")                      // with no export data either, nothing is compiled
	listings, err := list("", []string{"std"})
	if err != nil {
		t.Fatal(err)
	}
	c := newChecker(listings, Config{})
	var pkgs []*Package
	for _, l := range listings {
		if len(l.CompiledGoFiles) > 0 {
			pkgs = append(pkgs, c.check(l))
		}
	}
	if len(c.findings) > 0 {
		t.Fatal(c.findings)
	}
	pkgs[0].helpers = pkgs[1:]
	// Each function must be sane as it is lowered, and again as the prover sees it.
	u, findings := Lower(pkgs[0], nil, func(p *core.Program, f *core.Func) {
		if err := f.Sanity(); err != nil {
			t.Error(err)
		}
		abstract.Func(p, f)
	})
	if u == nil {
		t.Fatal(findings)
	}
	for _, fn := range slices.Concat(u.sourceFuncs, u.instances()) {
		func() {
			defer func() {
				if reason := recover(); reason != nil {
					t.Fatalf("lowering %s, or what it mentions: %v\n%s", fn, reason, debug.Stack())
				}
			}()
			u.lowered(fn)
		}()
	}
	for _, f := range u.Program.Funcs {
		if err := f.Sanity(); err != nil {
			t.Error(err)
		}
	}
	if t.Logf("%d functions", len(u.Program.Funcs)); len(u.Program.Funcs) < 20_000 {
		t.Error("that is too few for the standard library")
	}
}
