package abstract

import (
	"slices"
	"unicode/utf8"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// Of slices, strings and long arrays the prover follows the length. It follows the
// elements of a short array, and of a slice that starts where one does.

func (r *rewriter) sequence(instr core.Instr) core.Instr {
	args := instr.Args
	switch instr.Op {
	case core.OpMakeSlice:
		r.checkBounds(args...)
		return core.Instr{Op: core.OpSlice, Args: args[:1]}
	case core.OpReslice:
		return r.resliced(instr)
	case core.OpElementAddr:
		if typ := args[0].Type; typ.Kind == datatype.Pointer && typ.Elem.Kind != datatype.Struct {
			r.checkIndex(args[0], args[1])
		}
		return instr
	case core.OpIndex:
		return r.element(args[0], args[1])
	case core.OpRange:
		r.startCount(instr.Result, args[0])
		return core.Instr{Op: core.OpCompute, Name: "an iterator"}
	}
	return r.next(args[0], instr.Result.Type)
}

func (r *rewriter) checkBounds(ascending ...*core.Value) {
	r.emit(core.Instr{Op: core.OpBounds, Args: ascending}, nil)
}

// checkIndex is for a string or a long array, whose length the access itself does not show.
func (r *rewriter) checkIndex(in, index *core.Value) {
	r.checkBounds(index, r.binary(r.lengthOf(in), "-", number(1), datatype.IntType))
}

// lengthOf takes a string, a slice, an array or a pointer to one.
func (r *rewriter) lengthOf(v *core.Value) *core.Value {
	typ := v.Type
	if typ.Kind == datatype.Pointer {
		typ = typ.Elem
	}
	if typ.IsArray() {
		return number(typ.Len)
	}
	return r.emit(core.Instr{Op: core.OpLen, Args: []*core.Value{v}}, datatype.IntType)
}

// resliced follows the length of x[low:high], and its elements if it has no low.
func (r *rewriter) resliced(instr core.Instr) core.Instr {
	x, low, high := instr.Args[0], instr.Args[1], instr.Args[2]
	if low != core.Absent || high != core.Absent {
		bounds := slices.DeleteFunc(slices.Clone(instr.Args[1:]), func(v *core.Value) bool { return v == core.Absent })
		r.checkBounds(append(bounds, r.lengthOf(x))...)
	}
	if instr.Result.Type.Kind != datatype.Slice {
		return core.Instr{Op: core.OpCompute, Name: "a substring"}
	}
	if high == core.Absent {
		high = r.lengthOf(x)
	}
	if low == core.Absent {
		return core.Instr{Op: core.OpSlice, Args: []*core.Value{high, x}}
	}
	r.emit(foreign("is in a slice that is cut at its start", x), nil)
	return core.Instr{Op: core.OpSlice, Args: []*core.Value{r.binary(high, "-", low, datatype.IntType)}}
}

func (r *rewriter) appended(args []*core.Value) core.Instr {
	r.emit(foreign("is in a slice that is appended to", args...), nil)
	length := r.binary(r.lengthOf(args[0]), "+", r.lengthOf(args[1]), datatype.IntType)
	return core.Instr{Op: core.OpSlice, Args: []*core.Value{length}}
}

// element reads an element of an array that is a value, from a copy in memory.
func (r *rewriter) element(x, index *core.Value) core.Instr {
	if x.Type.Kind != datatype.Struct {
		r.checkIndex(x, index)
		return core.Instr{Op: core.OpCompute, Name: "an element"}
	}
	array := r.emit(core.Instr{Op: core.OpAlloc}, datatype.PointerTo(x.Type))
	r.emit(core.Instr{Op: core.OpStore, Args: []*core.Value{array, x}}, nil)
	element := r.emit(core.Instr{Op: core.OpElementAddr, Args: []*core.Value{array, index}}, datatype.PointerTo(x.Type.Elem))
	return core.Instr{Op: core.OpLoad, Args: []*core.Value{element}}
}

// startCount keeps, for a range over a constant string, how many runes are left.
func (r *rewriter) startCount(iterator, over *core.Value) {
	if over.Kind != core.Constant {
		return
	}
	cell := r.emit(core.Instr{Op: core.OpAlloc}, datatype.PointerTo(datatype.IntType))
	r.emit(core.Instr{Op: core.OpStore, Args: []*core.Value{cell, number(int64(utf8.RuneCountInString(over.Term.Name)))}}, nil)
	r.runes[iterator] = cell
}

func (r *rewriter) next(iterator *core.Value, result *datatype.Type) core.Instr {
	cell := r.runes[iterator]
	if cell == nil {
		return core.Instr{Op: core.OpCompute, Name: "an element"}
	}
	left := r.emit(core.Instr{Op: core.OpLoad, Args: []*core.Value{cell}}, datatype.IntType)
	r.emit(core.Instr{Op: core.OpStore, Args: []*core.Value{cell, r.binary(left, "-", number(1), datatype.IntType)}}, nil)
	fields := []*core.Value{r.binary(left, ">", number(0), datatype.BoolType)}
	for _, field := range result.Fields[1:] {
		fields = append(fields, r.emit(core.Instr{Op: core.OpCompute, Name: "an element"}, field.Type))
	}
	return core.Instr{Op: core.OpStruct, Args: fields}
}
