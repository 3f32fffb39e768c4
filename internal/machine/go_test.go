package machine

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/presburger"
	"mercurius/internal/syntax"
)

// Each case is the end of a session function, for a protocol in which A sends B an int on c[1].
var goCases = []struct{ name, body, want string }{
	{"goroutines outlive main", "go a(c); go b(c)", ""},
	{"a close that is not mentioned", "a(c); close(c); b(c)", ""},
	{"a second close", "defer close(c); a(c); b(c); close(c)", "protocol: a thread with no role closes c a second time"},
	{"a send after close", "go a(c); close(c)", "protocol: A sends on c after it has been closed"},
	{"closed too early", "close(c); b(c)", "race: B finds c closed"},
	{"no role", "c <- 1", "protocol: this thread uses"},
	{"a wait group", "var wg sync.WaitGroup; wg.Go(func() { a(c) }); wg.Wait(); close(c); b(c)", ""},
	{"a late Add", "var wg sync.WaitGroup; go func() { wg.Add(1); a(c); wg.Done() }(); wg.Wait(); close(c)", "protocol: A sends on c after"},
	{"a negative wait group", "var wg sync.WaitGroup; wg.Done()", "protocol: a thread with no role takes the wait group wg below zero"},
	{"a mutex", "var m sync.Mutex; m.Lock(); go func() { m.Lock(); close(c) }(); a(c); m.Unlock(); b(c)", ""},
	{"a goroutine left waiting", "go b(c)", "deadlock"},
	{"a method", "var r interface{ run() } = &job{c}; r.run(); b(c)", ""},
	{"a select with a default", "go b(c); offer(c)", ""},
	{"a timer that can win", "go a(c); await(c)", "leak: the program ends while B has yet to receive"},
	{"a map", "m := map[int]chan int{1: c}; a(m[1]); b(m[1])", ""},
	{"a global", "if ready { a(c) }; b(c)", ""},
	{"a library that could keep the channel", "reflect.ValueOf(c)", "unsupported: a value is passed to reflect.ValueOf"},
}

const goShared = `package p

import (
	"reflect"
	"sync"
	"time"
)

var ready = len("set by the initialiser") > 0

//mercurius:role P.A
func offer(c chan int) {
	select {
	case c <- 1:
	default:
	}
}

//mercurius:role P.B
func await(c chan int) {
	select {
	case <-c:
	case <-time.After(time.Second):
	}
}

type job struct{ c chan int }

func (j *job) run() { a(j.c) }

//mercurius:role P.A
func a(c chan int) { c <- 1 }

//mercurius:role P.B
func b(c chan int) { <-c }

//mercurius:session P c=j.c
func wrongCapacity() { var j job; j.c = make(chan int); j.run() }
`

func TestGo(t *testing.T) {
	dir, text := t.TempDir(), goShared
	for i, c := range goCases {
		text += fmt.Sprintf("\n//mercurius:session P\nfunc case%d() { c := make(chan int, 1); _ = c; %s }\n", i, c.body)
	}
	for name, content := range map[string]string{"go.mod": "module p\n\ngo 1.26.0\n", "p.go": text} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	pkgs, findings := golang.Load([]string{dir}, golang.Config{ForRunning: true})
	if len(findings) > 0 {
		t.Fatal(findings)
	}
	file, _ := syntax.Parse(&diag.File{Name: "p.mer", Text: "protocol P(role A, B; chan c[1]) { A -> B : c(int); }"})
	unit, findings := golang.Lower(pkgs[0], file.Decls, nil)
	if len(findings) > 0 {
		t.Fatal(findings)
	}
	run := func(entry int) Result {
		return ForProgram(unit.Program, unit.Initialiser(), unit.Program.Entries[entry], Inputs{}, presburger.New()).Explore(limits)
	}
	expect(t, run(0), "contract: the protocol gives c a capacity of 1")
	for i, c := range goCases {
		t.Run(c.name, func(t *testing.T) { expect(t, run(1+i), c.want) })
	}
}
