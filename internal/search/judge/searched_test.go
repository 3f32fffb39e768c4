package judge

import (
	"slices"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/program/entry"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// searchedMain stands in for compiledMain. A search takes every schedule anyway.
const searchedMain = `package main

var result int

func report(n int) { result = n }

func pause() {}

func main() {}
`

// A search is the outcomes of all runs of a program, and what it reports of them.
type search struct {
	explore.Result
	outcomes outcomes
}

func (m module) lower(t *testing.T, source string) *entry.Package {
	m.write(t, "searched/programs.go", source)
	m.write(t, "searched/main.go", searchedMain)
	return lower(m.load(t, "searched")[0])
}

func prepare(pkg *entry.Package, p program, config code.Config) *code.Program {
	i := slices.IndexFunc(pkg.Funcs, func(f *core.Func) bool { return f.Parent == nil && f.Symbol.Name == p.name })
	return code.Prepare(pkg.Program, pkg.Root(pkg.For(pkg.Funcs[i])), config)
}

func searchAll(t *testing.T, p *code.Program, options interp.Options) search {
	options.FromStart = true
	env := interp.NewEnv(p, options)
	s := search{outcomes: outcomes{}}
	mixUps := map[*code.Step]outcome{}
	s.Result = explore.AllEnds(env, *budget, func(at *interp.State, stop *interp.Stop) {
		switch {
		case stop == nil:
			s.outcomes[rest(env.Global(at, "result").N, blockedLines(at))] = true
		case stop.Kind == interp.Faulted && stop.Fault == diag.Race:
			mixUps[stop.Receive] = outcome{panic: mixUp, line: int(stop.Pos.Line)}
		case stop.Kind == interp.Faulted || stop.Kind == interp.Crashed:
			s.outcomes[outcome{panic: kindOf(stop.Message), line: int(stop.Pos.Line)}] = true
		default:
			t.Fatalf("a run stops at %s: %s", stop.Pos.Short(), stop.Message)
		}
	})
	for receive, o := range mixUps {
		if env.Answered[receive] {
			s.outcomes[o] = true
		}
	}
	if s.Unknown != nil {
		t.Errorf("the search gives up at %s: %s", s.Unknown.Pos.Short(), s.Unknown.Message)
	}
	return s
}

// blockedLines leaves out the goroutines that only a model has.
func blockedLines(at *interp.State) (lines []int) {
	for _, g := range at.Goroutines {
		if g.CanBeAtFault() {
			lines = append(lines, int(g.Pos().Line))
		}
	}
	return lines
}
