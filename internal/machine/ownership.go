package machine

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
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

// A parcel is a message on its way, with the shares that it carries.
type parcel struct {
	content value
	loans   []loan
}

func (parcel) isValue() {}

type loan struct {
	to     reference
	amount *big.Rat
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
func (r *runner) use(address value, verb string) bool {
	to, ok := address.(reference)
	if !ok && !r.Collected {
		r.fail(diag.Ownership, "%s %s through a nil pointer", r.thread, verb)
		return false
	} else if !ok || r.heap[to.object].title == nil {
		return true
	}
	t := r.heap[to.object].title
	next := t
	if verb != "reads" {
		if next = t.minus(r.line, whole); next != nil && verb == "writes" {
			next = next.plus(r.line, whole)
		}
	} else if t.usable(r.line).Sign() == 0 {
		next = nil
	} else if !slices.Contains(t.readers, r.line) && !slices.ContainsFunc(t.shares, func(s share) bool { return s.holder == r.line }) {
		next = new(*t)
		next.readers = slices.Sorted(slices.Values(append(slices.Clone(t.readers), r.line)))
	}
	if next == nil {
		r.fail(diag.Ownership, "%s %s %s (%s), but %s", r.thread, verb, r.heap[to.object], r.heap[to.object].pos.Short(), t.lack(r.line))
		return false
	}
	r.change(to).title = next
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

func (r *runner) free(v value) {
	if b, isBox := v.(box); isBox {
		v = b.content
	}
	if _, isPointer := v.(reference); v != nil && (!isPointer || r.heap[v.(reference).object].title == nil) {
		r.fail(diag.Message, "%s frees a value that is no pointer", r.thread)
	} else if r.use(v, "frees") {
		o := r.change(v)
		o.title.gone, o.disposed = "was freed at "+r.pos().Short(), true
	}
}

// lend takes the shares of a message from r.
func (r *runner) lend(loans []loan, channel fmt.Stringer) {
	for _, l := range loans {
		o := r.change(l.to)
		if next := o.title.minus(r.line, l.amount); next == nil {
			r.fail(diag.Ownership, "%s sends %s (%s), but %s", r.thread, o, o.pos.Short(), o.title.lack(r.line))
		} else {
			next.gone, o.title = fmt.Sprintf("was sent on %s at %s", channel, r.pos().Short()), next
		}
	}
}

// unwrap gives r the shares that a message carries, and returns the message.
func (r *runner) unwrap(message value) value {
	p, ok := message.(parcel)
	if !ok {
		return message
	}
	for _, l := range p.loans {
		o := r.change(l.to)
		o.title = o.title.plus(r.line, l.amount)
	}
	return p.content
}

// inherit gives r what the arms that it has joined have had.
func (r *runner) inherit() {
	for i, o := range r.heap {
		if o == nil || o.title == nil {
			continue
		}
		next := &title{typ: o.title.typ, gone: o.title.gone}
		own := func(l lineage) lineage {
			if r.line.isAround(l) {
				return r.line
			}
			return l
		}
		for _, s := range o.title.shares {
			next = next.plus(own(s.holder), s.amount)
		}
		for _, reader := range o.title.readers {
			next.readers = append(next.readers, own(reader))
		}
		next.readers = slices.Compact(next.readers)
		r.change(reference{object: i}).title = next
	}
}
