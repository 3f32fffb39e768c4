package presburger

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"testing"

	"mercurius/internal/logic"
)

// expect checks the answer for f, and the model if there is one.
func expect(t *testing.T, s *Solver, f *logic.Term, want logic.Status) logic.Result {
	t.Helper()
	got := s.Check(f)
	if got.Status != want {
		t.Fatalf("got %v %s, want %v", got.Status, got.Reason, want)
	}
	if want == logic.Sat && !logic.NewEvaluator(got.Model, s).Holds(f) {
		t.Fatalf("the model %v does not satisfy the formula", got.Model)
	}
	return got
}

func expectAll(t *testing.T, cases []workload) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { expect(t, &Solver{Budget: defaultBudget / 100}, c.formula, c.want) })
	}
}

func times(k int, t *logic.Term) *logic.Term { return logic.Mul(num(k), t) }
func unequal(a, b *logic.Term) *logic.Term   { return logic.Not(logic.Eq(a, b)) }
func some(x, body *logic.Term) *logic.Term   { return logic.Exists([]*logic.Term{x}, body) }
func every(x, body *logic.Term) *logic.Term  { return logic.Forall([]*logic.Term{x}, body) }
func within(low int, t *logic.Term, high int) *logic.Term {
	return logic.And(logic.Le(num(low), t), logic.Le(t, num(high)))
}

func TestArithmetic(t *testing.T) {
	x, y, z := logic.NewVar("x", logic.Int), logic.NewVar("y", logic.Int), logic.NewVar("z", logic.Int)
	huge := logic.BigNumber(new(big.Int).Lsh(big.NewInt(1), 100))
	hidden := func(k int) *logic.Term { return logic.Add(y, times(-1, y), num(k)) }
	expectAll(t, []workload{
		{"true", logic.True, logic.Sat},
		{"false", logic.False, logic.Unsat},
		{"no integer between", logic.And(logic.Lt(x, y), logic.Lt(y, logic.Add(x, num(1)))), logic.Unsat},
		{"even and odd", logic.And(logic.Eq(x, times(2, y)), logic.Eq(x, logic.Add(times(2, z), num(1)))), logic.Unsat},
		{"Bezout", logic.Eq(logic.Add(times(6, x), times(10, y), times(15, z)), num(1)), logic.Sat},
		{"Pugh's nightmare", logic.And(within(27, logic.Add(times(11, x), times(13, y)), 45), within(-10, logic.Add(times(7, x), times(-9, y)), 4)), logic.Unsat},
		{"an endless prism", logic.And(
			within(27, logic.Add(times(11, x), times(13, y), times(-24, z)), 45),
			within(-10, logic.Add(times(7, x), times(-9, y), times(2, z)), 4)), logic.Unsat},
		{"no overflow", logic.And(logic.Eq(x, logic.Number(math.MaxInt64)), logic.Le(logic.Add(x, num(1)), x)), logic.Unsat},
		{"the least word", logic.And(logic.Eq(x, logic.Number(math.MinInt64)), logic.Eq(y, logic.Neg(x)), logic.Lt(num(0), y)), logic.Sat},
		{"huge coefficients", logic.Eq(logic.Add(logic.Mul(huge, x), logic.Mul(logic.Add(huge, num(1)), y)), num(7)), logic.Sat},
		{"quotient rounds toward zero", logic.And(within(-7, x, -6), unequal(logic.Div(x, num(2)), num(-3))), logic.Unsat},
		{"negative divisor", logic.And(within(6, x, 7), unequal(logic.Div(x, num(-2)), num(-3))), logic.Unsat},
		{"remainder has the dividend's sign", logic.And(logic.Lt(x, num(0)), logic.Lt(num(0), logic.Rem(x, num(-3)))), logic.Unsat},
		{"negative remainder", logic.Eq(logic.Rem(x, num(3)), num(-2)), logic.Sat},
		{"division law", unequal(x, logic.Add(times(5, logic.Div(x, num(5))), logic.Rem(x, num(5)))), logic.Unsat},
		{"division by zero", logic.Or(unequal(logic.Div(x, hidden(0)), num(0)), unequal(logic.Rem(x, hidden(0)), x)), logic.Unsat},
		{"a factor that is constant after all", unequal(logic.Mul(x, hidden(2)), logic.Add(x, x)), logic.Unsat},
		{"equal products", logic.Lt(logic.Mul(x, logic.Add(y, z)), logic.Mul(logic.Add(z, y), x)), logic.Unsat},
		{"a product that does not matter", logic.And(logic.Eq(x, num(1)), logic.Or(logic.Lt(num(0), x), logic.Eq(logic.Mul(y, z), num(7)))), logic.Sat},
	})
}

