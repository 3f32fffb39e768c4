package golang

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"math/big"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// lowered returns fn in core. Unless the unit is lazy, it first lowers all that fn mentions.
func (u *Unit) lowered(fn *ssa.Function) *core.Func {
	f := u.declare(fn)
	for ; u.pass != nil && u.finished < len(u.Program.Funcs); u.finished++ {
		next := u.Program.Funcs[u.finished]
		u.define(next)
		u.pass(u.Program, next)
	}
	return f
}

// define gives f its blocks, unless it has them.
func (u *Unit) define(f *core.Func) {
	fn := u.undefined[f]
	if fn == nil {
		return
	}
	delete(u.undefined, f)
	if pkg := origin(fn).Pkg; pkg != nil {
		pkg.Build()
	}
	b := &builder{Unit: u, fn: fn, f: f, values: map[ssa.Value]*core.Value{}, session: u.sessions[fn]}
	b.define()
}

// origin returns the generic function that fn is an instance of, or else fn.
func origin(fn *ssa.Function) *ssa.Function {
	if fn.Origin() != nil {
		return fn.Origin()
	}
	return fn
}

// declare returns fn in core, where it may not have its body yet.
func (u *Unit) declare(fn *ssa.Function) *core.Func {
	if u.funcs[fn] != nil {
		return u.funcs[fn]
	}
	if model := u.modelOf(fn); model != nil {
		return u.declare(model)
	}
	f := &core.Func{Name: fn.RelString(u.pkg.Types), Result: u.types.results(fn.Signature.Results()), Role: u.roles[origin(fn)], Import: u.importOf(fn)}
	f.Symbol, f.Source, f.Variadic = symbolOf(fn), u.sourceOf(fn), fn.Signature.Variadic()
	f.FullName, f.IsInstance = origin(fn).String(), len(fn.TypeArgs()) > 0
	f.InitialisesImport = fn.Pkg != nil && fn.Pkg != u.ssa && fn == fn.Pkg.Func("init")
	if fn.Parent() != nil {
		f.Parent = u.funcs[fn.Parent()]
		f.Name = "the function literal at " + u.pkg.Pos(fn.Pos()).Short()
	}
	if fn.Syntax() != nil && f.Source != core.External && f.Source != core.Model {
		f.Pos = u.pkg.Pos(fn.Pos())
	}
	if fn == u.ssa.Func("init") {
		f.Pos = u.pkg.Pos(u.pkg.files[0].Package)
	}
	if s := u.sessions[fn]; s != nil {
		f.Protocol = s.protocol
	}
	for _, v := range fn.FreeVars {
		f.Captured = append(f.Captured, f.NewRegister(v.Name(), u.types.of(v.Type())))
	}
	params := slices.Collect(fn.Signature.Params().Variables())
	if receiver := fn.Signature.Recv(); receiver != nil {
		params = append([]*types.Var{receiver}, params...)
	}
	for _, v := range params {
		f.Params = append(f.Params, f.NewRegister(v.Name(), u.types.of(v.Type())))
	}
	u.funcs[fn] = f
	u.undefined[f] = fn
	u.Program.Funcs = append(u.Program.Funcs, f)
	return f
}

// isExternal reports whether fn has no source. It does not need fn's package to be built.
func isExternal(fn *ssa.Function) bool {
	switch syntax := origin(fn).Syntax().(type) {
	case nil:
		return len(origin(fn).Blocks) == 0
	case *ast.FuncDecl:
		return syntax.Body == nil
	}
	return false
}

func (u *Unit) sourceOf(fn *ssa.Function) core.Source {
	pkg := packageOf(fn)
	switch {
	case isExternal(fn) || u.importedSessions[origin(fn)]:
		return core.External
	case pkg == nil || fn.Syntax() == nil && fn != pkg.Func("init"):
		return core.Synthetic
	case isModel(pkg.Pkg):
		return core.Model
	case slices.ContainsFunc(u.pkg.libraries, func(p *Package) bool { return p.Types == pkg.Pkg }):
		return core.Library
	}
	return core.Own
}

