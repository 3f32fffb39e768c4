package protocol

import (
	"maps"
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// formula translates the formula of t's message.
func (r *resolver) formula(e syntax.Expr, t *Transmission) {
	m := t.Message
	translator := r.Formulas.Translator(formula.Scope{
		Lookup: func(name syntax.Name) (*formula.Variable, *logic.Term, bool) { return r.lookup(name, t) },
		Names: func() []string {
			return slices.AppendSeq(append(r.scope.names(), m.Value.Name), maps.Keys(r.channels))
		},
	}, r.add)
	if r.Formulas.IsTerm(e) {
		m.Formula = translator.Term(e)
		return
	}
	a := translator.Assertion(e)
	if len(a.Orderings) > 0 {
		r.fail(a.Orderings[0].Pos, "an event cannot stand in a message formula")
	}
	r.delegate(t, a)
	if m.Formula = a.Shadow(); len(a.Claims)+len(a.Choices)+len(a.Vars) > 0 {
		m.Resources = a
	}
}

// lookup finds a name in the formula of t's message.
func (r *resolver) lookup(name syntax.Name, t *Transmission) (*formula.Variable, *logic.Term, bool) {
	m := t.Message
	if name.Text == m.Value.Name {
		return &m.Value.Variable, nil, true
	}
	switch b := r.scope.lookup(name.Text, t.From); {
	case b.ambiguous:
		r.fail(name.Start, "%s is the name of messages in several arms of a par or an any; rename one", name.Text)
	case b.Variable != nil && !b.SeenBy(t.From) && !r.partial:
		r.fail(name.Start, "%s has not seen %s, so its message cannot depend on it", t.From, name.Text)
	case b.Variable != nil:
		if !slices.Contains(m.Uses, b.Variable) {
			m.Uses = append(m.Uses, b.Variable)
		}
		return &b.Variable.Variable, nil, true
	case r.channels[name.Text] != nil:
		m.names(r.channels[name.Text])
		return nil, r.channels[name.Text].Value(), true
	default:
		return nil, nil, r.partial
	}
	return nil, nil, true
}
