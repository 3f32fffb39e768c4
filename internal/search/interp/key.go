package interp

import (
	"cmp"
	"math/bits"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/search/code"
)

// A Key identifies a state: two with one key have the same futures. It is a hash of 128
// bits, so a collision among a billion states is less likely than one in 10^20.
//
// Objects are numbered in the order in which they are met, so where they lie in the heap
// does not matter, and neither does garbage. Goroutines are first sorted by a hash of their
// stacks, so that those which differ only in name are the same. That is symmetry reduction.
// An imperfect order only keeps apart some states that could have been merged.
type Key [2]uint64

func (k *Key) add(word uint64) {
	high, low := bits.Mul64(k[0]^word^0x9e3779b97f4a7c15, 0xa0761d6478bd642f)
	k[0] = high ^ low
	k[1] = bits.RotateLeft64((k[1]+word)*0xe7037ed1a0b428db, 29) + k[0]
}

func (k *Key) addFlags(flags ...bool) {
	word := uint64(1)
	for _, flag := range flags {
		word <<= 1
		if flag {
			word |= 1
		}
	}
	k.add(word)
}

// An encoder has the buffers that each call of Seal uses again.
type encoder struct {
	*State
	key     Key
	numbers []int32 // by object, from 1; 0 for one that has not been met
	met     []Ref
	order   []ranked
	future  code.Set // of all goroutines and the client

	// shallow gives an object the place that made it, and not a number.
	shallow bool
	depth   int
}

// kept is the number of a symbol that is bound. It is no part of a key, but values still lead through it.
const kept = -1

// Seal returns the key of the machine's state, and frees the objects that nothing leads to. A monitor may add some roots.
func (m *Machine) Seal(roots ...Value) Key {
	e := &m.encoder
	e.State, e.met = m.State, e.met[:0]
	e.numbers = slices.Grow(e.numbers[:0], len(m.heap))[:len(m.heap)]
	clear(e.numbers)
	e.order = e.order[:0]
	for i, g := range m.Goroutines {
		e.order = append(e.order, ranked{g, uint64(i)})
	}
	if !m.Unreduced {
		e.sort()
	}
	e.key, e.shallow = Key{}, false
	m.findFuture()
	for number, ref := range m.globals {
		if ref != 0 {
			e.key.add(uint64(number))
			e.reference(ref)
		}
	}
	e.value(m.reserve)
	e.values(roots)
	for _, g := range e.order {
		e.goroutine(g.Goroutine)
		m.Work += 2 * len(g.frames)
	}
	for objects, symbols := 0, 0; symbols < len(e.met); symbols++ {
		for ; objects < len(e.met); objects++ {
			m.forgetDead(e.met[objects])
			e.object(m.heap[e.met[objects]])
			m.Work += len(m.heap[e.met[objects]].cells) / 4
		}
		if m.heap[e.met[symbols]].symbol != nil {
			m.encodeRelations(e.met[symbols])
		}
	}
	m.excuses = slices.DeleteFunc(slices.Clone(m.excuses), func(ref Ref) bool { return e.numbers[ref] == 0 })
	for _, ref := range m.excuses {
		e.reference(ref)
	}
	for ref, number := range e.numbers {
		if number == 0 && m.heap[ref] != nil {
			if m.heap[ref].Tag != nil {
				m.Monitor.Collects(m.heap[ref])
			}
			m.heap[ref] = nil
			m.free = append(m.free, Ref(ref))
		}
	}
	m.Work += len(e.met) + len(e.order)
	return e.key
}

type ranked struct {
	*Goroutine
	rank uint64
}

// sort orders goroutines by their stacks, and then by what those directly refer to.
func (e *encoder) sort() {
	byRank := func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) }
	for i, g := range e.order {
		if g.shape == 0 {
			g.shape = e.outline(g.Goroutine, 0)
		}
		e.order[i].rank = g.shape
	}
	slices.SortStableFunc(e.order, byRank)
	for rest := e.order; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].shape == rest[0].shape {
			n++
		}
		for i := 0; n > 1 && i < n; i++ {
			rest[i].rank = e.outline(rest[i].Goroutine, 1)
		}
		slices.SortStableFunc(rest[:n], byRank)
		rest = rest[n:]
	}
}

func (e *encoder) outline(g *Goroutine, depth int) uint64 {
	e.key, e.shallow, e.depth = Key{}, true, depth
	e.goroutine(g)
	return e.key[0] | 1
}

func (e *encoder) goroutine(g *Goroutine) {
	e.key.add(uint64(len(g.frames))<<32 | uint64(g.Watched)<<8 | uint64(g.Status))
	e.key.addFlags(g.ID == 0, g.claims, g.released, g.nested, g.suspect != nil)
	if g.Site != nil && g.Site.Routine.Source != core.Client {
		e.key.add(uint64(g.Site.ID))
	}
	for i := range g.frames {
		e.frame(&g.frames[i])
	}
	for _, l := range g.held {
		e.value(l.at)
	}
	for _, w := range g.Wants {
		e.reference(w.Object)
	}
	e.causes(g.causes)
	e.causes(g.source)
	e.reference(g.joins)
	e.tag(g.Tag)
}

