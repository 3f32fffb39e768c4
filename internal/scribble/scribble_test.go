package scribble

import (
	"fmt"
	"strings"
	"testing"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// fromText translates a module and ignores its imports.
func fromText(text string, transport Transport) (*Translation, []diag.Finding) {
	m, findings := parse(&diag.File{Name: "test.scr", Text: text})
	if len(findings) > 0 {
		return nil, findings
	}
	m.imports = nil
	return translate([]*module{m}, transport)
}

// reparsed returns the tree of a translation's text, which must be sound and in canonical layout.
func reparsed(t *testing.T, translation *Translation) *syntax.File {
	t.Helper()
	text := syntax.Print(translation.File)
	file, findings := syntax.Parse(&diag.File{Name: "test.mer", Text: text})
	if _, more := datatype.Declare(file.Decls); len(findings)+len(more) > 0 {
		t.Fatalf("%v in\n%s", append(findings, more...), text)
	} else if again := syntax.Print(file); again != text {
		t.Fatalf("fmt changes\n%s\nto\n%s", text, again)
	}
	return file
}

func TestAnyWordCanBeAName(t *testing.T) {
	const text = `protocol W(role W, role B) {
		choice at W { W(W: W, W) from W to B; } or { do V<W()>(W, B); }
		W() from W to B;
		rec W { rec Y { choice at B { a() from B to W; continue W; } or { b() from B to W; continue Y; } } }
	}
	aux protocol V<sig M>(role A, role B) { M from A to B; }`
	words := `protocol role chan choice or par and any loop break continue sync before as where close struct pred func import
		entail int bool string signal latch from to at do rec aux global calls connect new _ 1 1a ß ٣`
	for word := range strings.FieldsSeq(words) {
		translation, findings := fromText(strings.ReplaceAll(text, "W", word), Directed)
		if translation == nil || translation.Protocols[0].Refusal != nil {
			t.Errorf("%s: %v %v", word, findings, translation)
			continue
		}
		reparsed(t, translation)
	}
}

func TestLimits(t *testing.T) {
	var doubling strings.Builder
	for i := range 60 {
		fmt.Fprintf(&doubling, "protocol P%d(role A, role B) { do P%d(A, B); do P%[2]d(B, A); }\n", i, i+1)
	}
	const head = "protocol P(role A, role B) {"
	for want, text := range map[string]string{
		"nested too deeply:": head + strings.Repeat("rec X {", 100_000),
		"too large":          doubling.String() + "protocol P60(role A, role B) { m() from A to B; }",
		"too intricate":      head + "rec X {" + strings.Repeat("choice at A { a() from A to B; continue X; } or { b() from A to B; }", 600) + "}}",
		"with each do filled in": `protocol P<sig S, sig T, sig U, sig V, sig W, sig X, sig Y, sig Z>(role A, role B) {
			choice at A { S from A to B; do P<T, U, V, W, X, Y, Z, S>(A, B); } or { T from A to B; do P<T, S, U, V, W, X, Y, Z>(A, B); } }`,
	} {
		if _, findings := fromText(text, Directed); len(findings) != 1 || findings[0].Kind != diag.Syntax || !strings.Contains(findings[0].Message, want) {
			t.Errorf("want %q, got %v", want, findings)
		}
	}
}

// FuzzTranslate holds each finding to a position, and each translation to a text that parses.
func FuzzTranslate(f *testing.F) {
	f.Add(`module a.M; import b.N as N; type <java> "T" from "t.jar" as T; sig <java> "S" from "s.jar" as S;
global protocol P(role A, role B, role C) { // first
	rec X { choice at A { 1(T) from A to B, C; continue X; } or { do Q<S, T>(A, B); } (T) from B to A; }
}
aux global protocol Q<sig M, type U>(role A, role B) { M from A to B; /* next */ choice at B { l(U) from B to A; do a.M.Q<l(), U>(B, A); } or { } }`, uint8(Directed))
	f.Add(`(*# PrintUsage #*) (* a (* b *) *) protocol P(role A, role B, role C, role D) {
	rec X { m(x: int, a.b) from A to B; continue X; } (*) aside

	n from C to D;
}`, uint8(Pair))
	f.Fuzz(func(t *testing.T, text string, transport uint8) {
		translation, findings := fromText(text, Transport(transport)%(Single+1))
		if translation != nil {
			reparsed(t, translation)
		} else if len(findings) == 0 || findings[0].Pos.Line < 1 || findings[0].Pos.Column < 1 {
			t.Errorf("refused with %v", findings)
		}
	})
}

func BenchmarkTranslate(b *testing.B) {
	var text strings.Builder
	text.WriteString("global protocol P(role R0, role R1, role R2, role R3, role R4, role R5, role R6, role R7, role R8, role R9) {\n")
	for i := range 100_000 {
		fmt.Fprintf(&text, "\tm%d(int) from R%d to R%d;\n", i%50, i%10, (i+1+i/10%9)%10)
	}
	text.WriteString("}\n")
	b.ReportAllocs()
	for b.Loop() {
		if _, findings := fromText(text.String(), Directed); len(findings) > 0 {
			b.Fatal(findings)
		}
	}
}
