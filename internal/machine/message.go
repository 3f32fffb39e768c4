package machine

import (
	"cmp"
	"fmt"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// typedNil gives the bare nil of a core program the type of the pointer that is due.
func (r *runner) typedNil(message value, due *datatype.Type) value {
	if message == nil && due.Kind == datatype.Pointer && !r.Collected {
		return box{due, nil}
	}
	return message
}

// carried returns the memory that goes with a message, or else why it is not one that t
// may carry. The earlier values in t's formula are those that its sender saw last.
func (r *runner) carried(now reading, t *protocol.Transmission, message value) ([]loan, *diag.Finding) {
	m, known := t.Message, !isUnknown(message)
	var terms map[*logic.Term]*logic.Term
	_, hasType := unboxed(message, m.Value.Type)
	holds := logic.Truth(hasType || m.Value.Type == datatype.AnyType && message == nil || !known)
	if holds == logic.True && (m.Resources != nil || m.Formula != logic.True) {
		terms = m.Values(func(v *protocol.Variable, part formula.Part) *logic.Term {
			var constant *logic.Term
			if v == m.Value {
				constant = r.partOf(message, v.Type, part)
			} else {
				constant = now.seen[r.session.slot(t.From, part)]
			}
			known = known && constant != nil
			return cmp.Or(constant, logic.Zero(part.Term.Sort))
		})
		holds = logic.Substitute(m.Formula, terms)
	}
	if !known {
		return nil, faultf(diag.Unsupported, r.pos(), "cannot tell whether this message fits %s(%s): a value in it is not known", t.Channel, m.Text)
	}
	values := logic.NewEvaluator(nil, r.solver)
	switch fits := values.Holds(holds); {
	case values.Undecided != "":
		return nil, faultf(diag.Unsupported, r.pos(), "cannot tell whether this message fits %s(%s): %s", t.Channel, m.Text, values.Undecided)
	case !fits:
		return nil, faultf(diag.Message, r.pos(), "%s sends %s, which does not fit %s(%s) at %s", t.From, describe(message), t.Channel, m.Text, t.Pos.Short())
	case m.Resources == nil || r.Collected:
		return nil, nil
	}
	return r.claimed(m.Resources, terms, diag.Ownership, diag.Message, fmt.Sprintf("%s(%s) at %s", t.Channel, m.Text, t.Pos.Short()))
}

func (s *session) slot(role *protocol.Role, part formula.Part) int {
	return role.Index*len(s.slots) + s.slots[part.Term]
}

// performing records what later steps need to know of an event.
func (r *runner) performing(now reading, e protocol.Event, message value) reading {
	for _, part := range e.Message.Value.Parts {
		if _, isUsed := r.session.slots[part.Term]; isUsed {
			now.seen = slices.Clone(now.seen)
			now.seen[r.session.slot(e.Role(), part)] = r.partOf(message, e.Message.Value.Type, part)
		}
	}
	if slices.Contains(r.waiters, e) && !slices.Contains(now.performed, e) {
		now.performed = append(slices.Clip(now.performed), e)
	}
	return now
}

// addressFormat starts the name of the constant for a pointer.
const addressFormat = "object %d"

// partOf returns the constant for a part of a message of the given type, or nil if it is not known.
func (w *world) partOf(message value, typ *datatype.Type, part formula.Part) *logic.Term {
	v, _ := unboxed(message, typ)
	for _, name := range part.Path {
		i := typ.FieldIndex(name)
		if i < 0 {
			return nil
		}
		v, typ = field(v, i), typ.Fields[i].Type
	}
	if b, ok := v.(box); ok && part.Term.Sort == logic.Type {
		return b.typ.Tag()
	} else if ok {
		v = b.content
	}
	switch v := v.(type) {
	case scalar:
		if v.Sort == part.Term.Sort {
			return v.Term
		}
	case reference:
		if c := w.heap[v.object].channel; c != nil {
			return c.Value()
		}
		return logic.Named(logic.Pointer, fmt.Sprintf(addressFormat+"%v", v.object, v.path))
	case nil:
		return logic.Zero(part.Term.Sort)
	}
	return nil
}
