package golang

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A globalUsage is what the followed code does with a package-level variable.
type globalUsage struct {
	changed bool        // after the package's initialisation, or its address is taken
	aliased bool        // the same, but not counting the calls of package sync's methods
	written bool        // what it refers to may be, or may be handed on
	initial []ssa.Value // what the initialisation stores
}

// globalUsages looks at all the functions of some packages.
func globalUsages(funcs []*ssa.Function) map[*ssa.Global]*globalUsage {
	usages := map[*ssa.Global]*globalUsage{}
	for _, fn := range funcs {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				for _, operand := range instr.Operands(nil) {
					g, ok := (*operand).(*ssa.Global)
					if !ok {
						continue
					} else if usages[g] == nil {
						usages[g] = &globalUsage{}
					}
					if store, ok := instr.(*ssa.Store); ok && fn == g.Pkg.Func("init") && store.Addr == g && store.Val != g {
						usages[g].initial = append(usages[g].initial, store.Val)
					} else if !reads(instr, false) {
						usages[g].changed, usages[g].aliased = true, usages[g].aliased || !reads(instr, true)
					} else if load, ok := instr.(*ssa.UnOp); ok && !onlyLooksInto(load) {
						usages[g].written = true
					}
				}
			}
		}
	}
	return usages
}

// exposeGlobals counts as changed what code can write with no instruction to show it:
// the variables of a package with assembly, and those that a linkname mentions.
func (u *Unit) exposeGlobals() {
	linked := map[string]bool{}
	for _, p := range u.pkg.withHelpers() {
		for _, file := range p.files {
			for _, group := range file.Comments {
				for _, comment := range group.List {
					if names, ok := strings.CutPrefix(comment.Text, "//go:linkname "); ok {
						for name := range strings.FieldsSeq(names) {
							linked[name[strings.LastIndex(name, ".")+1:]] = true
						}
					}
				}
			}
		}
	}
	for g, usage := range u.usage {
		p := u.pkg.followed(g.Pkg.Pkg)
		usage.changed = usage.changed || linked[g.Name()] || p != nil && p.hasAssembly
	}
}

// reads reports whether instr does nothing with an address but read from it, or if so allowed, lock and unlock it.
func reads(instr ssa.Instruction, orLocks bool) bool {
	switch instr := instr.(type) {
	case ssa.CallInstruction:
		callee := instr.Common().StaticCallee()
		return orLocks && callee != nil && isKnown(callee)
	case *ssa.DebugRef:
		return true
	case *ssa.UnOp:
		return instr.Op == token.MUL
	case *ssa.FieldAddr:
		for _, use := range *instr.Referrers() {
			if !reads(use, orLocks) {
				return false
			}
		}
		return true
	}
	return false
}

// onlyLooksInto reports whether a slice or a map is used for nothing but to read its elements.
func onlyLooksInto(v ssa.Value) bool {
	for _, use := range *v.Referrers() {
		switch use := use.(type) {
		case *ssa.DebugRef, *ssa.Lookup, *ssa.Range:
		case *ssa.IndexAddr:
			if slices.ContainsFunc(*use.Referrers(), func(instr ssa.Instruction) bool { return !reads(instr, false) }) {
				return false
			}
		case *ssa.Call:
			if builtin, ok := use.Call.Value.(*ssa.Builtin); !ok || builtin.Name() != "len" {
				return false
			}
		default:
			return false
		}
	}
	return true
}

// global returns the address of g. It is stable if its package is followed and only
// reads it, and no other can write it. Of all other variables that is taken of os.Args and sentinel errors alone.
func (u *Unit) global(g *ssa.Global) *core.Value {
	if u.globals[g] != nil {
		return u.globals[g]
	}
	v := &core.Value{Kind: core.Global, Type: u.types.of(g.Type()), Name: g.Name(), Imported: g.Pkg != u.ssa}
	u.globals[g] = v
	usage, own := u.usage[g], u.pkg.followed(g.Pkg.Pkg) != nil
	// A library is lowered on demand, so its initialiser has not been looked at.
	inLibrary := u.models != nil && (!own || slices.Contains(u.pkg.libraries, u.pkg.followed(g.Pkg.Pkg)))
	if inLibrary && isNamedError(g) && (usage == nil || !usage.changed) {
		v.Kind, v.NonNil, v.Aliased = core.Stable, true, true
		return v
	}
	private := own && (!token.IsExported(g.Name()) || g.Pkg.Pkg.Name() == "main")
	v.Aliased = usage == nil || usage.aliased || !private
	if usage == nil || usage.changed || !private && g.String() != "os.Args" && !isSentinel(g) {
		return v
	}
	v.Kind, v.NonNil = core.Stable, !own && isSentinel(g)
	if len(usage.initial) == 1 {
		call, ok := usage.initial[0].(*ssa.Call)
		v.NonNil = ok && makesError(call.Common().StaticCallee())
		v.MayWrap = v.NonNil && wraps(call.Common())
	}
	if typ := v.Type.Elem; private && !v.Imported && len(usage.initial) == 1 {
		holdsFuncs := (typ.Kind == datatype.Slice || typ.Kind == datatype.Map) && typ.Elem.Kind == datatype.Func
		v.IsTable = typ.Kind == datatype.Func || holdsFuncs && !usage.written
	}
	v.NeverSet = private && len(usage.initial) == 0 && v.Type.Elem.Kind != datatype.String && v.Type.Elem.Kind != datatype.Struct
	// The linker can set a string, so only a number or a bool has a known value.
	if kind := v.Type.Elem.Kind; own && (kind == datatype.Int || kind == datatype.Bool) {
		if len(usage.initial) == 0 {
			sort, _ := v.Type.Elem.Sort()
			v.Term = logic.Zero(sort)
		} else if c, ok := usage.initial[0].(*ssa.Const); ok && len(usage.initial) == 1 {
			v.Term = u.constant(c).Term
		}
	}
	return v
}

// isSentinel reports whether g is, by Go's convention, an error that callers compare with.
func isSentinel(g *ssa.Global) bool {
	name := g.Name()
	return types.Identical(g.Type(), types.NewPointer(types.Universe.Lookup("error").Type())) &&
		(strings.HasPrefix(name, "Err") || name == "EOF" || name == "Canceled" || name == "DeadlineExceeded")
}

// isNamedError is isSentinel, but also for an unexported variable.
func isNamedError(g *ssa.Global) bool {
	isError := types.Identical(g.Type(), types.NewPointer(types.Universe.Lookup("error").Type()))
	return isSentinel(g) || isError && len(g.Name()) > len("err") && strings.HasPrefix(g.Name(), "err")
}

// wraps reports whether a call that makes an error may wrap another.
func wraps(call *ssa.CallCommon) bool {
	format, isConstant := call.Args[0].(*ssa.Const)
	return len(call.Args) > 1 && (!isConstant || strings.Contains(format.Value.ExactString(), "%w"))
}

func makesError(fn *ssa.Function) bool {
	return fn != nil && (fn.String() == "errors.New" || fn.String() == "fmt.Errorf")
}
