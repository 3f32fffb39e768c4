package syntax

import "mercurius/internal/diag"

// A Stmt is a statement of a core program.
type Stmt interface {
	Node
	stmt()
}

type (
	// Block is `{ … }`.
	Block struct {
		At
		Stmts []Stmt
		End   diag.Pos // the closing brace
	}

	// Define is `Name := Value;`.
	Define struct {
		Name  Name
		Value Expr
	}

	// Assign is `Target = Value;`, `Target += Value;` or `Target++;`.
	Assign struct {
		Target, Value Expr   // Value is nil after ++ and --
		Op            string // "" for =; "+", "-" or "*" for +=, -= and *=; "++" or "--"
	}

	// Do is an expression as a statement, as in `send(c, 1);`.
	Do struct{ X Expr }

	// If is `if Cond { … } else …`.
	If struct {
		At
		Cond Expr
		Then *Block
		Else Stmt // nil, *Block or *If
	}

	// For is `for Cond invariant F; { … }`. The last semicolon may be left out.
	For struct {
		At
		Cond       Expr // nil in `for { … }`
		Invariants []Expr
		Body       *Block
	}

	// Continue is `continue;`.
	Continue struct{ At }

	// Return is `return Value;`.
	Return struct {
		At
		Value Expr // nil if there is none
	}

	// Assert is `assert Formula;`.
	Assert struct {
		At
		Formula Expr
	}

	// Parallel is `par { … } and { … }`, with two or more arms.
	Parallel struct {
		At
		Arms []*Block
	}

	// Session is `session Protocol;`.
	Session struct {
		At
		Protocol Name
	}

	// Role is `role Name;`.
	Role struct {
		At
		Name Name
	}
)

func (d *Define) Pos() diag.Pos { return d.Name.Start }
func (a *Assign) Pos() diag.Pos { return a.Target.Pos() }
func (d *Do) Pos() diag.Pos     { return d.X.Pos() }

func (*Block) stmt()    {}
func (*Define) stmt()   {}
func (*Assign) stmt()   {}
func (*Do) stmt()       {}
func (*If) stmt()       {}
func (*For) stmt()      {}
func (*Break) stmt()    {}
func (*Continue) stmt() {}
func (*Return) stmt()   {}
func (*Assert) stmt()   {}
func (*Parallel) stmt() {}
func (*Session) stmt()  {}
func (*Role) stmt()     {}
