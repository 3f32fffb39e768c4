package golang

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"unicode/utf8"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// instruction lowers one instruction. Whatever has no counterpart in core becomes
// OpCompute if it cannot keep its operands, and OpForeign if it can.
func (b *builder) instruction(instr ssa.Instruction) {
	do := func(op core.Op, args ...ssa.Value) { b.emit(core.Instr{Op: op, Args: b.operands(args...)}, nil) }
	switch v := instr.(type) {
	case *ssa.DebugRef:
		if variable, ok := v.Object().(*types.Var); ok && !v.IsAddr {
			b.bindChannels(v.X, variable.Pos())
		}
	case *ssa.Jump:
		do(core.OpJump)
	case *ssa.If:
		do(core.OpBranch, v.Cond)
	case *ssa.Return:
		b.returnValues(b.operands(v.Results...))
	case *ssa.Panic:
		if b.library.Formulas.ClaimsAny() {
			b.emit(core.Instr{Op: core.OpForeign, Name: "is the value of a panic", Args: b.operands(v.X)}, nil)
		}
		do(core.OpPanic)
	case *ssa.RunDefers:
		do(core.OpRunDefers)
	case *ssa.Send:
		do(core.OpSend, v.Chan, v.X)
	case *ssa.Store:
		b.store(v)
	case *ssa.MapUpdate:
		b.emit(core.Instr{Op: core.OpForeign, Name: "is stored in a map", Args: b.operands(v.Key, v.Value)}, nil)
	case *ssa.Go:
		b.emit(core.Instr{Op: core.OpGo, Role: b.threads[v.Pos()], Args: b.delayed(v.Common())}, nil)
	case *ssa.Defer:
		if v.DeferStack != nil {
			b.emit(core.Instr{Op: core.OpForeign, Name: "is used by a defer inside a range over a function", Args: b.delayed(v.Common())}, nil)
		} else {
			b.emit(core.Instr{Op: core.OpDefer, Args: b.delayed(v.Common())}, nil)
		}
	case ssa.Value:
		b.assign(v, b.computation(v))
		if alloc, ok := v.(*ssa.Alloc); ok {
			b.bindChannels(alloc, alloc.Pos())
		}
	default:
		b.emit(core.Instr{Op: core.OpRefuse, Name: fmt.Sprintf("the instruction %T", instr)}, nil)
	}
}

func (b *builder) returnValues(results []*core.Value) {
	if len(results) > 1 {
		results = []*core.Value{b.emit(core.Instr{Op: core.OpStruct, Args: results}, b.f.Result)}
	}
	b.emit(core.Instr{Op: core.OpReturn, Args: results}, nil)
}

// returnResult ends a function with one instruction. It returns the function's result, or nil if it has none.
func (b *builder) returnResult(instr core.Instr) *core.Value {
	result := b.emit(instr, b.f.Result)
	if result != nil {
		b.returnValues([]*core.Value{result})
	} else {
		b.returnValues(nil)
	}
	return result
}

func (b *builder) computation(v ssa.Value) core.Instr {
	of := func(op core.Op, args ...ssa.Value) core.Instr { return core.Instr{Op: op, Args: b.operands(args...)} }
	named := func(instr core.Instr, name string) core.Instr { instr.Name = name; return instr }
	switch v := v.(type) {
	case *ssa.Phi:
		return of(core.OpPhi, v.Edges...)
	case *ssa.Alloc:
		return core.Instr{Op: core.OpAlloc, Name: allocName(v), OnHeap: v.Heap}
	case *ssa.BinOp:
		if v.Op == token.SHL || v.Op == token.SHR {
			b.emit(core.Instr{Op: core.OpBounds, Args: b.operands(v.Y)}, nil)
		}
		return named(of(core.OpBinary, v.X, v.Y), v.Op.String())
	case *ssa.UnOp:
		return b.unary(v)
	case *ssa.Call:
		return b.call(v)
	case *ssa.ChangeInterface:
		return of(core.OpConvert, v.X)
	case *ssa.ChangeType:
		return b.conversion(v.X, v.Type())
	case *ssa.Convert:
		return b.conversion(v.X, v.Type())
	case *ssa.MakeInterface:
		return of(core.OpBox, v.X)
	case *ssa.TypeAssert:
		return b.assertion(v)
	case *ssa.Extract:
		return core.Instr{Op: core.OpField, Index: v.Index, Args: b.operands(v.Tuple)}
	case *ssa.Field:
		return core.Instr{Op: core.OpField, Index: v.Field, Args: b.operands(v.X)}
	case *ssa.FieldAddr:
		if whole := b.types.of(v.X.Type()).Elem; whole.Kind == datatype.WaitGroup || whole.Lock {
			return named(of(core.OpRefuse), "a field of a wait group, a mutex or a Once")
		}
		return core.Instr{Op: core.OpFieldAddr, Index: v.Field, Args: b.operands(v.X)}
	case *ssa.MakeClosure:
		return core.Instr{Op: core.OpClosure, Func: b.declare(v.Fn.(*ssa.Function)), Args: b.operands(v.Bindings...)}
	case *ssa.MakeChan:
		return named(of(core.OpMakeChan, v.Size), nameOf(v))
	case *ssa.MakeSlice:
		b.emit(core.Instr{Op: core.OpBounds, Args: b.operands(v.Len, v.Cap)}, nil)
		return of(core.OpSlice, v.Len)
	case *ssa.Slice:
		if v.Low != nil || v.High != nil {
			b.emit(core.Instr{Op: core.OpBounds, Args: append(b.present(v.Low, v.High, v.Max), b.lengthOf(v.X))}, nil)
		}
		return b.slice(v)
	case *ssa.Select:
		return b.selection(v)
	case *ssa.IndexAddr:
		if typ := b.types.of(v.X.Type()); typ.Kind == datatype.Pointer && typ.Elem.Kind != datatype.Struct {
			b.checkIndex(v.X, v.Index)
		}
		return of(core.OpElementAddr, v.X, v.Index)
	case *ssa.Index:
		return b.index(v)
	case *ssa.SliceToArrayPointer:
		return named(of(core.OpForeign, v.X), "is in a slice that is converted to an array")
	case *ssa.Next:
		return b.next(v)
	case *ssa.Range:
		b.startCount(v)
		return named(of(core.OpCompute), "an iterator")
	case *ssa.Lookup, *ssa.MakeMap:
		return named(of(core.OpCompute), "a map's element")
	}
	return named(of(core.OpRefuse), fmt.Sprintf("the instruction %T", v))
}

