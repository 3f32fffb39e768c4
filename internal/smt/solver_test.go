package smt

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mercurius/internal/logic"
)

// behaviour is the environment variable that makes the test binary a fake solver.
const behaviour = "MERCURIUS_FAKE_SOLVER"

func TestMain(m *testing.M) {
	if how := os.Getenv(behaviour); how != "" {
		fake(how)
		return
	}
	m.Run()
}

// fake misbehaves as named, or else answers "check-sat's answer|get-value's answer".
func fake(how string) {
	switch how {
	case "deaf":
		time.Sleep(time.Minute)
	case "crash":
		fmt.Fprintln(os.Stderr, "out of memory")
		os.Exit(3)
	case "flood", "endless line":
		text := strings.Repeat("sat ", 1<<12) + map[string]string{"flood": "\n"}[how]
		for {
			fmt.Print(text)
		}
	}
	status, values, _ := strings.Cut(how, "|")
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		switch command, rest, _ := strings.Cut(strings.Trim(input.Text(), "()"), " "); command {
		case "check-sat":
			fmt.Println(status)
		case "get-value":
			fmt.Println(values)
		case "echo":
			fmt.Println(rest)
		}
	}
}

func open(t *testing.T, name string) *Solver {
	t.Helper()
	s, err := New(name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func openFake(t *testing.T, how string) *Solver {
	t.Helper()
	t.Setenv(behaviour, how)
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return open(t, self)
}

var (
	x, y     = logic.NewVar("x", logic.Int), logic.NewVar("y", logic.Int)
	negative = logic.Lt(x, logic.Number(0))
)

// doubling returns a term of small size whose unfolding has 2^depth leaves.
func doubling(t *logic.Term, depth int) *logic.Term {
	for range depth {
		t = logic.Add(t, t)
	}
	return t
}

func TestNewExplainsAMissingSolver(t *testing.T) {
	directory := t.TempDir()
	t.Setenv("PATH", directory)
	for name, want := range map[string]string{
		"z3":                             `the SMT solver "z3" is not on PATH`,
		filepath.Join(directory, "cvc5"): "cannot run the SMT solver",
		directory:                        "cannot run the SMT solver",
	} {
		if _, err := New(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("New(%q): got %v, want %q", name, err, want)
		}
	}
}

func TestFailureIsUnknownAndPasses(t *testing.T) {
	for _, c := range []struct{ how, reason string }{
		{"crash", `stopped without an answer (exit status 3): "out of memory"`},
		{"flood", "printed too much"},
		{"endless line", "printed too much"},
		{"hello", `gave an unexpected answer: "hello"`},
		{"unsat\nunsat", "gave an unexpected answer"},
		{"(error \"bad\")\nunsat", "gave an unexpected answer"},
		{"sat|((v1 true))", "gave an unexpected answer"},
		{"sat|((v1", "gave an unexpected answer"},
		{"sat|((v1 1))", "gave a model that does not satisfy the formula"},
	} {
		t.Run(c.how, func(t *testing.T) {
			s := openFake(t, c.how)
			if got := s.Check(negative); got.Status != logic.Unknown || !strings.Contains(got.Reason, c.reason) {
				t.Errorf("got %+v, want unknown: %s", got, c.reason)
			}
			t.Setenv(behaviour, "sat|((v1 (- 4)))")
			if got := s.Check(negative); got.Status != logic.Sat || got.Model[x].String() != "-4" {
				t.Errorf("after the failure, got %+v", got)
			}
		})
	}
}

func TestSlowSolverIsReplaced(t *testing.T) {
	s := openFake(t, "deaf")
	s.Timeout = 50 * time.Millisecond
	overfillsThePipe := logic.Le(doubling(x, 20_000), y)
	if got := s.Check(overfillsThePipe); got.Status != logic.Unknown || !strings.HasSuffix(got.Reason, "gave no answer within 50ms") {
		t.Errorf("got %+v", got)
	}
	t.Setenv(behaviour, "unsat")
	s.Timeout = defaultTimeout
	if got := s.Check(negative); got.Status != logic.Unsat {
		t.Errorf("after the timeout, got %+v", got)
	}
}

func TestOneProcessServesManyQueries(t *testing.T) {
	s := openFake(t, "unknown")
	first := s.process
	for range 3 {
		if got := s.Check(negative); !strings.HasSuffix(got.Reason, "could not decide the formula") || s.process != first {
			t.Errorf("got %+v, from process %p after %p", got, s.process, first)
		}
	}
}

func script(t *testing.T, f *logic.Term) string {
	t.Helper()
	q, err := newQuery(f)
	if err != nil {
		t.Fatal(err)
	}
	return q.script
}

func TestUsersTextIsNotSent(t *testing.T) {
	const text = `secret|") (assert false`
	if got := script(t, logic.Eq(logic.NewVar(text, logic.String), logic.Named(logic.String, text))); strings.Contains(got, "secret") {
		t.Error(got)
	}
}

func TestSharedTermsAreSentOnce(t *testing.T) {
	shared := doubling(x, 100)
	some := func(f *logic.Term) *logic.Term { return logic.Exists([]*logic.Term{y}, f) }
	f := logic.And(some(logic.Le(doubling(y, 100), shared)), some(logic.Lt(shared, y)), logic.Le(shared, x))
	if got := strings.Count(script(t, f), "(+ "); got != 200 {
		t.Errorf("got %d additions, want 200", got)
	}
}

func TestTooDeepIsUnknown(t *testing.T) {
	if got := openFake(t, "unsat").Check(logic.Le(doubling(x, deepest), y)); !strings.Contains(got.Reason, "too large") {
		t.Errorf("got %+v", got)
	}
}

func TestRealSolvers(t *testing.T) {
	n := logic.Number
	s, u := logic.NewVar("(s)", logic.String), logic.NewVar("(s)", logic.String)

	differsFromGo := func(a, b, quotient, remainder int64) *logic.Term {
		agrees := logic.And(logic.Eq(logic.Div(x, y), n(quotient)), logic.Eq(logic.Rem(x, y), n(remainder)))
		return logic.And(logic.Eq(x, n(a)), logic.Eq(y, n(b)), logic.Not(agrees))
	}
	cases := []struct {
		formula *logic.Term
		want    logic.Status
	}{
		{logic.True, logic.Sat},
		{logic.False, logic.Unsat},
		{logic.And(negative, logic.Eq(logic.Mul(x, x), n(49))), logic.Sat},
		{logic.Lt(logic.Mul(x, x), n(0)), logic.Unsat},
		{differsFromGo(-7, 2, -3, -1), logic.Unsat},
		{differsFromGo(7, -2, -3, 1), logic.Unsat},
		{differsFromGo(-7, -2, 3, -1), logic.Unsat},
		{differsFromGo(-7, 0, 0, -7), logic.Unsat},
		{logic.And(logic.Not(logic.Eq(s, u)), logic.Eq(u, logic.Named(logic.String, "a"))), logic.Sat},
		{logic.Forall([]*logic.Term{s}, logic.Eq(s, u)), logic.Unsat},
		{logic.Forall([]*logic.Term{y}, logic.Not(logic.Eq(x, logic.Add(y, y)))), logic.Sat},
		{logic.And(negative, logic.Lt(n(0), doubling(x, 8))), logic.Unsat},
		{logic.And(logic.Eq(x, n(5)), logic.Forall([]*logic.Term{y}, logic.Lt(logic.Rem(y, n(4)), x))), logic.Sat},
		{logic.Forall([]*logic.Term{x}, logic.Exists([]*logic.Term{y}, logic.Or(logic.Eq(x, logic.Add(y, y)), logic.Eq(x, logic.Add(y, y, n(1)))))), logic.Sat},
		{logic.Forall([]*logic.Term{y}, logic.Lt(x, logic.Rem(logic.Mul(n(2), y), n(-3)))), logic.Sat},
		{logic.And(logic.Eq(x, n(2)), logic.Forall([]*logic.Term{y}, logic.Lt(x, logic.Rem(logic.Mul(n(2), y), n(-3))))), logic.Unsat},
	}
	for _, name := range []string{"z3", "cvc5"} {
		t.Run(name, func(t *testing.T) {
			if _, err := exec.LookPath(name); err != nil {
				t.Skip(name, "is not on PATH")
			}
			solver := open(t, name)
			for _, c := range cases {
				if got := solver.Check(c.formula); got.Status != c.want {
					t.Errorf("%.200v: got %+v, want %v", c.formula, got, c.want)
				}
			}
		})
	}
}
