package syntax

import (
	"math/big"

	"mercurius/internal/diag"
)

// An Expr is an expression or a formula. Brackets leave no node.
// true, false, nil, close and _ are Names.
type Expr interface {
	Node
	expr()
}

type (
	// IntLit is an integer literal in any of Go's bases. It is not negative.
	IntLit struct {
		At
		Value *big.Int
		Text  string // as written; may be empty in a node that was not parsed
	}

	// StringLit is a string literal, unquoted.
	StringLit struct {
		At
		Value string
		Text  string // as written; may be empty in a node that was not parsed
	}

	// Unary is `!X`, `-X` or `+X`.
	Unary struct {
		At
		Op string
		X  Expr
	}

	// Binary is `X Op Y`. From the loosest to the tightest, Op is one of
	//
	//	||
	//	&&
	//	== != < <= > >= |->
	//	+ -
	//	* / %
	Binary struct {
		At    // the start of X
		Op    string
		OpPos diag.Pos
		X, Y  Expr
	}

	// Is is `X is Type`, and binds as == does. `m is close` has the type name "close".
	Is struct {
		At
		X    Expr
		Type Type
	}

	// Select is `X.Field`.
	Select struct {
		At
		X     Expr
		Field Name
	}

	// Call is `Func(Args)`: a function, a built-in or a predicate.
	Call struct {
		Func Name
		Args []Expr
	}

	// Composite is `Type{Fields}` or `new Type{Fields}`.
	Composite struct {
		At
		New    bool
		Type   Name
		Fields []Expr
	}

	// Quantifier is `exists x T, …: Body` or the same with forall.
	// Body reaches as far to the right as it can.
	Quantifier struct {
		At
		Forall bool
		Vars   []Field
		Body   Expr
	}

	// Fraction is `[Num/Den] X`, and binds more loosely than |-> and more tightly than &&.
	Fraction struct {
		At
		Num, Den *IntLit
		X        Expr
	}

	// Event is `Role@Label`. Each part of a label such as 2.1 is a number or an alias.
	Event struct {
		Role  Name
		Label []Name
	}

	// Create is `create()` or `create(Trigger; Waiters)`.
	Create struct {
		At
		Trigger *Event // nil in create()
		Waiters []*Event
	}

	// Endpoint is `endpoint(Channel, Spec)`.
	Endpoint struct {
		At
		Channel Expr
		Spec    Spec
	}
)

func (c *Call) Pos() diag.Pos  { return c.Func.Start }
func (e *Event) Pos() diag.Pos { return e.Role.Start }

func (*Name) expr()       {}
func (*IntLit) expr()     {}
func (*StringLit) expr()  {}
func (*Unary) expr()      {}
func (*Binary) expr()     {}
func (*Is) expr()         {}
func (*Select) expr()     {}
func (*Call) expr()       {}
func (*Composite) expr()  {}
func (*Quantifier) expr() {}
func (*Fraction) expr()   {}
func (*Event) expr()      {}
func (*Create) expr()     {}
func (*Endpoint) expr()   {}

// A Spec is what a role has left to do on one channel. A *Name is a
// second-order variable, or emp.
type Spec interface {
	Node
	spec()
}

type (
	// Transfer is `!(Message)` or `?(Message)`.
	Transfer struct {
		At
		Send    bool
		Message Message
	}

	// Then is `a; b; …`, with two or more parts.
	Then struct {
		At
		Parts []Spec
	}

	// Either is `a || b || …`, with two or more parts. It binds more loosely than Then.
	Either struct {
		At
		Parts []Spec
	}
)

func (*Name) spec()     {}
func (*Transfer) spec() {}
func (*Then) spec()     {}
func (*Either) spec()   {}
