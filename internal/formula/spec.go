package formula

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"mercurius/internal/datatype"
	"mercurius/internal/syntax"
)

// spec translates what an endpoint has left to do. Names are bound from left to
// right, but steps are linked from the end, so that takes two passes.
func (t *Translator) spec(written syntax.Spec) *Spec {
	steps, bound, cells := map[*syntax.Transfer]Step{}, len(t.bound), t.cells
	t.cells = nil
	t.messages(written, steps)
	t.bound, t.cells = t.bound[:bound], cells
	return t.link(written, steps, nil)
}

func (t *Translator) messages(written syntax.Spec, steps map[*syntax.Transfer]Step) {
	switch written := written.(type) {
	case *syntax.Transfer:
		steps[written] = t.step(written)
	case *syntax.Then:
		for _, part := range written.Parts {
			t.messages(part, steps)
		}
	case *syntax.Either:
		for _, part := range written.Parts {
			bound := len(t.bound)
			t.messages(part, steps)
			t.bound = t.bound[:bound]
		}
	}
}

func (t *Translator) step(written *syntax.Transfer) Step {
	m := written.Message
	step := Step{Send: written.Send, Text: m.String(), Value: &Variable{Name: m.Var.Text, Type: datatype.AnyType}, Where: &Assertion{}}
	if m.Close {
		step.Value.Type = datatype.CloseType
	} else if m.Type != nil {
		step.Value.Type = t.lookupType(*m.Type)
	}
	if t.bound = append(t.bound, binding{m.Var.Text, place(step.Value)}); m.Where == nil {
		return step
	}
	for _, e := range split("&&", m.Where) {
		if call, ok := e.(*syntax.Call); ok && !t.Has(call.Func.Text) && isCapital(call.Func.Text) {
			t.secondOrder(call.Func.Text, true)
		}
	}
	if step.Where = t.Assertion(m.Where); len(step.Where.Orderings) > 0 {
		t.fail(step.Where.Orderings[0].Pos, "an event cannot stand in a message formula")
	}
	return step
}

// isCapital tells a second-order variable from a predicate that is misspelt.
func isCapital(name string) bool {
	first, _ := utf8.DecodeRuneInString(name)
	return unicode.IsUpper(first)
}

// link returns written followed by next, which is nil at the end.
func (t *Translator) link(written syntax.Spec, steps map[*syntax.Transfer]Step, next *Spec) *Spec {
	switch written := written.(type) {
	case *syntax.Transfer:
		step := steps[written]
		if step.Next = next; next == nil {
			step.Next = &Spec{}
		}
		return &Spec{Step: &step}
	case *syntax.Then:
		for _, part := range slices.Backward(written.Parts) {
			next = t.link(part, steps, next)
		}
	case *syntax.Either:
		either := &Spec{}
		for _, part := range written.Parts {
			if either.Alternatives = append(either.Alternatives, t.link(part, steps, next)); either.Alternatives[len(either.Alternatives)-1].Rest != nil {
				t.refuse(part.Pos(), "a branch that starts with a second-order variable is")
			}
		}
		return either
	case *syntax.Name:
		if written.Text != "emp" {
			return t.rest(*written, next)
		}
	}
	if next == nil {
		return &Spec{}
	}
	return next
}

func (t *Translator) rest(name syntax.Name, next *Spec) *Spec {
	rest := t.secondOrder(name.Text, true)
	if t.free == nil {
		rest = &Pred{Name: name.Text, Kind: SecondOrder} // in a protocol or a predicate it is whatever is left
	}
	if rest == nil {
		t.unknown(name, "second-order variable", []string{"emp"})
	} else if next != nil {
		t.refuse(name.Start, "a step after a second-order variable is")
	}
	return &Spec{Rest: rest}
}

// First returns the steps that s can start with, and whether it can end at once.
func (s *Spec) First() (steps []*Step, ends bool) {
	seen := map[*Spec]bool{s: true}
	for todo := []*Spec{s}; len(todo) > 0; todo = todo[1:] {
		at := todo[0]
		if at.Step != nil {
			steps = append(steps, at.Step)
		}
		ends = ends || at.Step == nil && at.Rest == nil && len(at.Alternatives) == 0
		for _, alternative := range at.Alternatives {
			if !seen[alternative] {
				seen[alternative], todo = true, append(todo, alternative)
			}
		}
	}
	return steps, ends
}

func (s *Step) String() string {
	if s.Send {
		return "!(" + s.Text + ")"
	}
	return "?(" + s.Text + ")"
}

// mostStepsShown bounds the text of a spec, which may have a cycle.
const mostStepsShown = 30

func (s *Spec) String() string {
	left := mostStepsShown
	var write func(s *Spec) (text string, branches bool)
	write = func(s *Spec) (string, bool) {
		steps, ends := s.First()
		if s.Rest != nil {
			return s.Rest.Name, false
		} else if left -= len(steps); left < 0 {
			return "…", false
		}
		var texts []string
		for _, step := range steps {
			switch next, branches := write(step.Next); {
			case next == "emp":
				texts = append(texts, step.String())
			case branches:
				texts = append(texts, step.String()+"; ("+next+")")
			default:
				texts = append(texts, step.String()+"; "+next)
			}
		}
		if ends {
			texts = append(texts, "emp")
		}
		return strings.Join(texts, " || "), len(texts) > 1
	}
	text, _ := write(s)
	return text
}
