package smt

// A formula is written with one let for each compound term, so the text is as
// small as the graph. A let stands in the outermost scope that binds all its
// variables, where every quantifier that needs it can share it.
//
// No text of the user's is sent. Variables and terms get numbered symbols, and
// names, which have only equality, become integers.

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/logic"
)

const (
	// mostVisits bounds the work of writing. A term is written once for each
	// quantifier that binds one of its variables, and nesting multiplies that.
	mostVisits = 2_000_000
	// deepest keeps the recursion far from Go's limit on the stack.
	deepest = 100_000
	// mostProducts bounds the size of values, which each product can double.
	mostProducts = 16
)

// A query is a formula in SMT-LIB, with what is needed to read its model.
type query struct {
	formula    *logic.Term
	script     string // declarations and an assertion
	quantified bool
	products   int // of two terms that are not constants

	symbols map[*logic.Term]string // of variables
	free    []*logic.Term
	names   map[name]int

	serial, visits, depth int
	tooLarge              bool
}

type name struct {
	sort logic.Sort
	text string
}

// A scope is the inside of a quantifier, or the whole formula.
type scope struct {
	outer     *scope
	dependent map[*logic.Term]bool // whether a term has a variable that is bound here
	symbols   map[*logic.Term]string
	lets      []string
}

func newQuery(f *logic.Term) (*query, error) {
	q := &query{formula: f, symbols: map[*logic.Term]string{}, names: map[name]int{}}
	assertion := q.inScope(nil, nil, f)
	if q.tooLarge {
		return nil, errors.New("the formula is too large for an SMT solver")
	}
	var script strings.Builder
	for _, x := range q.free {
		fmt.Fprintf(&script, "(declare-const %s %s)\n", q.symbols[x], sortOf(x))
	}
	q.script = script.String() + "(assert " + assertion + ")\n"
	return q, nil
}

func (q *query) isCheapToEvaluate() bool { return !q.quantified && q.products <= mostProducts }

func sortOf(t *logic.Term) string {
	if t.Sort == logic.Bool {
		return "Bool"
	}
	return "Int"
}

// inScope writes body, with its lets, in a new scope that binds some variables.
func (q *query) inScope(outer *scope, bound []*logic.Term, body *logic.Term) string {
	s := &scope{outer: outer, dependent: map[*logic.Term]bool{}, symbols: map[*logic.Term]string{}}
	for _, x := range bound {
		s.dependent[x] = true
	}
	result := q.refer(s, body)
	return strings.Join(s.lets, "") + result + strings.Repeat(")", len(s.lets))
}

// visit runs one step of a walk, unless the formula has proved too large.
func (q *query) visit(step func()) {
	q.visits++
	q.depth++
	if q.tooLarge = q.tooLarge || q.visits > mostVisits || q.depth > deepest; !q.tooLarge {
		step()
	}
	q.depth--
}

func (q *query) depends(s *scope, t *logic.Term) bool {
	if _, ok := s.dependent[t]; !ok && len(t.Args) > 0 {
		q.visit(func() {
			s.dependent[t] = slices.ContainsFunc(t.Args, func(arg *logic.Term) bool { return q.depends(s, arg) })
		})
	}
	return s.dependent[t]
}

// refer returns a constant or a symbol that stands for t in the scope.
func (q *query) refer(s *scope, t *logic.Term) string {
	if t.IsConst() {
		return q.constant(t)
	}
	for s.outer != nil && !q.depends(s, t) {
		s = s.outer
	}
	if _, ok := s.symbols[t]; !ok {
		q.visit(func() { s.symbols[t] = q.introduce(s, t) })
	}
	return s.symbols[t]
}

func (q *query) introduce(s *scope, t *logic.Term) string {
	if t.Op == logic.OpVar {
		if s.outer == nil {
			q.free = append(q.free, t)
		}
		return q.variable(t)
	}
	definition := q.compound(s, t)
	symbol := q.newSymbol("t")
	s.lets = append(s.lets, "(let (("+symbol+" "+definition+"))\n")
	return symbol
}

func (q *query) newSymbol(prefix string) string {
	q.serial++
	return prefix + strconv.Itoa(q.serial)
}

func (q *query) variable(x *logic.Term) string {
	if q.symbols[x] == "" {
		q.symbols[x] = q.newSymbol("v")
	}
	return q.symbols[x]
}

func (q *query) constant(t *logic.Term) string {
	switch {
	case t.Sort == logic.Bool:
		return strconv.FormatBool(t == logic.True)
	case t.Sort == logic.Int && t.Value.Sign() < 0:
		return "(- " + new(big.Int).Neg(t.Value).String() + ")"
	case t.Sort == logic.Int:
		return t.Value.String()
	}
	key := name{t.Sort, t.Name}
	if q.names[key] == 0 {
		q.names[key] = len(q.names) + 1
	}
	return strconv.Itoa(q.names[key])
}

func (q *query) compound(s *scope, t *logic.Term) string {
	switch t.Op {
	case logic.OpExists:
		return q.exists(s, t)
	case logic.OpDiv, logic.OpRem:
		return q.division(s, t)
	}
	args := make([]string, len(t.Args))
	for i, arg := range t.Args {
		args[i] = q.refer(s, arg)
	}
	if t.Op == logic.OpMul && !t.Args[0].IsConst() {
		q.products++
	}
	operator := [...]string{
		logic.OpNot: "not", logic.OpAnd: "and", logic.OpOr: "or", logic.OpIte: "ite",
		logic.OpEq: "=", logic.OpLe: "<=", logic.OpAdd: "+", logic.OpMul: "*",
	}[t.Op]
	return "(" + operator + " " + strings.Join(args, " ") + ")"
}

// division writes Go's / or % with SMT-LIB's div or mod, which agree with them
// when the dividend is not negative and leave division by zero unspecified.
func (q *query) division(s *scope, t *logic.Term) string {
	dividend, divisor := q.refer(s, t.Args[0]), t.Args[1]
	operator, byZero := "div", "0"
	if t.Op == logic.OpRem {
		operator, byZero = "mod", dividend
	}
	by := func(divisor string) string {
		return fmt.Sprintf("(ite (<= 0 %[2]s) (%[1]s %[2]s %[3]s) (- (%[1]s (- %[2]s) %[3]s)))", operator, dividend, divisor)
	}
	if !divisor.IsConst() {
		symbol := q.refer(s, divisor)
		return fmt.Sprintf("(ite (= %s 0) %s %s)", symbol, byZero, by(symbol))
	}
	// A negative divisor misleads the quantifier elimination of z3 4.8.
	text := by(new(big.Int).Abs(divisor.Value).String())
	if t.Op == logic.OpDiv && divisor.Value.Sign() < 0 {
		return "(- " + text + ")"
	}
	return text
}

func (q *query) exists(s *scope, t *logic.Term) string {
	q.quantified = true
	var binders []string
	for _, x := range t.Args[1:] {
		binders = append(binders, "("+q.variable(x)+" "+sortOf(x)+")")
	}
	slices.Sort(binders)
	return "(exists (" + strings.Join(slices.Compact(binders), " ") + ")\n" + q.inScope(s, t.Args[1:], t.Args[0]) + ")"
}