// allocName replaces go/ssa's words for memory that has no variable.
func allocName(v *ssa.Alloc) string {
	if name := v.Comment; name != "complit" && name != "new" && name != "" {
		return name
	}
	for _, use := range *v.Referrers() {
		if ref, ok := use.(*ssa.DebugRef); ok && ref.Object() != nil {
			return ref.Object().Name()
		}
	}
	return ""
}

func (b *builder) unary(v *ssa.UnOp) core.Instr {
	instr := core.Instr{Op: core.OpUnary, Args: b.operands(v.X)}
	field, isField := v.X.(*ssa.FieldAddr)
	switch {
	case v.Op == token.ARROW && v.CommaOk:
		instr.Op = core.OpRecvOK
	case v.Op == token.ARROW:
		instr.Op = core.OpRecv
	case v.Op != token.MUL:
		instr.Name = v.Op.String()
	case isField && nameOf(field) == "C" && isNamed(field.X.Type().Underlying().(*types.Pointer).Elem(), "time", "Timer", "Ticker"):
		return core.Instr{Op: core.OpTimer}
	default:
		instr.Op = core.OpLoad
	}
	return instr
}

func (b *builder) conversion(x ssa.Value, to types.Type) core.Instr {
	instr := core.Instr{Op: core.OpConvert, Args: b.operands(x)}
	if target := b.types.of(to); !sameShape(instr.Args[0].Type, target, map[*datatype.Type]bool{}) {
		instr.Op, instr.Name = core.OpForeign, "is converted to "+target.Name
	}
	return instr
}

func (b *builder) assertion(v *ssa.TypeAssert) core.Instr {
	x, typ := b.operands(v.X), b.types.of(v.AssertedType)
	if !v.CommaOk {
		return core.Instr{Op: core.OpExpect, Args: x}
	}
	content := b.emit(core.Instr{Op: core.OpUnbox, Args: x}, typ)
	ok := b.emit(core.Instr{Op: core.OpTest, Type: typ, Args: x}, datatype.BoolType)
	return core.Instr{Op: core.OpStruct, Args: []*core.Value{content, ok}}
}

// startCount keeps, for a range over a constant string, how many runes are left.
func (b *builder) startCount(v *ssa.Range) {
	if text := b.value(v.X); text.Kind == core.Constant {
		runes := core.Const(logic.Number(int64(utf8.RuneCountInString(text.Term.Name))), datatype.IntType)
		b.counts[v] = b.emit(core.Instr{Op: core.OpAlloc}, b.types.of(types.NewPointer(types.Typ[types.Int])))
		b.emit(core.Instr{Op: core.OpStore, Args: []*core.Value{b.counts[v], runes}}, nil)
	}
}

func (b *builder) next(v *ssa.Next) core.Instr {
	count := b.counts[v.Iter]
	if count == nil {
		return core.Instr{Op: core.OpCompute, Name: "an element"}
	}
	with := func(op string, x *core.Value, y int64, typ *datatype.Type) *core.Value {
		return b.emit(core.Instr{Op: core.OpBinary, Name: op, Args: []*core.Value{x, core.Const(logic.Number(y), datatype.IntType)}}, typ)
	}
	left := b.emit(core.Instr{Op: core.OpLoad, Args: []*core.Value{count}}, datatype.IntType)
	b.emit(core.Instr{Op: core.OpStore, Args: []*core.Value{count, with("-", left, 1, datatype.IntType)}}, nil)
	fields := []*core.Value{with(">", left, 0, datatype.BoolType)}
	for _, field := range b.types.of(v.Type()).Fields[1:] {
		fields = append(fields, b.emit(core.Instr{Op: core.OpCompute, Name: "an element"}, field.Type))
	}
	return core.Instr{Op: core.OpStruct, Args: fields}
}

