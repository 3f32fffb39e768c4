package golang

import (
	"fmt"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// instruction lowers one instruction, and loses nothing of its meaning.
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
		do(core.OpPanic, v.X)
	case *ssa.RunDefers:
		do(core.OpRunDefers)
	case *ssa.Send:
		do(core.OpSend, v.Chan, v.X)
	case *ssa.Store:
		do(core.OpStore, v.Addr, v.Val)
	case *ssa.MapUpdate:
		do(core.OpMapUpdate, v.Map, v.Key, v.Value)
	case *ssa.Go:
		b.emit(core.Instr{Op: core.OpGo, Role: b.threads[v.Pos()], Args: b.delayed(v.Common())}, nil)
	case *ssa.Defer:
		if v.DeferStack != nil {
			b.emit(core.Instr{Op: core.OpDeferIn, Args: append(b.operands(v.DeferStack), b.delayed(v.Common())...)}, nil)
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
		return named(of(core.OpBinary, v.X, v.Y), v.Op.String())
	case *ssa.UnOp:
		return b.unary(v)
	case *ssa.Call:
		return b.call(v)
	case *ssa.ChangeInterface:
		return of(core.OpConvert, v.X)
	case *ssa.ChangeType:
		return of(core.OpConvert, v.X)
	case *ssa.Convert:
		return of(core.OpConvert, v.X)
	case *ssa.SliceToArrayPointer:
		return of(core.OpConvert, v.X)
	case *ssa.MakeInterface:
		return of(core.OpBox, v.X)
	case *ssa.TypeAssert:
		return b.assertion(v)
	case *ssa.Extract:
		return core.Instr{Op: core.OpField, Index: v.Index, Args: b.operands(v.Tuple)}
	case *ssa.Field:
		return b.field(core.OpField, v.X, v.X.Type(), v.Field)
	case *ssa.FieldAddr:
		return b.fieldAddress(v)
	case *ssa.MakeClosure:
		return core.Instr{Op: core.OpClosure, Func: b.declare(v.Fn.(*ssa.Function)), Args: b.operands(v.Bindings...)}
	case *ssa.MakeChan:
		return named(of(core.OpMakeChan, v.Size), nameOf(v))
	case *ssa.MakeSlice:
		return of(core.OpMakeSlice, v.Len, v.Cap)
	case *ssa.Slice:
		return core.Instr{Op: core.OpReslice, Args: []*core.Value{b.value(v.X), b.bound(v.Low), b.bound(v.High), b.bound(v.Max)}}
	case *ssa.Select:
		return b.selection(v)
	case *ssa.IndexAddr:
		return of(core.OpElementAddr, v.X, v.Index)
	case *ssa.Index:
		return of(core.OpIndex, v.X, v.Index)
	case *ssa.Next:
		return of(core.OpNext, v.Iter)
	case *ssa.Range:
		return of(core.OpRange, v.X)
	case *ssa.MakeMap:
		return of(core.OpMakeMap)
	case *ssa.Lookup:
		return core.Instr{Op: core.OpLookup, CommaOK: v.CommaOk, Args: b.operands(v.X, v.Index)}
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
	switch {
	case v.Op == token.ARROW && v.CommaOk:
		instr.Op = core.OpRecvOK
	case v.Op == token.ARROW:
		instr.Op = core.OpRecv
	case v.Op != token.MUL:
		instr.Name = v.Op.String()
	default:
		instr.Op = core.OpLoad
	}
	return instr
}

func (b *builder) fieldAddress(v *ssa.FieldAddr) core.Instr {
	if whole := b.types.of(v.X.Type()).Elem; whole.Kind == datatype.WaitGroup || whole.Lock {
		return core.Instr{Op: core.OpRefuse, Name: "a field of a wait group, a mutex or a Once"}
	}
	return b.field(core.OpFieldAddr, v.X, v.X.Type().Underlying().(*types.Pointer).Elem(), v.Field)
}

// field selects a field of x, which is a whole or its address. A type that is
// modelled has the fields of its model, which are matched by name.
func (b *builder) field(op core.Op, x ssa.Value, whole types.Type, index int) core.Instr {
	if name := whole.Underlying().(*types.Struct).Field(index).Name(); name != "_" {
		index = b.types.of(whole).FieldIndex(name)
	}
	return core.Instr{Op: op, Index: index, Args: b.operands(x)}
}

func (b *builder) bound(v ssa.Value) *core.Value {
	if v == nil {
		return core.Absent
	}
	return b.value(v)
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

func (b *builder) selection(v *ssa.Select) core.Instr {
	if len(v.States) == 0 && v.Blocking {
		park := &core.Func{Name: "select {}", Source: core.Synthetic, Result: b.types.of(v.Type())}
		park.NewBlock().End(core.Instr{Op: core.OpPark})
		b.Program.Funcs = append(b.Program.Funcs, park)
		return core.Instr{Op: core.OpCall, Args: []*core.Value{park.Value()}}
	}
	instr := core.Instr{Op: core.OpSelect, Blocking: v.Blocking}
	for _, state := range v.States {
		c := core.Case{Sends: state.Send != nil, Channel: len(instr.Args), Pos: b.position(state.Pos)}
		instr.Args = append(instr.Args, b.value(state.Chan))
		if c.Sends {
			c.Value = len(instr.Args)
			instr.Args = append(instr.Args, b.value(state.Send))
		}
		instr.Cases = append(instr.Cases, c)
	}
	return instr
}
