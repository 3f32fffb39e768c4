package core

import (
	"maps"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// Lower checks the functions among all and translates them. The program is nil
// unless all of it could be translated.
func Lower(all []syntax.Decl, types *datatype.Declared, library *protocol.Library) (*Program, []diag.Finding) {
	u := &unit{types: types, library: library, funcs: map[string]*Func{}, nils: map[*Value]*datatype.Type{}, program: &Program{Formulas: library.Formulas}}
	decls := map[*Func]*syntax.Func{}
	for _, decl := range all {
		switch decl := decl.(type) {
		case *syntax.Func:
			decls[u.declare(decl)] = decl
		case *syntax.Entail:
			u.program.Entailments = append(u.program.Entailments, library.Formulas.Entailment(decl, u.report))
		}
	}
	for _, f := range slices.Clone(u.program.Funcs) {
		u.define(f, decls[f])
		if f.Protocol != nil || f.Name == "main" {
			u.program.Entries = append(u.program.Entries, f)
		}
	}
	if u.findings = append(u.findings, library.Formulas.Undeclared...); u.partial || len(u.findings) > 0 {
		return nil, u.findings
	}
	return u.program, nil
}

// A unit is a file that is being lowered.
type unit struct {
	types    *datatype.Declared
	library  *protocol.Library
	funcs    map[string]*Func
	program  *Program
	nils     map[*Value]*datatype.Type // for a value of a variable that has only been nil so far, the type of its address
	findings []diag.Finding
	partial  bool // something was left out because of a fault that is reported elsewhere
}

func (u *unit) report(f diag.Finding) { u.findings = append(u.findings, f) }

func (u *unit) fail(pos diag.Pos, format string, args ...any) {
	u.report(diag.Findingf(diag.Syntax, pos, format, args...))
}

func (u *unit) unknown(name syntax.Name, what string, known []string) {
	u.fail(name.Start, "unknown %s %s", what, name.Text)
	u.findings[len(u.findings)-1].Detail = diag.Suggest(name.Text, known)
}

func (u *unit) refuse(pos diag.Pos, what string) {
	u.report(diag.Findingf(diag.Unsupported, pos, "%s not supported", what))
}

// faulty is the type of an expression that has been reported. It fits anywhere.
var faulty = &datatype.Type{Name: "faulty"}

// lookupType refuses a name that no message mentions, which can only be a slip.
func (u *unit) lookupType(written syntax.Type) *datatype.Type {
	if u.types.Known(written.Name) == nil {
		if !u.partial && len(u.library.Findings) == 0 {
			u.unknown(syntax.Name{At: written.At, Text: written.Name}, "type", u.types.Names())
		}
		u.partial = true
		return faulty
	}
	typ, _ := u.types.Lookup(written)
	return typ
}

func (u *unit) declare(decl *syntax.Func) *Func {
	f := &Func{Name: decl.Name.Text, Pos: decl.Name.Start}
	for _, param := range decl.Params {
		f.Params = append(f.Params, f.NewRegister(param.Name.Text, u.lookupType(param.Type)))
	}
	if decl.Result != nil {
		f.Result = u.lookupType(*decl.Result)
	}
	if _, taken := builtins[f.Name]; taken || u.funcs[f.Name] != nil {
		u.fail(f.Pos, "function %s is already declared", f.Name)
	} else {
		u.funcs[f.Name] = f
	}
	u.program.Funcs = append(u.program.Funcs, f)
	return f
}

func (u *unit) define(f *Func, decl *syntax.Func) {
	if decl.Damaged {
		u.partial = true
		return
	}
	u.contract(f, decl)
	b := &builder{unit: u, f: f, block: f.NewBlock(), scopes: []scope{{}}, contract: f.Contract}
	for i, param := range f.Params {
		b.defineVariable(decl.Params[i].Name, param)
	}
	b.body(decl.Body)
}

// A builder lowers one function, or one arm of a par.
type builder struct {
	*unit
	f      *Func
	block  *Block // nil where no run can be
	scopes []scope
	loops  []loopTargets

	contract *formula.Contract

	outer    *builder // for an arm: the function around it
	captures []*Value // for an arm: the outer addresses that f.Captured stand for
}

// A scope maps names to the addresses of their variables.
type scope map[string]*Value

type loopTargets struct {
	head       *Block
	exit       **Block // made when first needed
	invariants []syntax.Expr
	scopes     int // how many are around the loop
}

// emit appends an instruction, with a result unless typ is nil.
func (b *builder) emit(instr Instr, typ *datatype.Type) *Value {
	if typ != nil {
		instr.Result = b.f.NewRegister("", typ)
	}
	if b.block != nil {
		b.block.Add(instr)
	}
	return instr.Result
}

// end terminates the current block.
func (b *builder) end(instr Instr, succs ...*Block) {
	if b.block != nil {
		b.block.End(instr, succs...)
	}
	b.block = nil
}

// target returns *block, which it makes if this is the first jump there.
func (b *builder) target(block **Block) *Block {
	if b.block != nil && *block == nil {
		*block = b.f.NewBlock()
	}
	return *block
}

func (b *builder) jump(to **Block) { b.end(Instr{Op: OpJump}, b.target(to)) }

// test goes to *yes if a condition holds, and to *no if not.
func (b *builder) test(cond syntax.Expr, yes, no **Block) {
	if not, ok := cond.(*syntax.Unary); ok && not.Op == "!" {
		b.test(not.X, no, yes)
		return
	}
	if e, ok := cond.(*syntax.Binary); ok && (e.Op == "&&" || e.Op == "||") {
		var rest *Block
		if e.Op == "&&" {
			b.test(e.X, &rest, no)
		} else {
			b.test(e.X, yes, &rest)
		}
		b.block = rest
		b.test(e.Y, yes, no)
		return
	}
	value := b.valueAs(cond, datatype.BoolType)
	b.end(Instr{Op: OpBranch, Pos: cond.Pos(), Args: []*Value{value}}, b.target(yes), b.target(no))
}

func (b *builder) newVariable(name string, pos diag.Pos, value *Value) *Value {
	address := b.emit(Instr{Op: OpAlloc, Pos: pos, Name: name}, datatype.PointerTo(value.Type))
	b.emit(Instr{Op: OpStore, Pos: pos, Args: []*Value{address, value}}, nil)
	return address
}

func (b *builder) defineVariable(name syntax.Name, value *Value) {
	innermost := b.scopes[len(b.scopes)-1]
	if innermost[name.Text] != nil {
		b.fail(name.Start, "%s is already declared in this block; use = to change it", name.Text)
	} else if name.Text != "_" {
		innermost[name.Text] = b.newVariable(name.Text, name.Start, value)
	}
}

// address returns the address of a variable, or nil. An arm captures it on first use.
func (b *builder) address(name string) *Value {
	for _, s := range slices.Backward(b.scopes) {
		if s[name] != nil {
			return s[name]
		}
	}
	if b.outer == nil {
		return nil
	}
	outer := b.outer.address(name)
	if outer == nil {
		return nil
	}
	b.scopes[0][name] = b.f.NewRegister(name, outer.Type)
	b.f.Captured, b.captures = append(b.f.Captured, b.scopes[0][name]), append(b.captures, outer)
	return b.scopes[0][name]
}

func (b *builder) variables() []string {
	var names []string
	for ; b != nil; b = b.outer {
		for _, s := range b.scopes {
			names = slices.AppendSeq(names, maps.Keys(s))
		}
	}
	return names
}

// sessions returns the protocols that a name in this function can belong to:
// that of its own session, or else any.
func (b *builder) sessions() []*protocol.Protocol {
	for outer := b; outer != nil; outer = outer.outer {
		if outer.f.Protocol != nil {
			return []*protocol.Protocol{outer.f.Protocol}
		}
	}
	var all []*protocol.Protocol
	for _, name := range b.library.Names() {
		all = append(all, b.library.Resolve(name))
	}
	return all
}

// checkName reports a role or a channel that no session of this function can have.
func (b *builder) checkName(name syntax.Name, what string, names func(*protocol.Protocol) []string) {
	var known []string
	for _, p := range b.sessions() {
		if p == nil {
			b.partial = true
			return
		}
		known = append(known, names(p)...)
	}
	if !slices.Contains(known, name.Text) {
		b.unknown(name, what, known)
	}
}
