package verify

import (
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A struct is owned if a core program makes it with new, or if a Go program allocates it and
// some formula claims its type. Its content is then in the heap, and its cell is only an address.
// Such a pointer must not go where it is not followed, so no foreign pointer is an alias of it.

// A region is the place of a cell within an owned struct.
type region struct {
	base *logic.Term
	typ  *datatype.Type
	path []string
}

func ownedCell(typ *datatype.Type, address *logic.Term) *cell {
	return &cell{name: typ.Name, typ: typ, address: address, region: &region{address, typ, nil}}
}

// part returns the cell of a field or an element within the owned cell c.
func (c *cell) part(name string, typ *datatype.Type) *cell {
	inner := *c.region
	inner.path = append(slices.Clip(inner.path), name)
	return &cell{name: name, typ: typ, address: logic.NewVar(name, logic.Pointer), region: &inner}
}

// owns reports whether typ is a pointer to a type whose structs can be owned.
func (x *execution) owns(typ *datatype.Type) bool {
	return typ.Kind == datatype.Pointer && typ.Elem != nil && typ.Elem.Kind == datatype.Struct && (!x.program.Collected || x.program.Formulas.Claims(typ.Elem) && len(leaves(typ.Elem)) > 0)
}

// isOwned reports whether a target is nil or a whole owned struct of the type.
func isOwned(to target, typ *datatype.Type) bool {
	c, ok := to.(*cell)
	return to == nil || ok && c.region != nil && c.region.path == nil && c.typ == typ
}

// asOwned returns a pointer as one cell, even where it is nil, if all that it can point to is owned.
func (x *execution) asOwned(v value, typ *datatype.Type) (value, bool) {
	if !x.owns(typ) || slices.ContainsFunc(v.options, func(o option) bool { return !isOwned(o.target, typ.Elem) }) {
		return v, false
	}
	return refer(ownedCell(typ.Elem, v.address())), true
}

// unowned returns v without the owned pointers that whoever gets it at that type will follow too.
func (x *execution) unowned(v value, typ *datatype.Type, inMessage bool) value {
	v.options, v.fields = slices.Clone(v.options), slices.Clone(v.fields)
	for i, field := range v.fields {
		v.fields[i] = x.unowned(field, typ.Fields[i].Type, inMessage)
	}
	for i, o := range v.options {
		if b, isBox := o.target.(*box); isBox && inMessage {
			v.options[i].target = &box{b.typ, x.unowned(b.content, b.typ, true)}
		} else if m, isMystery := o.target.(*mystery); isMystery && inMessage && m.inMessage && x.program.Formulas.ClaimsAny() {
			v.options[i].target = nil
		} else if x.owns(typ) && isOwned(o.target, typ.Elem) {
			v.options[i].target = nil
		}
	}
	return v
}

// hasStranger reports whether the values hold a pointer of an owned type to a struct that is not owned.
func (x *execution) hasStranger(values []value) (found bool) {
	reach(value{fields: values}, map[target]bool{}, func(to target) bool {
		c, isCell := to.(*cell)
		found = found || isCell && !isOwned(c, c.typ) && x.program.Formulas.Claims(c.typ)
		return !isCell
	})
	return found
}

// reachesOwned reports whether the values lead to owned memory, or to a message that may hold some.
func (x *execution) reachesOwned(values ...value) bool {
	return reaches(values, func(to target) bool {
		c, isCell := to.(*cell)
		m, isMystery := to.(*mystery)
		return isCell && c.region != nil || isMystery && x.holdsOwned(m) != logic.False
	})
}

// holdsOwned returns the paths on which a received interface value may hold an owned pointer.
func (x *execution) holdsOwned(m *mystery) *logic.Term {
	if !m.inMessage || !x.program.Formulas.ClaimsAny() {
		return logic.False
	}
	mayOwn := func(leaf *datatype.Type) bool { return x.owns(leaf) || leaf.Kind == datatype.Interface }
	var plain []*logic.Term
	for _, typ := range x.session.types {
		if !slices.ContainsFunc(leaves(typ), mayOwn) {
			plain = append(plain, logic.Eq(m.tag, typ.Tag()))
		}
	}
	return logic.Not(logic.Or(append(plain, logic.Eq(m.tag, nilTag))...))
}

// loseOwned refuses an alias that cannot be followed. A core program has no code that is not.
func (t *thread) loseOwned(when *logic.Term, what string, how loss) {
	if t.program.Collected && t.possible(when) {
		t.unsupported("%s %s, so who owns it cannot be checked", what, how.reason)
	}
}

func (t *thread) allocateOwned(typ *datatype.Type, name string) *cell {
	pred := t.program.Formulas.Memory(typ)
	chunk := &entail.Chunk{Pred: pred, Args: []*logic.Term{t.newAddress(name)}}
	for _, leaf := range pred.Leaves {
		sort, _ := leaf.Type.Sort()
		chunk.Args = append(chunk.Args, logic.Zero(sort))
	}
	w := t.startWork()
	w.Add(chunk, w.Whole, t.path.cond)
	w.commit()
	return ownedCell(typ, chunk.Args[0])
}

// accessOwned proves that t may read or write c. It returns the index of c among its
// struct's arguments, or 0 if its value is not followed; those arguments; and what holds them.
func (t *thread) accessOwned(c *cell, write bool) (leaf int, args []*logic.Term, holders []entail.Draw) {
	pred, w := t.program.Formulas.Memory(c.region.typ), t.startWork()
	amount, a := logic.Number(1), access{write: write}
	if write {
		amount = w.Whole
	}
	args, works := w.Access(pred, c.region.base, amount, t.path.cond)
	w.prove(works, nil, func(entail.Gap) diag.Finding {
		return diag.Findingf(diag.Ownership, t.pos, "%s %s %s.%s without owning %s", t.here().who(), a.verb(), pred.Name, strings.Join(c.region.path, "."),
			map[bool]string{false: "it", true: "all of it"}[write])
	})
	all, _ := w.commit()
	for _, d := range w.Draws {
		if t.use(all[d.Chunk], a); write {
			t.noteChange(all[d.Chunk])
		}
	}
	return 1 + slices.IndexFunc(pred.Leaves, func(l formula.Leaf) bool { return slices.Equal(l.Path, c.region.path) }), args, w.Draws
}

func (t *thread) readOwned(c *cell) value {
	leaf, args, _ := t.accessOwned(c, false)
	switch {
	case leaf == 0:
		return t.unknown(c.typ, c.name)
	case t.owns(c.typ):
		return refer(ownedCell(c.typ.Elem, args[leaf]))
	case c.typ.Kind == datatype.Channel:
		return recognise(refer(&object{name: c.name, address: args[leaf], foreign: true}), c.typ, t.arriving(nil, t.session.named))
	case c.typ.Kind == datatype.Pointer:
		outside := foreignCell(c.typ.Elem, c.name)
		outside.address = args[leaf]
		return refer(outside)
	}
	return value{term: args[leaf]}
}

func (t *thread) storeOwned(c *cell, v value) {
	leaf, _, holders := t.accessOwned(c, true)
	if _, isFollowed := t.asOwned(v, c.typ); !isFollowed && t.owns(c.typ) {
		t.unsupported("a pointer from code or memory that is not followed is stored in an owned %s, so its owner is not known", c.region.typ)
	} else if !isFollowed {
		if o, ok := v.sole().(*object); ok && c.region.base.IsConst() {
			t.stored[c.region.base.Name] = append(t.stored[c.region.base.Name], o)
		}
		// Whoever reads a field of a channel type recognises those that messages name.
		rest := withoutChannels(v, false, func(named *protocol.Channel) bool { return leaf > 0 && slices.Contains(t.session.named, named) })
		t.escape(rest, loss{reason: "is stored in a field of " + c.region.typ.Name + " whose value is not followed"})
	}
	for i := 0; leaf > 0 && i < len(holders); i++ {
		d := holders[i]
		term := v.part(c.typ, nil, d.Args[leaf].Sort)
		if d.When != d.Held {
			term = logic.Ite(d.When, term, d.Args[leaf])
		}
		d.Args[leaf] = term
	}
}

// free gives up a struct. A message that is freed must be a pointer of one type.
func (t *thread) free(v value, typ *datatype.Type) {
	if typ.Kind == datatype.Interface {
		t.across(v, func(to target) value {
			types := t.typesOf(to)
			if i := slices.IndexFunc(types, func(typ *datatype.Type) bool { return t.owns(typ) && !t.possible(logic.Not(t.test(refer(to), typ))) }); i >= 0 {
				t.free(t.content(refer(to), types[i]), types[i])
			} else {
				t.failHere(diag.Message, "this needs a pointer to a struct of one known type")
			}
			return value{}
		})
		return
	}
	pred, w := t.program.Formulas.Memory(typ.Elem), t.startWork()
	args := make([]*logic.Term, 1+len(pred.Leaves))
	args[0] = v.address()
	_, works := w.Obtain(formula.Source{}, pred, args, w.Whole, t.path.cond)
	w.prove(works, nil, func(entail.Gap) diag.Finding {
		return diag.Findingf(diag.Ownership, t.pos, "%s frees a %s without owning all of it", t.here().who(), pred.Name)
	})
	w.give("was freed")
}

// showOwned prints a struct unless the pointer is nil, or scans into a field.
func (t *thread) showOwned(c *cell) {
	entry := t.path
	isNil, rest := entry.split(logic.Eq(c.region.base, logic.Nil))
	if t.path = rest; rest != nil && c.typ.Kind == datatype.Struct {
		t.load(c)
	} else if rest != nil {
		t.store(c, t.unknown(c.typ, c.name))
	}
	t.path = join([]*path{isNil, t.path}, entry)
}
