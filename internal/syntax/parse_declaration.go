package syntax

import "slices"

var (
	declarationKeywords = []string{"import", "protocol", "struct", "pred", "func", "entail"}
	contractKeywords    = []string{"requires", "ensures"}
)

// File = {Declaration}
func (p *parser) declarations() {
	for p.tok.kind != endToken {
		first := p.tok
		if p.attempt(p.declaration) {
			continue
		}
		p.file.Damaged = true
		if p.tok == first {
			p.damageLastDeclaration()
			p.advance()
		}
		p.skipDeclaration()
	}
}

// damageLastDeclaration accounts for stray text, which one brace too many may
// have cut off from the declaration before it.
func (p *parser) damageLastDeclaration() {
	if n := len(p.file.Decls); n > 0 {
		switch last := p.file.Decls[n-1].(type) {
		case *Protocol:
			last.Damaged = true
		case *Func:
			last.Damaged = true
		}
	}
}

// Declaration = Import | Protocol | Struct | Pred | Func | Entail
func (p *parser) declaration() {
	at := p.here()
	keyword := p.keyword(declarationKeywords...)
	if keyword == "" {
		if p.unbalanced {
			p.abandon()
		}
		p.failToStart("a declaration", "one begins with protocol, func, struct, pred, entail or import")
	}
	p.nesting, p.damaged, p.unbalanced = nesting{}, false, false
	var decl Decl
	switch keyword {
	case "import":
		decl = p.importDecl(at)
	case "protocol":
		decl = p.protocolDecl(at)
	case "struct":
		decl = p.structDecl(at)
	case "pred":
		decl = p.predDecl(at)
	case "func":
		decl = p.funcDecl(at)
	case "entail":
		decl = p.entailDecl(at)
	}
	p.file.Decls = append(p.file.Decls, decl)
}

// headAndBody parses a declaration that ends in a block. A broken head
// abandons it, but only after the body has been searched for errors.
func (p *parser) headAndBody(head, body func()) {
	if !p.attempt(head) {
		if p.skipUntil(p.atBlock); p.at("{") {
			body()
		}
		p.abandon()
	}
	if !p.attempt(body) {
		p.skipDeclaration()
	}
}

// Import = "import" string ";"
func (p *parser) importDecl(at At) *Import {
	if p.tok.kind != stringToken {
		p.failExpecting("a file name in quotes")
	}
	decl := &Import{At: at, Path: p.stringLit().Value}
	p.semicolon("the import")
	return decl
}

// Struct = "struct" name "{" {FieldGroup ";"} "}"
func (p *parser) structDecl(at At) *Struct {
	decl := &Struct{At: at, Name: p.name("the struct's name")}
	groups, _, end := braced(p, lone, func() []Field {
		group := p.fieldGroup("a field's name")
		p.semicolon("the field")
		return group
	})
	decl.Fields, decl.End = slices.Concat(groups...), end
	p.file.Damaged = p.file.Damaged || p.damaged
	return decl
}

// Pred = "pred" name Params "=" Expr ";"
func (p *parser) predDecl(at At) *Pred {
	decl := &Pred{At: at, Name: p.name("the predicate's name"), Params: p.params()}
	p.expect("=", "before the predicate's formula")
	decl.Body = p.expr(anywhere)
	p.semicolon("the predicate")
	return decl
}

// Entail = "entail" Expr "|-" Expr ";"
func (p *parser) entailDecl(at At) *Entail {
	decl := &Entail{At: at, Left: p.expr(anywhere)}
	p.expect("|-", "between the two sides of the entailment")
	decl.Right = p.expr(anywhere)
	p.semicolon("the entailment")
	return decl
}

// Func = "func" name Params [Type] Contract Block
func (p *parser) funcDecl(at At) *Func {
	decl := &Func{At: at, Body: &Block{At: at, End: at.Start}}
	p.headAndBody(func() {
		decl.Name = p.name("the function's name")
		decl.Params = p.params()
		if p.atResult() {
			decl.Result = new(p.typeName())
		}
	}, func() {
		p.contract(decl)
		decl.Body = p.block(lone)
	})
	decl.Damaged = p.damaged
	return decl
}

// atResult tells a result type from a contract's keyword, however that is spelt,
// and from the first statement of a body that lacks its brace.
func (p *parser) atResult() bool {
	switch {
	case p.tok.kind != nameToken:
		return p.at("*")
	case p.tok.is(contractKeywords...):
		return false
	case p.next.is("{", ".") || p.next.is(contractKeywords...):
		return true
	}
	meant, _ := p.tok.misspells(contractKeywords...)
	return meant == "" && !p.onNewLine()
}

// Contract = {("requires" | "ensures") Clause}
func (p *parser) contract(decl *Func) {
	for {
		clauses := &decl.Requires
		switch p.keyword(contractKeywords...) {
		case "":
			return
		case "ensures":
			clauses = &decl.Ensures
		}
		if !p.attempt(func() { *clauses = append(*clauses, p.clause()) }) {
			p.skipUntil(func() bool { return p.tok.is(contractKeywords...) || p.atBlock() })
		}
	}
}

// Clause = Expr ";"
//
// The semicolon may be left out before the body.
func (p *parser) clause() Expr {
	formula := p.expr(inClause)
	if !p.at("{") {
		p.semicolon("the formula")
	}
	return formula
}

// Params = "(" list(FieldGroup) ")"
func (p *parser) params() []Field {
	p.expect("(", "before the parameters")
	groups := list(p, func() []Field { return p.fieldGroup("a parameter's name") }, ")")
	p.expect(")", "after the parameters")
	return slices.Concat(groups...)
}

// FieldGroup = name {"," name} Type
func (p *parser) fieldGroup(what string) []Field {
	group := list(p, func() Field { return Field{Name: p.name(what)} })
	shared := p.typeName()
	for i := range group {
		group[i].Type = shared
	}
	return group
}

// Type = ["*"] name ["." name]
func (p *parser) typeName() Type {
	t := Type{At: p.here(), Pointer: p.accept("*")}
	t.Name = p.qualifiedName().Text
	return t
}

func (p *parser) qualifiedName() Name {
	name := p.name("a type")
	if p.accept(".") {
		name.Text += "." + p.name("a type's name after the dot").Text
	}
	return name
}
