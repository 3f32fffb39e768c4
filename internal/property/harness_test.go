package property

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

var (
	protocols = flag.Int("protocols", 3000, "how many well-formed protocols to check and run; the views and the laws get a tenth each")
	programs  = flag.Int("programs", 600, "how many programs to verify and run, half in core and half in Go")
	seed      = flag.Uint64("seed", 1, "decides all random cases")
)

// The cases make much garbage and keep little.
func TestMain(m *testing.M) {
	debug.SetGCPercent(800)
	m.Run()
}

// dice make the decisions for one case.
type dice struct{ *rand.Rand }

func diceFor(number int) dice { return dice{rand.New(rand.NewPCG(*seed, uint64(number)))} }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

func pick[T any](d dice, from []T) T { return from[d.IntN(len(from))] }

func shuffled[T any](d dice, items []T) []T {
	items = slices.Clone(items)
	d.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

// A tally counts cases by what they turned out to be, and keeps the failures.
type tally struct {
	*testing.T
	cases    int
	counts   map[string]int
	failures []failure
}

type failure struct{ complaint, text string }

const mostFailuresShown = 5 // for each complaint

// newTally returns a tally that reports at the end of the test. It shows the shortest failures.
func newTally(t *testing.T) *tally {
	t.Parallel()
	c := &tally{T: t, counts: map[string]int{}}
	t.Cleanup(func() {
		for _, class := range slices.Sorted(maps.Keys(c.counts)) {
			t.Logf("%6d of %d: %s", c.counts[class], c.cases, class)
		}
		slices.SortStableFunc(c.failures, func(a, b failure) int { return len(a.text) - len(b.text) })
		shown := map[string]int{}
		for _, f := range c.failures {
			if shown[f.complaint]++; shown[f.complaint] <= mostFailuresShown {
				t.Error(f.text)
			}
		}
	})
	return c
}

func (c *tally) count(class string) { c.counts[class]++ }

func (c *tally) disagree(number int, source, complaint string, findings ...diag.Finding) {
	var text strings.Builder
	diag.Report{Findings: findings}.WriteText(&text)
	c.count("DISAGREEMENT: " + complaint)
	c.failures = append(c.failures, failure{complaint, fmt.Sprintf("case %d of seed %d: %s\n%s\n%s", number, *seed, complaint, source, &text)})
}

// fewestToJudge is how many cases it takes for a share to mean anything.
const fewestToJudge = 200

// share demands that a class has between least and most percent of the cases.
func (c *tally) share(class string, least, most float64) {
	if percent := 100 * float64(c.counts[class]) / float64(c.cases); c.cases >= fewestToJudge && (percent < least || percent > most) {
		c.Errorf("%d of %d cases are %q, but that should be %g%% to %g%%", c.counts[class], c.cases, class, least, most)
	}
}

// A file is generated source text that has been parsed.
type file struct {
	decls   []syntax.Decl
	types   *datatype.Declared
	library *protocol.Library
}

func parse(t testing.TB, source string) file {
	tree, findings := syntax.Parse(&diag.File{Name: "case.mer", Text: source})
	types, more := datatype.Declare(tree.Decls)
	if findings = append(findings, more...); len(findings) > 0 {
		t.Fatalf("the generator wrote bad text: %s: %s\n%s", findings[0].Pos, findings[0].Message, source)
	}
	return file{tree.Decls, types, protocol.NewLibrary(tree.Decls, types)}
}

// check does what the check command does for one protocol.
func (f file) check(name string, solver logic.Solver) []diag.Finding {
	p := f.library.Resolve(name)
	if p == nil {
		return f.library.Findings
	} else if findings := protocol.WellFormed(p, protocol.Rules{Solver: solver}); len(findings) > 0 {
		return findings
	}
	return order.Check(p, solver)
}

// The classes of what check says of a protocol, besides the kinds of finding.
const (
	verified  diag.Kind = "verified"
	unsettled diag.Kind = "not found well-formed"
)

var unsettling = regexp.MustCompile("listen on several channels|can tell which|in a protocol with an any")

// classOf sums up findings by the kind that matters most.
func classOf(findings []diag.Finding) diag.Kind {
	for _, kind := range []diag.Kind{diag.Syntax, diag.IllFormed, diag.Race, diag.Deadlock} {
		if slices.ContainsFunc(findings, func(f diag.Finding) bool { return f.Kind == kind }) {
			return kind
		}
	}
	for _, f := range findings {
		if !unsettling.MatchString(f.Message) {
			return f.Kind
		}
	}
	if len(findings) > 0 {
		return unsettled
	}
	return verified
}
