package interp

import (
	"slices"

	"mercurius/internal/search/code"
)

// A havoc replaces what some code can write by unknown values.
type havoc struct {
	*Machine
	writable  map[*code.Class]bool
	origin    *Origin
	seen      map[Ref]bool
	wrote     bool
	isLibrary bool // the callee is a known function, and not one of the caller's
}

// havoc lets a call write what it can reach, and reports whether there is any such thing.
func (m *Machine) havoc(c call, kind OriginKind, isGuess bool) bool {
	origin := &Origin{Step: c.site, Name: "what " + c.site.CalleeName() + " writes", Kind: kind, IsGuess: isGuess, isWrite: true}
	h := &havoc{Machine: m, writable: c.site.Outside.Writable, origin: origin, seen: map[Ref]bool{}, isLibrary: c.callee.Kind == Closure}
	h.visit(c.callee)
	for _, arg := range c.args {
		h.visit(arg)
	}
	for _, ref := range m.globals {
		if c.site.Outside.RunsOwnCode {
			h.visit(pointer(ref, 0))
		}
	}
	return h.wrote
}

// originOver returns that of a value which replaces another. To fill in a zero is what a decoder is called for,
// but that a library changes what is there is a guess: the function may well be one that only reads.
func (h *havoc) originOver(old ...Value) *Origin {
	h.wrote = true
	if !h.isLibrary || !slices.ContainsFunc(old, func(v Value) bool { return !v.IsZero() && v.Kind != unset }) {
		return h.origin
	}
	guess := *h.origin
	guess.IsGuess = true
	return &guess
}

func (h *havoc) visit(v Value) {
	v = h.Resolve(v)
	if v.Kind == Box && code.IsContext(h.Type(v.N)) {
		return
	}
	for _, item := range v.Items() {
		h.visit(item)
	}
	if v.Object == 0 || h.seen[v.Object] {
		return
	}
	h.seen[v.Object] = true
	h.Work++
	o := h.heap[v.Object]
	o.references(h.visit)
	switch {
	case o.kind == mapObject && h.changes(o.class):
		o = h.edit(v.Object)
		o.cells, o.origin = nil, h.originOver(o.cells...)
	case o.kind == memoryObject:
		h.forget(v.Object)
	}
}

func (h *havoc) changes(class *code.Class) bool { return h.writable[class] && class.Matters() }

// forget unsets the cells of an object that may be written.
func (h *havoc) forget(ref Ref) {
	o := h.heap[ref]
	elem := o.typ
	for elem.IsArray() {
		elem = elem.Elem
	}
	if !code.IsRecord(elem) {
		if h.changes(o.class) && !code.IsLockOrGroup(elem) {
			o = h.edit(ref)
			o.cells, o.origin = nil, h.originOver(o.cells...)
		}
		return
	}
	size := h.Size(elem)
	if size == 0 {
		return
	}
	end := (max(int64(len(o.cells)), 1) + size - 1) / size * size
	for i := range end {
		at := pointer(ref, i)
		if leaf := h.LeafAt(elem, o.class, i); h.changes(leaf.Class) && !h.isUnset(at) && !code.IsLockOrGroup(leaf.Type) {
			h.setCell(at, h.unknown(leaf.Type, h.originOver(h.Cell(at)).part(leaf.Name, 0)))
		}
	}
}
