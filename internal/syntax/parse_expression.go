package syntax

// A precedence says how tightly an operator binds.
type precedence int

const (
	noOperator precedence = iota
	disjunction
	conjunction
	comparison
	sum
	product
	prefix
	selection
)

func precedenceOf(op string) precedence {
	switch op {
	case "||":
		return disjunction
	case "&&":
		return conjunction
	case "==", "!=", "<", "<=", ">", ">=", "|->", "is":
		return comparison
	case "+", "-":
		return sum
	case "*", "/", "%":
		return product
	}
	return noOperator
}

// A place is where an expression stands, as far as that changes how it is read.
type place uint8

const (
	anywhere    place = iota
	inTarget          // at the start of a statement, where = ends it
	inCondition       // after if or for, where a brace opens the body
	inClause          // in a contract or an invariant, where a brace may open the body
)

// Expr = Unary {operator Unary | "is" Type}
func (p *parser) expr(where place) Expr {
	outer := p.place
	p.place = where
	x := p.binary(disjunction)
	p.place = outer
	return x
}

// binary parses an expression whose operators bind at least as tightly as loosest.
func (p *parser) binary(loosest precedence) Expr {
	x := p.unary()
	// Only after a type could a tighter operator follow, as in "x is T + 1".
	for tightest := product; ; {
		op := p.operator()
		level := precedenceOf(op)
		if level < loosest || level > tightest {
			return x
		}
		tightest = level
		p.link()
		opPos := p.tok.start
		if !p.accept(op) {
			p.mistakenFor(op, "in an expression")
		}
		if op == "is" {
			x = &Is{At: At{x.Pos()}, X: x, Type: p.typeName()}
		} else {
			x = &Binary{At: At{x.Pos()}, Op: op, OpPos: opPos, X: x, Y: p.binary(level + 1)}
		}
	}
}

// operator returns the current token's text, or the operator that it is a slip for.
func (p *parser) operator() string {
	joinsOperands := !p.onNewLine() && p.next.text != "{"
	switch {
	case p.at("=") && p.place != inTarget:
		return "=="
	case p.at("->") && p.place != inTarget:
		return "|->"
	case p.at("&") || p.at("and") && joinsOperands:
		return "&&"
	case p.at("|") || p.at("or") && joinsOperands:
		return "||"
	}
	return p.tok.text
}

// Unary = ("!" | "-" | "+") Unary | Fraction | Quantifier | Operand {"." name}
func (p *parser) unary() Expr {
	p.descend()
	defer p.ascend()
	switch at := p.here(); {
	case p.tok.is("!", "-", "+"):
		return &Unary{At: at, Op: p.advance().text, X: p.unary()}
	case p.at("["):
		return p.fraction()
	case p.atQuantifier():
		return p.quantifier()
	}
	x := p.operand()
	for p.accept(".") {
		field := p.name("a field's name after the dot")
		if pkg, ok := x.(*Name); ok && p.atLiteral() {
			x = p.composite(pkg.At, false, Name{pkg.At, pkg.Text + "." + field.Text})
			continue
		}
		p.link()
		x = &Select{At: At{x.Pos()}, X: x, Field: field}
	}
	return x
}

// Operand = number | character | string | "(" Expr ")" | Event | Composite | Call | name
func (p *parser) operand() Expr {
	switch {
	case p.tok.kind == numberToken:
		return p.intLit("a number")
	case p.tok.kind == runeToken:
		return p.runeLit()
	case p.tok.kind == stringToken:
		return p.stringLit()
	case p.accept("("):
		x := p.expr(anywhere)
		p.expect(")", "after the expression")
		return x
	case p.atLeftArrow():
		p.fail(p.tok.start, "there is no '<-' operator", p.receiveHint())
	case p.tok.kind == nameToken && p.next.text == "@":
		return p.event()
	case p.at("new") && p.atPrefixWord():
		return p.composite(At{p.advance().start}, true, p.qualifiedName())
	}
	name := p.name("an expression")
	switch {
	case p.at("("):
		return p.call(name)
	case p.atLiteral():
		return p.composite(name.At, false, name)
	}
	return &name
}

func (p *parser) receiveHint() string {
	if p.atLeftArrow() {
		return "write recv(channel)"
	}
	return ""
}

// atPrefixWord reports whether the current word governs the name after it,
// which is so unless that name can follow a whole operand.
func (p *parser) atPrefixWord() bool {
	return p.next.kind == nameToken && !p.next.is("is", "invariant")
}

// Call = Create | Endpoint | name "(" list(Expr) ")"
func (p *parser) call(name Name) Expr {
	p.advance()
	var call Expr
	switch name.Text {
	case "create":
		call = p.create(name.At)
	case "endpoint":
		call = p.endpoint(name.At)
	default:
		call = &Call{Func: name, Args: list(p, p.argument, ")")}
	}
	p.expect(")", "after the arguments")
	return call
}

func (p *parser) argument() Expr { return p.expr(anywhere) }

// Composite = ["new"] name ["." name] "{" list(Expr) "}"
func (p *parser) composite(at At, isNew bool, typeName Name) *Composite {
	p.expect("{", "after the type")
	literal := &Composite{At: at, New: isNew, Type: typeName, Fields: list(p, p.argument, "}")}
	if p.at(":") {
		p.fail(p.tok.start, "a literal does not name its fields", "give their values in the order of the struct")
	}
	p.expect("}", "after the fields")
	return literal
}

// atLiteral reports whether a brace after a name opens a composite literal and
// not a body. Where it could be either, it is a literal if the expression or
// the real body goes on after it. As in Go, a condition may not hold one.
func (p *parser) atLiteral() bool {
	if !p.at("{") || p.place == anywhere || p.place == inTarget {
		return p.at("{")
	}
	group := p.lookPastBraces()
	goesOn := precedenceOf(group.after.text) != noOperator || group.after.text == "." || group.after.followsClause()
	if p.place == inClause {
		tooLong := group == braceGroup{}
		return goesOn || tooLong || group.after.text == ";" && group.second.followsClause()
	}
	if goesOn && group.after.start.Line == group.closer.start.Line {
		p.report(p.prev.start, "a literal in a condition needs brackets around it", "to test a message's type, write m is T")
		return true
	}
	return false
}

func (t token) followsClause() bool { return t.is("{", "requires", "ensures", "invariant") }
