package golang

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// A Unit is a package lowered to core, with the protocols that its directives name.
type Unit struct {
	Program   *core.Program // its entries are the session functions
	Protocols []*protocol.Protocol

	pkg   *Package
	ssa   *ssa.Package
	types *typeTable

	library   *protocol.Library
	resolved  map[string]*protocol.Protocol // with calls filled in; nil for one that is faulty
	sessions  map[*ssa.Function]*session
	roles     map[*ssa.Function]*protocol.Role
	threads   map[token.Pos]*protocol.Role // by the position of a go statement or Go call
	roleMarks []roleMark

	invariants []*invariant

	funcs   map[*ssa.Function]*core.Func
	pending []*ssa.Function
	globals map[*ssa.Global]*core.Value
	usage   map[*ssa.Global]*globalUsage
	starts  map[token.Pos]token.Pos

	findings []diag.Finding
}

// A roleMark is a role directive that has been resolved.
type roleMark struct {
	*directive
	fn       *ssa.Function
	protocol *protocol.Protocol
	role     *protocol.Role
}

// Lower translates what p's directives mark, and all that it mentions. decls are
// those of the .mer files in p's folder. The unit is nil if there is a finding.
func Lower(p *Package, decls []syntax.Decl) (*Unit, []diag.Finding) {
	u := newUnit(p)
	u.library = protocol.NewLibrary(decls, u.types)
	u.Program.Formulas = u.library.Formulas
	directives, findings := p.directives()
	u.findings = append(u.findings, findings...)
	var entries []*ssa.Function
	for _, d := range directives {
		if d.verb.text == "session" {
			entries = append(entries, u.declareSession(d))
		}
	}
	for _, d := range directives {
		if d.verb.text == "role" {
			u.declareRole(d)
		}
	}
	contracted := u.declareFormulas(directives)
	for _, decl := range decls {
		switch decl := decl.(type) {
		case *syntax.Entail:
			u.Program.Entailments = append(u.Program.Entailments, u.library.Formulas.Entailment(decl, u.report))
		case *syntax.Func:
			u.report(diag.Findingf(diag.Unsupported, decl.Name.Start, "a core function beside a Go package is not supported; move it to a folder of its own"))
		}
	}
	if u.findings = append(u.findings, u.library.Findings...); len(u.findings) > 0 {
		return nil, u.findings
	}
	for _, fn := range entries {
		u.Program.Entries = append(u.Program.Entries, u.lowered(fn))
	}
	for _, fn := range contracted {
		u.lowered(fn)
	}
	return u, nil
}

func newUnit(p *Package) *Unit {
	program := ssa.NewProgram(p.Fset, ssa.InstantiateGenerics)
	for _, imported := range p.Types.Imports() {
		program.CreatePackage(imported, nil, nil, true)
	}
	u := &Unit{
		pkg: p, ssa: program.CreatePackage(p.Types, p.Files, p.Info, false), types: newTypeTable(p),
		resolved: map[string]*protocol.Protocol{},
		sessions: map[*ssa.Function]*session{}, roles: map[*ssa.Function]*protocol.Role{}, threads: map[token.Pos]*protocol.Role{},
		funcs: map[*ssa.Function]*core.Func{}, globals: map[*ssa.Global]*core.Value{}, starts: statementStarts(p.Files),
	}
	u.Program = &core.Program{Method: u.method, Candidates: u.candidates, Collected: true}
	u.ssa.SetDebugMode(true) // ties values to the variables that hold them
	u.ssa.Build()
	u.usage = globalUsages(u.sourceFuncs())
	return u
}

// sourceFuncs returns the package's initialiser, and every function that its files spell out.
func (u *Unit) sourceFuncs() []*ssa.Function {
	funcs := []*ssa.Function{u.ssa.Func("init")}
	for _, file := range u.pkg.Files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				funcs = append(funcs, u.function(decl))
			}
		}
	}
	for i := 0; i < len(funcs); i++ {
		funcs = append(funcs, funcs[i].AnonFuncs...)
	}
	return funcs
}

func (u *Unit) function(decl *ast.FuncDecl) *ssa.Function {
	return u.ssa.Prog.FuncValue(u.pkg.Info.Defs[decl.Name].(*types.Func))
}

