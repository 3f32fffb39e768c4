package judge

import (
	"flag"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"mercurius/internal/golang"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

var (
	slow   = flag.Bool("slow", false, "also follow Go's test programs to their end where that takes long")
	goroot = flag.String("goroot", "chan/*.go", "the pattern of the programs in GOROOT/test that are followed")
)

const (
	// quickBudget is about a quarter of a second, and slowBudget is enough for the longest of Go's tests of channels.
	quickBudget = 4_000_000
	slowBudget  = 1_000_000_000
)

func TestGoPrograms(t *testing.T) {
	m := newModule(t)
	tests := filepath.Join(strings.TrimSpace(m.goCommand(t, "env", "GOROOT")), "test")
	if _, err := os.Stat(filepath.Join(tests, "chan")); err != nil {
		t.Skip("this installation of Go lacks its test programs")
	}
	files, err := filepath.Glob(filepath.Join(tests, *goroot))
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		text := read(t, file)
		switch action, _, _ := strings.Cut(text, "\n"); action {
		case "// run":
			m.addProgram(t, file, text)
		case "// runoutput":
			m.addProgram(t, file, m.goCommand(t, "run", file))
		}
	}
	m.followAll(t)
}

// TestRuns has a program for each kind of mistake that the interpreter has made in a single run.
func TestRuns(t *testing.T) {
	m := newModule(t)
	files, err := filepath.Glob("testdata/runs/*.go")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		folder := m.addProgram(t, file, read(t, file))
		if output := m.goCommand(t, "run", "./"+folder); output != "" {
			t.Errorf("compiled, %s prints %q", file, output)
		}
	}
	m.followAll(t)
}

// addProgram gives a program a folder, and returns its name. Only a package that mentions a channel is loaded.
func (m module) addProgram(t *testing.T, file, text string) string {
	folder := strings.TrimSuffix(filepath.Base(file), ".go")
	m.write(t, folder+"/main.go", text+"\nvar _ chan int\n")
	return folder
}

func (m module) followAll(t *testing.T) {
	for _, pkg := range m.load(t, "...") {
		t.Run(path.Base(pkg.Types.Path()), func(t *testing.T) { follow(t, pkg) })
	}
}

// follow checks that one run of a program exits well and prints nothing.
func follow(t *testing.T, pkg *golang.Package) {
	var printed strings.Builder
	p := lower(pkg)
	program := code.Prepare(p.Program, p.Root(p.Globals()), code.Config{Whole: true})
	env := interp.NewEnv(program, interp.Options{
		FromStart: true, Clock: true, ZeroInputs: true,
		Print: func(text string) { printed.WriteString(text) },
	})
	budget := quickBudget
	if *slow {
		budget = slowBudget
	}
	_, stop := explore.Follow(env, 1, budget)
	switch {
	case printed.Len() > 0:
		t.Errorf("it prints %.300q", printed.String())
	case stop == nil && env.Work >= budget && !*slow:
		t.Skip("nothing has gone wrong so far; -slow follows it to its end")
	case stop == nil:
		t.Errorf("it has not exited after %d steps", env.Work)
	case stop.Kind != interp.Exited || stop.Pos.Known():
		// The return from main has no position. These programs call os.Exit only to fail.
		t.Errorf("it stops at %s: %s", stop.Pos.Short(), stop.Message)
	}
}
