package syntax

import (
	"math/big"
	"strings"
	"testing"
)

func TestCanonicalFilesStayAsTheyAre(t *testing.T) {
	for _, path := range inputs(t, "canonical") {
		text := readFile(t, path)
		if got := Print(mustParse(t, text)); got != text {
			t.Errorf("%s printed as:\n%s", path, got)
		}
	}
}

func TestLayout(t *testing.T) {
	for _, path := range inputs(t, "layout") {
		want := readFile(t, strings.TrimSuffix(path, ".mer")+".golden")
		if got := Print(mustParse(t, readFile(t, path))); got != want {
			t.Errorf("%s printed as:\n%s", path, got)
		}
	}
}

// TestCommentsAnywhere puts a comment or a line break before each token in turn.
func TestCommentsAnywhere(t *testing.T) {
	for _, name := range []string{"forms", "keywords-as-names", "latch"} {
		text := readFile(t, "testdata/canonical/"+name+".mer")
		want := shape(mustParse(t, text))
		for s := newScanner(source(text)); s.scanCode().kind != endToken; {
			for _, extra := range []string{" // c\n", " /* c */ ", "\n\n/* c */ ", "\n// c\n\n", "\n\n"} {
				file := mustParse(t, text[:s.offset]+extra+s.rest())
				if shape(file) != want {
					t.Fatalf("%s: %q at %s changes the tree", name, extra, s.pos())
				}
				checkRoundTrip(t, file)
			}
		}
	}
}

func TestExprString(t *testing.T) {
	for text, want := range map[string]string{
		"((a + (b * c)) < d) || (e && (!f))": "a + b * c < d || e && !f",
		"(a - b) - (c - d)":                  "a - b - (c - d)",
		"(a || b) && !(c == d)":              "(a || b) && !(c == d)",
		"-(-a) - (-1)":                       "- -a - -1",
		"(-a).f + (a.f).g + (1).f":           "(-a).f + a.f.g + (1).f",
		"(m is T) && ((m is *p.T) + 1)":      "m is T && (m is *p.T) + 1",
		"([1/2] (x |-> T{_})) && y":          "[1/2] x |-> T{_} && y",
		"[1/2] (a && b)":                     "[1/2] (a && b)",
		"([1/2] a) == b":                     "([1/2] a) == b",
		"a && (exists x int: (b || c))":      "a && exists x int: b || c",
		"(a && (forall x int: b)) || c":      "a && (forall x int: b) || c",
		"(A@1).f":                            "(A@1).f",
		"f(a, // c\n`x\ny`)":                 `f(a, "x\ny")`,
		"endpoint(c, ((!(); K) || (?(T))))":  "endpoint(c, !(); K || ?(T))",
	} {
		file := mustParse(t, "pred p() = "+text+";")
		if got := ExprString(file.Decls[0].(*Pred).Body); got != want {
			t.Errorf("%s printed as %s, want %s", text, got, want)
		}
	}
}

func TestMessageString(t *testing.T) {
	for _, want := range []string{"", "close", "chan", "*p.T", "v int", "v *T where v != nil"} {
		file := mustParse(t, "protocol P() { A -> B : c("+want+"); }")
		if got := file.Decls[0].(*Protocol).Body.Steps[0].(*Transmission).Message.String(); got != want {
			t.Errorf("%s printed as %s", want, got)
		}
	}
}

func TestPrintWithoutPositions(t *testing.T) {
	a, b, c := Name{Text: "A"}, Name{Text: "B"}, Name{Text: "c"}
	event := &Event{Role: a, Label: []Name{{Text: "2"}, {Text: "quote"}}}
	file := &File{Decls: []Decl{&Protocol{
		Name:     Name{Text: "P"},
		Roles:    []Name{a, b},
		Channels: []Channel{{Name: c, Capacity: &IntLit{Value: big.NewInt(2)}}},
		Body:     &Sequence{Steps: []Step{&Transmission{From: a, To: b, Channel: c}, &Sync{Before: event, After: event}}},
	}}}
	want := "protocol P(role A, B; chan c[2]) {\n\tA -> B : c();\n\tsync A@2.quote before " + event.String() + ";\n}\n"
	if got := Print(file); got != want {
		t.Errorf("printed as:\n%s", got)
	}
}

func BenchmarkPrint(b *testing.B) {
	file := mustParse(b, longProtocol())
	b.ReportAllocs()
	for b.Loop() {
		Print(file)
	}
}
