package property

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/machine"
	"mercurius/internal/presburger"
	"mercurius/internal/verify"
)

const heapPrelude = `struct Node { val int; next *Node; }
pred list(x *Node, n int) = x == nil && n == 0 || exists y *Node: x |-> Node{_, y} && list(y, n - 1);
func build(n int) *Node requires n >= 0; ensures list(result, n); { if n == 0 { return nil; } return new Node{n, build(n - 1)}; }
func drain(x *Node) requires list(x, n); { if x != nil { drain(x.next); free(x); } }
func length(x *Node) int requires [1/4] list(x, n); ensures [1/4] list(x, n) && result == n; {
	if x == nil { return 0; }
	return 1 + length(x.next);
}
func bump(x *Node) { x.val++; }
`

// A trade is a correct program in the making, in which three roles pass lists around in quarters.
type trade struct {
	dice
	steps []string
	code  [3][]string
	lists []*traded
}

type traded struct {
	name     string
	length   int
	quarters [3]int
	told     [3]string // the last message variable in which each role has seen it
}

var traders = [3]string{"A", "B", "C"}

func (t *trade) say(role int, format string, args ...any) {
	t.code[role] = append(t.code[role], fmt.Sprintf(format, args...))
}

func (t *trade) create() {
	role := t.IntN(3)
	l := &traded{name: fmt.Sprint("p", len(t.lists)), length: 1 + t.IntN(3)}
	l.quarters[role], t.lists = 4, append(t.lists, l)
	made := fmt.Sprintf("build(%d)", l.length)
	if t.chance(50) {
		made = strings.Repeat("new Node{0, ", l.length) + "nil" + strings.Repeat("}", l.length)
	}
	t.say(role, "%s = %s;", l.name, made)
}

// pass sends some quarters. A receiver that has met the list before is told that it is the same.
func (t *trade) pass(l *traded, from, to, quarters int) {
	n := len(t.steps)
	variable, same := fmt.Sprint("m", n), ""
	if l.told[from] != "" {
		same = variable + " == " + l.told[from] + " && "
	}
	t.steps = append(t.steps, fmt.Sprintf("%s -> %s : c%d(%s *Node where %s[%d/4] list(%s, %d));", traders[from], traders[to], n, variable, same, quarters, variable, l.length))
	t.say(from, "send(c%d, %s);", n, l.name)
	t.say(to, "%s = recv(c%d);", l.name, n)
	l.quarters[from], l.quarters[to] = l.quarters[from]-quarters, l.quarters[to]+quarters
	l.told[from], l.told[to] = variable, variable
}

func (t *trade) use(l *traded, role int) {
	node := l.name + strings.Repeat(".next", t.IntN(l.length))
	uses := []string{"_ = " + node + ".val;", fmt.Sprintf("assert length(%s) == %d;", l.name, l.length), "par { _ = " + node + ".val; } and { _ = " + l.name + ".val; }"}
	if l.quarters[role] == 4 {
		uses = append(uses, node+".val = 7;", "bump("+node+");", "for input() > 0 { "+node+".val = 1; }", "if input() > 0 { bump("+node+"); }")
	}
	if l.quarters[role] == 4 && l.length > 1 {
		uses = append(uses, fmt.Sprintf("{ rest := %s.next; par { bump(%s); } and { bump(rest); } }", l.name, l.name))
	}
	t.say(role, "%s", pick(t.dice, uses))
}

func generateTrade(d dice) *trade {
	t := &trade{dice: d}
	for range 1 + d.IntN(2) {
		t.create()
	}
	for range 2 + d.IntN(6) {
		l, role := pick(d, t.lists), d.IntN(3)
		for l.quarters[role] == 0 {
			role = (role + 1) % 3
		}
		if d.chance(50) {
			t.use(l, role)
		} else {
			t.pass(l, role, (role+1+d.IntN(2))%3, 1+d.IntN(l.quarters[role]))
		}
	}
	for _, l := range t.lists {
		last := d.IntN(3)
		for role, quarters := range l.quarters {
			if role != last && quarters > 0 {
				t.pass(l, role, last, quarters)
			}
		}
		t.use(l, last)
		t.say(last, "drain(%s);", l.name)
	}
	return t
}