// packageOf returns the package that spells fn out. A wrapper has none.
func packageOf(fn *ssa.Function) *ssa.Package {
	for fn.Parent() != nil {
		fn = fn.Parent()
	}
	return origin(fn).Pkg
}

// symbolOf gives a function literal just the package that it is in.
func symbolOf(fn *ssa.Function) (symbol datatype.Symbol) {
	if pkg := packageOf(fn); pkg != nil {
		symbol.Package = modelledPath(pkg.Pkg)
	}
	object, ok := origin(fn).Object().(*types.Func)
	if !ok || object.Pkg() == nil || fn.Parent() != nil {
		return symbol
	}
	symbol.Package, symbol.Name = modelledPath(object.Pkg()), object.Name()
	if receiver := object.Signature().Recv(); receiver != nil {
		if named := namedIn(receiver.Type()); named != nil {
			symbol.Receiver = named.Obj().Name()
		}
	}
	return symbol
}

// namedIn returns the named type that typ is or points to, or nil.
func namedIn(typ types.Type) *types.Named {
	if pointer, ok := types.Unalias(typ).(*types.Pointer); ok {
		typ = pointer.Elem()
	}
	named, _ := types.Unalias(typ).(*types.Named)
	return named
}

// isGeneric reports whether fn still lacks its type arguments. No call leads to such a function.
func isGeneric(fn *ssa.Function) bool { return fn.TypeParams().Len() > 0 && len(fn.TypeArgs()) == 0 }

// A builder lowers one function.
type builder struct {
	*Unit
	fn      *ssa.Function
	f       *core.Func
	session *session
	values  map[ssa.Value]*core.Value
	block   *core.Block
	pos     diag.Pos
}

func (b *builder) define() {
	if b.f.Source == core.External || b.f.Symbol.Package == primitives {
		b.block = b.f.NewBlock()
		b.external(origin(b.fn))
		return
	} else if isGeneric(b.fn) {
		b.block = b.f.NewBlock()
		b.returnResult(core.Instr{Op: core.OpRefuse, Name: "a generic function with no type arguments"})
		return
	}
	for i, v := range b.fn.FreeVars {
		b.values[v] = b.f.Captured[i]
	}
	for i, v := range b.fn.Params {
		b.values[v] = b.f.Params[i]
	}
	for range b.fn.Blocks {
		b.f.NewBlock()
	}
	if !b.standsAtCall() {
		b.pos = b.f.Pos
	}
	for i, block := range b.fn.Blocks {
		b.block = b.f.Blocks[i]
		if i == 0 && b.session != nil {
			b.emit(core.Instr{Op: core.OpSession}, nil)
		}
		firstOther := slices.IndexFunc(block.Instrs, func(instr ssa.Instruction) bool { _, isPhi := instr.(*ssa.Phi); return !isPhi })
		for j, instr := range block.Instrs {
			if j == firstOther {
				b.claimInvariant(block)
			}
			b.locate(instr)
			b.instruction(instr)
		}
	}
	if b.fn.Recover != nil {
		b.f.Recover = b.f.Blocks[b.fn.Recover.Index]
	}
	// The order of predecessors is that of each phi's arguments.
	for i, block := range b.fn.Blocks {
		for _, pred := range block.Preds {
			b.f.Blocks[i].Preds = append(b.f.Blocks[i].Preds, b.f.Blocks[pred.Index])
		}
		for _, succ := range block.Succs {
			b.f.Blocks[i].Succs = append(b.f.Blocks[i].Succs, b.f.Blocks[succ.Index])
		}
	}
}

// standsAtCall reports whether the function is a wrapper or a library's, whose lines would tell the user nothing.
func (b *builder) standsAtCall() bool {
	return !b.f.Pos.Known() || strings.HasSuffix(b.f.Import, errgroup)
}

// locate sets the position for what is emitted next. An instruction that has none
// keeps the last.
func (b *builder) locate(instr ssa.Instruction) {
	pos := instr.Pos()
	if _, isPhi := instr.(*ssa.Phi); isPhi || b.standsAtCall() {
		return
	} else if _, isReturn := instr.(*ssa.Return); isReturn && !pos.IsValid() && b.fn.Syntax() != nil {
		pos = b.fn.Syntax().End() - 1
	}
	b.pos = b.position(pos)
}

