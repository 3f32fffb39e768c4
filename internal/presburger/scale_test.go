package presburger

import (
	"fmt"
	"regexp"
	"slices"
	"testing"

	"mercurius/internal/logic"
)

// A workload is a formula of the kind that the verifier makes in bulk.
type workload struct {
	name    string
	formula *logic.Term
	want    logic.Status
}

func num(n int) *logic.Term { return logic.Number(int64(n)) }

func variables(n int, sort logic.Sort) []*logic.Term {
	xs := make([]*logic.Term, n)
	for i := range xs {
		xs[i] = logic.NewVar(fmt.Sprint("v", i), sort)
	}
	return xs
}

// chains returns the merged states of functions with length ifs in a row, each
// with a goal that holds and one that does not.
func chains(length int) (all []workload) {
	c, d, xs := variables(length+1, logic.Bool), variables(length+1, logic.Bool), variables(length+1, logic.Int)
	p, x := logic.NewVar("p", logic.Int), logic.NewVar("x", logic.Int)
	chain := func(n *logic.Term, step func(i int, n *logic.Term) *logic.Term) *logic.Term {
		for i := 1; i <= length; i++ {
			n = step(i, n)
		}
		return n
	}
	goals := func(name string, given, valid, invalid *logic.Term) {
		all = append(all,
			workload{name + "/valid", logic.And(logic.Not(valid), given), logic.Unsat},
			workload{name + "/invalid", logic.And(logic.Not(invalid), given), logic.Sat})
	}
	atLeast := func(name string, given, n, least *logic.Term) {
		goals(name, given, logic.Le(least, n), logic.Lt(least, n))
	}
	atMost := func(name string, given, n, most *logic.Term) {
		goals(name, given, logic.Le(n, most), logic.Lt(n, most))
	}
	differs := func(n *logic.Term, k int) *logic.Term { return logic.Not(logic.Eq(n, num(k))) }
	isEven := func(n *logic.Term) *logic.Term { return logic.Eq(logic.Rem(n, num(2)), num(0)) }
	positive := logic.Lt(num(0), p)

	count := func(i int, n *logic.Term) *logic.Term { return logic.Ite(c[i], logic.Add(n, num(1)), n) }
	atLeast("count/least", logic.True, chain(num(0), count), num(0))
	atMost("count/most", logic.True, chain(num(0), count), num(length))
	atLeast("count/positive", positive, chain(p, count), num(1))
	atLeast("count/grows", positive, chain(p, count), p)
	goals("count/exactly", logic.True, differs(chain(num(0), count), length+1), differs(chain(num(0), count), length/2))

	nested := func(i int, n *logic.Term) *logic.Term { return logic.Ite(d[i], count(i, n), n) }
	atLeast("nested/grows", logic.True, chain(p, nested), p)
	atMost("nested/most", logic.True, chain(num(0), nested), num(length))

	weighted := chain(num(0), func(i int, n *logic.Term) *logic.Term {
		return logic.Ite(c[i], logic.Add(n, num(i)), logic.Sub(n, num(1)))
	})
	atLeast("weighted/least", logic.True, weighted, num(-length))
	atMost("weighted/most", logic.True, weighted, num(length*(length+1)/2))
	goals("weighted/exactly", logic.True, differs(weighted, 1-length), differs(weighted, 6*length+34))

	maximum := chain(p, func(i int, n *logic.Term) *logic.Term { return logic.Ite(logic.Lt(n, xs[i]), xs[i], n) })
	atLeast("maximum/start", logic.True, maximum, p)
	atLeast("maximum/middle", logic.True, maximum, xs[length/2])
	goals("maximum/moves", logic.True, logic.Le(xs[1], maximum), logic.Le(maximum, p))

	raise := func(i int, n *logic.Term) *logic.Term { return logic.Ite(logic.Lt(n, num(i)), num(i), n) }
	atLeast("raise/least", logic.True, chain(p, raise), num(length))
	atLeast("raise/grows", logic.True, chain(p, raise), p)
	atMost("raise/most", logic.Le(p, num(length)), chain(p, raise), num(length))

	last := chain(num(0), func(i int, n *logic.Term) *logic.Term { return logic.Ite(logic.Lt(num(i), x), num(i), n) })
	atLeast("last/least", logic.True, last, num(0))
	atMost("last/most", logic.True, last, num(length))
	atMost("last/below", logic.Lt(num(0), x), last, logic.Sub(x, num(1)))

	double := func(i int, n *logic.Term) *logic.Term { return logic.Ite(c[i], logic.Add(n, num(2)), n) }
	goals("parity/constant", logic.True, isEven(chain(num(0), double)), logic.Eq(logic.Rem(chain(num(0), double), num(4)), num(0)))
	goals("parity/symbolic", isEven(p), isEven(chain(p, double)), isEven(chain(p, count)))
	goals("parity/witness", isEven(p), logic.Not(logic.Eq(chain(p, double), logic.Add(x, x, num(1)))), logic.Not(logic.Eq(chain(p, double), logic.Add(x, x))))
	triple := chain(p, func(i int, n *logic.Term) *logic.Term {
		return logic.Ite(c[i], logic.Add(n, num(3)), logic.Sub(n, num(6)))
	})
	goals("parity/thirds", logic.Eq(logic.Rem(p, num(3)), num(0)), logic.Eq(logic.Rem(triple, num(3)), num(0)), isEven(triple))
	goals("parity/exists", isEven(p), logic.Exists([]*logic.Term{x}, logic.Eq(chain(p, double), logic.Add(x, x))), logic.Exists([]*logic.Term{x}, logic.Eq(chain(p, count), logic.Add(x, x))))

	divisors := chain(num(0), func(i int, n *logic.Term) *logic.Term {
		return logic.Ite(logic.Eq(logic.Rem(x, num(i)), num(0)), logic.Add(n, num(1)), n)
	})
	atLeast("divisors/least", logic.True, divisors, num(1))
	atMost("divisors/most", logic.True, divisors, num(length))
	goals("divisors/some", logic.Lt(num(1), x), logic.Le(num(0), divisors), logic.Le(divisors, num(3)))
	goals("divisors/few", logic.Lt(num(1), x), logic.Le(num(0), divisors), logic.Le(num(3), divisors))

	goals("divisors/large", logic.Lt(num(1000), x), logic.Le(divisors, num(length)), logic.Le(divisors, num(10)))
	goals("divisors/rough", logic.Lt(num(1000), x), logic.Le(divisors, num(length)), logic.Le(num(3), divisors))
	goals("divisors/exactly", logic.True, differs(divisors, 0), differs(divisors, 6))
	goals("divisors/many", positive, logic.Le(num(0), divisors), logic.Le(divisors, num(length/2)))

	guarded := func(i int, n *logic.Term) *logic.Term {
		return logic.Ite(logic.And(c[i], logic.Lt(xs[i], x)), logic.Add(n, xs[i]), n)
	}
	goals("twins/count", logic.True, logic.Eq(chain(p, count), chain(p, count)), logic.Eq(chain(p, count), chain(p, nested)))
	goals("twins/sum", logic.Eq(p, x), logic.Eq(chain(p, guarded), chain(x, guarded)), logic.Eq(chain(p, guarded), x))

	add := func(i int, n *logic.Term) *logic.Term { return logic.Ite(c[i], logic.Add(n, x), n) }
	atLeast("add/grows", logic.Or(logic.Eq(x, num(1)), logic.Lt(num(5), x)), chain(p, add), p)

	wander := func(i int, n *logic.Term) *logic.Term {
		return logic.Ite(logic.Lt(num(i), n), logic.Sub(n, num(1)), logic.Add(n, num(1)))
	}
	atLeast("wander/constant", logic.True, chain(num(0), wander), num(length))
	goals("wander/positive", positive, logic.Le(num(0), chain(p, wander)), logic.Le(num(length+1), chain(p, wander)))
	atLeast("wander/relative", logic.True, chain(p, wander), logic.Sub(p, num(length)))
	goals("wander/either", logic.Or(positive, logic.Eq(p, num(-1))), logic.Le(num(0), chain(p, wander)), logic.Le(chain(p, wander), p))
	lowest := logic.Ite(positive, num(0), p)
	goals("wander/unconditional", logic.True, logic.Le(lowest, chain(p, wander)), logic.Le(p, chain(p, wander)))
	goals("wander/indirect", logic.And(logic.Lt(x, p), logic.Le(num(0), x)), logic.Le(num(0), chain(p, wander)), logic.Le(chain(p, wander), num(length)))
	atLeast("wander/tight", positive, chain(p, wander), num(length))
	return all
}

