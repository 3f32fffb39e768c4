package syntax

import (
	"cmp"
	"strconv"
)

// ExprString returns e as source text, with no more brackets than it needs.
func ExprString(e Expr) string { return oneLine(func(p *printer) { p.expr(e) }) }

// The surroundings of an expression decide whether it needs brackets.
// The zero value is a place where none does.
type surroundings struct {
	loosest    precedence // of the operators that may stand here bare
	following  precedence // of the operator that comes next in the text
	beforeBody bool       // a brace would open the body of an if or a for
}

func (s surroundings) needBrackets(e Expr) bool {
	switch e := e.(type) {
	case *Binary:
		return precedenceOf(e.Op) < s.loosest
	case *Is:
		return comparison < s.loosest
	case *Unary:
		return prefix < s.loosest
	case *Fraction: // like a quantifier, it would swallow what follows
		return s.following >= comparison
	case *Quantifier:
		return s.following != noOperator
	case *IntLit, *Event: // they would swallow a dot
		return s.following == selection
	case *Composite:
		return s.beforeBody && !e.New
	}
	return false
}

// before returns the surroundings of an operator's left operand.
func (s surroundings) before(level precedence) surroundings {
	s.loosest, s.following = level, level
	return s
}

// last returns the surroundings of the operand that ends an expression.
func (s surroundings) last(loosest precedence) surroundings {
	s.loosest = loosest
	return s
}

func (p *printer) expr(e Expr) { p.operand(e, surroundings{}) }

func (p *printer) wrappedExpr(e Expr) {
	p.wrap(e.Pos())
	p.expr(e)
}

func (p *printer) bracketed(e Expr) {
	p.reach(e.Pos())
	p.write("(")
	p.expr(e)
	p.write(")")
}

func (p *printer) operand(e Expr, s surroundings) {
	if s.needBrackets(e) {
		p.bracketed(e)
		return
	}
	p.reach(e.Pos())
	switch e := e.(type) {
	case *Name:
		p.write(e.Text)
	case *IntLit:
		p.write(e.spelling())
	case *StringLit:
		p.write(p.stringSpelling(e))
	case *Unary:
		p.write(e.Op)
		if inner, ok := e.X.(*Unary); ok && inner.Op == e.Op && e.Op != "!" {
			p.write(" ") // -- and ++ are tokens
		}
		p.operand(e.X, s.last(prefix))
	case *Binary:
		level := precedenceOf(e.Op)
		p.operand(e.X, s.before(level))
		p.write(" ", e.Op, " ")
		p.continueLine(e.Y.Pos(), p.brokenAt(e.OpPos) || p.brokenAt(e.Y.Pos()))
		p.operand(e.Y, s.last(level+1))
	case *Is:
		p.operand(e.X, s.before(comparison))
		p.write(" is ", e.Type.String())
	case *Select:
		p.operand(e.X, s.before(selection))
		p.write(".", e.Field.Text)
	case *Call:
		p.write(e.Func.Text, "(")
		joined(p, e.Args, ", ", p.wrappedExpr)
		p.write(")")
	case *Composite:
		if e.New {
			p.write("new ")
		}
		p.write(e.Type.Text, "{")
		joined(p, e.Fields, ", ", p.wrappedExpr)
		p.write("}")
	case *Quantifier:
		p.quantifier(e, s)
	case *Fraction:
		p.write("[", e.Num.spelling(), "/", e.Den.spelling(), "] ")
		p.operand(e.X, s.last(comparison))
	case *Event:
		p.event(e)
	case *Create:
		p.create(e)
	case *Endpoint:
		p.write("endpoint(")
		p.expr(e.Channel)
		p.write(", ")
		p.wrap(e.Spec.Pos())
		p.spec(e.Spec)
		p.write(")")
	}
}

func (e *IntLit) spelling() string { return cmp.Or(e.Text, e.Value.String()) }

// stringSpelling quotes afresh where the result must be one line, as a raw string need not be.
func (p *printer) stringSpelling(e *StringLit) string {
	if p.keepsBreaks && e.Text != "" {
		return e.Text
	}
	return strconv.Quote(e.Value)
}

func (p *printer) quantifier(e *Quantifier, s surroundings) {
	if e.Forall {
		p.write("forall ")
	} else {
		p.write("exists ")
	}
	wrapped(p, groupFields(e.Vars), ", ", p.fieldGroup)
	p.write(": ")
	p.wrap(e.Body.Pos())
	p.operand(e.Body, s.last(noOperator))
}

func (p *printer) create(e *Create) {
	p.write("create(")
	if e.Trigger != nil {
		p.event(e.Trigger)
		p.write("; ")
		wrapped(p, e.Waiters, ", ", p.event)
	}
	p.write(")")
}

func (p *printer) spec(spec Spec) {
	p.reach(spec.Pos())
	switch s := spec.(type) {
	case *Name:
		p.write(s.Text)
	case *Transfer:
		if s.Send {
			p.write("!(")
		} else {
			p.write("?(")
		}
		p.message(s.Message)
		p.write(")")
	case *Then:
		wrapped(p, s.Parts, "; ", p.action)
	case *Either:
		wrapped(p, s.Parts, " || ", func(part Spec) {
			if _, ok := part.(*Then); ok {
				p.spec(part)
			} else {
				p.action(part)
			}
		})
	}
}

// action writes a spec in brackets if it has parts.
func (p *printer) action(spec Spec) {
	switch spec.(type) {
	case *Then, *Either:
		p.write("(")
		p.spec(spec)
		p.write(")")
	default:
		p.spec(spec)
	}
}