// position returns where the construct at pos starts, or else the last position.
func (b *builder) position(pos token.Pos) diag.Pos {
	if b.standsAtCall() {
		return b.pos
	}
	if start, ok := b.starts[pos]; ok {
		pos = start
	}
	return b.pkg.Pos(pos).Or(b.pos)
}

// emit appends an instruction, with a new result unless typ is nil.
func (b *builder) emit(instr core.Instr, typ *datatype.Type) *core.Value {
	if instr.Pos = b.pos; typ != nil {
		instr.Result = b.f.NewRegister("", typ)
	}
	return b.block.Add(instr)
}

// assign appends the instruction that computes v.
func (b *builder) assign(v ssa.Value, instr core.Instr) {
	if tuple, ok := v.Type().(*types.Tuple); !ok || tuple.Len() > 0 {
		instr.Result = b.value(v)
	}
	b.emit(instr, nil)
}

func (b *builder) value(v ssa.Value) *core.Value {
	switch v := v.(type) {
	case *ssa.Const:
		return b.constant(v)
	case *ssa.Global:
		return b.global(v)
	case *ssa.Function:
		return b.declare(v).Value()
	}
	if b.values[v] == nil {
		b.values[v] = b.f.NewRegister(nameOf(v), b.types.of(v.Type()))
	}
	return b.values[v]
}

func (b *builder) operands(values ...ssa.Value) []*core.Value {
	operands := make([]*core.Value, len(values))
	for i, v := range values {
		operands[i] = b.value(v)
	}
	return operands
}

func (u *Unit) constant(c *ssa.Const) *core.Value {
	typ := u.types.of(c.Type())
	switch {
	case c.Value == nil:
	case typ.Kind == datatype.Bool:
		return core.Const(logic.Truth(constant.BoolVal(c.Value)), typ)
	case typ.Kind == datatype.String:
		return core.Const(logic.Named(logic.String, constant.StringVal(c.Value)), typ)
	case typ.Kind == datatype.Float:
		x, _ := constant.Float64Val(c.Value)
		return &core.Value{Kind: core.Constant, Type: typ, Float: x}
	case typ.Kind == datatype.Int:
		n, _ := new(big.Int).SetString(constant.ToInt(c.Value).ExactString(), 10)
		return core.Const(logic.BigNumber(n), typ)
	}
	return core.ZeroOf(typ) // of a complex number nothing is known, not even that it is zero
}

// nameOf returns the name of the variable or field that v is given to, or "".
func nameOf(v ssa.Value) string {
	switch v := v.(type) {
	case *ssa.Phi:
		return v.Comment
	case *ssa.Alloc:
		return v.Comment
	case *ssa.FieldAddr:
		if s, ok := v.X.Type().Underlying().(*types.Pointer); ok {
			return s.Elem().Underlying().(*types.Struct).Field(v.Field).Name()
		}
	}
	if v.Referrers() == nil {
		return ""
	}
	for _, use := range *v.Referrers() {
		if ref, ok := use.(*ssa.DebugRef); ok && ref.Object() != nil {
			return ref.Object().Name()
		} else if store, ok := use.(*ssa.Store); ok && store.Val == v {
			if field, ok := store.Addr.(*ssa.FieldAddr); ok {
				return nameOf(field)
			} else if global, ok := store.Addr.(*ssa.Global); ok {
				return global.Name()
			}
		}
	}
	return ""
}

// bindChannels tells the verifier that v is, or points to, the variable declared at pos.
func (b *builder) bindChannels(v ssa.Value, declared token.Pos) {
	if _, isConstant := v.(*ssa.Const); b.session == nil || isConstant {
		return
	}
	for _, binding := range b.session.bindings {
		bind := core.Instr{Op: core.OpBind, Channel: binding.channel, Name: strings.Join(binding.fields, " ")}
		repeats := func(other *core.Instr) bool { return other.Channel == bind.Channel && other.Args[0] == b.values[v] }
		if binding.variable.Pos() == declared && !slices.ContainsFunc(b.block.Instrs, repeats) {
			bind.Args = b.operands(v)
			b.emit(bind, nil)
		}
	}
}
