package golang

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

func (u *Unit) report(f diag.Finding) { u.findings = append(u.findings, f) }

// formulas returns those of the directives with a verb that mark the same thing as d.
func formulas(directives []*directive, d *directive, verb string) (all []syntax.Expr) {
	for _, other := range directives {
		if other.verb.text == verb && other.fn == d.fn && other.loop == d.loop {
			all = append(all, other.formula)
		}
	}
	return all
}

// declareFormulas translates every contract, and then every invariant, which may name a contract's variables.
func (u *Unit) declareFormulas(directives []*directive) (contracted []*ssa.Function) {
	for _, d := range directives {
		fn := u.function(d.fn)
		if d.formula == nil || d.loop != nil || slices.Contains(contracted, fn) {
			continue
		} else if contracted = append(contracted, fn); fn.TypeParams().Len() > 0 {
			u.refuse(d.verb.pos, "a contract on a generic function is not supported")
			continue
		}
		f, results, named := u.declare(fn), fn.Signature.Results(), map[string][]string{}
		for v := range results.Variables() {
			if v.Name() != "" && v.Name() != "_" && results.Len() > 1 {
				named[v.Name()] = []string{v.Name()}
			} else if v.Name() != "" && v.Name() != "_" {
				named[v.Name()] = nil
			}
		}
		f.Contract = u.library.Formulas.Contract(u.scopeAt(d.fn.Pos()), f.Variables(), f.Result, named,
			formulas(directives, d, "requires"), formulas(directives, d, "ensures"), u.report)
	}
	for _, d := range directives {
		if d.loop != nil && !slices.ContainsFunc(u.invariants, func(other *invariant) bool { return other.loop == d.loop }) {
			u.declareInvariant(d, formulas(directives, d, "invariant"))
		}
	}
	return contracted
}

func (u *Unit) objectAt(name string, pos token.Pos) types.Object {
	_, object := u.pkg.Types.Scope().Innermost(pos).LookupParent(name, pos)
	return object
}

// scopeAt gives a formula the constants that Go has at a position.
func (u *Unit) scopeAt(pos token.Pos) formula.Scope {
	lookup := func(name syntax.Name) (*formula.Variable, *logic.Term, bool) {
		switch object := u.objectAt(name.Text, pos).(type) {
		case *types.Const:
			if term := u.constant(ssa.NewConst(object.Val(), object.Type())).Term; term != nil {
				return nil, term, true
			}
		case *types.Var:
		default:
			return nil, nil, false
		}
		u.report(diag.Findingf(diag.Unsupported, name.Start, "%s is a package-level variable or a float, which is not supported in a formula", name.Text))
		return nil, nil, true
	}
	return formula.Scope{Lookup: lookup}
}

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
	i := slices.IndexFunc(u.sourceFuncs(), func(fn *ssa.Function) bool { return fn.Syntax() == owner })
	if fn.TypeParams().Len() > 0 || i < 0 || headOf(u.sourceFuncs()[i], d.loop) == nil {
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
