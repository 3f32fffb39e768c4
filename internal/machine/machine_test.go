package machine

import (
	"slices"
	"strings"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/presburger"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

var limits = Limits{States: 20_000, Lead: 4}

// build returns the machine for the program in a text or, if it has none, for its protocol P.
func build(t *testing.T, text string) *Machine {
	t.Helper()
	file, findings := syntax.Parse(&diag.File{Name: "t.mer", Text: text})
	types, _ := datatype.Declare(file.Decls)
	library := protocol.NewLibrary(file.Decls, types)
	for _, name := range library.Names() {
		library.Resolve(name)
	}
	program, more := core.Lower(file.Decls, types, library)
	if findings = slices.Concat(findings, more, library.Findings); len(findings) > 0 {
		t.Fatalf("%s: %s", findings[0].Pos, findings[0].Message)
	}
	if len(program.Entries) > 0 {
		return ForProgram(program, nil, program.Entries[0], Inputs{Later: []int{0, 1}}, presburger.New())
	}
	m, _ := ForProtocol(library.Expand("P"))
	return m
}

// expect takes the start of "kind: message", or "" if nothing may go wrong.
func expect(t *testing.T, result Result, want string) {
	t.Helper()
	got := ""
	if f := result.Finding; f != nil {
		got = string(f.Kind) + ": " + f.Message
	}
	if !strings.HasPrefix(got, want) || want == "" && got != "" {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRoles(t *testing.T) {
	for name, c := range map[string]struct{ channels, body, want string }{
		"two senders":          {"c", "A -> C : c(); B -> C : c();", "race"},
		"a sync line":          {"c", "A -> C : c(); B -> C : c(); sync A@1 before B@2;", ""},
		"own message":          {"c[1]", "A -> B : c(); B -> A : c();", "race"},
		"rendezvous":           {"c[0]", "A -> B : c(); B -> A : c();", ""},
		"a close never blocks": {"c[0]", "A -> B : c(close); sync A@1 before B@1;", ""},
		"a send does":          {"c[0]", "A -> B : c(); sync A@1 before B@1;", "deadlock"},
		"stuck in one branch":  {"c", "choice { A -> B : c(X); } or { A -> B : c(Y); } sync B@2 before A@2;", "deadlock"},
		"ahead of the decider": {"c", "choice { A -> B : c(X); C -> B : c(Z); } or { A -> B : c(Y); C -> B : c(Z); }", "race"},
		"a line off the path":  {"c, d", "choice { A -> B : c(X); } or { A -> B : c(Y); } C -> B : d(); sync A@1 before C@3;", ""},
		"a fixed point":        {"c[2]", "loop { choice { A -> B : c(X); } or { A -> B : c(close); break; } }", ""},
		"no bound":             {"c", "loop { A -> B : c(); }", "unsupported: one role can get more than 4 rounds ahead"},
		"between rounds":       {"c[1]", "loop { A -> C : c(); B -> C : c(); } sync A@1 before B@2;", "race"},
		"the last round":       {"c[1]", "loop { choice { A -> B : c(X); } or { A -> B : c(Y); break; } } C -> B : c(); sync A@2 before C@3;", ""},
		"idle rounds":          {"c[0], d[0]", "loop { choice { A -> B : c(X); } or { A -> B : c(Y); B -> C : d(); } }", ""},
		"no end to wait for":   {"c[0], d[0]", "A -> B : d(); loop { choice { A -> B : c(X); break; } or { A -> B : c(Y); } } sync A@2 before B@1;", "deadlock"},
		"others run on":        {"c, d[0]", "par { A -> B : c(); } and { loop { C -> D : d(); } } sync B@1 before A@1;", "deadlock: B can never"},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, build(t, "protocol P(role A, B, C, D; chan "+c.channels+") {"+c.body+"}").Explore(limits), c.want)
		})
	}
}

func TestReplay(t *testing.T) {
	m := build(t, "protocol P(role A, B, C; chan c) { A -> C : c(); P(B, A, C; c); }")
	for schedule, want := range map[string]Ending{
		"B@2.1 C@1": Races, "A@1 C@1 A@2.2.1": GoesOn, "C@1": 0, "A@1 A@2.1": 0, "B@2.1 C@1 A@1": 0,
	} {
		if got := m.Replay(strings.Fields(schedule), 6); got != want {
			t.Errorf("%s: got %04b, want %04b", schedule, got, want)
		}
	}
}

