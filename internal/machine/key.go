package machine

import (
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A keyWriter writes a world's key. It numbers objects in the order in which it meets
// them, so where they lie in the heap does not matter, and neither does garbage.
type keyWriter struct {
	*world
	numbers []int // by object; 0 for one that has not been met
	met     []*object
}

// seal sets the key of a world that is complete, and frees the objects that nothing leads to.
func (w *world) seal() {
	w.key = make([]byte, 0, len(w.key)+16)
	k := &keyWriter{world: w, numbers: make([]int, len(w.heap)), met: make([]*object, 0, len(w.heap))}
	k.ints(w.read, len(w.threads))
	for _, t := range w.threads {
		k.role(t.role)
		k.text(string(t.line))
		k.ints(bits(t.claims))
		for f := t.top; f != nil; f = f.caller {
			k.frame(f)
		}
		k.ints(0)
	}
	if s := w.session; s != nil {
		k.session(s)
	}
	for i := 0; i < len(k.met); i++ {
		k.object(k.met[i])
	}
	for i, number := range k.numbers {
		if o := w.heap[i]; number == 0 && o != nil {
			if w.heap[i] = nil; o.title != nil && !o.disposed && w.dropped == nil {
				w.dropped = o
			}
		}
	}
	k.ints(bits(w.dropped != nil))
}

func (k *keyWriter) ints(numbers ...int) { k.key = appendInts(k.key, numbers...) }

func (k *keyWriter) text(s string) { k.key = append(appendInts(k.key, len(s)), s...) }

func bits(flags ...bool) (n int) {
	for i, flag := range flags {
		if flag {
			n |= 1 << i
		}
	}
	return n
}

func (k *keyWriter) role(role *protocol.Role) {
	if role == nil {
		k.ints(0)
	} else {
		k.ints(1 + role.Index)
	}
}

func (k *keyWriter) frame(f *frame) {
	k.ints(1+f.routine.index, f.block.Index, f.at, len(f.deferred), bits(f.restores))
	k.role(f.oldRole)
	for _, register := range f.live() {
		k.value(f.registers[register])
	}
	for _, call := range f.deferred {
		k.values(call)
	}
}

func (k *keyWriter) session(s *session) {
	k.ints(bits(s.begun, s.incomplete), len(s.watches), len(s.readings))
	k.values(s.channels)
	for _, w := range s.watches {
		k.ints(w.bind.Channel.Index)
		k.value(w.root)
	}
	for _, r := range s.readings {
		k.key = append(k.key, r.key...)
	}
}

func (k *keyWriter) object(o *object) {
	k.ints(o.size+1, bits(o.private, o.closed, o.disposed, o.title != nil), len(o.passed), len(o.declared))
	k.value(o.content)
	k.values(o.queue)
	if o.title != nil {
		k.ints(len(o.title.shares), len(o.title.readers))
		for _, s := range o.title.shares {
			k.text(string(s.holder) + s.amount.String())
		}
		for _, reader := range o.title.readers {
			k.text(string(reader))
		}
	}
	for _, role := range o.passed {
		k.role(role)
	}
	for _, e := range o.declared {
		k.ints(e.Index, int(e.Side))
	}
}

func (k *keyWriter) values(values []value) {
	k.ints(len(values))
	for _, v := range values {
		k.value(v)
	}
}

func (k *keyWriter) value(v value) {
	switch v := v.(type) {
	case nil:
		k.ints(0)
	case unknown:
		k.ints(1)
	case scalar:
		k.key = appendConstant(append(k.key, 2), v.Term)
	case reference:
		if k.numbers[v.object] == 0 {
			k.met = append(k.met, k.heap[v.object])
			k.numbers[v.object] = len(k.met)
		}
		k.ints(3, k.numbers[v.object], len(v.path))
		if k.ints(v.path...); k.heap[v.object].title != nil {
			k.ints(v.object) // the values that a session has seen name it so
		}
	case parcel:
		k.ints(7, len(v.loans))
		k.value(v.content)
		for _, l := range v.loans {
			k.value(l.to)
			k.text(l.amount.String())
		}
	case record:
		k.ints(4)
		k.values(v)
	case box:
		k.ints(5, k.typeNumber(v.typ))
		k.value(v.content)
	case closure:
		k.ints(6, k.routine(v.fn).index)
		k.values(v.captured)
	}
}

func (p *program) typeNumber(typ *datatype.Type) int {
	if p.types[typ] == 0 {
		p.types[typ] = len(p.types) + 1
	}
	return p.types[typ]
}

func appendConstant(key []byte, t *logic.Term) []byte {
	if t.Sort != logic.Int {
		return append(appendInts(key, int(t.Sort), len(t.Name)), t.Name...)
	}
	key = appendInts(key, int(t.Sort), t.Value.Sign()+1, len(t.Value.Bits()))
	for _, word := range t.Value.Bits() {
		key = appendInts(key, int(word))
	}
	return key
}
