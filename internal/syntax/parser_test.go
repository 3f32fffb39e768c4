package syntax

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"mercurius/internal/diag"
)

func source(text string) *diag.File { return &diag.File{Name: "test.mer", Text: text} }

func readFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// inputs returns the paths of the .mer files in a folder of testdata.
func inputs(t testing.TB, folder string) []string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("testdata", folder, "*.mer"))
	if len(paths) == 0 {
		t.Fatalf("no inputs in %s", folder)
	}
	return paths
}

func mustParse(t testing.TB, text string) *File {
	t.Helper()
	file, findings := Parse(source(text))
	if len(findings) > 0 {
		t.Fatalf("%s: %s, in:\n%.2000s", findings[0].Pos, findings[0].Message, text)
	}
	return file
}

// TestErrors compares findings with the comments /* ERROR "text" */ in the inputs.
// A finding must be at the start or the end of such a comment, and have the
// text in its message or its detail.
func TestErrors(t *testing.T) {
	for _, path := range inputs(t, "errors") {
		file, findings := Parse(&diag.File{Name: path, Text: readFile(t, path)})
		unexpected := map[diag.Pos]string{}
		for _, f := range findings {
			unexpected[f.Pos] = f.Message + ": " + f.Detail
		}
		for _, comment := range file.Comments {
			quoted, ok := strings.CutPrefix(strings.TrimSuffix(comment.Text, " */"), "/* ERROR ")
			if !ok {
				continue
			}
			want, err := strconv.Unquote(quoted)
			if err != nil {
				t.Fatalf("%s: %v", comment.Start, err)
			}
			pos := comment.Start
			if unexpected[pos] == "" {
				pos.Column += int32(len(comment.Text))
			}
			if got := unexpected[pos]; !strings.Contains(got, want) {
				t.Errorf("%s: got %q, want %q", pos, got, want)
			}
			delete(unexpected, pos)
		}
		for pos, message := range unexpected {
			t.Errorf("%s: unexpected %q", pos, message)
		}
	}
}

func TestWhatSurvivesAnError(t *testing.T) {
	for _, test := range []struct{ text, kept, damaged string }{
		{"protcol P() { chioce { Q() } and { A => B : c(); } }", "protocol P() { choice { Q(); } or { A -> B : c(); } }", ""},
		{"protocol P() { Q(); A -> ; R(); } protocol Q() {}", "protocol P() { Q(); R(); } protocol Q() {}", "P"},
		{"protocol P() { par { Q(); } }", "protocol P() { { Q(); } }", "P"},
		{"protocol P() { loop { Q();", "protocol P() { loop { Q(); } }", "P"},
		{"protocol P();", "protocol P() {}", "P"},
		{"protocol P() { } Q(); }", "protocol P() {}", "file P"},
		{"protocol P(A) { Q(); } func f() {}", "func f() {}", "file"},
		{"func f() requires +; ensures x; { retrun x; }", "func f() ensures x; { return x; }", "f"},
		{"func f() { if + { g(); } h(); }\nfunc g() { x := ; h(); }", "func f() {} func g() { h(); }", "f g"},
		{"struct S { a; b int; }", "struct S { b int; }", "file"},
	} {
		file, findings := Parse(source(test.text))
		if len(findings) == 0 || shape(file) != shape(mustParse(t, test.kept)) {
			t.Errorf("%s: %d errors, and kept:\n%s", test.text, len(findings), Print(file))
		}
		if got := damagedParts(file); got != test.damaged {
			t.Errorf("%s: damaged %q, want %q", test.text, got, test.damaged)
		}
	}
}

func damagedParts(file *File) string {
	var parts []string
	if file.Damaged {
		parts = append(parts, "file")
	}
	for _, decl := range file.Decls {
		if d, ok := decl.(*Protocol); ok && d.Damaged {
			parts = append(parts, d.Name.Text)
		}
		if d, ok := decl.(*Func); ok && d.Damaged {
			parts = append(parts, d.Name.Text)
		}
	}
	return strings.Join(parts, " ")
}

func TestEncodings(t *testing.T) {
	const plain = "// caf\xe9\n/* a\n   b */\nprotocol P(role A, B; chan c) {\n\tA -> B : c();\n\n\tB -> A : c();\n}\n"
	for _, text := range []string{
		byteOrderMark + plain,
		strings.ReplaceAll(plain, "\n", "\r\n"),
		strings.ReplaceAll(plain, " -> ", "\u00A0→\u202F"),
	} {
		if got := Print(mustParse(t, text)); got != plain {
			t.Errorf("%q printed as %q", text, got)
		}
	}
}

func TestRefusedInput(t *testing.T) {
	repeat := strings.Repeat
	for _, test := range []struct{ name, text, want string }{
		{"NUL", "} } }\n\x00", "not a text file"},
		{"UTF-16", "\xff\xfep\x00r\x00", "not a text file"},
		{"Latin-1 name", "protocol Caf\xe9() {}", "invalid UTF-8"},
		{"Latin-1 string", "import \"caf\xe9\";", "invalid UTF-8"},
		{"number", "entail " + repeat("9", maxNumberLength+1) + " |- x;", "too long"},
		{"blocks", "protocol P() {" + repeat("loop {", 1e5), "nested too deeply"},
		{"brackets", "entail " + repeat("(", 1e5), "nested too deeply"},
		{"prefixes", "entail " + repeat("![1/2] exists x int: ", 1e4), "nested too deeply"},
		{"specs", "entail endpoint(c, " + repeat("(", 1e5), "nested too deeply"},
		{"messages", "entail " + repeat("endpoint(c, !(v int where ", 1e4), "nested too deeply"},
		{"operators", "entail " + repeat("x + ", 1e5), "too long a chain"},
		{"selectors", "entail " + repeat("x.", 1e5), "too long a chain"},
		{"else-ifs", "func f() {" + repeat("if x {} else ", 1e5), "too long a chain"},
		{"chains of chains", "entail " + repeat("(", 100) + "x" + repeat(repeat("+x", 1000)+")", 100), "too long a chain"},
	} {
		_, findings := Parse(source(test.text))
		if len(findings) != 1 || !strings.Contains(findings[0].Message, test.want) {
			t.Errorf("%s: got %v, want only %q", test.name, findings, test.want)
		}
	}
}

func TestInputAtTheLimits(t *testing.T) {
	mustParse(t, "protocol P() "+strings.Repeat("{", maxDepth)+strings.Repeat("}", maxDepth))
	mustParse(t, "func f() {"+strings.Repeat("x := 0"+strings.Repeat("+x", maxLinks)+";", 2)+"}")
}

func TestStopsAfterTooManyErrors(t *testing.T) {
	file, findings := Parse(source("protocol P() {\n" + strings.Repeat("A -> ;\n", 10*maxErrors) + "}"))
	if len(findings) != maxErrors || !strings.Contains(findings[maxErrors-1].Message, "too many errors") {
		t.Errorf("got %d findings, ending in %v", len(findings), findings[len(findings)-1])
	}
	if got := damagedParts(file); got != "file P" {
		t.Errorf("damaged %q", got)
	}
}

func longProtocol() string {
	var text strings.Builder
	text.WriteString("protocol Long(role A, B; chan c) {\n")
	for i := range 100_000 {
		fmt.Fprintf(&text, "\tA -> B : c(Message%d);\n", i)
	}
	return text.String() + "}\n"
}

func BenchmarkParse(b *testing.B) {
	text := longProtocol()
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		mustParse(b, text)
	}
}