func TestRuns(t *testing.T) {
	got := build(t, "protocol P(role A, B; chan c, d[0]) { par { A -> B : c(); } and { B -> A : d(); } }").Runs(4)
	if want := []string{"A@1 B@1 B@2 A@2", "A@1 B@2 A@2 B@1", "B@2 A@2 A@1 B@1"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPrograms(t *testing.T) {
	const (
		one    = "A -> B : c(n int where n > 0);"
		two    = "A -> B : c(int); A -> B : d(int);"
		echo   = "A -> B : c(x int); B -> A : d(y int where exists k int: y == x + 2*k);"
		apart  = "A -> B : c(int); B -> A : d(int); sync A@1 before B@2; sync B@1 before A@2;"
		stream = "loop { choice { A -> B : d(int); } or { A -> B : d(close); break; } }"
	)
	for name, c := range map[string]struct{ protocol, setup, a, b, want string }{
		"correct":         {one, "", "send(c, 1);", "recv(c);", ""},
		"formula":         {one, "", "send(c, input());", "recv(c);", "message: A sends the int 0"},
		"type":            {one, "", "send(c, true);", "recv(c);", "message"},
		"use at a type":   {one, "", "send(c, 1);", "if recv(c) {}", "message: B uses the int 1"},
		"earlier value":   {echo, "", "send(c, input()); recv(d);", "send(d, recv(c) + 4);", ""},
		"wrong value":     {echo, "", "send(c, input()); recv(d);", "recv(c); send(d, 4);", "message"},
		"order":           {two, "", "send(d, 1); send(c, 1);", "recv(c); recv(d);", "protocol: A starts to send on d out of turn"},
		"started early":   {two, "", "send(c, 1); send(d, 1);", "par { recv(c); } and { recv(d); }", "protocol: B starts to receive on d"},
		"switching roles": {one, "", "send(c, 1); role B; recv(c);", "", ""},
		"unfinished":      {one, "", "send(c, 1);", "", "leak"},
		"never sent":      {one, "", "", "recv(c);", "deadlock"},
		"disposed":        {one, "", "send(c, 1);", "recv(c); close(c);", "ownership"},
		"assertion":       {one, "", "send(c, 1);", "assert recv(c) > 1;", "contract: the assertion recv(c) > 1 fails"},
		"shared variable": {one, "n := 1;", "send(c, n);", "n = 0; recv(c);", "message"},
		"sync line":       {apart, "", "send(c, 1); recv(d);", "recv(c); send(d, 1);", "contract: A starts to receive"},
		"kept to":         {apart, "w := create(B@1; A@2);", "send(c, 1); wait(w); recv(d);", "recv(c); notifyAll(w); send(d, 1);", ""},
		"early notify":    {one, "w := create(A@1; B@1);", "notifyAll(w); send(c, 1);", "wait(w); recv(c);", "contract: w is notified before"},
		"late wait":       {one, "w := create(A@1; B@1);", "send(c, 1); notifyAll(w);", "recv(c); wait(w);", "contract: B@1 has happened"},
		"a loop":          {stream, "", "for input() == 1 { send(d, 1); } send(d, close);", "for !(recv(d) is close) {}", ""},
		"a tail call":     {stream, "", "for input() == 1 { send(d, 1); } send(d, close);", "drain(d);", ""},
		"a counter":       {stream, "", "n := 0; for { send(d, n); n++; }", "drain(d);", "unsupported: the search reached its limit"},
		"a busy thread":   {one, "", "for {}", "assert input() == 0;", "contract"},
		"a huge number":   {one, "", "n := 2; for { n = n * n; }", "", "unsupported: running a computation"},
	} {
		t.Run(name, func(t *testing.T) {
			m := build(t, "protocol P(role A, B; chan c, d[0]) {"+c.protocol+"}\n"+
				"func drain(d chan) { if !(recv(d) is close) { drain(d); } }\n"+
				"func main() { session P; c := open(c); d := open(d); "+c.setup+"\n"+
				"par { role A; "+c.a+" } and { role B; "+c.b+" }\nclose(c); close(d); }")
			expect(t, m.Explore(limits), c.want)
		})
	}
}

func TestLeak(t *testing.T) {
	const start = "protocol P(role A, B; chan c) { A -> B : c(); } func main() { session P; c := open(c); role A; send(c, 1); "
	expect(t, build(t, start+"}").Explore(limits), "leak: the program ends while B has yet to receive")
	expect(t, build(t, start+"role B; recv(c); }").Explore(limits), "leak: c is opened here")
}

func TestEndlessRuns(t *testing.T) {
	for _, text := range []string{
		"protocol P(role A, B; chan c) { loop { A -> B : c(); } }",
		"protocol P(role A, B; chan c[0]) { A -> B : c(); P(B, A; c); }",
		"func main() { for {} }",
		"func main() { par { main(); } and { main(); } }",
		"func f(n int) int { return 1 + f(n); } func main() { f(0); }",
	} {
		expect(t, build(t, text).Sample(1), "unsupported: the run had not ended")
	}
}