func (e *encoder) frame(f *frame) {
	step := f.step()
	e.key.add(uint64(step.ID)<<32 | uint64(len(f.deferred)))
	for _, slot := range step.Live() {
		e.value(f.slots[slot])
	}
	for _, c := range f.deferred {
		e.key.add(uint64(c.site.ID))
		e.value(c.callee)
		e.values(c.args)
	}
	if f.panic != nil || f.exiting {
		e.key.addFlags(f.recovered, f.exiting, f.panic != nil && f.panic.stop.Kind == Faulted)
	}
	if f.panic != nil {
		e.value(f.panic.value)
		e.key.add(uint64(f.panic.stop.Pos.Line))
	}
	e.reference(f.request)
	e.tag(f.outerTag)
}

func (e *encoder) tag(t Tag) {
	if t != nil {
		e.key.add(1)
		t.Encode(Encoder{e})
	}
}

func (e *encoder) text(s string) {
	e.key.add(uint64(len(s)))
	for _, b := range []byte(s) {
		e.key.add(uint64(b))
	}
}

func (e *encoder) causes(c causes) {
	if c != (causes{}) {
		for _, ref := range c {
			e.reference(ref)
		}
	}
}

func (e *encoder) values(values []Value) {
	e.key.add(uint64(len(values)))
	for _, v := range values {
		e.value(v)
	}
}

func (e *encoder) value(v Value) {
	for link := v; !e.shallow && link.Kind == Symbol && e.symbolOf(link).bound; link = e.symbolOf(link).value {
		e.numbers[link.Object] = kept
	}
	if !e.shallow || e.depth > 0 {
		v = e.Resolve(v)
	}
	e.key.add(uint64(v.N)<<4 | uint64(v.Kind))
	if v.N>>59 != 0 {
		e.key.add(uint64(v.N))
	}
	if v.Kind == Slice {
		e.key.add(uint64(v.Len)<<32 | uint64(v.Cap))
	}
	if v.Object != 0 {
		e.reference(v.Object)
	}
	if v.items != nil {
		e.values(*v.items)
	}
}

func (e *encoder) reference(ref Ref) {
	switch {
	case ref == 0:
		e.key.add(0)
	case e.shallow && e.depth > 0:
		e.depth--
		e.object(e.heap[ref])
		e.depth++
	case e.shallow:
		e.key.add(uint64(e.heap[ref].kind))
	default:
		if e.numbers[ref] <= 0 {
			e.met = append(e.met, ref)
			e.numbers[ref] = int32(len(e.met))
		}
		e.key.add(uint64(e.numbers[ref]))
	}
}

func (e *encoder) object(o *Object) {
	e.key.add(uint64(o.kind))
	e.key.addFlags(o.shared, o.published, o.lent, o.foreign, o.origin != nil)
	cells := o.cells
	for o.kind == memoryObject && len(cells) > 0 && cells[len(cells)-1] == o.blank() {
		cells = cells[:len(cells)-1]
	}
	e.values(cells)
	e.tag(o.Tag)
	if o.address.Kind == Symbol {
		e.value(o.address)
	}
	if o.array.Object != 0 {
		e.value(o.array)
	}
	if o.kind == requestObject {
		e.key.add(uint64(o.Site.ID))
	}
	if c := o.channel; c != nil {
		e.key.add(uint64(c.capacity)<<32 | uint64(len(c.queue)))
		e.key.addFlags(c.closed, c.closedOutside, c.armed, c.armed && c.period > 0, c.signal)
		e.causes(c.askers)
		for _, message := range c.queue {
			e.value(message.value)
			e.causes(message.causes)
			e.tag(message.tag)
		}
	}
	if sym := o.symbol; sym != nil {
		e.symbol(sym)
	}
}

func (e *encoder) symbol(sym *symbol) {
	e.value(sym.value)
	e.key.add(uint64(sym.low))
	e.key.add(uint64(sym.high))
	e.key.add(uint64(sym.narrowed)<<8 | uint64(sym.origin.Kind))
	e.key.addFlags(sym.closed, sym.signal, sym.isFrozen, sym.origin.IsLength)
	for _, f := range sym.facts {
		if f.isPart() {
			e.text(f.op)
			e.value(f.result)
		}
	}
}

// encodeRelations adds how a symbol stands to other values. What it knows of one that nothing else leads
// to is forgotten, or a loop that compares each input with the last would drag all of them along.
func (m *Machine) encodeRelations(ref Ref) {
	e, sym := &m.encoder, m.heap[ref].symbol
	isStale := func(f fact) bool { return e.isLost(f.other) }
	if slices.ContainsFunc(sym.facts, isStale) || slices.ContainsFunc(sym.excluded, e.isLost) {
		sym = m.edit(ref).symbol
		sym.facts = slices.DeleteFunc(slices.Clone(sym.facts), isStale)
		sym.excluded = slices.DeleteFunc(slices.Clone(sym.excluded), e.isLost)
	}
	e.values(sym.excluded)
	for _, f := range sym.facts {
		if !f.isPart() {
			e.text(f.op)
			e.value(f.other)
			e.value(f.result)
		}
	}
}

// isLost reports whether a value has an object that has not been met.
func (e *encoder) isLost(v Value) bool {
	v = e.Resolve(v)
	return v.Object != 0 && e.numbers[v.Object] == 0 || slices.ContainsFunc(v.Items(), e.isLost)
}
