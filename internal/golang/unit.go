package golang

import (
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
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

	sourceFuncs []*ssa.Function // the initialisers, and all that the package and its helpers spell out

	library   *protocol.Library
	resolved  map[string]*protocol.Protocol // with calls filled in; nil for one that is faulty
	sessions  map[*ssa.Function]*session
	roles     map[*ssa.Function]*protocol.Role
	threads   map[token.Pos]*protocol.Role // by the position of a go statement or Go call
	roleMarks []roleMark

	invariants []*invariant

	importedMarks    []importedMark
	importedSessions map[*ssa.Function]bool

	models models // nil if the standard library is left external
	pass   Pass   // nil if functions are lowered on demand

	funcs     map[*ssa.Function]*core.Func
	undefined map[*core.Func]*ssa.Function
	finished  int // how many of the program's functions have been through the pass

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

// A Pass rewrites a function that has just been lowered. It may add functions to the program.
type Pass func(*core.Program, *core.Func)

// Lower translates what p's directives mark. decls are those of the .mer files in
// p's folder. The unit is nil if there is a finding.
//
// With a pass, all that the marked code mentions is lowered at once and rewritten.
// With none, the program is for running: it is linked with the models that p was
// loaded with, and its functions get their blocks from Define.
func Lower(p *Package, decls []syntax.Decl, pass Pass) (*Unit, []diag.Finding) {
	u := newUnit(p, pass)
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
	for _, helper := range p.helpers {
		if helper.marked {
			u.declareImported(helper)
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

func newUnit(p *Package, pass Pass) *Unit {
	u := &Unit{
		pkg: p, pass: pass,
		resolved: map[string]*protocol.Protocol{}, importedSessions: map[*ssa.Function]bool{},
		sessions: map[*ssa.Function]*session{}, roles: map[*ssa.Function]*protocol.Role{}, threads: map[token.Pos]*protocol.Role{},
		funcs: map[*ssa.Function]*core.Func{}, undefined: map[*core.Func]*ssa.Function{},
		globals: map[*ssa.Global]*core.Value{}, starts: map[token.Pos]token.Pos{},
	}
	if pass == nil {
		u.models = p.models
	}
	u.types = newTypeTable(p, u.models)
	u.ssa = newSSA(slices.Concat(p.withHelpers(), u.models.packages())).Package(p.Types)
	u.Program = &core.Program{Method: u.method, Candidates: u.candidates, Define: u.define, Collected: true}
	u.Program.MethodNames, u.Program.BufferedTimers = u.methodNames, p.hasBufferedTimers()
	for _, pkg := range p.withHelpers() {
		// The functions of a library are looked at only where something calls them.
		if !slices.Contains(p.libraries, pkg) {
			u.ssa.Prog.Package(pkg.Types).Build()
			u.sourceFuncs = append(u.sourceFuncs, u.funcsIn(pkg)...)
			maps.Copy(u.starts, statementStarts(pkg.files))
		}
	}
	u.usage = globalUsages(u.sourceFuncs)
	u.exposeGlobals()
	return u
}

// newSSA declares the functions of pkgs, ready to be built. Those of their other imports have no bodies.
func newSSA(pkgs []*Package) *ssa.Program {
	program := ssa.NewProgram(pkgs[0].fset, ssa.InstantiateGenerics)
	for _, p := range pkgs {
		// The debug mode ties values to the variables that hold them.
		named := !isModel(p.Types) && !slices.Contains(pkgs[0].libraries, p)
		program.CreatePackage(p.Types, p.files, p.info, true).SetDebugMode(named)
	}
	for _, p := range pkgs {
		for _, imported := range p.Types.Imports() {
			if program.Package(imported) == nil {
				program.CreatePackage(imported, nil, nil, true)
			}
		}
	}
	return program
}

// Initialiser returns the function that initialises the package.
func (u *Unit) Initialiser() *core.Func { return u.lowered(u.ssa.Func("init")) }

// funcsIn returns a package's initialiser, and every function that its files spell out.
func (u *Unit) funcsIn(p *Package) []*ssa.Function {
	funcs := []*ssa.Function{u.ssa.Prog.Package(p.Types).Func("init")}
	for _, file := range p.files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				funcs = append(funcs, u.functionIn(p, decl))
			}
		}
	}
	for i := 0; i < len(funcs); i++ {
		funcs = append(funcs, funcs[i].AnonFuncs...)
	}
	return funcs
}

func (u *Unit) function(decl *ast.FuncDecl) *ssa.Function { return u.functionIn(u.pkg, decl) }

func (u *Unit) functionIn(p *Package, decl *ast.FuncDecl) *ssa.Function {
	return u.ssa.Prog.FuncValue(p.info.Defs[decl.Name].(*types.Func))
}

func (u *Unit) report(f diag.Finding) { u.findings = append(u.findings, f) }

func (u *Unit) fail(pos token.Pos, detail, format string, args ...any) {
	u.report(*u.pkg.failure(pos, detail, format, args...))
}

func (u *Unit) refuse(pos token.Pos, format string, args ...any) {
	u.report(diag.Findingf(diag.Unsupported, u.pkg.Pos(pos), format, args...))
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
	if mark.role = mark.protocol.Role(name.text); mark.role == nil {
		u.fail(name.pos, diag.Suggest(name.text, protocol.Names(mark.protocol.Roles)), "%s has no role %s", mark.protocol.Name, name.text)
		return
	}
	u.cast(d, mark.fn, mark.role)
	u.roleMarks = append(u.roleMarks, mark)
}

// cast gives a role to what d marks, which is fn or a thread that fn starts.
func (u *Unit) cast(d *directive, fn *ssa.Function, role *protocol.Role) {
	switch {
	case d.start.IsValid() && u.threads[d.start] != nil || !d.start.IsValid() && u.roles[fn] != nil:
		u.fail(d.verb.pos, "", "this already has a role; mark the go statements that start it instead")
	case d.start.IsValid():
		u.threads[d.start] = role
	default:
		u.roles[fn] = role
	}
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