func TestQuantifiers(t *testing.T) {
	x, y, z := logic.NewVar("x", logic.Int), logic.NewVar("y", logic.Int), logic.NewVar("z", logic.Int)
	s, u, v := logic.NewVar("s", logic.String), logic.NewVar("u", logic.String), logic.NewVar("v", logic.String)
	b, c := logic.NewVar("b", logic.Bool), logic.NewVar("c", logic.Bool)
	coins := logic.Exists([]*logic.Term{y, z}, logic.And(logic.Le(num(0), y), logic.Le(num(0), z), logic.Eq(x, logic.Add(times(3, y), times(5, z)))))
	expectAll(t, []workload{
		{"no greatest", every(x, some(y, logic.Lt(x, y))), logic.Sat},
		{"a greatest", some(y, every(x, logic.Le(x, y))), logic.Unsat},
		{"all even", every(x, some(y, logic.Eq(x, times(2, y)))), logic.Unsat},
		{"coins from 8", logic.And(logic.Le(num(8), x), logic.Not(coins)), logic.Unsat},
		{"coins from 7", logic.And(logic.Le(num(7), x), logic.Not(coins)), logic.Sat},
		{"three alternations", every(x, some(y, every(z, logic.Implies(logic.Lt(y, z), logic.Lt(x, times(3, z)))))), logic.Sat},
		{"a wide modulus", every(x, some(y, within(0, logic.Sub(x, times(1_000_003, y)), 1_000_002))), logic.Sat},
		{"division of a bound variable", every(x, some(y, logic.Eq(logic.Div(y, num(-7)), x))), logic.Sat},
		{"in a condition", logic.Eq(logic.Ite(some(y, logic.Eq(x, times(2, y))), logic.Rem(x, num(2)), num(0)), num(1)), logic.Unsat},
		{"bound twice", logic.And(some(x, logic.Lt(x, y)), some(x, logic.Lt(y, x)), every(x, logic.Le(x, logic.Add(x, y)))), logic.Sat},
		{"bound inside its own scope", some(x, logic.And(some(y, logic.And(some(x, logic.Eq(x, num(1))), logic.Eq(x, y))), logic.Eq(x, num(2)))), logic.Sat},
		{"booleans", every(b, some(c, unequal(b, c))), logic.Sat},
		{"only two booleans", some(b, logic.And(unequal(b, c), unequal(b, logic.Not(c)))), logic.Unsat},
		{"names never run out", every(s, logic.Or(logic.Eq(s, u), logic.Eq(s, v), logic.Eq(s, logic.Named(logic.String, "a")))), logic.Unsat},
		{"a name between", logic.And(unequal(u, v), some(s, logic.And(logic.Eq(s, u), logic.Eq(s, v)))), logic.Unsat},
		{"a chosen name", every(u, some(s, logic.Eq(logic.Ite(b, s, logic.Ite(c, u, s)), u))), logic.Sat},
		{"a product as a witness", logic.And(logic.Lt(num(5), logic.Mul(y, z)), logic.Not(some(x, logic.Eq(x, logic.Mul(y, z))))), logic.Unsat},
	})
}

