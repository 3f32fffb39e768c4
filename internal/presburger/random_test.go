package presburger

import (
	"flag"
	"maps"
	"os/exec"
	"slices"
	"testing"
	"time"

	"mercurius/internal/logic"
	"mercurius/internal/smt"
)

var long = flag.Bool("long", false, "try many more random formulas, and the slow workloads")

// rounds returns how many seeds a random test tries.
func rounds(quick int) int {
	if *long {
		return 100 * quick
	}
	return quick
}

// A tally counts answers by status.
type tally [3]int

// judge fails a test whose formulas were lopsided, or too often undecided.
func (c tally) judge(t *testing.T, unknownPercent int) {
	t.Helper()
	all := c[logic.Sat] + c[logic.Unsat] + c[logic.Unknown]
	t.Logf("%d sat, %d unsat, %d unknown", c[logic.Sat], c[logic.Unsat], c[logic.Unknown])
	if min(c[logic.Sat], c[logic.Unsat]) < all/6 || 100*c[logic.Unknown] > unknownPercent*all {
		t.Error("want a sixth of each answer, and at most", unknownPercent, "percent unknown")
	}
}

// bruteForce decides formulas whose integers lie within reach of zero.
type bruteForce struct{}

func (bruteForce) Check(f *logic.Term) logic.Result {
	var try func(f *logic.Term, rest []*logic.Term) bool
	try = func(f *logic.Term, rest []*logic.Term) bool {
		if f.IsConst() || len(rest) == 0 {
			return logic.NewEvaluator(nil, bruteForce{}).Holds(f)
		}
		return slices.ContainsFunc(candidates(f, rest[0].Sort), func(value *logic.Term) bool {
			return try(logic.Substitute(f, logic.Model{rest[0]: value}), rest[1:])
		})
	}
	if try(f, logic.FreeVars(f)) {
		return logic.Result{Status: logic.Sat}
	}
	return logic.Result{Status: logic.Unsat}
}

// candidates lists the values to try. A name is one that f has, or a new one.
func candidates(f *logic.Term, sort logic.Sort) (values []*logic.Term) {
	switch sort {
	case logic.Bool:
		return []*logic.Term{logic.False, logic.True}
	case logic.Int:
		for n := int64(-reach); n <= reach; n++ {
			values = append(values, logic.Number(n))
		}
		return values
	}
	names := map[string]bool{}
	var visit func(t *logic.Term)
	visit = func(t *logic.Term) {
		if t.IsConst() && t.Sort == sort {
			names[t.Name] = true
		}
		for _, arg := range t.Args {
			visit(arg)
		}
	}
	visit(f)
	unused := "new"
	for names[unused] {
		unused += "'"
	}
	for _, text := range append(slices.Sorted(maps.Keys(names)), unused) {
		values = append(values, logic.Named(sort, text))
	}
	return values
}

// compare checks the solver's answer, and its model, against a judge.
func compare(t *testing.T, seed int, f *logic.Term, judge logic.Solver) logic.Status {
	t.Helper()
	got := (&Solver{Budget: defaultBudget / 20}).Check(f)
	switch got.Status {
	case logic.Sat:
		e := logic.NewEvaluator(got.Model, judge)
		holds := e.Holds(f)
		if e.Undecided != "" {
			return logic.Unknown
		}
		if !holds {
			t.Fatalf("seed %d: the model %v does not satisfy %v", seed, got.Model, f)
		}
	case logic.Unsat:
		want := judge.Check(f)
		if want.Status == logic.Sat {
			t.Fatalf("seed %d: unsat, but the judge satisfies %v with %v", seed, f, want.Model)
		}
		return want.Status
	}
	return got.Status
}

// A family is a kind of random formula.
type family struct {
	name           string
	rounds         int
	unknownPercent int
	sorts          []logic.Sort
	formula        func(g *generator) *logic.Term
}

