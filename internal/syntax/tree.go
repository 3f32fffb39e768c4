// Package syntax turns .mer text into a syntax tree, and back.
//
// The parser accepts the whole language and checks no names or types. Later
// phases refuse what they do not support, by name and at its position.
package syntax

import "mercurius/internal/diag"

// A Node is a part of the tree.
type Node interface{ Pos() diag.Pos }

// At gives a node the position of its first token.
type At struct{ Start diag.Pos }

func (a At) Pos() diag.Pos { return a.Start }

// A File is one parsed .mer file.
type File struct {
	Source   *diag.File
	Decls    []Decl
	Comments []Comment
	Events   []*Event // wherever they stand
	Damaged  bool     // a syntax error cost a declaration or a struct's field
}

// A Comment keeps its markers in Text.
type Comment struct {
	At
	Text string
}

// A Name is an identifier. The zero Name stands for one that was left out.
type Name struct {
	At
	Text string
}

// A Type is T, *T or, for a type of another Go package, pkg.T.
type Type struct {
	At
	Pointer bool
	Name    string // "chan" for a channel; "pkg.T" keeps its dot
}

// A Field is a name with its type: a parameter, a struct field or a bound
// variable. In "a, b int" each name gets the type.
type Field struct {
	Name Name
	Type Type
}

// A Decl is a declaration at the top of a file.
type Decl interface {
	Node
	decl()
}

type (
	// Import is `import "path";`.
	Import struct {
		At
		Path string
	}

	// Protocol is `protocol Name(role A, B; chan c, d[1]) { … }`.
	Protocol struct {
		At
		Name     Name
		Roles    []Name
		Channels []Channel
		Body     *Sequence
		Damaged  bool // a syntax error cost a part of the body
	}

	// Struct is `struct Name { f T; … }`.
	Struct struct {
		At
		Name   Name
		Fields []Field
		End    diag.Pos // the closing brace
	}

	// Pred is `pred name(x T, …) = F;`.
	Pred struct {
		At
		Name   Name
		Params []Field
		Body   Expr
	}

	// Func is `func name(x T, …) R requires F; ensures G; { … }`.
	Func struct {
		At
		Name              Name
		Params            []Field
		Result            *Type // nil if there is none
		Requires, Ensures []Expr
		Body              *Block
		Damaged           bool // a syntax error cost a part of the contract or the body
	}

	// Entail is `entail F |- G;`.
	Entail struct {
		At
		Left, Right Expr
	}
)

// A Channel is `c` or `c[4]` in a protocol's head.
type Channel struct {
	Name     Name
	Capacity *IntLit // nil if none is given
}

func (*Import) decl()   {}
func (*Protocol) decl() {}
func (*Struct) decl()   {}
func (*Pred) decl()     {}
func (*Func) decl()     {}
func (*Entail) decl()   {}