// mutate drops, repeats or moves a statement, makes it conditional, or adds one that needs ownership.
func (t *trade) mutate() {
	role := t.IntN(3)
	for len(t.code[role]) == 0 {
		role = (role + 1) % 3
	}
	code, name := t.code[role], pick(t.dice, t.lists).name
	i, j := t.IntN(len(code)), t.IntN(len(code))
	switch t.IntN(6) {
	case 0:
		code = slices.Delete(code, i, i+1)
	case 1:
		code = slices.Insert(code, j, code[i])
	case 2:
		code[i], code[j] = code[j], code[i]
	case 3:
		code[i] = "if input() > 0 { " + code[i] + " }"
	default:
		extra := pick(t.dice, []string{"_ = X.val;", "X.val = 9;", "X.next = nil;", "free(X);", "bump(X.next);", "par { X.val = 1; } and { _ = X.val; }", "_ = new Node{0, nil};"})
		code = slices.Insert(code, j+1, strings.ReplaceAll(extra, "X", name))
	}
	t.code[role] = code
}

func (t *trade) String() string {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	channels := []string{"spare"}
	for i := range t.steps {
		channels = append(channels, fmt.Sprint("c", i))
	}
	line("%sprotocol P(role A, B, C; chan %s) {\n%s\n}", heapPrelude, strings.Join(channels, ", "), strings.Join(t.steps, "\n"))
	line("func none() *Node { return nil; }\nfunc main() {\nsession P;")
	for _, c := range channels {
		line("%s := open(%s);", c, c)
	}
	for role, code := range t.code {
		line("%s {\nrole %s; p0 := none(); p1 := none();\n%s", []string{"par", "} and", "} and"}[role], traders[role], strings.Join(code, "\n"))
	}
	line("}")
	for _, c := range channels {
		line("close(%s);", c)
	}
	line("}")
	return text.String()
}

// TestOwnershipIsSound: the machine, which counts who holds each struct, cannot break what
// verify accepts, and verify accepts a program that has not been mutated.
func TestOwnershipIsSound(t *testing.T) {
	c, solver := newTally(t), presburger.New()
	for ; c.cases < *programs/3; c.cases++ {
		trade := generateTrade(diceFor(c.cases))
		mutated := trade.chance(65)
		if mutated {
			trade.mutate()
		}
		f := parse(t, trade.String())
		f.library.Resolve(topName)
		program, findings := core.Lower(f.decls, f.types, f.library)
		if program == nil {
			t.Fatalf("the generator wrote a bad program: %v %v\n%s", findings, f.library.Findings, trade)
		}
		findings = verify.Entry(program, program.Entries[0], entail.NewTheory(program.Formulas, solver)).Findings
		fault := machine.ForProgram(program, nil, program.Entries[0], everyInput, solver).Explore(programLimits).Finding
		switch breaks := fault != nil && fault.Kind != diag.Unsupported; {
		case breaks && len(findings) == 0:
			c.disagree(c.cases, trade.String(), "verify accepts what the machine breaks", *fault)
		case !mutated && breaks:
			c.disagree(c.cases, trade.String(), "the machine breaks an unmutated program", *fault)
		case !mutated && len(findings) > 0:
			c.disagree(c.cases, trade.String(), "verify refuses an unmutated program", findings...)
		case breaks:
			c.count("broken by " + string(fault.Kind))
		case fault != nil:
			c.count(bounded)
		case len(findings) > 0:
			c.count("refused, though the machine cannot break it")
		default:
			c.count("accepted")
		}
	}
	c.share("accepted", 25, 70)
	c.share("broken by "+string(diag.Ownership), 10, 50)
	c.share("broken by "+string(diag.Leak), 2, 30)
	c.share(bounded, 0, 6)
}