func (f family) run(t *testing.T, bounded bool, judge logic.Solver) {
	t.Run(f.name, func(t *testing.T) {
		var answers tally
		for seed := range rounds(f.rounds) {
			g := newGenerator(seed, f.sorts...)
			g.bounded = bounded
			formula := f.formula(g)
			if bounded {
				formula = logic.And(formula, withinReach(g.scope))
			}
			answers[compare(t, seed, formula, judge)]++
		}
		answers.judge(t, f.unknownPercent)
	})
}

var (
	integers = []logic.Sort{logic.Int, logic.Int, logic.Int}
	mixed    = []logic.Sort{logic.Int, logic.Int, logic.Bool, logic.Type}
	allSorts = []logic.Sort{logic.Int, logic.Int, logic.Int, logic.Bool, logic.String, logic.String, logic.Pointer, logic.Type}
	nameOnly = []logic.Sort{logic.String, logic.String, logic.Bool}
)

func plain(g *generator) *logic.Term { return g.conjunction(4, 3) }

func withLargeNumbers(g *generator) *logic.Term {
	g.large = true
	return plain(g)
}

func withProducts(g *generator) *logic.Term {
	g.products, g.quantifiers = true, g.IntN(2)
	return plain(g)
}

func withQuantifiers(g *generator) *logic.Term {
	g.quantifiers = 3
	return g.conjunction(2, 3)
}

func withEverything(g *generator) *logic.Term {
	g.large = true
	return withQuantifiers(g)
}

func slabs(g *generator) *logic.Term { return g.polyhedron(2 + g.IntN(3)) }

// program merges the states of a run of random conditional assignments.
func program(g *generator) *logic.Term {
	inputs := slices.Clone(g.scope)
	for range 8 {
		i := g.IntN(2)
		value := pick(g, g.term(logic.Int, 1), logic.Add(g.scope[i], g.leaf(logic.Int)))
		g.scope[i] = logic.Ite(g.term(logic.Bool, 1), value, g.scope[i])
	}
	f := g.conjunction(4, 1)
	g.scope = inputs
	return f
}

// manyClauses makes enough conflicts for learning and restarts to matter.
func manyClauses(g *generator) *logic.Term {
	atoms := variables(50, logic.Bool)
	for range 30 {
		atoms = append(atoms, logic.Le(g.term(logic.Int, 1), g.term(logic.Int, 1)))
	}
	literal := func() *logic.Term { return logic.Eq(pick(g, atoms...), pick(g, logic.True, logic.False)) }
	clauses := make([]*logic.Term, 240)
	for i := range clauses {
		clauses[i] = logic.Or(literal(), literal(), literal())
	}
	return logic.And(clauses...)
}

func TestAgreesWithBruteForce(t *testing.T) {
	for _, f := range []family{
		{"arithmetic", 400, 0, integers, plain},
		{"mixed", 400, 0, mixed, plain},
		{"large", 300, 1, integers, withLargeNumbers},
		{"products", 200, 20, mixed, withProducts},
		{"slabs", 300, 0, integers, slabs},
		{"programs", 300, 0, mixed, program},
		{"quantifiers", 300, 1, mixed, withQuantifiers},
		{"names", 400, 0, nameOnly, withQuantifiers},
	} {
		f.run(t, true, bruteForce{})
	}
}

func TestAgreesWithZ3(t *testing.T) {
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not on PATH, so there is no second solver to compare with")
	}
	z3, err := smt.New("z3")
	if err != nil {
		t.Fatal(err)
	}
	defer z3.Close()
	z3.Timeout = 300 * time.Millisecond
	for _, f := range []family{
		{"all sorts", 200, 2, allSorts, func(g *generator) *logic.Term { return g.conjunction(7, 3) }},
		{"large", 150, 5, integers, withLargeNumbers},
		{"slabs", 100, 10, integers, func(g *generator) *logic.Term { return g.polyhedron(3 + g.IntN(3)) }},
		{"clauses", 30, 5, slices.Repeat(integers, 2), manyClauses},
		{"programs", 100, 5, mixed, program},
		{"quantifiers", 60, 15, mixed, withQuantifiers},
		{"everything", 40, 20, allSorts, withEverything},
	} {
		f.run(t, false, z3)
	}
}
