package scribble

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// TestTranslationKeepsTraces reads random protocols as they are written and as they
// are printed, and compares the first messages of all their paths.
func TestTranslationKeepsTraces(t *testing.T) {
	const cases = 5000
	var loops, continuations int
	for seed := range uint64(cases) {
		text := (&author{Rand: rand.New(rand.NewPCG(seed, 0))}).module()
		m, findings := parse(&diag.File{Text: text})
		translation, more := translate([]*module{m}, Directed)
		if translation == nil {
			t.Fatal(findings, more, text)
		} else if translation.Protocols[0].Refusal != nil {
			continue
		}
		written, printed := traces{}, traces{}
		written.ofScribble(m.protocols[0].body.steps, []string{"A", "B", "C"}, nil, nil, written.end)
		file := reparsed(t, translation)
		printed.ofMer(file, file.Decls[0].(*syntax.Protocol).Body.Steps, nil, nil, nil, printed.end)
		if !maps.Equal(written, printed) {
			t.Fatalf("%s\nalone has %q, and\n%s\nalone has %q", text, written.without(printed), syntax.Print(file), printed.without(written))
		}
		if len(file.Decls) > 1 {
			continuations++
		} else if strings.Contains(syntax.Print(file), "loop") {
			loops++
		}
	}
	if min(loops, continuations) < cases/50 {
		t.Errorf("only %d cases have just loops, and %d have continuations", loops, continuations)
	}
}

// An author writes protocols in which A sends every message, each with a label of its own.
type author struct {
	*rand.Rand
	labels int
}

func (a *author) module() (text string) {
	for i, modifier := range []string{"global", "aux", "aux"} {
		text += fmt.Sprintf("%s protocol P%d(role A, role B, role C) { %s %s }\n", modifier, i, a.message(), a.steps(3, 0))
	}
	return text
}

func (a *author) message() string {
	a.labels++
	return fmt.Sprintf("m%d() from A to B; ", a.labels)
}

func (a *author) steps(depth, recs int) (text string) {
	for range a.IntN(3) {
		switch n := a.IntN(10); {
		case n < 3 && depth > 0:
			text += fmt.Sprintf("choice at A { %s} or { %s} ", a.steps(depth-1, recs)+a.jump(recs), a.message()+a.steps(depth-1, recs))
		case n < 6 && depth > 0:
			text += fmt.Sprintf("rec X%d { %s} ", recs, a.steps(depth-1, recs+1))
		case n == 6:
			text += a.call()
		default:
			text += a.message()
		}
	}
	if a.IntN(10) == 0 {
		text += a.jump(recs)
	}
	return text
}

func (a *author) call() string {
	return fmt.Sprintf("do P%d(A, %s); ", a.IntN(3), []string{"B, C", "C, B"}[a.IntN(2)])
}

func (a *author) jump(recs int) string {
	if recs == 0 {
		return a.call()
	}
	return fmt.Sprintf("continue X%d; ", a.IntN(recs))
}

// traces holds the ways in which a protocol can begin, and those in which it can soon end.
type traces map[string]bool

// A future takes the messages so far, and follows all paths from there.
type future func(past []string)

func (all traces) without(others traces) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(trace string) bool { return others[trace] })
}

func (all traces) end(past []string) { all[strings.Join(past, " ")+"."] = true }

func (all traces) send(past []string, label, to string, then future) {
	past = append(slices.Clip(past), label+">"+to)
	if all[strings.Join(past, " ")] = true; len(past) < 7 {
		then(past)
	}
}

// rounds starts a body, and starts it again whenever that is asked for after a message.
func rounds(past []string, body func(past []string, again future)) {
	body(past, func(later []string) {
		if len(later) > len(past) {
			rounds(later, body)
		}
	})
}

func (all traces) ofScribble(steps []step, roles []string, recs []future, past []string, done future) {
	if len(steps) == 0 {
		done(past)
		return
	}
	rest := func(past []string) { all.ofScribble(steps[1:], roles, recs, past, done) }
	switch s := steps[0].(type) {
	case *transfer:
		all.send(past, s.text, roles[s.to[0].index], rest)
	case *choice:
		for _, branch := range s.branches {
			all.ofScribble(branch.steps, roles, recs, past, rest)
		}
	case *recursion:
		rounds(past, func(past []string, again future) {
			all.ofScribble(s.body.steps, roles, append(slices.Clip(recs), again), past, rest)
		})
	case *continueStep:
		recs[s.level](past)
	case *call:
		all.ofScribble(s.callee.body.steps, []string{"A", roles[s.roles[1].index], roles[s.roles[2].index]}, nil, past, rest)
	}
}

// ofMer keeps in entered the number of the message that was next when each protocol was last called.
func (all traces) ofMer(file *syntax.File, steps []syntax.Step, entered map[string]int, leave future, past []string, done future) {
	if len(steps) == 0 {
		done(past)
		return
	}
	rest := func(past []string) { all.ofMer(file, steps[1:], entered, leave, past, done) }
	switch s := steps[0].(type) {
	case *syntax.Transmission:
		all.send(past, s.Message.Type.Name, s.To.Text, rest)
	case *syntax.Choice:
		for _, branch := range s.Branches {
			all.ofMer(file, branch.Steps, entered, leave, past, rest)
		}
	case *syntax.Loop:
		rounds(past, func(past []string, again future) { all.ofMer(file, s.Body.Steps, entered, rest, past, again) })
	case *syntax.Break:
		leave(past)
	case *syntax.Invoke:
		now := map[string]int{}
		maps.Copy(now, entered)
		now[s.Protocol.Text] = len(past) + 1
		for _, decl := range file.Decls {
			if p := decl.(*syntax.Protocol); p.Name.Text == s.Protocol.Text && entered[p.Name.Text] <= len(past) {
				all.ofMer(file, p.Body.Steps, now, nil, past, rest)
			}
		}
	}
}
