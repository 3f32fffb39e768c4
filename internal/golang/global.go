package golang

import (
	"go/token"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A globalUsage is what a package does with a package-level variable.
type globalUsage struct {
	changed bool        // after the package's initialisation, or its address is taken
	initial []ssa.Value // what the initialisation stores
}

// globalUsages looks at all of a package's functions. The first is its initialiser.
func globalUsages(funcs []*ssa.Function) map[*ssa.Global]*globalUsage {
	usages := map[*ssa.Global]*globalUsage{}
	for i, fn := range funcs {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				for _, operand := range instr.Operands(nil) {
					g, ok := (*operand).(*ssa.Global)
					if !ok {
						continue
					} else if usages[g] == nil {
						usages[g] = &globalUsage{}
					}
					if store, ok := instr.(*ssa.Store); ok && i == 0 && store.Addr == g && store.Val != g {
						usages[g].initial = append(usages[g].initial, store.Val)
					} else if !reads(instr) {
						usages[g].changed = true
					}
				}
			}
		}
	}
	return usages
}

// reads reports whether instr does nothing with an address but read from it.
func reads(instr ssa.Instruction) bool {
	switch instr := instr.(type) {
	case *ssa.DebugRef:
		return true
	case *ssa.UnOp:
		return instr.Op == token.MUL
	case *ssa.FieldAddr:
		for _, use := range *instr.Referrers() {
			if !reads(use) {
				return false
			}
		}
		return true
	}
	return false
}

// global returns the address of g. It is stable if this package only reads it and
// no other can write it. Of other packages' variables that is taken of os.Args alone.
func (u *Unit) global(g *ssa.Global) *core.Value {
	if u.globals[g] != nil {
		return u.globals[g]
	}
	v := &core.Value{Kind: core.Global, Type: u.types.of(g.Type()), Name: g.Name()}
	u.globals[g] = v
	usage, own := u.usage[g], g.Pkg == u.ssa
	private := own && (!token.IsExported(g.Name()) || u.pkg.Types.Name() == "main")
	if usage == nil || usage.changed || !private && g.String() != "os.Args" {
		return v
	}
	v.Kind = core.Stable
	if len(usage.initial) == 1 {
		call, ok := usage.initial[0].(*ssa.Call)
		v.NonNil = ok && makesError(call.Common().StaticCallee())
	}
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
