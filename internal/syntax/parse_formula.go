package syntax

import "slices"

// Fraction = "[" number "/" number "]" Expr
//
// The expression ends at the first && or ||.
func (p *parser) fraction() *Fraction {
	const what = "a number in a fraction such as [1/2]"
	fraction := &Fraction{At: At{p.advance().start}, Num: p.intLit(what)}
	p.expect("/", "in the fraction")
	fraction.Den = p.intLit(what)
	p.expect("]", "after the fraction")
	fraction.X = p.binary(comparison)
	return fraction
}

var quantifierKeywords = []string{"exists", "forall"}

func (p *parser) atQuantifier() bool {
	if !p.atPrefixWord() {
		return false
	}
	meant, _ := p.tok.misspells(quantifierKeywords...)
	return p.tok.is(quantifierKeywords...) || meant != "" && p.next.start.Line == p.tok.start.Line
}

// Quantifier = ("exists" | "forall") FieldGroup {"," FieldGroup} ":" Expr
func (p *parser) quantifier() *Quantifier {
	q := &Quantifier{At: p.here(), Forall: p.keyword(quantifierKeywords...) == "forall"}
	q.Vars = slices.Concat(list(p, func() []Field { return p.fieldGroup("a variable's name") })...)
	p.expect(":", "after the quantifier's variables")
	q.Body = p.binary(disjunction)
	return q
}

// Create = "create" "(" [Event ";" Event {"," Event}] ")"
//
// The caller reads the brackets.
func (p *parser) create(at At) *Create {
	create := &Create{At: at}
	if !p.at(")") {
		create.Trigger = p.event()
		p.expect(";", "before the events that wait")
		create.Waiters = list(p, p.event)
	}
	return create
}

// Endpoint = "endpoint" "(" Expr "," Spec ")"
//
// The caller reads the brackets.
func (p *parser) endpoint(at At) *Endpoint {
	endpoint := &Endpoint{At: at, Channel: p.argument()}
	p.expect(",", "after the endpoint's channel")
	endpoint.Spec = p.spec()
	return endpoint
}

// Spec = Then {"||" Then}
func (p *parser) spec() Spec {
	p.descend()
	defer p.ascend()
	parts := []Spec{p.then()}
	for p.accept("||") {
		parts = append(parts, p.then())
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return &Either{At: At{parts[0].Pos()}, Parts: parts}
}

// Then = Action {";" Action} [";"]
func (p *parser) then() Spec {
	parts := []Spec{p.action()}
	for p.accept(";") && !p.tok.is(")", "||") {
		parts = append(parts, p.action())
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return &Then{At: At{parts[0].Pos()}, Parts: parts}
}

// Action = ("!" | "?") Message | "(" Spec ")" | name
func (p *parser) action() Spec {
	switch at := p.here(); {
	case p.tok.is("!", "?"):
		return &Transfer{At: at, Send: p.advance().text == "!", Message: p.message()}
	case p.accept("("):
		spec := p.spec()
		p.expect(")", "after the endpoint's steps")
		return spec
	}
	return new(p.name("!(…) to send, ?(…) to receive, or a name"))
}
