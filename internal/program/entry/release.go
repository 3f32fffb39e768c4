package entry

import (
	"go/token"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// What the client gets and does not use goes to a caller of which nothing is known. If that
// leads to a channel, the result is unknown. But such a caller can reach only what Go lets it:
// of a struct with no methods that matter, only the exported fields.

// mayCommunicate reports whether the values of a type can lead to something that communicates.
func mayCommunicate(typ *datatype.Type) bool {
	return typ.Contains(func(part *datatype.Type) bool {
		return isWaitedOn(part) || part.Kind == datatype.Func || part.Kind == datatype.Interface
	}, true)
}

// release gives a value to such a caller.
func (c client) release(b *builder, v *core.Value) {
	typ := v.Type
	switch {
	case !mayCommunicate(typ) || slices.Contains(c.serving, typ):
	case typ.Kind == datatype.Struct && typ.Symbol.Package == c.Path && !c.objectOf(c.PointerTo(typ), nil).hasMethods():
		address := b.emit(core.Instr{Op: core.OpAlloc}, c.PointerTo(typ))
		b.do(core.OpStore, address, v)
		c.release(b, address)
	case c.IsObject(typ) && !slices.Contains(c.opened, typ) && !c.objectOf(typ, nil).hasMethods():
		b.ifNotNil(v, func() { c.releaseFields(b, v, nil) })
	default:
		b.primitive("Release", nil, v)
	}
}

// releaseFields releases the exported fields of an object, but for some.
func (c client) releaseFields(b *builder, object *core.Value, except []int) {
	c.opened = append(slices.Clip(c.opened), object.Type)
	for i, f := range object.Type.Elem.Fields {
		if token.IsExported(f.Name) && !f.Embedded && !slices.Contains(except, i) && mayCommunicate(f.Type) {
			c.release(b, b.load(b.emit(core.Instr{Op: core.OpFieldAddr, Index: i}, datatype.PointerTo(f.Type), object)))
		}
	}
}
