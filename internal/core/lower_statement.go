package core

import (
	"fmt"
	"math/big"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

func (b *builder) body(block *syntax.Block) {
	for _, stmt := range block.Stmts {
		b.statement(stmt)
	}
	if b.block != nil && b.f.Result != nil {
		b.fail(block.End, "missing return")
	}
	b.end(Instr{Op: OpReturn, Pos: block.End})
}

func (b *builder) statement(stmt syntax.Stmt) {
	switch s := stmt.(type) {
	case *syntax.Block:
		b.scopes = append(b.scopes, scope{})
		for _, inner := range s.Stmts {
			b.statement(inner)
		}
		b.scopes = b.scopes[:len(b.scopes)-1]
	case *syntax.Define:
		b.defineVariable(s.Name, b.named(s.Value, s.Name.Text))
	case *syntax.Assign:
		b.assign(s)
	case *syntax.Do:
		if call, ok := s.X.(*syntax.Call); ok {
			b.call(call)
		} else if b.value(s.X).Type != faulty {
			b.fail(s.Pos(), "%s is not used", syntax.ExprString(s.X))
		}
	case *syntax.If:
		b.ifStatement(s)
	case *syntax.For:
		b.forStatement(s)
	case *syntax.Break, *syntax.Continue:
		b.leave(s)
	case *syntax.Return:
		b.returnStatement(s)
	case *syntax.Assert:
		if b.isFormula(s.Formula) {
			b.claim(Instr{Op: OpClaim, Pos: s.Start, Name: "the assertion"}, s.Formula)
		} else {
			b.emit(Instr{Op: OpAssert, Pos: s.Start, Name: "the assertion " + syntax.ExprString(s.Formula), Args: []*Value{b.valueAs(s.Formula, datatype.BoolType)}}, nil)
		}
	case *syntax.Parallel:
		b.parallel(s)
	case *syntax.Session:
		b.session(s)
	case *syntax.Role:
		b.checkName(s.Name, "role", func(p *protocol.Protocol) []string { return protocol.Names(p.Roles) })
		b.emit(Instr{Op: OpRole, Pos: s.Start, Name: s.Name.Text}, nil)
	}
}

// named lowers a value, and lets messages call a new latch by its variable's name.
func (b *builder) named(e syntax.Expr, name string) *Value {
	value := b.value(e)
	if b.block != nil && len(b.block.Instrs) > 0 {
		if last := b.block.Instrs[len(b.block.Instrs)-1]; last.Op == OpLatch && last.Result == value {
			last.Name = name
		}
	}
	return value
}

func (b *builder) assign(s *syntax.Assign) {
	source := s.Value
	if s.Op != "" {
		if source == nil {
			source = &syntax.IntLit{At: syntax.At{Start: s.Pos()}, Value: big.NewInt(1)}
		}
		source = &syntax.Binary{At: syntax.At{Start: s.Pos()}, Op: s.Op[:1], OpPos: s.Pos(), X: s.Target, Y: source}
	}
	if name, ok := s.Target.(*syntax.Name); ok && name.Text == "_" {
		b.value(source)
	} else if address := b.place(s.Target); address != nil {
		v := b.value(source)
		if address.Type.Elem == nilType && v.Type.Kind == datatype.Pointer {
			address.Type.Elem = v.Type
		}
		b.emit(Instr{Op: OpStore, Pos: s.Pos(), Args: []*Value{address, b.convert(v, address.Type.Elem, source)}}, nil)
	}
}

// place returns the address of what e names, or nil after a finding.
func (b *builder) place(e syntax.Expr) *Value {
	switch e := e.(type) {
	case *syntax.Name:
		address := b.address(e.Text)
		if address == nil {
			b.unknown(*e, "variable", b.variables())
		}
		return address
	case *syntax.Select:
		if outer := b.holder(e); outer != nil {
			return b.fieldAddress(outer, e)
		}
		return nil
	}
	b.fail(e.Pos(), "cannot assign to %s", syntax.ExprString(e))
	return nil
}

func (b *builder) ifStatement(s *syntax.If) {
	var then, otherwise, after *Block
	b.test(s.Cond, &then, &otherwise)
	b.block = then
	b.statement(s.Then)
	b.jump(&after)
	b.block = otherwise
	if s.Else != nil {
		b.statement(s.Else)
	}
	b.jump(&after)
	b.block = after
}

func (b *builder) forStatement(s *syntax.For) {
	var head, exit *Block
	tests := s.Invariants
	if slices.ContainsFunc(tests, b.isFormula) {
		tests = nil
	}
	b.assertAll(tests, false)
	b.jump(&head)
	b.block = head
	if b.assertAll(tests, true); len(tests) < len(s.Invariants) {
		b.claim(Instr{Op: OpInvariant, Pos: s.Invariants[0].Pos(), Name: "the invariant"}, s.Invariants...)
	}
	if s.Cond != nil {
		var body *Block
		b.test(s.Cond, &body, &exit)
		b.block = body
	}
	b.loops = append(b.loops, loopTargets{head, &exit, tests, len(b.scopes)})
	b.statement(s.Body)
	b.goRound(s.Start)
	b.loops = b.loops[:len(b.loops)-1]
	b.block = exit
}

// goRound jumps to the head of the innermost loop, where its invariants must hold.
func (b *builder) goRound(pos diag.Pos) {
	loop, inner := b.loops[len(b.loops)-1], b.scopes
	b.scopes = slices.Clip(inner[:loop.scopes])
	b.assertAll(loop.invariants, false)
	b.scopes = inner
	b.end(Instr{Op: OpJump, Pos: pos}, loop.head)
}

func (b *builder) assertAll(invariants []syntax.Expr, atHead bool) {
	for _, f := range invariants {
		b.emit(Instr{Op: OpAssert, Pos: f.Pos(), Assumed: atHead, Name: "the invariant " + syntax.ExprString(f), Args: []*Value{b.valueAs(f, datatype.BoolType)}}, nil)
	}
}

func (b *builder) leave(s syntax.Stmt) {
	_, isBreak := s.(*syntax.Break)
	switch {
	case len(b.loops) == 0 && isBreak:
		b.fail(s.Pos(), "break is not in a loop of this thread")
	case len(b.loops) == 0:
		b.fail(s.Pos(), "continue is not in a loop of this thread")
	case isBreak:
		b.jump(b.loops[len(b.loops)-1].exit)
	default:
		b.goRound(s.Pos())
	}
}

// returnStatement ends the function or, inside an arm of a par, that arm's thread.
func (b *builder) returnStatement(s *syntax.Return) {
	var results []*Value
	switch {
	case s.Value != nil && b.outer != nil:
		b.fail(s.Start, "an arm of a par cannot return a value")
	case s.Value != nil && b.f.Result == nil:
		b.fail(s.Start, "%s returns no value", b.f.Name)
	case s.Value != nil:
		results = []*Value{b.valueAs(s.Value, b.f.Result)}
	case b.f.Result != nil:
		b.fail(s.Start, "%s must return a value of type %s", b.f.Name, b.f.Result)
	}
	b.end(Instr{Op: OpReturn, Pos: s.Start, Args: results})
}

func (b *builder) parallel(s *syntax.Parallel) {
	var closures []*Value
	for _, block := range s.Arms {
		f := &Func{Name: fmt.Sprintf("%s$%d", b.f.Name, len(b.program.Funcs)), Pos: block.Start}
		b.program.Funcs = append(b.program.Funcs, f)
		arm := &builder{unit: b.unit, f: f, block: f.NewBlock(), scopes: []scope{{}, {}}, outer: b, contract: b.contract}
		arm.body(block)
		closures = append(closures, b.emit(Instr{Op: OpClosure, Pos: block.Start, Func: f, Args: arm.captures}, FuncType))
	}
	b.emit(Instr{Op: OpPar, Pos: s.Start, Args: closures}, nil)
}

func (b *builder) session(s *syntax.Session) {
	if !b.library.Has(s.Protocol.Text) {
		b.unknown(s.Protocol, "protocol", b.library.Names())
		return
	}
	p := b.library.Expand(s.Protocol.Text)
	switch {
	case p == nil:
		b.partial = true
	case b.f.Protocol != nil:
		b.refuse(s.Start, "a second session in one function is")
	case b.outer != nil || len(b.loops) > 0:
		b.refuse(s.Start, "a session inside a par or a loop needs a function of its own; here it is")
	}
	b.f.Protocol = p
	b.emit(Instr{Op: OpSession, Pos: s.Start}, nil)
}