// graph asks whether the last node of a layered graph must be reached, when
// each layer is crossed by one of two conditional edges.
func graph(layers int) []workload {
	node, side, open := variables(layers+1, logic.Bool), variables(layers, logic.Bool), variables(layers, logic.Bool)
	x := logic.NewVar("x", logic.Int)
	edges := []*logic.Term{node[0]}
	for i := range layers {
		if i%500 == 0 {
			open[i] = logic.Le(x, num(i))
		}
		edges = append(edges,
			logic.Implies(logic.And(node[i], open[i]), node[i+1]),
			logic.Implies(logic.And(node[i], logic.Not(open[i])), side[i]),
			logic.Implies(side[i], node[i+1]))
	}
	return []workload{
		{"graph/valid", logic.And(logic.And(edges...), logic.Not(node[layers])), logic.Unsat},
		{"graph/invalid", logic.And(logic.And(edges[:len(edges)-1]...), logic.Not(node[layers])), logic.Sat},
	}
}

func cardinality(fs []*logic.Term) *logic.Term {
	terms := make([]*logic.Term, len(fs))
	for i, f := range fs {
		terms[i] = logic.Ite(f, num(1), num(0))
	}
	return logic.Add(terms...)
}

// quorums chains groups of five, of which three are true only if three of the
// group before are.
func quorums(groups int) []workload {
	var fs []*logic.Term
	previous := logic.True
	for range groups {
		group := variables(5, logic.Bool)
		fs = append(fs, logic.Implies(previous, logic.And(group[0], logic.Or(group[1], group[2]), logic.Or(group[3], group[4]))))
		previous = logic.Le(num(3), cardinality(group))
	}
	return []workload{
		{"quorums/valid", logic.And(logic.And(fs...), logic.Not(previous)), logic.Unsat},
		{"quorums/invalid", logic.And(logic.And(fs[1:]...), logic.Not(previous)), logic.Sat},
	}
}

