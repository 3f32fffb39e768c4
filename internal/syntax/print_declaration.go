package syntax

import (
	"slices"
	"strconv"

	"mercurius/internal/diag"
)

func (p *printer) declarations(decls []Decl) {
	for i, decl := range decls {
		s := asInSource
		if i > 0 && (hasBody(decls[i-1]) || hasBody(decl)) {
			s = apart
		}
		p.startLine(decl.Pos(), s)
		p.declaration(decl)
	}
}

func hasBody(decl Decl) bool {
	switch decl.(type) {
	case *Protocol, *Func:
		return true
	}
	return false
}

func (p *printer) declaration(decl Decl) {
	switch d := decl.(type) {
	case *Import:
		p.write("import ", strconv.Quote(d.Path), ";")
	case *Protocol:
		p.protocol(d)
	case *Struct:
		p.structDecl(d)
	case *Pred:
		p.signature("pred ", d.Name, d.Params)
		p.write(" = ")
		p.wrappedExpr(d.Body)
		p.write(";")
	case *Func:
		p.signature("func ", d.Name, d.Params)
		if d.Result != nil {
			p.write(" ", d.Result.String())
		}
		p.clausesAndBody(contractOf(d), d.Body)
	case *Entail:
		p.write("entail ")
		p.expr(d.Left)
		p.write(" |- ")
		p.wrappedExpr(d.Right)
		p.write(";")
	}
}

// structDecl keeps a struct on one line if it was written so.
func (p *printer) structDecl(d *Struct) {
	p.write("struct ", d.Name.Text, " ")
	groups := groupFields(d.Fields)
	field := func(group fieldGroup) {
		p.fieldGroup(group)
		p.write(";")
	}
	switch {
	case d.Start.Line != d.End.Line:
		lines(p, groups, d.End, field)
	case len(groups) == 0:
		p.write("{}")
	default:
		p.write("{ ")
		joined(p, groups, " ", field)
		p.write(" ")
		p.reach(d.End)
		p.write("}")
	}
}

func (p *printer) signature(keyword string, name Name, params []Field) {
	p.write(keyword, name.Text, "(")
	joined(p, groupFields(params), ", ", func(group fieldGroup) {
		p.wrap(group.Pos())
		p.fieldGroup(group)
	})
	p.write(")")
}

// A fieldGroup is the fields that were written with one type, as in "a, b int".
type fieldGroup []Field

func (g fieldGroup) Pos() diag.Pos { return g[0].Name.Start }

func groupFields(fields []Field) []fieldGroup {
	var groups []fieldGroup
	for i, field := range fields {
		if i == 0 || !field.Type.Start.Known() || field.Type != fields[i-1].Type {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], field)
	}
	return groups
}

func (p *printer) fieldGroup(group fieldGroup) {
	joined(p, group, ", ", func(field Field) { p.name(field.Name) })
	p.write(" ", group[0].Type.String())
}

// String returns t as it is written.
func (t Type) String() string {
	if t.Pointer {
		return "*" + t.Name
	}
	return t.Name
}

// A clause is one line of a contract, or an invariant.
type clause struct {
	keyword string
	formula Expr
}

func clausesOf(keyword string, formulas []Expr) []clause {
	var clauses []clause
	for _, formula := range formulas {
		clauses = append(clauses, clause{keyword, formula})
	}
	return clauses
}

// contractOf keeps the order of the source, so that comments stay with their clauses.
func contractOf(d *Func) []clause {
	clauses := append(clausesOf("requires", d.Requires), clausesOf("ensures", d.Ensures)...)
	slices.SortStableFunc(clauses, func(a, b clause) int { return a.formula.Pos().Compare(b.formula.Pos()) })
	return clauses
}

// clausesAndBody gives each clause a line, and then the body's brace too.
func (p *printer) clausesAndBody(clauses []clause, body *Block) {
	p.write(" ")
	if len(clauses) > 0 {
		p.indent++
		for _, c := range clauses {
			p.startLine(c.formula.Pos(), packed)
			p.write(c.keyword, " ")
			p.expr(c.formula)
			p.write(";")
		}
		p.commentLines(body.Start, packed)
		p.indent--
		p.newline(p.indent, false)
	}
	p.block(body)
}
