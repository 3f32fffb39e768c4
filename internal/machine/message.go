package machine

import (
	"cmp"
	"fmt"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// misfit returns why a message is not one that t may carry, or nil if it is. The
// earlier values in t's formula are those that its sender saw last.
func (r *runner) misfit(now reading, t *protocol.Transmission, message value) *diag.Finding {
	m, known := t.Message, !isUnknown(message)
	_, hasType := unboxed(message, m.Value.Type)
	holds := logic.Truth(hasType || m.Value.Type == datatype.AnyType && message == nil || !known)
	if holds == logic.True {
		holds = m.Holds(func(v *protocol.Variable, part protocol.Part) *logic.Term {
			var constant *logic.Term
			if v == m.Value {
				constant = r.partOf(message, v.Type, part)
			} else {
				constant = now.seen[r.session.slot(t.From, part)]
			}
			known = known && constant != nil
			return cmp.Or(constant, logic.Zero(part.Term.Sort))
		})
	}
	if !known {
		return faultf(diag.Unsupported, r.pos(), "cannot tell whether this message fits %s(%s): a value in it is not known", t.Channel, m.Text)
	}
	values := logic.NewEvaluator(nil, r.solver)
	switch fits := values.Holds(holds); {
	case values.Undecided != "":
		return faultf(diag.Unsupported, r.pos(), "cannot tell whether this message fits %s(%s): %s", t.Channel, m.Text, values.Undecided)
	case !fits:
		return faultf(diag.Message, r.pos(), "%s sends %s, which does not fit %s(%s) at %s", t.From, describe(message), t.Channel, m.Text, t.Pos.Short())
	}
	return nil
}

func (s *session) slot(role *protocol.Role, part protocol.Part) int {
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

// partOf returns the constant for a part of a message of the given type, or nil if it is not known.
func (w *world) partOf(message value, typ *datatype.Type, part protocol.Part) *logic.Term {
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
		return logic.Named(logic.Pointer, fmt.Sprint("object ", v.object, v.path))
	case nil:
		return logic.Zero(part.Term.Sort)
	}
	return nil
}
