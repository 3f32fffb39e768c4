package code_test

import (
	"slices"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/golang/golangtest"
	"mercurius/internal/search/code"
)

const source = `package example

var total int

func count() {
	c := make(chan int, 3)
	for i := 0; i < 3; i++ {
		c <- 1
		total *= 2
	}
}

type server struct{ quit, done chan struct{} }

func stop() {
	s := &server{make(chan struct{}), make(chan struct{})}
	go serve(s)
	close(s.quit)
}

func serve(s *server) {
	<-s.quit
	s.done <- struct{}{}
}
`

func TestSliceKeepsWhatBearsOnCommunication(t *testing.T) {
	pkg := golangtest.Lower(t, source)
	count := golangtest.Func(t, pkg, "count")

	sliced := code.Prepare(pkg.Program, count, code.Config{}).Root
	if !computes(sliced, "+") {
		t.Error("the slice lacks i++, which decides how often the loop sends")
	}
	if computes(sliced, "*") {
		t.Error("the slice has total *= 2, on which nothing depends")
	}

	whole := code.Prepare(pkg.Program, count, code.Config{Whole: true}).Root
	if !computes(whole, "*") {
		t.Error("the whole program lacks total *= 2")
	}
}

func TestEffectsTellFieldsApart(t *testing.T) {
	pkg := golangtest.Lower(t, source)
	p := code.Prepare(pkg.Program, golangtest.Func(t, pkg, "stop"), code.Config{})
	serve := stepOf(t, p.Root, core.OpGo).Callees[0]
	send := stepOf(t, serve, core.OpSend)
	quit := p.NumberOf(stepOf(t, p.Root, core.OpClose).ClassOf(0))
	done := p.NumberOf(send.ClassOf(0))

	if uses := serve.Effects().Uses(quit); uses != code.Receives {
		t.Errorf("serve uses quit as %b, want only a receive", uses)
	}
	if uses := serve.Effects().Uses(done); uses != code.Sends {
		t.Errorf("serve uses done as %b, want only a send", uses)
	}
	if uses := send.Future().Uses(quit); uses != 0 {
		t.Errorf("from its send on, serve uses quit as %b, want no use", uses)
	}
}

// computes reports whether a routine executes a binary operator.
func computes(r *code.Routine, operator string) bool {
	return slices.ContainsFunc(r.Steps, func(s *code.Step) bool {
		return s.Relevant && s.Op == core.OpBinary && s.Name == operator
	})
}

// stepOf returns the first step of a routine with an operation.
func stepOf(t *testing.T, r *code.Routine, op core.Op) *code.Step {
	t.Helper()
	i := slices.IndexFunc(r.Steps, func(s *code.Step) bool { return s.Op == op })
	if i < 0 {
		t.Fatalf("%s has no step %s", r.Name, op)
	}
	return r.Steps[i]
}
