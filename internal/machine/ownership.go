package machine

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/search/interp"
)

// Each struct that a core program makes with new knows who has which share of it. An
// arm of a par may use what the threads around it have. It keeps what it writes until
// the join, and what it reads cannot be written or given away by its siblings till then.

// A title is that record. It is replaced, and never changed.
type title struct {
	typ     *datatype.Type
	shares  []share
	readers []lineage
	gone    string // what last took a share away
}

type share struct {
	holder lineage
	amount *big.Rat
}

// A lineage names a thread by the arms that lead to it, each with a slash after it.
type lineage string

func (l lineage) isAround(inner lineage) bool { return strings.HasPrefix(string(inner), string(l)) }

// loans are the shares that a message carries. They are its tag.
type loans []loan

type loan struct {
	to     interp.Ref
	amount *big.Rat
}

func (carried loans) Encode(e interp.Encoder) {
	for _, l := range carried {
		e.Value(interp.PointerTo(l.to))
		e.Text(l.amount.String())
	}
}

var whole = big.NewRat(1, 1)

// usable returns how much a thread can use.
func (t *title) usable(by lineage) *big.Rat {
	sum := new(big.Rat)
	for _, s := range t.shares {
		if s.holder.isAround(by) {
			sum.Add(sum, s.amount)
		}
	}
	return sum
}

// plus returns t with an amount more for a holder. The shares stay sorted, with the outer holders first.
func (t title) plus(holder lineage, amount *big.Rat) *title {
	t.shares = slices.Clone(t.shares)
	if i, found := slices.BinarySearchFunc(t.shares, holder, func(s share, l lineage) int { return strings.Compare(string(s.holder), string(l)) }); found {
		t.shares[i].amount = new(big.Rat).Add(t.shares[i].amount, amount)
	} else {
		t.shares = slices.Insert(t.shares, i, share{holder, amount})
	}
	t.shares = slices.DeleteFunc(t.shares, func(s share) bool { return s.amount.Sign() == 0 })
	return &t
}

// minus returns t after a thread has given up an amount, its own first. It is nil if that is not the thread's to give.
func (t *title) minus(by lineage, amount *big.Rat) *title {
	left, next := new(big.Rat).Set(amount), new(*t)
	for _, s := range slices.Backward(t.shares) {
		if part := slices.MinFunc([]*big.Rat{left, s.amount}, (*big.Rat).Cmp); s.holder.isAround(by) {
			next, left = next.plus(s.holder, new(big.Rat).Neg(part)), new(big.Rat).Sub(left, part)
		}
	}
	next.readers = slices.DeleteFunc(slices.Clone(t.readers), func(reader lineage) bool { return reader.isAround(by) })
	if left.Sign() > 0 || slices.ContainsFunc(next.readers, func(reader lineage) bool { return next.usable(reader).Sign() == 0 }) {
		return nil
	}
	return next
}

// use checks a read or a write through a pointer of a core program.
func (m *motion) use(address interp.Value, verb string) bool {
	o, line := m.Object(address.Object), m.thread().line
	t := recordOf(o).title
	if o == nil && !m.Collected {
		m.fail(diag.Ownership, "%s %s through a nil pointer", m.thread(), verb)
		return false
	} else if t == nil {
		return true
	}
	next := t
	if verb != "reads" {
		if next = t.minus(line, whole); next != nil && verb == "writes" {
			next = next.plus(line, whole)
		}
	} else if t.usable(line).Sign() == 0 {
		next = nil
	} else if !slices.Contains(t.readers, line) && !slices.ContainsFunc(t.shares, func(s share) bool { return s.holder == line }) {
		next = new(*t)
		next.readers = slices.Sorted(slices.Values(append(slices.Clone(t.readers), line)))
	}
	if next == nil {
		m.fail(diag.Ownership, "%s %s %s (%s), but %s", m.thread(), verb, o.Name(), o.Pos().Short(), t.lack(line))
		return false
	}
	m.change(address.Object, func(r *record) { r.title = next })
	return true
}

// lack says why a thread does not have enough.
func (t *title) lack(of lineage) string {
	switch has := t.usable(of); {
	case has.Cmp(whole) == 0 || t.gone == "":
		return "another thread has it"
	case has.Sign() > 0:
		return "has only " + has.RatString() + " of it"
	}
	return "it " + t.gone
}

func (m *motion) free(v interp.Value) {
	if v.Kind == interp.Box {
		v = v.Item(0)
	}
	if !v.IsZero() && recordOf(m.Object(v.Object)).title == nil {
		m.fail(diag.Message, "%s frees a value that is no pointer", m.thread())
	} else if m.use(v, "frees") {
		m.change(v.Object, func(r *record) {
			r.title, r.disposed = new(*r.title), true
			r.title.gone = "was freed at " + m.pos().Short()
		})
	}
}

// lend takes the shares of a message from the running thread.
func (m *motion) lend(carried loans, channel string) {
	line := m.thread().line
	for _, l := range carried {
		o := m.Object(l.to)
		next := recordOf(o).title.minus(line, l.amount)
		if next == nil {
			m.fail(diag.Ownership, "%s sends %s (%s), but %s", m.thread(), o.Name(), o.Pos().Short(), recordOf(o).title.lack(line))
			return
		}
		next.gone = fmt.Sprintf("was sent on %s at %s", channel, m.pos().Short())
		m.change(l.to, func(r *record) { r.title = next })
	}
}

// borrow gives the running thread the shares that a message carries.
func (m *motion) borrow(carried loans) {
	for _, l := range carried {
		m.change(l.to, func(r *record) { r.title = r.title.plus(m.thread().line, l.amount) })
	}
}

// Joined gives the running thread what the arms that it has joined have had.
func (m *motion) Joined() {
	line := m.thread().line
	for ref, o := range m.Tagged {
		old := recordOf(o).title
		if old == nil {
			continue
		}
		next := &title{typ: old.typ, gone: old.gone}
		own := func(l lineage) lineage {
			if line.isAround(l) {
				return line
			}
			return l
		}
		for _, s := range old.shares {
			next = next.plus(own(s.holder), s.amount)
		}
		for _, reader := range old.readers {
			next.readers = append(next.readers, own(reader))
		}
		next.readers = slices.Compact(next.readers)
		m.change(ref, func(r *record) { r.title = next })
	}
}
