package driver

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/presburger"
)

// A family is inputs that grow with n. The tests hold each to its verdict at a
// size that no exponential method could finish, and the benchmarks show the growth.
type family struct {
	name    string
	sizes   []int
	verdict diag.Verdict
	text    func(n int) string
}

func numbered(n int, format string) string {
	var text strings.Builder
	for i := 1; i <= n; i++ {
		text.WriteString(strings.NewReplacer("$i", fmt.Sprint(i), "$p", fmt.Sprint(i-1)).Replace(format) + "\n")
	}
	return text.String()
}

// session returns a core program for two roles and two channels.
func session(steps, a, b string) string {
	return fmt.Sprintf(`protocol P(role A, B; chan c, d) { %s }
func a(c chan, d chan) { %s }
func b(c chan, d chan) { %s }
func main() { session P; c := open(c); d := open(d); par { role A; a(c, d); } and { role B; b(c, d); } close(c); close(d); }`, steps, a, b)
}

func doubling(n int, bottom string) string {
	return "protocol H0(role A, B, C; chan c, d, e) {" + bottom + "}\n" +
		numbered(n, "protocol H$i(role A, B, C; chan c, d, e) { H$p(A, B, C; c, d, e); H$p(A, B, C; c, d, e); }")
}

const positive = "A -> B : c(n int where n > 0);"

var families = []family{
	{"choices", []int{200, 2000}, diag.Verified, func(n int) string {
		return "protocol P(role A, B, C; chan c, d, e) {" + numbered(n, `
			choice { A -> B : c(Yes); B -> C : d(Yes); C -> A : e(int); } or { A -> B : c(No); B -> C : d(No); B -> A : e(int); }`) + "}"
	}},
	{"optional-steps", []int{200, 2000}, diag.Verified, func(n int) string {
		return "protocol P(role A, B; chan c[0], d) {" + numbered(n, "choice { A -> B : d(Yes); B -> A : c(int); A -> B : c(int); } or { A -> B : d(No); }") + "}"
	}},
	{"calls", []int{20, 40}, diag.Verified, func(n int) string {
		return doubling(n, "A -> C : c(int); A -> B : d(Go); B -> C : c(int); B -> A : e(Go);")
	}},
	{"calls-with-race", []int{20, 40}, diag.Failed, func(n int) string {
		return doubling(n, "A -> C : c(int); A -> B : d(Go); B -> C : c(int);")
	}},
	{"arms", []int{20, 40}, diag.Verified, func(n int) string {
		return fmt.Sprintf("protocol P(role %s A0, S; chan c[0], r[0]) { any { %s A0 -> S : c(int); S -> A0 : r(int); } }",
			numbered(n-1, "A$i,"), numbered(n-1, "A$i -> S : c(int); S -> A$i : r(int); } and {"))
	}},
	{"arms-that-run", []int{20, 40}, diag.Verified, func(n int) string {
		return fmt.Sprintf(`protocol P(role %s A0, S; chan c) { any { %s A0 -> S : c(int); } }
func main() { session P; c := open(c); par { %s role A0; send(c, 0); } and { role S; %s } close(c); }`,
			numbered(n-1, "A$i,"), numbered(n-1, "A$i -> S : c(int); } and {"), numbered(n-1, "role A$i; send(c, $i); } and {"), numbered(n, "recv(c);"))
	}},
	{"ifs-on-data", []int{20, 200}, diag.Verified, func(n int) string {
		return session(positive, "n := 1;"+numbered(n, "if input() > 0 { n = n + $i; }")+"send(c, n);", "recv(c);")
	}},
	{"ifs-that-send", []int{20, 200}, diag.Verified, func(n int) string {
		return session(numbered(n, positive), numbered(n, "if input() > 0 { send(c, 1); } else { send(c, 2); }"), numbered(n, "recv(c);"))
	}},
	{"ifs-that-return", []int{20, 200}, diag.Verified, func(n int) string {
		return session(positive, numbered(n, "if input() > 0 { send(c, $i); return; }")+"send(c, 1);", "recv(c);")
	}},
	{"ifs-that-choose", []int{20, 200}, diag.Verified, func(n int) string {
		return session(numbered(n, "choice { A -> B : c(Yes); B -> A : d(int); } or { A -> B : c(No); }"),
			numbered(n, "if input() > 0 { send(c, Yes{}); recv(d); } else { send(c, No{}); }"), numbered(n, "if recv(c) is Yes { send(d, 1); }"))
	}},
	{"loops-on-data", []int{20, 200}, diag.Verified, func(n int) string {
		return session(positive, "n := 1;"+numbered(n, "for input() > 0 { n = n + 1; }")+"send(c, n);", "recv(c);")
	}},
}

func (f family) verify(t testing.TB, n int) func() {
	path := filepath.Join(t.TempDir(), f.name+".mer")
	write(t, path, f.text(n))
	return func() {
		if report := Verify([]string{path}, Options{Solver: presburger.New()}); report.Verdict() != f.verdict {
			t.Fatalf("got %s, want %s: %v", report.Verdict(), f.verdict, report.Findings[:min(len(report.Findings), 1)])
		}
	}
}

func TestScale(t *testing.T) {
	for _, f := range families {
		t.Run(f.name, func(t *testing.T) { f.verify(t, f.sizes[len(f.sizes)-1])() })
	}
}

func BenchmarkScale(b *testing.B) {
	for _, f := range families {
		for _, n := range f.sizes {
			b.Run(fmt.Sprintf("%s/%d", f.name, n), func(b *testing.B) {
				for verify := f.verify(b, n); b.Loop(); {
					verify()
				}
			})
		}
	}
}
