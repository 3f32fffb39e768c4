package protocol

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/formula"
)

// A scope holds the message variables that have been sent on every path to the
// step that is being resolved.
type scope struct {
	bound []binding // oldest first

	// spare holds the variables of the earlier branches of each open choice that
	// the current branch has not taken over.
	spare [][]*Variable
}

type binding struct {
	*Variable
	ambiguous bool // two arms of a par or an any bind this name
}

// variable returns the variable for a new message. It is not yet in scope.
func (s *scope) variable(name string, typ *datatype.Type, t *Transmission) *Variable {
	for depth := len(s.spare) - 1; depth >= 0; depth-- {
		i := slices.IndexFunc(s.spare[depth], func(v *Variable) bool { return v.Name == name && v.Type == typ && v.SeenBy(t.From) && v.SeenBy(t.To) })
		if i >= 0 && !s.has(s.spare[depth][i]) {
			return s.spare[depth][i]
		}
	}
	return &Variable{Variable: formula.Variable{Name: name, Type: typ}}
}

func (s *scope) has(v *Variable) bool {
	return slices.ContainsFunc(s.bound, func(b binding) bool { return b.Variable == v })
}

func (s *scope) bind(v *Variable) {
	if v.Name != "" && v.Name != "_" {
		s.bound = append(s.bound, binding{Variable: v})
	}
}

// lookup returns the newest variable of that name that role has seen, or else
// the newest of that name.
func (s *scope) lookup(name string, role *Role) (found binding) {
	for _, b := range slices.Backward(s.bound) {
		if b.Name == name && b.SeenBy(role) {
			return b
		} else if b.Name == name && found.Variable == nil {
			found = b
		}
	}
	return found
}

func (s *scope) names() []string {
	var names []string
	for _, b := range s.bound {
		names = append(names, b.Name)
	}
	return names
}

// nested runs resolve in a scope of its own, and returns what it bound.
func (s *scope) nested(resolve func()) []binding {
	outer := len(s.bound)
	resolve()
	inner := slices.Clone(s.bound[outer:])
	s.bound = s.bound[:outer]
	return inner
}

// concurrent resolves the arms of a par or an any. No arm sees another's variables, and
// what follows sees them all.
func (s *scope) concurrent(arms int, resolve func(arm int)) {
	var all []binding
	firstArm := map[string]int{}
	spare := s.spare
	s.spare = nil // two arms must not take over the same variable
	for arm := range arms {
		for _, b := range s.nested(func() { resolve(arm) }) {
			if _, ok := firstArm[b.Name]; !ok {
				firstArm[b.Name] = arm
			}
			b.ambiguous = b.ambiguous || firstArm[b.Name] != arm
			all = append(all, b)
		}
	}
	s.spare = spare
	s.bound = append(s.bound, all...)
}

// alternative resolves the branches of a choice, each of which reports whether it
// comes to its end. What follows sees the variables that all of those bind.
func (s *scope) alternative(branches int, resolve func(branch int) bool) {
	var ends meeting
	var spare []*Variable
	for branch := range branches {
		reachesEnd := false
		s.spare = append(s.spare, spare)
		own := s.nested(func() { reachesEnd = resolve(branch) })
		s.spare = s.spare[:len(s.spare)-1]
		if reachesEnd {
			ends.add(own)
		}
		for _, b := range own {
			spare = append(spare, b.Variable)
		}
	}
	s.bound = append(s.bound, ends.common...)
}

// A meeting is the variables that are bound on every way to some point.
type meeting struct {
	common  []binding
	reached bool
}

func (m *meeting) add(bound []binding) {
	if m.reached {
		m.common = slices.DeleteFunc(m.common, func(b binding) bool { return !slices.Contains(bound, b) })
	} else {
		m.common, m.reached = slices.Clone(bound), true
	}
}
