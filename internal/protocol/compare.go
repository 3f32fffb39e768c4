package protocol

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// A comparison relates messages of two branches, as one role sees them. A value
// that the role has seen is the same in both; one that it has not may differ.
type comparison struct {
	solver    logic.Solver
	role      *Role
	same      *renaming
	undecided string // why the solver gave no answer, if it did not
}

// A renaming lists variables of the second branch that hold the same value as
// variables of the first.
type renaming struct {
	second, first *Variable
	rest          *renaming
}

func (r *renaming) with(second, first *Variable) *renaming {
	if len(second.Parts) == 0 || len(first.Parts) == 0 || r.apply(second) == first {
		return r
	}
	return &renaming{second, first, r.without(second)}
}

func (r *renaming) without(second *Variable) *renaming {
	if r == nil {
		return nil
	} else if r.second == second {
		return r.rest
	}
	return &renaming{r.second, r.first, r.rest.without(second)}
}

// key identifies r by its content, so that a loop does not make it new in each round.
func (r *renaming) key() string {
	var pairs []string
	for ; r != nil; r = r.rest {
		pairs = append(pairs, fmt.Sprintf("%p%p", r.second, r.first))
	}
	slices.Sort(pairs)
	return strings.Join(pairs, "")
}

func (r *renaming) apply(v *Variable) *Variable {
	for ; r != nil; r = r.rest {
		if r.second == v {
			return r.first
		}
	}
	return v
}

// Overlap reports whether some value fits both messages, for all that role has seen.
func Overlap(a, b *Message, role *Role, solver logic.Solver) bool {
	_, ok := (&comparison{solver: solver, role: role}).overlap(a, b)
	return ok
}

// Equivalent reports whether the same values fit both messages, for all that role has seen.
func Equivalent(a, b *Message, role *Role, solver logic.Solver) bool {
	return (&comparison{solver: solver, role: role}).equivalent(a, b)
}

// overlap reports whether some value fits both messages, and describes one.
func (c *comparison) overlap(a, b *Message) (value string, ok bool) {
	if !a.Value.Type.Meets(b.Value.Type) {
		return "", false
	}
	s := c.symbols(a, b)
	both := logic.And(a.Holds(s.first), b.Holds(s.second))
	if c.check(both).Status == logic.Unsat {
		return "", false
	}
	result := c.check(logic.And(both, s.background()))
	return s.describe(result.Model), result.Status != logic.Unsat
}

// equivalent reports whether the same values fit both messages.
func (c *comparison) equivalent(a, b *Message) bool {
	if a == b || a.Value.Type != b.Value.Type {
		return a == b
	}
	s := c.symbols(a, b)
	if !s.sameResources() {
		return false
	}
	differ := logic.Not(logic.Eq(a.Holds(s.first), b.Holds(s.second)))
	return differ == logic.False || c.check(logic.And(differ, s.background())).Status == logic.Unsat
}

func (c *comparison) check(f *logic.Term) logic.Result {
	result := logic.Check(c.solver, f)
	if result.Status == logic.Unknown {
		c.undecided = result.Reason
	}
	return result
}

// symbols gives terms to the variables of two messages that carry one value.
type symbols struct {
	*comparison
	a, b  *Message
	typ   *datatype.Type // the narrower of the two
	terms map[symbol]*logic.Term
	shown []*logic.Term // the parts of the value itself
}

type symbol struct {
	variable *Variable // nil for the value itself
	path     string
	sort     logic.Sort
	apart    bool // the second branch's own copy
}

func (c *comparison) symbols(a, b *Message) *symbols {
	s := &symbols{comparison: c, a: a, b: b, typ: a.Value.Type, terms: map[symbol]*logic.Term{}}
	if s.typ.Includes(b.Value.Type) {
		s.typ = b.Value.Type
	}
	return s
}

func (s *symbols) first(v *Variable, part formula.Part) *logic.Term {
	if v == s.a.Value {
		v = nil
	}
	return s.term(v, part, false)
}

func (s *symbols) second(v *Variable, part formula.Part) *logic.Term {
	if v == s.b.Value {
		return s.term(nil, part, false)
	}
	return s.term(s.same.apply(v), part, !v.SeenBy(s.role))
}

func (s *symbols) term(v *Variable, part formula.Part, apart bool) *logic.Term {
	key := symbol{v, strings.Join(part.Path, "."), part.Term.Sort, apart}
	if v == nil && key.path == "" && key.sort == logic.Type && s.typ.Kind != datatype.Interface {
		return s.typ.Tag()
	}
	if s.terms[key] == nil {
		s.terms[key] = logic.NewVar(part.Term.Name, key.sort)
		if v == nil {
			s.shown = append(s.shown, s.terms[key])
		}
	}
	return s.terms[key]
}

// sameResources reports whether both messages carry none, or claim the same in the same words.
func (s *symbols) sameResources() bool {
	if s.a.Resources == nil && s.b.Resources == nil {
		return true
	}
	return s.a.Text == s.b.Text && slices.EqualFunc(s.a.Uses, s.b.Uses, func(a, b *Variable) bool { return a == s.same.apply(b) })
}

func (s *symbols) background() *logic.Term {
	none := func(*Variable) bool { return false }
	facts := []*logic.Term{s.a.Background(s.first, none), s.b.Background(s.second, none)}
	if whole := s.terms[symbol{sort: logic.Int}]; whole != nil {
		facts = append(facts, s.typ.InRange(whole))
	}
	return logic.And(facts...)
}

func (s *symbols) describe(model logic.Model) string {
	if len(s.shown) == 0 && s.typ == datatype.CloseType {
		return "a close"
	} else if len(s.shown) == 0 && s.typ == datatype.AnyType {
		return "any value"
	} else if len(s.shown) == 0 {
		return "any " + s.typ.Name
	}
	values := logic.NewEvaluator(model, s.solver)
	var parts []string
	for _, part := range s.shown {
		parts = append(parts, part.Name+" = "+values.Value(part).String())
	}
	return strings.Join(parts, ", ")
}
