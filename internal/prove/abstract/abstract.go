// Package abstract rewrites Go, as it is lowered, into the part of core that the prover follows.
//
// The lowering keeps all that Go says. The prover knows the length of a slice but
// not what is appended to it, and nothing of maps, floats or libraries. This pass is
// the one place where that is given up. An operation that is not followed becomes
// OpCompute if it cannot keep its operands, and OpForeign if it can:
//
//	r1 = lookup m k        r1 = compute "a map's element"
//	mapupdate m k v        foreign "is stored in a map" k v
//	r2 = makeslice n c     bounds n c; r2 = slice n
package abstract

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A rewriter abstracts one function.
type rewriter struct {
	program *core.Program
	f       *core.Func
	block   *core.Block
	pos     diag.Pos

	sources map[*core.Value]*core.Instr // by register, as it was lowered
	takers  map[*core.Value]*core.Func  // by the array of a variadic call of an external function
	runes   map[*core.Value]*core.Value // by the iterator over a constant string, a cell with how many are left
}

// Func rewrites f, a function of p, in place.
func Func(p *core.Program, f *core.Func) {
	r := &rewriter{
		program: p, f: f,
		sources: map[*core.Value]*core.Instr{}, takers: map[*core.Value]*core.Func{}, runes: map[*core.Value]*core.Value{},
	}
	for instr := range f.Instrs {
		r.sources[instr.Result] = instr
	}
	for instr := range f.Instrs {
		r.noteVariadicCall(instr)
	}
	for _, r.block = range f.Blocks {
		lowered := r.block.Instrs
		r.block.Instrs = nil
		for _, instr := range lowered {
			r.pos = instr.Pos
			r.instruction(*instr)
		}
	}
}

func (r *rewriter) instruction(instr core.Instr) {
	instr.Args = slices.Clone(instr.Args)
	for i, arg := range instr.Args {
		if arg.Kind == core.Constant && arg.Term == nil {
			instr.Args[i] = core.ZeroOf(arg.Type) // nothing is known of a float, not even that it is zero
		}
	}
	abstracted := r.operation(instr)
	abstracted.Pos, abstracted.Result = instr.Pos, instr.Result
	r.block.Add(abstracted)
	if instr.Op == core.OpGoexit {
		r.emit(core.Instr{Op: core.OpExit}, nil)
	}
}

// operation returns what takes the place of instr, after emitting what must come before it.
func (r *rewriter) operation(instr core.Instr) core.Instr {
	args := instr.Args
	switch instr.Op {
	case core.OpBinary:
		if instr.Name == "<<" || instr.Name == ">>" {
			r.checkBounds(args[1])
		}
	case core.OpConvert:
		return conversion(instr)
	case core.OpLoad:
		if r.isTimerChannel(args[0]) {
			return core.Instr{Op: core.OpTimer}
		}
	case core.OpStore:
		if callee := r.takerOf(args[0]); callee != nil {
			return handOver(callee, args[1:])
		}
	case core.OpPanic:
		if len(args) > 0 && r.program.Formulas.ClaimsAny() {
			r.emit(foreign("is the value of a panic", args...), nil)
		}
		return core.Instr{Op: core.OpPanic}
	case core.OpDeferIn:
		return foreign("is used by a defer inside a range over a function", args[1:]...)
	case core.OpFrame:
		return foreign("is passed to ssa:deferstack")
	case core.OpBuiltin:
		return r.builtin(instr)
	case core.OpExternal, core.OpAtomic:
		return r.external(instr)
	case core.OpTryLock, core.OpGoexit:
		return core.Instr{Op: core.OpRefuse, Name: r.f.FullName}
	case core.OpMakeSlice, core.OpReslice, core.OpElementAddr, core.OpIndex, core.OpRange, core.OpNext:
		return r.sequence(instr)
	case core.OpMakeMap, core.OpLookup:
		return core.Instr{Op: core.OpCompute, Name: "a map's element"}
	case core.OpMapUpdate:
		return foreign("is stored in a map", args[1:]...)
	}
	return instr
}

// emit appends an instruction, with a new result unless typ is nil.
func (r *rewriter) emit(instr core.Instr, typ *datatype.Type) *core.Value {
	instr.Pos = r.pos
	if typ != nil {
		instr.Result = r.f.NewRegister("", typ)
	}
	return r.block.Add(instr)
}

func (r *rewriter) binary(x *core.Value, op string, y *core.Value, typ *datatype.Type) *core.Value {
	return r.emit(core.Instr{Op: core.OpBinary, Name: op, Args: []*core.Value{x, y}}, typ)
}

func number(n int64) *core.Value { return core.Const(logic.Number(n), datatype.IntType) }

func foreign(what string, args ...*core.Value) core.Instr {
	return core.Instr{Op: core.OpForeign, Name: what, Args: args}
}

func (r *rewriter) builtin(instr core.Instr) core.Instr {
	switch instr.Name {
	case "cap", "real", "imag", "complex":
		return core.Instr{Op: core.OpCompute, Name: instr.Name}
	case "print", "println":
		return foreign("is printed")
	case "append":
		return r.appended(instr.Args)
	}
	return foreign("is passed to "+instr.Name, instr.Args...)
}

func conversion(instr core.Instr) core.Instr {
	from, to := instr.Args[0].Type, instr.Result
	switch {
	case to == nil || sameShape(from, to.Type, map[*datatype.Type]bool{}):
		return instr
	case from.Kind == datatype.Slice && to.Type.Kind == datatype.Pointer:
		return foreign("is in a slice that is converted to an array", instr.Args...)
	}
	return foreign("is converted to "+to.Type.Name, instr.Args...)
}

// sameShape reports whether a value of one type can be used as it is at the other.
func sameShape(a, b *datatype.Type, seen map[*datatype.Type]bool) bool {
	if a == b || seen[a] || a.Kind.IsOpaque() && b.Kind.IsOpaque() {
		return true
	}
	seen[a] = true
	sameField := func(x, y datatype.Field) bool { return sameShape(x.Type, y.Type, seen) }
	return a.Kind == b.Kind && (a.Elem == nil || sameShape(a.Elem, b.Elem, seen)) && slices.EqualFunc(a.Fields, b.Fields, sameField)
}
