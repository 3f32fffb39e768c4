package core

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

func (u *unit) pointerTo(typ *datatype.Type) *datatype.Type {
	pointer, _ := u.types.Lookup(syntax.Type{Name: typ.Name, Pointer: true})
	return pointer
}

// allocate lowers new T{…}. The fields come first, since they may call functions that allocate.
func (b *builder) allocate(e *syntax.Composite, typ *datatype.Type) *Value {
	if typ.Kind != datatype.Struct || typ == datatype.CloseType {
		b.fail(e.Start, "new needs a struct, but %s is not declared as one", typ)
		return faultyValue
	}
	content := *e
	content.New = false
	v := b.composite(&content)
	address := b.emit(Instr{Op: OpAlloc, Pos: e.Start, Name: "the " + typ.Name, OnHeap: true}, b.pointerTo(typ))
	b.emit(Instr{Op: OpStore, Pos: e.Start, Args: []*Value{address, v}}, nil)
	return address
}

func (b *builder) free(e *syntax.Call) {
	if len(e.Args) != 1 {
		b.fail(e.Pos(), "free takes 1 argument, but %d are given", len(e.Args))
		return
	}
	switch v := b.value(e.Args[0]); {
	case v.Type == datatype.AnyType || v.Type.Elem != nil && v.Type.Elem.Kind == datatype.Struct:
		b.emit(Instr{Op: OpFree, Pos: e.Pos(), Args: []*Value{v}}, nil)
	case v.Type != faulty:
		b.fail(e.Args[0].Pos(), "free needs a pointer to a struct, but %s has type %s", syntax.ExprString(e.Args[0]), v.Type)
	}
}

func (u *unit) isSent(typ *datatype.Type) bool {
	return slices.ContainsFunc(u.library.Names(), func(name string) bool {
		p := u.library.Resolve(name)
		return p != nil && slices.ContainsFunc(p.Transmissions, func(t *protocol.Transmission) bool { return t.Message.Value.Type == typ })
	})
}

// asSent returns the pointer to a struct if no message is that struct itself, and some is such a pointer.
func (b *builder) asSent(typ *datatype.Type) *datatype.Type {
	if typ != faulty && !b.isSent(typ) && (b.isSent(b.pointerTo(typ)) || b.library.Formulas.Claims(typ)) {
		return b.pointerTo(typ)
	}
	return typ
}

// holder returns the address of the struct whose field e selects, or nil after a finding.
func (b *builder) holder(e *syntax.Select) *Value {
	var v *Value
	if _, isCall := e.X.(*syntax.Call); isCall {
		v = b.value(e.X)
	} else if v = b.place(e.X); v == nil || v.Type.Elem.Kind != datatype.Pointer && v.Type.Elem != datatype.AnyType {
		return v
	} else {
		v = b.emit(Instr{Op: OpLoad, Pos: e.Start, Args: []*Value{v}}, v.Type.Elem)
	}
	if v.Type == datatype.AnyType {
		if typ := b.asSent(b.structWith(e.Field)); typ.Kind == datatype.Pointer {
			return b.convert(v, typ, e.X)
		}
		b.fieldIndex(v.Type, e)
	} else if v.Type.Kind == datatype.Pointer {
		return v
	} else if v.Type != faulty {
		b.fail(e.Pos(), "cannot assign to %s", syntax.ExprString(e))
	}
	return nil
}

// fieldAddress returns the address of a field of the struct at a pointer, or nil after a finding.
func (b *builder) fieldAddress(pointer *Value, e *syntax.Select) *Value {
	if pointer.Type == nilType {
		if pointer = b.convert(pointer, b.pointerTo(b.structWith(e.Field)), e.X); pointer.Type == faulty {
			return nil
		}
	}
	i := b.fieldIndex(pointer.Type.Elem, e)
	if i < 0 {
		return nil
	}
	address := datatype.PointerTo(pointer.Type.Elem.Fields[i].Type)
	return b.emit(Instr{Op: OpFieldAddr, Pos: e.Field.Start, Index: i, Args: []*Value{pointer}}, address)
}

// settleNil gives a variable that was defined as nil the type of the first pointer that it meets.
func (b *builder) settleNil(v *Value, want *datatype.Type, e syntax.Expr) *Value {
	address := b.nils[v]
	if address.Elem == nilType && want.Kind != datatype.Pointer {
		b.fail(e.Pos(), "%s has only been nil so far, so its type is not known", syntax.ExprString(e))
		return faultyValue
	} else if address.Elem == nilType {
		address.Elem = want
	}
	delete(b.nils, v)
	v.Type = address.Elem
	return b.convert(v, want, e)
}
