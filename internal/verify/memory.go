package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A cell is a variable. A struct is one cell for each field, so that losing track
// of one field does not lose the others.
type cell struct {
	name    string
	typ     *datatype.Type
	address *logic.Term
	fields  []*cell
	content value
	region  *region // nil unless it is in an owned struct, whose content is in the heap

	elements []element // of a foreign array, as far as they have been used

	site   *site // nil for memory that the program's own code did not allocate
	path   *path // on which it was allocated
	born   int
	maker  *thread
	global bool

	// An escaped cell can be reached by code that is not followed. Its content is
	// trusted for one epoch, that is until such code can next run or synchronise.
	escaped bool
	epoch   int

	// A volatile cell can change at any time, so each read gives a new unknown value.
	volatile bool

	// An exposed cell can be read, but not written, by code that is not followed.
	exposed *loss

	// Of a mutex or a Once: code that is not followed can reach it, or it is overwritten; and it has been copied.
	handedOut, copied bool

	accesses []access
}

// An access is a read or a write of a cell, for the link to check for races.
type access struct {
	at     moment
	mark   *action
	pos    diag.Pos
	write  bool
	gives  bool  // it gives up a share of a resource, which commutes with another such
	rounds *loop // the outermost loop, younger than the cell, in which its thread was forked
}

type element struct {
	index *logic.Term
	cell  *cell
}

const staleEpoch = -1

func foreignCell(typ *datatype.Type, name string) *cell {
	return &cell{name: name, typ: typ, address: logic.NewVar(name, logic.Pointer), escaped: true, epoch: staleEpoch}
}

func (t *thread) allocate(typ *datatype.Type, name string, at *site) *cell {
	c := &cell{name: name, typ: typ, address: t.newAddress(name), site: at, path: t.path, born: t.clock, maker: t}
	switch {
	case typ.Kind == datatype.Struct:
		if len(leaves(typ)) == 0 && t.program.Collected { // Go may give such variables one address
			c.address = logic.Ite(logic.NewVar("shared", logic.Bool), logic.Named(logic.Pointer, "no size"), c.address)
		}
		for i, field := range typ.Fields {
			c.fields = append(c.fields, t.allocate(field.Type, field.Name, t.plan.site(site{caller: at, field: i + 1})))
		}
		return c
	case t.plan.volatile[at]:
		c.escaped, c.volatile = true, true
	case typ.Kind == datatype.WaitGroup:
		c.content = refer(t.newObject(group, name))
	default:
		c.content = zero(typ)
	}
	t.cells, t.cellsAt[at] = append(t.cells, c), append(t.cellsAt[at], c)
	return c
}

// field returns the cell of a field. A foreign struct gets its cells on demand.
func (c *cell) field(i int) *cell {
	if c.region != nil {
		return c.part(c.typ.Fields[i].Name, c.typ.Fields[i].Type)
	} else if c.fields == nil {
		for _, field := range c.typ.Fields {
			inner := foreignCell(field.Type, field.Name)
			inner.global, inner.handedOut = c.global, c.handedOut
			c.fields = append(c.fields, inner)
		}
	}
	return c.fields[i]
}

func (x *execution) global(v *core.Value) *cell {
	if x.globals[v] == nil {
		c := foreignCell(v.Type.Elem, v.Name)
		c.address, c.global, c.handedOut = x.newAddress(v.Name), true, v.Aliased
		if v.Kind == core.Stable {
			content := value{term: v.Term}
			if v.Term == nil {
				content = x.unknownFor(v, c.typ)
			}
			c.freeze(content)
		}
		x.globals[v] = c
	}
	return x.globals[v]
}

// freeze gives c a content that nothing changes.
func (c *cell) freeze(content value) {
	c.escaped, c.content = false, content
	for i, field := range content.fields {
		c.field(i).freeze(field)
	}
}

// elementOf returns a pointer to an element of a slice, or of the array at a pointer.
func (t *thread) elementOf(array value, index *logic.Term, typ *datatype.Type) value {
	return t.deref(array, func(c *cell) value {
		if c.typ.Kind != datatype.Struct && c.region != nil {
			return refer(c.part("[]", typ))
		} else if c.typ.Kind != datatype.Struct {
			i := slices.IndexFunc(c.elements, func(e element) bool { return logic.Same(e.index, index) })
			if i < 0 {
				i, c.elements = len(c.elements), append(c.elements, element{index, foreignCell(typ, "an element")})
			}
			return refer(c.elements[i].cell)
		}
		pointer := refer(nil) // an index out of range panics, as a nil pointer does
		for i := range c.typ.Fields {
			pointer = merge(logic.Eq(index, logic.Number(int64(i))), refer(c.field(i)), pointer)
		}
		return pointer
	})
}

