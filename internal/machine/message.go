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
	"mercurius/internal/search/interp"
)

// typedNil gives the bare nil of a core program the type of the pointer that is due.
func (m *motion) typedNil(message interp.Value, due *datatype.Type) interp.Value {
	if message.IsZero() && due.Kind == datatype.Pointer && !m.Collected {
		return m.Box(message, due)
	}
	return message
}

// carried returns the memory that goes with a message, or else why it is not one that t
// may carry. The earlier values in t's formula are those that its sender saw last.
func (m *motion) carried(now reading, t *protocol.Transmission, message interp.Value) (loans, *diag.Finding) {
	due, known := t.Message, message.Kind != interp.Symbol
	var terms map[*logic.Term]*logic.Term
	_, hasType := m.unboxed(message, due.Value.Type)
	holds := logic.Truth(hasType || due.Value.Type == datatype.AnyType && message.IsZero() || !known)
	if holds == logic.True && (due.Resources != nil || due.Formula != logic.True) {
		terms = due.Values(func(v *protocol.Variable, part formula.Part) *logic.Term {
			var constant *logic.Term
			if v == due.Value {
				constant = m.partOf(message, v.Type, part)
			} else {
				constant = now.seen[m.session.slot(t.From, part)]
			}
			known = known && constant != nil
			return cmp.Or(constant, logic.Zero(part.Term.Sort))
		})
		holds = logic.Substitute(due.Formula, terms)
	}
	if !known {
		return nil, faultf(diag.Unsupported, m.pos(), "cannot tell whether this message fits %s(%s): a value in it is not known", t.Channel, due.Text)
	}
	values := logic.NewEvaluator(nil, m.solver)
	switch fits := values.Holds(holds); {
	case values.Undecided != "":
		return nil, faultf(diag.Unsupported, m.pos(), "cannot tell whether this message fits %s(%s): %s", t.Channel, due.Text, values.Undecided)
	case !fits:
		return nil, faultf(diag.Message, m.pos(), "%s sends %s, which does not fit %s(%s) at %s", t.From, m.describe(message), t.Channel, due.Text, t.Pos.Short())
	case due.Resources == nil || m.Collected:
		return nil, nil
	}
	return m.claimed(due.Resources, terms, diag.Ownership, diag.Message, fmt.Sprintf("%s(%s) at %s", t.Channel, due.Text, t.Pos.Short()))
}

func (s *session) slot(role *protocol.Role, part formula.Part) int {
	return role.Index*len(s.slots) + s.slots[part.Term]
}

// performing records what later steps need to know of an event.
func (m *motion) performing(now reading, e protocol.Event, message interp.Value) reading {
	for _, part := range e.Message.Value.Parts {
		if _, isUsed := m.session.slots[part.Term]; isUsed {
			now.seen = slices.Clone(now.seen)
			now.seen[m.session.slot(e.Role(), part)] = m.partOf(message, e.Message.Value.Type, part)
		}
	}
	if slices.Contains(m.waiters, e) && !slices.Contains(now.performed, e) {
		now.performed = append(slices.Clip(now.performed), e)
	}
	return now
}

// addressFormat starts the name of the constant for a pointer.
const addressFormat = "object %d"

// partOf returns the constant for a part of a message of the given type, or nil if it is not known.
func (m *motion) partOf(message interp.Value, typ *datatype.Type, part formula.Part) *logic.Term {
	if message.Kind == interp.Symbol {
		return nil
	}
	v, _ := m.unboxed(message, typ)
	for _, name := range part.Path {
		i := typ.FieldIndex(name)
		if i < 0 {
			return nil
		}
		v, typ = m.Resolve(m.Field(v, typ, i)), typ.Fields[i].Type
	}
	if v.Kind == interp.Box && part.Term.Sort == logic.Type {
		return m.Type(v.N).Tag()
	} else if v.Kind == interp.Box {
		v, typ = m.Resolve(v.Item(0)), m.Type(v.N)
	}
	switch constant := m.constant(v, typ); {
	case constant != nil && constant.Sort == part.Term.Sort:
		return constant
	case constant != nil:
	case v.Kind == interp.Pointer && recordOf(m.Object(v.Object)).channel != nil:
		return recordOf(m.Object(v.Object)).channel.Value()
	case v.Kind == interp.Pointer:
		return logic.Named(logic.Pointer, fmt.Sprintf(addressFormat+"+%d", v.Object, v.N))
	case v.IsZero():
		return logic.Zero(part.Term.Sort)
	}
	return nil
}

// constant returns the term for a bool, an integer or a string that is known, and else nil.
func (m *motion) constant(v interp.Value, typ *datatype.Type) *logic.Term {
	switch {
	case v.Kind == interp.Symbol:
	case typ.Kind == datatype.Bool:
		return logic.Truth(!v.IsZero())
	case typ.Kind == datatype.Int:
		return logic.BigNumber(m.Integer(v, typ))
	case typ.Kind == datatype.String:
		return logic.Named(logic.String, m.Text(v.N))
	}
	return nil
}

// unboxed returns an interface value that is known at a type, if it has that type.
func (m *motion) unboxed(v interp.Value, typ *datatype.Type) (content interp.Value, ok bool) {
	switch {
	case v.Kind == interp.Sentinel:
		return v, typ.Kind == datatype.Interface
	case v.Kind != interp.Box || !typ.Includes(m.Type(v.N)):
		return content, false
	case typ.Kind == datatype.Interface:
		return v, true
	}
	return m.Resolve(v.Item(0)), true
}

// describe writes a message for a finding.
func (m *motion) describe(v interp.Value) string {
	if v.Kind != interp.Box {
		return "nil"
	}
	typ := m.Type(v.N)
	if constant := m.constant(m.Resolve(v.Item(0)), typ); constant != nil {
		return fmt.Sprintf("the %s %s", typ, constant)
	}
	return "a value of type " + typ.Name
}
