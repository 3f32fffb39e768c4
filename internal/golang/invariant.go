package golang

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/syntax"
)

// An invariant is the directives above one loop.
type invariant struct {
	*directive
	statement *formula.Statement
	owner     ast.Node // the function or the function literal that the loop is in
}

func bodyOf(loop ast.Stmt) *ast.BlockStmt {
	if s, ok := loop.(*ast.ForStmt); ok {
		return s.Body
	}
	return loop.(*ast.RangeStmt).Body
}

// local returns the variable of a function that a name means in a loop, or nil.
func (u *Unit) local(name string, loop ast.Stmt) *types.Var {
	if v, ok := u.objectAt(name, bodyOf(loop).Lbrace).(*types.Var); ok && v.Parent() != u.pkg.Types.Scope() {
		return v
	}
	return nil
}

func (u *Unit) declareInvariant(d *directive, all []syntax.Expr) {
	typeOf := func(name string) *datatype.Type {
		if v := u.local(name, d.loop); v != nil {
			return u.types.of(v.Type())
		}
		return nil
	}
	fn, owner := u.function(d.fn), ast.Node(d.fn)
	for node := range ast.Preorder(d.fn) {
		if _, ok := node.(*ast.FuncLit); ok && node.Pos() < d.loop.Pos() && d.loop.End() < node.End() {
			owner = node
		}
	}
	var around *formula.Contract
	if f := u.funcs[fn]; f != nil {
		around = f.Contract
	}
	statement := u.library.Formulas.Statement(u.scopeAt(bodyOf(d.loop).Lbrace), all, around, typeOf, u.report)
	u.invariants = append(u.invariants, &invariant{d, statement, owner})
	i := slices.IndexFunc(u.sourceFuncs, func(fn *ssa.Function) bool { return fn.Syntax() == owner })
	if fn.TypeParams().Len() > 0 || i < 0 || headOf(u.sourceFuncs[i], d.loop) == nil {
		u.refuse(d.verb.pos, "an invariant on a loop that is generic, ranges over a function or never goes round is not supported")
	}
}

// headOf returns the first block that heads a loop whose code is all within a statement, or nil.
func headOf(fn *ssa.Function, loop ast.Stmt) *ssa.BasicBlock {
	for _, head := range fn.DomPreorder() {
		blocks := []*ssa.BasicBlock{head}
		for todo := slices.DeleteFunc(slices.Clone(head.Preds), func(b *ssa.BasicBlock) bool { return !head.Dominates(b) }); len(todo) > 0; todo = todo[1:] {
			if !slices.Contains(blocks, todo[0]) {
				blocks, todo = append(blocks, todo[0]), append(todo, todo[0].Preds...)
			}
		}
		inside, outside := false, false
		for _, b := range blocks {
			for _, instr := range b.Instrs {
				if _, isPhi := instr.(*ssa.Phi); !isPhi && instr.Pos().IsValid() {
					within := loop.Pos() <= instr.Pos() && instr.Pos() < loop.End()
					inside, outside = inside || within, outside || !within
				}
			}
		}
		if inside && !outside && slices.ContainsFunc(head.Preds, head.Dominates) {
			return head
		}
	}
	return nil
}

// claimInvariant emits the invariant of the loop that block heads, if it has one.
func (b *builder) claimInvariant(block *ssa.BasicBlock) {
	for _, inv := range b.invariants {
		if inv.owner != b.fn.Syntax() || headOf(b.fn, inv.loop) != block {
			continue
		}
		b.pos = b.pkg.Pos(inv.verb.pos)
		instr := core.Instr{Op: core.OpInvariant, Name: "the invariant", Statement: inv.statement}
		for _, name := range inv.statement.Names {
			v := b.valueAt(block, b.local(name.Name, inv.loop), inv.loop)
			if v == nil {
				b.emit(core.Instr{Op: core.OpRefuse, Name: "an invariant about " + name.Name + ", which has no value at the head of its loop,"}, nil)
				return
			}
			instr.Args = append(instr.Args, v)
		}
		b.emit(instr, nil)
	}
}

// valueAt returns the value of a variable at the head of a loop, or nil.
func (b *builder) valueAt(head *ssa.BasicBlock, variable *types.Var, loop ast.Stmt) *core.Value {
	content := func(v ssa.Value) *core.Value {
		if types.Identical(v.Type(), types.NewPointer(variable.Type())) {
			return b.emit(core.Instr{Op: core.OpLoad, Args: b.operands(v)}, b.types.of(variable.Type()))
		}
		return b.value(v)
	}
	for block := head; block != nil; block = block.Idom() {
		var latest ssa.Value
		for _, instr := range block.Instrs {
			_, isPhi := instr.(*ssa.Phi)
			_, isAlloc := instr.(*ssa.Alloc)
			if (isPhi || isAlloc && block != head) && instr.Pos() == variable.Pos() {
				if latest = instr.(ssa.Value); !types.Identical(latest.Type(), variable.Type()) {
					return content(latest)
				}
			}
			// In the head itself only the counter of a range has its value from the start.
			if ref, ok := instr.(*ssa.DebugRef); ok && ref.Object() == variable && !ref.IsAddr && !b.isInMemory(variable) {
				if phi, ok := ref.X.(*ssa.Phi); block != head || ok && phi.Block() == head && latest == nil && variable.Pos() > loop.Pos() {
					latest = ref.X
				}
			}
		}
		if latest != nil {
			return content(latest)
		}
	}
	for _, v := range b.fn.Params {
		if v.Object() == variable {
			return b.value(v)
		}
	}
	for _, v := range b.fn.FreeVars {
		if v.Pos() == variable.Pos() {
			return content(v)
		}
	}
	if variable.Pos() < loop.Pos() && variable.Pos() > b.fn.Pos() {
		return core.ZeroOf(b.types.of(variable.Type())) // it is declared, and not yet given a value
	}
	return nil
}

// isInMemory reports whether a variable lives behind a pointer, and not in registers.
func (b *builder) isInMemory(variable *types.Var) bool {
	isIt := func(instr ssa.Instruction) bool {
		_, ok := instr.(*ssa.Alloc)
		return ok && instr.Pos() == variable.Pos()
	}
	return slices.ContainsFunc(b.fn.Blocks, func(block *ssa.BasicBlock) bool { return slices.ContainsFunc(block.Instrs, isIt) }) ||
		slices.ContainsFunc(b.fn.FreeVars, func(v *ssa.FreeVar) bool { return v.Pos() == variable.Pos() })
}

// UncheckedInvariants returns a finding for each invariant in a function that has not been followed.
func (u *Unit) UncheckedInvariants(followed map[*core.Func]bool) (findings []diag.Finding) {
	for _, inv := range u.invariants {
		if !slices.ContainsFunc(u.sourceFuncs, func(fn *ssa.Function) bool { return fn.Syntax() == inv.owner && followed[u.funcs[fn]] }) {
			findings = append(findings, diag.Findingf(diag.Unsupported, u.pkg.Pos(inv.verb.pos), "no session or contract reaches this loop, so its invariant cannot be checked"))
		}
	}
	return findings
}