// index reads an element of an array that is a value, from a copy in memory.
func (b *builder) index(v *ssa.Index) core.Instr {
	if b.types.of(v.X.Type()).Kind != datatype.Struct {
		b.checkIndex(v.X, v.Index)
		return core.Instr{Op: core.OpCompute, Name: "an element"}
	}
	array := b.emit(core.Instr{Op: core.OpAlloc}, b.types.of(types.NewPointer(v.X.Type())))
	b.emit(core.Instr{Op: core.OpStore, Args: []*core.Value{array, b.value(v.X)}}, nil)
	element := b.emit(core.Instr{Op: core.OpElementAddr, Args: []*core.Value{array, b.value(v.Index)}}, b.types.of(types.NewPointer(v.Type())))
	return core.Instr{Op: core.OpLoad, Args: []*core.Value{element}}
}

// checkIndex is for a string or a long array, whose length the access itself does not show.
func (b *builder) checkIndex(in, index ssa.Value) {
	last := b.emit(core.Instr{Op: core.OpBinary, Name: "-", Args: []*core.Value{b.lengthOf(in), core.Const(logic.Number(1), datatype.IntType)}}, datatype.IntType)
	b.emit(core.Instr{Op: core.OpBounds, Args: []*core.Value{b.value(index), last}}, nil)
}

// lengthOf takes a string, a slice, an array or a pointer to one.
func (b *builder) lengthOf(v ssa.Value) *core.Value {
	typ := v.Type().Underlying()
	if pointer, ok := typ.(*types.Pointer); ok {
		typ = pointer.Elem().Underlying()
	}
	if array, ok := typ.(*types.Array); ok {
		return core.Const(logic.Number(array.Len()), datatype.IntType)
	}
	return b.emit(core.Instr{Op: core.OpLen, Args: b.operands(v)}, datatype.IntType)
}

func (b *builder) present(values ...ssa.Value) []*core.Value {
	return b.operands(slices.DeleteFunc(values, func(v ssa.Value) bool { return v == nil })...)
}

// slice follows the length of x[low:high], and its elements if it has no low.
func (b *builder) slice(v *ssa.Slice) core.Instr {
	var length *core.Value
	switch {
	case b.types.of(v.Type()).Kind != datatype.Slice:
		return core.Instr{Op: core.OpCompute, Name: "a substring"}
	case v.High != nil:
		length = b.value(v.High)
	default:
		length = b.lengthOf(v.X)
	}
	if v.Low == nil {
		return core.Instr{Op: core.OpSlice, Args: []*core.Value{length, b.value(v.X)}}
	}
	b.emit(core.Instr{Op: core.OpForeign, Name: "is in a slice that is cut at its start", Args: b.operands(v.X)}, nil)
	length = b.emit(core.Instr{Op: core.OpBinary, Name: "-", Args: []*core.Value{length, b.value(v.Low)}}, datatype.IntType)
	return core.Instr{Op: core.OpSlice, Args: []*core.Value{length}}
}

func (b *builder) selection(v *ssa.Select) core.Instr {
	if len(v.States) == 0 && v.Blocking {
		park := &core.Func{Name: "select {}", Result: b.types.of(v.Type())}
		park.NewBlock().End(core.Instr{Op: core.OpPark})
		b.Program.Funcs = append(b.Program.Funcs, park)
		return core.Instr{Op: core.OpCall, Args: []*core.Value{park.Value()}}
	}
	instr := core.Instr{Op: core.OpSelect, Blocking: v.Blocking}
	for _, state := range v.States {
		if instr.Args = append(instr.Args, b.value(state.Chan)); state.Send == nil {
			instr.Name += string(core.SelectReceive)
		} else {
			instr.Name, instr.Args = instr.Name+string(core.SelectSend)+string(core.SelectValue), append(instr.Args, b.value(state.Send))
		}
	}
	return instr
}

// store treats the arguments of a variadic call of another package as passed to it.
func (b *builder) store(v *ssa.Store) {
	if callee := variadicCallee(v.Addr); callee != nil && isExternal(callee) {
		b.emit(handOver(origin(callee), b.operands(v.Val)), nil)
	} else {
		b.emit(core.Instr{Op: core.OpStore, Args: b.operands(v.Addr, v.Val)}, nil)
	}
}

// variadicCallee returns the function for which address is an element of the
// implicit last argument, or nil.
func variadicCallee(address ssa.Value) *ssa.Function {
	element, ok := address.(*ssa.IndexAddr)
	if !ok {
		return nil
	}
	array, ok := element.X.(*ssa.Alloc)
	if !ok || array.Comment != "varargs" {
		return nil
	}
	for _, use := range *array.Referrers() {
		if slice, ok := use.(*ssa.Slice); ok && len(*slice.Referrers()) == 1 {
			if call, ok := (*slice.Referrers())[0].(*ssa.Call); ok {
				return call.Common().StaticCallee()
			}
		}
	}
	return nil
}
