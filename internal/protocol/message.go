package protocol

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// A Message describes the values that a transmission may carry.
type Message struct {
	Text    string      // as written between the brackets
	Value   *Variable   // the value itself, which may have no name
	Formula *logic.Term // over the parts of Value and of Uses
	Uses    []*Variable // the earlier values that it mentions

	Channels []*Channel // those that its formula names as values, or hands over

	// Resources is the whole formula if the message carries any, and else nil. Formula then only follows from it.
	Resources   *formula.Assertion
	Delegations []Delegation
}

// A Variable is the value of a message. Branches of one choice that give their
// values the same name and type, between the same two roles, share a Variable, so it outlives the choice.
type Variable struct {
	formula.Variable
	Sources []*Transmission
}

// A Valuation gives the term that stands for a part of a variable.
type Valuation func(*Variable, formula.Part) *logic.Term

// Closes reports whether m is the message that closes its channel.
func (m *Message) Closes() bool { return m.Value.Type == datatype.CloseType }

// Holds returns m's formula for the given values.
func (m *Message) Holds(value Valuation) *logic.Term {
	if m.Formula.IsConst() {
		return m.Formula
	}
	return logic.Substitute(m.Formula, m.Values(value))
}

// Values returns a value for each term that m's formula takes from the protocol.
func (m *Message) Values(value Valuation) map[*logic.Term]*logic.Term {
	values := map[*logic.Term]*logic.Term{}
	for _, v := range append([]*Variable{m.Value}, m.Uses...) {
		for _, part := range v.Parts {
			values[part.Term] = value(v, part)
		}
	}
	return values
}

// Background returns what the protocol says of the earlier values that m
// depends on, directly or not. It leaves out those that known accepts.
func (m *Message) Background(value Valuation, known func(*Variable) bool) *logic.Term {
	var facts []*logic.Term
	seen := map[*Variable]bool{}
	// Only a variable's single source is sure to have been sent, so only its uses are followed.
	for todo := slices.Clone(m.Uses); len(todo) > 0; todo = todo[1:] {
		v := todo[0]
		if seen[v] || known(v) {
			continue
		}
		seen[v] = true
		var alternatives []*logic.Term
		for _, source := range v.Sources {
			alternatives = append(alternatives, source.Message.Holds(value))
		}
		facts = append(facts, logic.Or(alternatives...))
		if len(v.Sources) == 1 {
			todo = append(todo, v.Sources[0].Message.Uses...)
		}
	}
	return logic.And(facts...)
}

// SeenBy reports whether role sends or receives v wherever it is sent.
func (v *Variable) SeenBy(role *Role) bool {
	return !slices.ContainsFunc(v.Sources, func(t *Transmission) bool { return t.From != role && t.To != role })
}

// PlaceOf returns the fields that lead to the part of m's value which its formula says is c.
func (m *Message) PlaceOf(c *Channel) (path []string, pinned bool) {
	conjuncts := []*logic.Term{m.Formula}
	if m.Formula.Op == logic.OpAnd {
		conjuncts = m.Formula.Args
	}
	for _, part := range m.Value.Parts {
		pins := func(f *logic.Term) bool { return equates(f, part.Term, c) }
		if part.Term.Sort == logic.Pointer && slices.ContainsFunc(conjuncts, pins) {
			return part.Path, true
		}
	}
	return nil, false
}

// equates reports whether f is written as term == c, either way round.
func equates(f, term *logic.Term, c *Channel) bool {
	return logic.Same(f, logic.Eq(term, c.Value())) || logic.Same(f, logic.Eq(c.Value(), term))
}

// Mentions reports whether the formula of one of p's own messages names c as a value.
func (p *Protocol) Mentions(c *Channel) bool {
	return slices.ContainsFunc(p.Transmissions, func(t *Transmission) bool { return slices.Contains(t.Message.Channels, c) })
}

// Renews reports whether a new channel can stand for c in each message that names it: one role
// names it, in a fixed place, to one other, and all that c carries are that one's answers.
func (p *Protocol) Renews(c *Channel) bool {
	namings := slices.DeleteFunc(slices.Clone(p.Transmissions), func(t *Transmission) bool { return !slices.Contains(t.Message.Channels, c) })
	for _, naming := range namings {
		_, pinned := naming.Message.PlaceOf(c)
		strays := func(t *Transmission) bool {
			return t.Channel == c && (t.From != naming.To || t.To != naming.From || t.Concurrent(naming))
		}
		if !pinned || slices.ContainsFunc(p.Transmissions, strays) || slices.ContainsFunc(namings, naming.Concurrent) {
			return false
		}
	}
	return len(namings) > 0
}

func (m *Message) names(c *Channel) {
	if !slices.Contains(m.Channels, c) {
		m.Channels = append(m.Channels, c)
	}
}