func TestInventedNamesAreNew(t *testing.T) {
	s, u, v, p := logic.NewVar("s", logic.Type), logic.NewVar("u", logic.Type), logic.NewVar("v", logic.Type), logic.NewVar("p", logic.Pointer)
	f := logic.And(unequal(s, u), unequal(s, logic.Named(logic.Type, "a")), unequal(u, logic.Named(logic.Type, "a")), logic.Eq(v, s), logic.Eq(p, logic.Nil))
	model := expect(t, New(), f, logic.Sat).Model
	if got := fmt.Sprint(model[s], model[u], model[v], model[p]); got != "b c b nil" {
		t.Errorf("got %s", got)
	}
}

func TestModelHasExactlyTheFreeVariables(t *testing.T) {
	x, y := logic.NewVar("x", logic.Int), logic.NewVar("y", logic.Int)
	if model := expect(t, New(), some(y, logic.Lt(x, y)), logic.Sat).Model; len(model) != 1 || model[x] == nil {
		t.Errorf("got %v", model)
	}
}

func pigeons(holes int) *logic.Term {
	var fs []*logic.Term
	var earlier [][]*logic.Term
	for range holes + 1 {
		in := variables(holes, logic.Bool)
		fs = append(fs, logic.Or(in...))
		for _, other := range earlier {
			for hole := range holes {
				fs = append(fs, logic.Not(logic.And(in[hole], other[hole])))
			}
		}
		earlier = append(earlier, in)
	}
	return logic.And(fs...)
}

func TestUnknownHasAReason(t *testing.T) {
	x, y := logic.NewVar("x", logic.Int), logic.NewVar("y", logic.Int)
	squares, deep := x, x
	for range 200 {
		squares = logic.Mul(squares, squares)
	}
	for range deepest {
		deep = logic.Add(deep, y)
	}
	for _, c := range []struct {
		name    string
		formula *logic.Term
		budget  int
		want    surrender
	}{
		{"no budget", logic.Le(x, y), 0, outOfSteps},
		{"hard", pigeons(12), 1_000_000, outOfSteps},
		{"a value too large to compute", logic.And(logic.Eq(x, num(3)), logic.Eq(squares, y)), 1_000_000, outOfSteps},
		{"deep", logic.Le(deep, y), defaultBudget, tooDeep},
		{"a negative square", logic.Lt(logic.Mul(x, x), num(0)), defaultBudget, notLinear},
		{"a square under two quantifiers", every(y, logic.Implies(logic.Lt(num(0), y), logic.Not(some(x, logic.Eq(logic.Mul(x, x), logic.Neg(y)))))), defaultBudget, notLinear},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := expect(t, &Solver{Budget: c.budget}, c.formula, logic.Unknown); got.Reason != string(c.want) {
				t.Errorf("got %q, want %q", got.Reason, c.want)
			}
		})
	}
}

func TestPigeons(t *testing.T) { expect(t, New(), pigeons(6), logic.Unsat) }

// The work is the same each time, and to stop it early changes no answer.
func TestStepsAreDeterministic(t *testing.T) {
	for seed := range rounds(100) {
		f := withQuantifiers(newGenerator(seed, allSorts...))
		q := query{budget: budget{limit: defaultBudget / 100}}
		first := q.check(f)
		again := query{budget: budget{limit: defaultBudget / 100}}
		if second := again.check(f); q.spent != again.spent || !maps.EqualFunc(first.Model, second.Model, logic.Same) {
			t.Fatalf("seed %d: %v in %d steps, then %v in %d", seed, first, q.spent, second, again.spent)
		}
		if early := (&Solver{Budget: q.spent * (seed % 100) / 100}).Check(f); early.Status != logic.Unknown && early.Status != first.Status {
			t.Fatalf("seed %d: %v, but with fewer steps %v", seed, first, early)
		}
	}
}
