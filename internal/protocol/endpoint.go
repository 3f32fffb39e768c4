package protocol

import (
	"cmp"
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// Endpoint returns what the role has left to do on c alone. It is nil if that takes more than most states.
func (s *State) Endpoint(c *Channel, most int) *formula.Spec {
	specs := map[*State]*formula.Spec{}
	var todo []*State
	specOf := func(s *State) *formula.Spec {
		if specs[s] == nil {
			specs[s], todo = &formula.Spec{}, append(todo, s)
		}
		return specs[s]
	}
	for specOf(s); len(todo) > 0 && len(specs) <= most; todo = todo[1:] {
		at := specs[todo[0]]
		for _, move := range todo[0].Moves() {
			next, m := specOf(move.Next), move.Event.Message
			if move.Event.Channel == c {
				where := cmp.Or(m.Resources, &formula.Assertion{Facts: []formula.Fact{{Source: formula.Source{Text: m.Text, Pos: move.Event.Pos}, Term: m.Formula}}})
				next = &formula.Spec{Step: &formula.Step{Send: move.Event.Side == Send, Text: m.Text, Value: &m.Value.Variable, Where: where, Next: next}}
			}
			at.Alternatives = append(at.Alternatives, next)
		}
		if todo[0].Finishes() != logic.False {
			at.Alternatives = append(at.Alternatives, &formula.Spec{})
		}
	}
	if len(specs) > most {
		return nil
	}
	return specs[s]
}

// After returns the states that the role can be in once it has done e. It looks at no more than most.
func (v *View) After(e Event, most int) (after []*State) {
	seen := map[*State]bool{v.Start: true}
	for todo := []*State{v.Start}; len(todo) > 0 && len(seen) <= most; todo = todo[1:] {
		for _, move := range todo[0].Moves() {
			if move.Event == e && !slices.Contains(after, move.Next) {
				after = append(after, move.Next)
			}
			if !seen[move.Next] {
				seen[move.Next], todo = true, append(todo, move.Next)
			}
		}
	}
	return after
}