// typeSwitches passes a message of one of three types along a row of variables.
func typeSwitches(length int) []workload {
	ts := variables(length, logic.Type)
	is := func(t *logic.Term, kind int) *logic.Term {
		return logic.Eq(t, logic.Named(logic.Type, fmt.Sprint("T", kind%7)))
	}
	oneOf := func(i int) *logic.Term { return logic.Or(is(ts[i], i), is(ts[i], i+1), is(ts[i], i+2)) }
	fs := []*logic.Term{oneOf(0)}
	for i := 1; i < length; i++ {
		fs = append(fs,
			logic.Implies(is(ts[i-1], i-1), is(ts[i], i+2)),
			logic.Implies(logic.Not(is(ts[i-1], i-1)), logic.Eq(ts[i], ts[i-1])))
	}
	return []workload{
		{"types/valid", logic.And(logic.And(fs...), logic.Not(oneOf(length-1))), logic.Unsat},
		{"types/invalid", logic.And(logic.And(fs...), logic.Not(is(ts[length-1], length))), logic.Sat},
	}
}

func workloads() []workload {
	return slices.Concat(chains(200), graph(10_000), quorums(200), typeSwitches(300))
}

// slowWorkloads take some tenths of a second each, so they wait for a long run.
var slowWorkloads = regexp.MustCompile(`^divisors/(some|large|rough|exactly)/invalid|^wander/(unconditional|indirect)|^graph/valid`)

func TestWorkloadsFitTheBudget(t *testing.T) {
	for _, w := range workloads() {
		solver := &Solver{Budget: defaultBudget / 10}
		if slowWorkloads.MatchString(w.name) {
			if solver = New(); !*long {
				continue
			}
		}
		t.Run(w.name, func(t *testing.T) { expect(t, solver, w.formula, w.want) })
	}
}

// Past longestSum, the sums of these chains are abbreviated.
func TestLongChainsFitTheBudget(t *testing.T) {
	chosen := regexp.MustCompile(`^(count/grows|nested/most|parity/(symbolic|witness|thirds)|twins/count)/valid|^count/grows/invalid`)
	for _, w := range chains(4 * longestSum) {
		if chosen.MatchString(w.name) {
			t.Run(w.name, func(t *testing.T) { expect(t, &Solver{Budget: defaultBudget / 2}, w.formula, w.want) })
		}
	}
}

func BenchmarkCheck(b *testing.B) {
	x, y, c := logic.NewVar("x", logic.Int), logic.NewVar("y", logic.Int), logic.NewVar("c", logic.Bool)
	tiny := []workload{
		{"tiny/boolean", logic.And(logic.Or(c, logic.NewVar("d", logic.Bool)), logic.Not(c)), logic.Sat},
		{"tiny/valid", logic.And(logic.Lt(num(0), x), logic.Le(x, y), logic.Le(y, num(0))), logic.Unsat},
		{"tiny/invalid", logic.And(logic.Lt(num(0), x), logic.Eq(y, logic.Ite(c, logic.Add(x, num(1)), x)), logic.Le(y, num(5))), logic.Sat},
	}
	for _, w := range append(tiny, workloads()...) {
		b.Run(w.name, func(b *testing.B) {
			for b.Loop() {
				q := query{budget: budget{limit: defaultBudget}}
				if got := q.check(w.formula); got.Status != w.want {
					b.Errorf("got %v, want %v", got.Status, w.want)
				}
				b.ReportMetric(float64(q.spent), "steps")
			}
		})
	}
}
