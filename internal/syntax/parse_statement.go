package syntax

import "strings"

var statementKeywords = []string{"if", "for", "return", "assert", "par", "break", "continue", "session", "role"}

// foreignStatements says what to write for statements of other languages.
var foreignStatements = map[string]string{
	"var":    "declare a variable with x := value;",
	"let":    "declare a variable with x := value;",
	"while":  "write for condition { … }",
	"go":     "start threads with par { … } and { … }",
	"choice": "a program chooses with if",
	"switch": "a program chooses with if",
}

// Block = "{" {Statement} "}"
func (p *parser) block(kind blockKind) *Block {
	stmts, start, end := braced(p, kind, p.statement)
	return &Block{At: At{start}, Stmts: stmts, End: end}
}

// Statement = Block | If | For | "par" arms("and") | Simple ";"
//
//	| ("return" [Expr] | "assert" Expr | "break" | "continue" | "session" name | "role" name) ";"
func (p *parser) statement() Stmt {
	at := p.here()
	if p.at("{") {
		return p.block(lone)
	}
	var stmt Stmt
	switch p.statementKeyword() {
	case "if":
		return p.ifStatement(at)
	case "for":
		return p.forStatement(at)
	case "par":
		blocks := arms(p, at, "par", p.block)
		if len(blocks) == 1 {
			return blocks[0]
		}
		return &Parallel{At: at, Arms: blocks}
	case "return":
		stmt = p.returnStatement(at)
	case "assert":
		stmt = &Assert{At: at, Formula: p.expr(anywhere)}
	case "break":
		stmt = &Break{at}
	case "continue":
		stmt = &Continue{at}
	case "session":
		stmt = &Session{At: at, Protocol: p.name("a protocol's name")}
	case "role":
		stmt = &Role{At: at, Name: p.roleName()}
	default:
		stmt = p.simpleStatement()
	}
	p.semicolon("the statement")
	return stmt
}

// statementKeyword moves past the keyword that begins a statement, if there is
// one. A word that is assigned to, selected from or called is a plain name.
func (p *parser) statementKeyword() string {
	switch {
	case p.tok.kind != nameToken:
		p.failToStart("a statement", p.receiveHint())
	case p.next.is(":=", "=", "+=", "-=", "*=", "++", "--", "."):
		return ""
	case p.next.text == "(" && !p.tok.is("if", "for", "return", "assert"):
		return ""
	}
	p.refuseStrayArm()
	if advice, foreign := foreignStatements[p.tok.text]; foreign {
		p.failToStart("a statement", advice)
	}
	return p.keyword(statementKeywords...)
}

// Simple = name ":=" Expr | Expr [("=" | "+=" | "-=" | "*=") Expr | "++" | "--"]
func (p *parser) simpleStatement() Stmt {
	if p.next.text == "<" {
		if third := p.afterNext(); third.text == "-" && p.next.touches(third) {
			p.fail(p.next.start, "there is no '<-' operator", "write send(channel, value);")
		}
	}
	target := p.expr(inTarget)
	switch op := p.tok.text; op {
	case ":=":
		name, ok := target.(*Name)
		if !ok {
			p.fail(target.Pos(), "only a name can stand before ':='", "assign with =")
		}
		p.advance()
		return &Define{Name: *name, Value: p.expr(anywhere)}
	case "=", "+=", "-=", "*=":
		p.advance()
		return &Assign{Target: target, Op: strings.TrimSuffix(op, "="), Value: p.expr(anywhere)}
	case "++", "--":
		p.advance()
		return &Assign{Target: target, Op: op}
	case ",":
		p.fail(p.tok.start, "a statement assigns to one variable at a time", "")
	}
	return &Do{X: target}
}

func (p *parser) returnStatement(at At) *Return {
	if p.tok.is(";", "}") {
		return &Return{At: at}
	}
	return &Return{At: at, Value: p.expr(anywhere)}
}

// If = "if" Expr Block ["else" (If | Block)]
func (p *parser) ifStatement(at At) *If {
	stmt := &If{At: at, Cond: p.condition(), Then: p.block(arm)}
	hasElse := p.next.is("{", "if") || p.at("else") && p.next.kind == nameToken
	if p.atUnjoinedBlock() {
		p.reportExpected("'else' between the two blocks")
	} else if !hasElse || p.keyword("else") == "" {
		return stmt
	}
	if at := p.here(); p.accept("if") {
		p.link()
		stmt.Else = p.ifStatement(at)
	} else {
		stmt.Else = p.block(lone)
	}
	return stmt
}

// For = "for" [Expr] {"invariant" Clause} Block
func (p *parser) forStatement(at At) *For {
	stmt := &For{At: at}
	if !p.tok.is("{", "invariant") {
		stmt.Cond = p.condition()
	}
	for p.keyword("invariant") != "" {
		stmt.Invariants = append(stmt.Invariants, p.clause())
	}
	stmt.Body = p.block(lone)
	return stmt
}

func (p *parser) condition() Expr {
	cond := p.expr(inCondition)
	if p.at(":=") {
		p.fail(p.tok.start, "'if' and 'for' take only a condition", "declare the variable on the line before")
	}
	return cond
}