// outside returns the cell that stands for all escaped memory of a kind, any two
// parts of which may be the same.
func (x *execution) outside(typ *datatype.Type) *cell {
	at := siteFor(x.plan.outside, typ.Kind)
	if x.cellsAt[at] == nil {
		x.cellsAt[at] = []*cell{{site: at}}
		x.cells = append(x.cells, x.cellsAt[at][0])
	}
	return x.cellsAt[at][0]
}

// deref runs do on the cells that a pointer can refer to. A nil pointer panics,
// which code outside the protocol is assumed not to do.
func (t *thread) deref(pointer value, do func(*cell) value) value {
	return t.across(pointer, func(to target) value {
		c, ok := to.(*cell)
		if !ok {
			t.crash()
			return value{}
		}
		return do(c)
	})
}

// load returns a copy of c's content.
func (t *thread) load(c *cell) value {
	if c.typ.Kind == datatype.Struct {
		v := value{fields: make([]value, len(c.typ.Fields))}
		for i := range v.fields {
			v.fields[i] = t.load(c.field(i))
		}
		if c.typ.Lock {
			return t.copyOfLock(c, v)
		}
		return v
	}
	v := t.read(c)
	if c.typ.Kind != datatype.WaitGroup {
		return v
	}
	// The copy of a wait group that has not been used is a new one, which store makes.
	for _, o := range v.options {
		if source := o.target.(*object); source.foreign || len(source.actions) > 0 {
			return t.unknown(c.typ, "a copy of "+c.name)
		}
	}
	return value{}
}

func (t *thread) read(c *cell) value {
	if c.region != nil {
		return t.readOwned(c)
	}
	changes := c.escaped && (c.epoch != t.epoch || t.plan.volatile[t.outside(c.typ).site])
	if c.volatile || c.escaped && c.epoch == staleEpoch || changes && !t.plan.trustsMemory {
		t.reread = t.reread || !c.volatile && c.epoch != staleEpoch
		c.content, c.epoch = t.unknown(c.typ, c.name), t.epoch
		if len(t.held) > 0 && len(t.mayHold()) > 0 {
			t.guarded = append(t.guarded, logic.FreeVars(c.content.terms()...)...)
		}
	}
	for _, l := range t.loops {
		if t.plan.rich && c.site != nil && c.born < l.entered && c.typ.Kind == datatype.Int && !c.escaped {
			learn(t.plan, &l.reads, c.site)
		}
	}
	t.access(c, false)
	v := c.content
	// What was written on a path that t is still on is the value, whatever it is elsewhere.
	for p := t.path; p != nil && v.term != nil && v.term.Op == logic.OpIte; p = p.parent {
		if p.cond == v.term.Args[0] {
			v.term = v.term.Args[1]
			break
		}
	}
	return v
}

func (t *thread) store(c *cell, v value) {
	if c.typ.Kind == datatype.Struct {
		if c.typ.Lock {
			t.overwriteLock(c, v)
		}
		for i, field := range v.fields {
			t.store(c.field(i), field)
		}
		return
	}
	if c.region != nil {
		t.storeOwned(c, v)
		return
	}
	if c.typ.Kind == datatype.WaitGroup && v.options == nil {
		v = refer(t.newObject(group, c.name))
	}
	if c.escaped {
		t.escape(v, loss{reason: c.whyLost()})
		t.access(c, true)
		t.epoch++ // another foreign pointer may refer to c
		c.content, c.epoch = merge(t.path.cond, v, t.unknown(c.typ, c.name)), t.epoch
		return
	}
	if c.exposed != nil {
		t.escape(v, *c.exposed)
	}
	for _, l := range t.loops {
		if c.site != nil && c.born < l.entered {
			learn(t.plan, &l.varies, c.site)
			// A recursive call's write on the way back comes after the round that stands for it.
			if t.afterRecursion() {
				t.plan.markVolatile(c)
			}
		}
	}
	t.overwrite(c, v)
}

func (t *thread) overwrite(c *cell, v value) {
	t.access(c, true)
	if t.path != c.path {
		v = merge(t.path.cond, v, c.content)
	}
	c.content = v
}

func (c *cell) whyLost() string {
	switch {
	case c.site != nil && c.volatile:
		return "is kept in " + c.name + ", which threads share without being ordered"
	case c.site != nil:
		return "is kept in " + c.name + ", which code that is not followed can reach"
	case c.global:
		return "is stored in the package-level variable " + c.name
	}
	return "is stored in memory that is not followed"
}

func (t *thread) access(c *cell, write bool) {
	if c.escaped {
		c = t.outside(c.typ)
	}
	if c.site == nil || t.plan.volatile[c.site] {
		return
	}
	a := access{mark: t.here(), at: t.now(), write: write, rounds: t.forkedInLoop(c.born)}
	if n := len(c.accesses); n > 0 && c.accesses[n-1].mark == a.mark {
		c.accesses[n-1].write = c.accesses[n-1].write || write
	} else {
		c.accesses = append(c.accesses, a)
	}
}
