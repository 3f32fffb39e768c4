package interp_test

import (
	"slices"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/golang/golangtest"
	"mercurius/internal/search/code"
	"mercurius/internal/search/interp"
)

const source = `package example

func greet() {
	c := make(chan string)
	go func() { c <- "hello" }()
	println(<-c, 6*7)
}

func closeTwice() {
	c := make(chan int)
	close(c)
	close(c)
}

func twins() {
	c := make(chan int, 2)
	for range 2 {
		go put(c)
	}
}

func put(c chan int) { c <- 1 }
`

func TestMovesRunAProgram(t *testing.T) {
	printed := ""
	env := newEnv(t, "greet", interp.Options{Print: func(text string) { printed += text }})
	m := env.Fork(env.Start(), first)

	if stop := run(m); stop != nil {
		t.Fatalf("the run stops: %s", stop.Message)
	}
	if printed != "hello 42\n" {
		t.Errorf("the program prints %q", printed)
	}
	if len(m.Goroutines) > 0 {
		t.Errorf("%d goroutines are left", len(m.Goroutines))
	}
}

func TestFaultStopsARun(t *testing.T) {
	env := newEnv(t, "closeTwice", interp.Options{})

	stop := run(env.Fork(env.Start(), first))

	if stop == nil || stop.Kind != interp.Faulted || stop.Fault != diag.Panic {
		t.Errorf("the run ends with %+v, want a panic", stop)
	}
}

func TestKeyIgnoresTheNamesOfGoroutines(t *testing.T) {
	env := newEnv(t, "twins", interp.Options{})
	m := env.Fork(env.Start(), first)
	isReady := func(g *interp.Goroutine) bool { return g.Status == interp.Ready }
	for slices.ContainsFunc(m.Goroutines, isReady) {
		move(t, m, slices.IndexFunc(m.Goroutines, isReady))
	}
	before := m.Seal() // both twins stand at their send

	one := env.Fork(m.State, first)
	move(t, one, 0)
	other := env.Fork(m.State, first)
	move(t, other, 1)

	if one.Goroutines[0].ID == other.Goroutines[0].ID {
		t.Fatal("the same twin is left in both states")
	}
	if one.Seal() != other.Seal() {
		t.Error("the key depends on which twin has sent")
	}
	if one.Seal() == before {
		t.Error("a send leaves the key as it was")
	}
	if env.Fork(m.State, first).Seal() != before {
		t.Error("a fork has changed the state that it started from")
	}
}

// newEnv prepares a function of the source, with all its instructions.
func newEnv(t *testing.T, root string, options interp.Options) *interp.Env {
	pkg := golangtest.Lower(t, source)
	program := code.Prepare(pkg.Program, golangtest.Func(t, pkg, root), code.Config{Whole: true})
	return interp.NewEnv(program, options)
}

// first answers every choice with 0.
func first(int) int { return 0 }

// move takes the first move of a goroutine.
func move(t *testing.T, m *interp.Machine, goroutine int) {
	t.Helper()
	moves := m.AppendMoves(nil, m.State, goroutine)
	if len(moves) == 0 {
		t.Fatalf("goroutine %d cannot move", goroutine)
	}
	if stop := m.Take(moves[0]); stop != nil {
		t.Fatalf("the run stops: %s", stop.Message)
	}
}

// run takes the first move of each state, until there is none or the run stops.
func run(m *interp.Machine) *interp.Stop {
	for {
		var moves []interp.Move
		for i := range m.Goroutines {
			moves = m.AppendMoves(moves, m.State, i)
		}
		if len(moves) == 0 {
			return nil
		}
		if stop := m.Take(moves[0]); stop != nil {
			return stop
		}
	}
}
