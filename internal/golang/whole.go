package golang

import (
	"go/ast"
	"go/types"
	"go/version"
	"slices"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
)

// A Whole is all of a package, lowered for running. The directives of verify play no part.
type Whole struct {
	Program *core.Program
	Path    string
	IsMain  bool

	// Funcs has the functions that the package spells out, with the literals in them,
	// in the order of the text. A generic one is there at type arguments that fit it.
	Funcs []*core.Func
	Init  *core.Func // initialises the variables, and calls the functions named init

	Channels []ChannelSite

	// Rules has what client directives say, and Errors those that are wrong.
	Rules  map[datatype.Symbol]Rule
	Errors []diag.Finding

	unit *Unit
}

// A ChannelSite is a make(chan …) in the source.
type ChannelSite struct {
	Pos  diag.Pos
	Name string
	In   *core.Func // nil if it can never run
}

// LowerWhole lowers a package that was loaded for running.
func LowerWhole(p *Package) *Whole {
	u := newUnit(p, nil)
	w := &Whole{Program: u.Program, Path: p.Types.Path(), IsMain: p.Types.Name() == "main", unit: u}
	var add func(fn *ssa.Function)
	add = func(fn *ssa.Function) {
		f := u.declare(fn)
		u.define(f)
		w.Funcs = append(w.Funcs, f)
		for _, literal := range fn.AnonFuncs {
			add(literal)
		}
	}
	add(u.ssa.Func("init"))
	w.Init = w.Funcs[0]
	for _, file := range p.files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok && decl.Body != nil {
				if fn := u.concrete(u.function(decl)); fn != nil {
					add(fn)
				}
			}
		}
	}
	w.findChannels()
	w.readRules()
	return w
}

// findChannels goes by the text, so that it also finds those in code that can never run.
func (w *Whole) findChannels() {
	lowered := map[diag.Pos]ChannelSite{}
	for _, f := range w.Funcs {
		for instr := range f.Instrs {
			if instr.Op == core.OpMakeChan {
				lowered[instr.Pos] = ChannelSite{instr.Pos, instr.Name, f}
			}
		}
	}
	p := w.unit.pkg
	for _, file := range p.files {
		for node := range ast.Preorder(file) {
			if call, ok := node.(*ast.CallExpr); ok && p.makesChannel(call) {
				site := lowered[p.Pos(call.Pos())]
				site.Pos = p.Pos(call.Pos())
				w.Channels = append(w.Channels, site)
			}
		}
	}
}

func (p *Package) makesChannel(call *ast.CallExpr) bool {
	name, ok := ast.Unparen(call.Fun).(*ast.Ident)
	if !ok || p.info.Uses[name] != types.Universe.Lookup("make") {
		return false
	}
	_, isChannel := p.info.TypeOf(call).Underlying().(*types.Chan)
	return isChannel
}

// Methods returns the exported methods of a type, by name, with the receiver as their first parameter.
func (w *Whole) Methods(receiver *datatype.Type) (methods []*core.Func) {
	origin := w.unit.types.origins[receiver]
	if origin == nil || types.IsInterface(origin) {
		return nil
	}
	for selection := range w.unit.ssa.Prog.MethodSets.MethodSet(origin).Methods() {
		if fn := w.unit.ssa.Prog.MethodValue(selection); fn != nil && selection.Obj().Exported() {
			methods = append(methods, w.unit.declare(fn))
		}
	}
	return methods
}

// methodNames returns the names by which the methods of an interface are invoked.
func (u *Unit) methodNames(iface *datatype.Type) (names []string) {
	if origin := u.types.origins[iface]; origin != nil && types.IsInterface(origin) {
		for method := range origin.Underlying().(*types.Interface).Methods() {
			names = append(names, u.methodName(method))
		}
	}
	return names
}

// Signature returns the types of the parameters and the result of a function type. The result is nil if there is none.
func (w *Whole) Signature(function *datatype.Type) (params []*datatype.Type, result *datatype.Type) {
	signature := w.unit.types.origins[function].Underlying().(*types.Signature)
	for v := range signature.Params().Variables() {
		params = append(params, w.unit.types.of(v.Type()))
	}
	return params, w.unit.types.results(signature.Results())
}

// PointerTo returns the type *elem.
func (w *Whole) PointerTo(elem *datatype.Type) *datatype.Type {
	return w.unit.types.of(types.NewPointer(w.unit.types.origins[elem]))
}

// hasBufferedTimers reports whether the package's Go version has the timers of before 1.23.
func (p *Package) hasBufferedTimers() bool {
	return p.goVersion != "" && version.Compare(p.goVersion, "go1.23") < 0
}

// IsTestFunc reports whether the go command would run f as a test.
func IsTestFunc(f *core.Func) bool {
	takesT := func(p *core.Value) bool {
		return p.Type.Elem != nil && p.Type.Elem.Symbol == datatype.Symbol{Package: "testing", Name: "T"}
	}
	return IsTest(f.Pos.Filename()) && f.IsExported() && len(f.Params) == 1 && slices.ContainsFunc(f.Params, takesT)
}
