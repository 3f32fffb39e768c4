package explore_test

import (
	"strings"
	"testing"

	"mercurius/internal/golang/golangtest"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

const source = `package example

import "time"

func firstOfTwo(c chan int) {
	for range 2 {
		go func() {
			c <- 1 // the loser
		}()
	}
	<-c
}

func leaks() { firstOfTwo(make(chan int)) }

func buffers() { firstOfTwo(make(chan int, 1)) }

func races() {
	c := make(chan int, 1)
	go func() { close(c) }()
	c <- 1 // too late
}

func hurries() {
	select {
	case <-time.After(time.Hour):
		panic("the later timer fires first")
	case <-time.After(time.Second):
	}
}
`

const ample = 50_000

func TestAllFindsALeak(t *testing.T) {
	result := explore.All(newEnv(t, "leaks", interp.Options{}), ample)

	w := onlyWitness(t, result, "// the loser")
	if w.Stuck == nil {
		t.Error("no goroutine is stuck")
	}
	if len(w.Events) == 0 {
		t.Error("the witness shows no run")
	}
}

func TestAllFinishesWithinItsBudget(t *testing.T) {
	env := newEnv(t, "buffers", interp.Options{})

	if result := explore.All(env, 1); result.Finished {
		t.Error("the search finishes in one step")
	}
	result := explore.All(env, ample)
	if !result.Finished || result.Unknown != nil || len(result.Witnesses) > 0 {
		t.Errorf("the result is %+v, want a finished search with no fault", result)
	}
}

func TestSearchesFindAPanicOfOneSchedule(t *testing.T) {
	searches := map[string]func(*interp.Env, int) explore.Result{"All": explore.All, "Sample": explore.Sample}
	for name, search := range searches {
		t.Run(name, func(t *testing.T) {
			result := search(newEnv(t, "races", interp.Options{}), ample)

			w := onlyWitness(t, result, "// too late")
			if w.Stop == nil || w.Stop.Kind != interp.Faulted {
				t.Errorf("the run ends with %+v, want a fault", w.Stop)
			}
		})
	}
}

func TestFollowFiresTimersInOrder(t *testing.T) {
	env := newEnv(t, "hurries", interp.Options{Clock: true})

	for seed := range uint64(10) {
		end, stop := explore.Follow(env, seed, ample)
		if stop != nil {
			t.Fatalf("with seed %d the run stops: %s", seed, stop.Message)
		}
		if len(end.Goroutines) > 0 {
			t.Fatalf("with seed %d no timer fires", seed)
		}
	}
}

// newEnv prepares a function of the source.
func newEnv(t *testing.T, root string, options interp.Options) *interp.Env {
	pkg := golangtest.Lower(t, source)
	program := code.Prepare(pkg.Program, golangtest.Func(t, pkg, root), code.Config{})
	return interp.NewEnv(program, options)
}

// onlyWitness returns the one witness of a result, which must stand on the line with a comment.
func onlyWitness(t *testing.T, result explore.Result, comment string) explore.Witness {
	t.Helper()
	if len(result.Witnesses) != 1 {
		t.Fatalf("there are %d witnesses, want one", len(result.Witnesses))
	}
	pos := result.Witnesses[0].Pos()
	if line := pos.File.Line(int(pos.Line)); !strings.HasSuffix(line, comment) {
		t.Errorf("the fault stands at %q, want the line with %q", line, comment)
	}
	return result.Witnesses[0]
}
