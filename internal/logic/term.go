// Package logic defines the terms and formulas in which every pure obligation
// is stated, and the interface of the solvers that decide them.
//
// Terms are immutable and shared, so a term is a graph whose unfolding as a
// tree can be exponential. Every walk must remember the nodes it has seen.
package logic

import (
	"math/big"
	"sync/atomic"
)

// A Sort is the set of values that a term ranges over. String, Pointer and
// Type are infinite sets of names, which have equality and nothing else.
type Sort uint8

const (
	Bool Sort = iota
	Int
	String
	Pointer
	Type // the dynamic type of a message; a type test is an equality
)

func (s Sort) String() string { return [...]string{"bool", "int", "string", "pointer", "type"}[s] }

// An Op is the operator at the root of a term.
type Op uint8

const (
	OpVar    Op = iota // identified by its address; Name is only for display
	OpConst            // True, False, Value for an Int, Name for the other sorts
	OpNot              // !Args[0]
	OpAnd              // two or more Args
	OpOr               // two or more Args
	OpIte              // if Args[0] then Args[1] else Args[2], at any sort
	OpEq               // Args[0] == Args[1], at any sort
	OpLe               // Args[0] <= Args[1]
	OpAdd              // two or more Args
	OpMul              // Args[0] * Args[1]; a constant factor comes first
	OpDiv              // Args[0] / Args[1], rounding toward zero; x/0 is 0
	OpRem              // Args[0] % Args[1], with the sign of Args[0]; x%0 is x
	OpExists           // Args[0] holds for some values of the variables Args[1:]
)

// A Term is a value or, at sort Bool, a formula. Build terms only with this
// package's functions, which fold constants.
type Term struct {
	Op    Op
	Sort  Sort
	Args  []*Term
	Name  string
	Value *big.Int
	Born  Age // of a variable
}

// True and False are the only constants of sort Bool, so == tests for them.
var (
	True  = &Term{Op: OpConst, Sort: Bool, Name: "true"}
	False = &Term{Op: OpConst, Sort: Bool, Name: "false"}
)

// Nil is the pointer to nothing.
var Nil = Named(Pointer, "nil")

// NewVar returns a variable that differs from all others.
func NewVar(name string, sort Sort) *Term {
	return &Term{Op: OpVar, Sort: sort, Name: name, Born: Age(variables.Add(1))}
}

// An Age orders variables by when they were made. Only comparisons of ages mean anything.
type Age uint64

var variables atomic.Uint64

// Now returns an age that is at least that of every variable so far, and below that of any to come.
func Now() Age { return Age(variables.Load()) }

// Truth returns True or False.
func Truth(b bool) *Term {
	if b {
		return True
	}
	return False
}

// Number returns an integer constant.
func Number(n int64) *Term { return BigNumber(big.NewInt(n)) }

// BigNumber returns an integer constant. The caller must not change n afterwards.
func BigNumber(n *big.Int) *Term { return &Term{Op: OpConst, Sort: Int, Value: n} }

// Named returns a constant of sort String, Pointer or Type. Constants with
// different names are different values.
func Named(sort Sort, name string) *Term { return &Term{Op: OpConst, Sort: sort, Name: name} }

// Zero returns Go's zero value at a sort.
func Zero(sort Sort) *Term {
	switch sort {
	case Bool:
		return False
	case Int:
		return Number(0)
	case String:
		return Named(String, "")
	}
	return Named(sort, "nil")
}

// IsConst reports whether t is a constant.
func (t *Term) IsConst() bool { return t.Op == OpConst }

// Int64 returns t's value if it is an integer constant that fits.
func (t *Term) Int64() (int64, bool) {
	if t.Value == nil || !t.Value.IsInt64() {
		return 0, false
	}
	return t.Value.Int64(), true
}

// Same reports whether a and b are written alike. It looks only a few levels
// deep, so false does not mean that they differ.
func Same(a, b *Term) bool { return same(a, b, 3) }

func same(a, b *Term, depth int) bool {
	switch {
	case a == b:
		return true
	case a.Op != b.Op || a.Op == OpVar || a.Sort != b.Sort || len(a.Args) != len(b.Args):
		return false
	case a.Op == OpConst:
		return a.Name == b.Name && (a.Sort != Int || a.Value.Cmp(b.Value) == 0)
	case depth == 0:
		return false
	}
	for i := range a.Args {
		if !same(a.Args[i], b.Args[i], depth-1) {
			return false
		}
	}
	return true
}