func (u *Unit) method(receiver *datatype.Type, name string) *core.Func {
	for selection := range u.ssa.Prog.MethodSets.MethodSet(u.types.origins[receiver]).Methods() {
		if method := selection.Obj(); method.Name() == name && (method.Exported() || method.Pkg() == u.pkg.Types) {
			if fn := u.ssa.Prog.MethodValue(selection); fn != nil {
				return u.lowered(fn)
			}
		}
	}
	return nil
}

func (u *Unit) candidates(method string) []*core.Func {
	var funcs []*core.Func
	add := func(fn *ssa.Function) {
		if !isExternal(fn) && (fn.TypeParams().Len() == 0 || len(fn.TypeArgs()) > 0) {
			funcs = append(funcs, u.lowered(fn))
		}
	}
	for _, fn := range u.sourceFuncs() {
		if method != "" {
			if fn.Signature.Recv() != nil && fn.Name() == method {
				add(fn)
			}
			continue
		}
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				for _, operand := range instr.Operands(nil) {
					call, isCall := instr.(ssa.CallInstruction)
					_, isNote := instr.(*ssa.DebugRef)
					if used, ok := (*operand).(*ssa.Function); ok && !isNote && (!isCall || operand != &call.Common().Value) {
						add(used)
					}
				}
			}
		}
	}
	return funcs
}

func (u *Unit) fail(pos token.Pos, detail, format string, args ...any) {
	u.findings = append(u.findings, *u.pkg.failure(pos, detail, format, args...))
}

func (u *Unit) refuse(pos token.Pos, format string, args ...any) {
	u.findings = append(u.findings, diag.Findingf(diag.Unsupported, u.pkg.Pos(pos), format, args...))
}

// protocol resolves a protocol against the package's types. It is nil after a finding.
func (u *Unit) protocol(name word) *protocol.Protocol {
	if !u.library.Has(name.text) {
		u.fail(name.pos, diag.Suggest(name.text, u.library.Names()), "no .mer file in this package's folder has a protocol %s", name.text)
		return nil
	}
	p, done := u.resolved[name.text]
	if !done {
		p = u.library.Expand(name.text)
		u.resolved[name.text], u.Protocols = p, append(u.Protocols, p)
	}
	return p
}

func (u *Unit) declareRole(d *directive) {
	mark := roleMark{directive: d, fn: u.function(d.fn)}
	name := d.words[0]
	if protocolName, roleName, qualified := strings.Cut(name.text, "."); qualified {
		mark.protocol = u.protocol(word{protocolName, name.pos})
		name = word{roleName, name.pos + token.Pos(len(protocolName)+1)}
	} else if s := u.sessions[mark.fn]; s != nil {
		mark.protocol = s.protocol
	} else {
		u.fail(name.pos, "", "outside a session function a role needs its protocol's name, as in Protocol.%s", name.text)
	}
	if mark.protocol == nil {
		return
	}
	switch mark.role = mark.protocol.Role(name.text); {
	case mark.role == nil:
		u.fail(name.pos, diag.Suggest(name.text, protocol.Names(mark.protocol.Roles)), "%s has no role %s", mark.protocol.Name, name.text)
	case d.start.IsValid() && u.threads[d.start] != nil || !d.start.IsValid() && u.roles[mark.fn] != nil:
		u.fail(d.verb.pos, "", "this already has a role; mark the go statements that start it instead")
	case d.start.IsValid():
		u.threads[d.start] = mark.role
	default:
		u.roles[mark.fn] = mark.role
	}
	u.roleMarks = append(u.roleMarks, mark)
}

// statementStarts maps the positions that go/ssa gives, such as a send's arrow,
// to where the construct starts.
func statementStarts(files []*ast.File) map[token.Pos]token.Pos {
	starts := map[token.Pos]token.Pos{}
	for _, file := range files {
		for node := range ast.Preorder(file) {
			switch node := node.(type) {
			case *ast.SendStmt:
				starts[node.Arrow] = node.Pos()
			case *ast.CallExpr:
				starts[node.Lparen] = node.Pos()
			case *ast.TypeAssertExpr:
				starts[node.Lparen] = node.Pos()
			}
		}
	}
	return starts
}
