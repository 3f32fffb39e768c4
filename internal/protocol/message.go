package protocol

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A Message describes the values that a transmission may carry.
type Message struct {
	Text    string      // as written between the brackets
	Value   *Variable   // the value itself, which may have no name
	Formula *logic.Term // over the parts of Value and of Uses
	Uses    []*Variable // the earlier values that Formula mentions
}

// A Variable is the value of a message. Branches of one choice that give their
// values the same name and type, between the same two roles, share a Variable, so it outlives the choice.
type Variable struct {
	Name    string
	Type    *datatype.Type
	Parts   []Part // those that some formula mentions
	Sources []*Transmission
}

// A Part is a variable, or a field within it, that one term can stand for. The
// part of an interface value is its dynamic type.
type Part struct {
	Path []string
	Term *logic.Term
}

// A Valuation gives the term that stands for a part of a variable.
type Valuation func(*Variable, Part) *logic.Term

// Closes reports whether m is the message that closes its channel.
func (m *Message) Closes() bool { return m.Value.Type == datatype.CloseType }

// Holds returns m's formula for the given values.
func (m *Message) Holds(value Valuation) *logic.Term {
	if m.Formula.IsConst() {
		return m.Formula
	}
	values := map[*logic.Term]*logic.Term{}
	for _, v := range append([]*Variable{m.Value}, m.Uses...) {
		for _, part := range v.Parts {
			values[part.Term] = value(v, part)
		}
	}
	return logic.Substitute(m.Formula, values)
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

// part returns the part of v at path, if a formula has mentioned it.
func (v *Variable) part(path []string) (Part, bool) {
	for _, part := range v.Parts {
		if slices.Equal(part.Path, path) {
			return part, true
		}
	}
	return Part{}, false
}

// Mentions reports whether the formula of one of p's own messages names c as a value.
func (p *Protocol) Mentions(c *Channel) bool {
	var mentions func(t *logic.Term) bool
	mentions = func(t *logic.Term) bool { return logic.Same(t, c.Value()) || slices.ContainsFunc(t.Args, mentions) }
	return slices.ContainsFunc(p.Transmissions, func(t *Transmission) bool { return mentions(t.Message.Formula) })
}
