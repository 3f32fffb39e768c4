package golang

import (
	"cmp"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/ssa/ssautil"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// methodName tells apart the unexported methods of different packages, which one
// type can have under the same name.
func (u *Unit) methodName(method types.Object) string {
	if method.Pkg() == u.pkg.Types {
		return method.Name()
	}
	return method.Id()
}

func (u *Unit) method(receiver *datatype.Type, name string) *core.Func {
	if u.types.origins[receiver] == nil {
		return nil
	}
	for selection := range u.ssa.Prog.MethodSets.MethodSet(u.types.origins[receiver]).Methods() {
		if u.methodName(selection.Obj()) == name {
			if fn := u.ssa.Prog.MethodValue(selection); fn != nil {
				return u.lowered(fn)
			}
		}
	}
	return nil
}

func (u *Unit) candidates(method string) []*core.Func {
	var funcs []*core.Func
	for _, fn := range slices.Concat(u.sourceFuncs, u.instances()) {
		var callees []*ssa.Function
		if method == "" {
			callees = usedAsValues(fn)
		} else if fn.Signature.Recv() != nil && u.methodName(fn.Object()) == method {
			callees = []*ssa.Function{fn}
		}
		for _, callee := range callees {
			if !isExternal(callee) && !isGeneric(callee) {
				funcs = append(funcs, u.lowered(callee))
			}
		}
	}
	return funcs
}

// instances returns those of the generic functions in the source, in a stable order.
func (u *Unit) instances() (instances []*ssa.Function) {
	if !slices.ContainsFunc(u.sourceFuncs, isGeneric) {
		return nil
	}
	for fn := range ssautil.AllFunctions(u.ssa.Prog) {
		if len(fn.TypeArgs()) > 0 && !isExternal(fn) {
			instances = append(instances, fn)
		}
	}
	slices.SortFunc(instances, func(a, b *ssa.Function) int { return cmp.Compare(a.String(), b.String()) })
	return instances
}

// usedAsValues returns the functions that fn mentions other than to call them.
func usedAsValues(fn *ssa.Function) (funcs []*ssa.Function) {
	for _, block := range fn.Blocks {
		for _, instr := range block.Instrs {
			call, isCall := instr.(ssa.CallInstruction)
			_, isNote := instr.(*ssa.DebugRef)
			for _, operand := range instr.Operands(nil) {
				if used, ok := (*operand).(*ssa.Function); ok && !isNote && (!isCall || operand != &call.Common().Value) {
					funcs = append(funcs, used)
				}
			}
		}
	}
	return funcs
}
