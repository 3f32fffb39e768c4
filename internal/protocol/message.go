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

// Mentions reports whether the formula of one of p's own messages names c as a value.
func (p *Protocol) Mentions(c *Channel) bool {
	var mentions func(t *logic.Term) bool
	mentions = func(t *logic.Term) bool { return logic.Same(t, c.Value()) || slices.ContainsFunc(t.Args, mentions) }
	return slices.ContainsFunc(p.Transmissions, func(t *Transmission) bool { return mentions(t.Message.Formula) })
}
