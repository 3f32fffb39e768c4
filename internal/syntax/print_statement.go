package syntax

import "mercurius/internal/diag"

func (p *printer) block(b *Block) { lines(p, b.Stmts, b.End, p.statement) }

func (p *printer) statement(stmt Stmt) {
	switch s := stmt.(type) {
	case *Block:
		p.block(s)
	case *If:
		p.ifStatement(s)
	case *For:
		p.forStatement(s)
	case *Parallel:
		p.write("par ")
		if fitsOneLine(s) {
			joined(p, s.Arms, " and ", p.oneLineBlock)
		} else {
			joined(p, s.Arms, " and ", p.block)
		}
	default:
		p.simpleStatement(s)
		p.write(";")
	}
}

func (p *printer) simpleStatement(stmt Stmt) {
	switch s := stmt.(type) {
	case *Define:
		p.write(s.Name.Text, " := ")
		p.wrappedExpr(s.Value)
	case *Assign:
		p.expr(s.Target)
		if s.Value == nil {
			p.write(s.Op)
		} else {
			p.write(" ", s.Op, "= ")
			p.wrappedExpr(s.Value)
		}
	case *Do:
		p.expr(s.X)
	case *Break:
		p.write("break")
	case *Continue:
		p.write("continue")
	case *Return:
		p.write("return")
		if s.Value != nil {
			p.write(" ")
			p.expr(s.Value)
		}
	case *Assert:
		p.write("assert ")
		p.expr(s.Formula)
	case *Session:
		p.write("session ", s.Protocol.Text)
	case *Role:
		p.write("role ", s.Name.Text)
	}
}

func (p *printer) ifStatement(s *If) {
	p.write("if ")
	p.operand(s.Cond, surroundings{beforeBody: true})
	p.write(" ")
	p.block(s.Then)
	if s.Else != nil {
		p.write(" else ")
		p.statement(s.Else)
	}
}

func (p *printer) forStatement(s *For) {
	p.write("for")
	if s.Cond != nil {
		p.write(" ")
		text := newScanner(&diag.File{Text: ExprString(s.Cond)})
		if text.scan().text == "invariant" { // which would be read as the keyword
			p.bracketed(s.Cond)
		} else {
			p.operand(s.Cond, surroundings{beforeBody: true})
		}
	}
	p.clausesAndBody(clausesOf("invariant", s.Invariants), s.Body)
}

// fitsOneLine reports whether s was written on one line, with one simple statement to an arm.
func fitsOneLine(s *Parallel) bool {
	for _, arm := range s.Arms {
		if len(arm.Stmts) != 1 || !arm.End.Known() || arm.End.Line != s.Start.Line {
			return false
		}
		switch arm.Stmts[0].(type) {
		case *Block, *If, *For, *Parallel:
			return false
		}
	}
	return true
}

func (p *printer) oneLineBlock(b *Block) {
	p.write("{ ")
	p.reach(b.Stmts[0].Pos())
	p.statement(b.Stmts[0])
	p.write(" ")
	p.reach(b.End)
	p.write("}")
}
