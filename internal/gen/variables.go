package gen

import (
	"slices"

	"mercurius/internal/protocol"
)

// groupsFrom returns the groups of events of an automaton and of its arms.
func groupsFrom(start *state) (groups []group) {
	seen := map[*state]bool{}
	for todo := []*state{start}; len(todo) > 0; todo = todo[1:] {
		if s := todo[0]; !seen[s] {
			seen[s], groups, todo = true, append(groups, s.events...), append(append(todo, s.arms...), s.next...)
		}
	}
	return groups
}

// nameVariables gives a Go variable to each value that the role needs later. Values share
// one if the role cannot tell them apart, or if they have one name in different arms of an any.
func (w *writer) nameVariables(start *state) {
	groups, needed := groupsFrom(start), map[*protocol.Variable]bool{}
	for _, events := range groups {
		for _, e := range events {
			for _, v := range e.Message.Uses {
				needed[v] = v.SeenBy(w.role)
			}
			if naming, _ := w.naming(e); naming != nil {
				needed[naming] = true
			}
		}
	}
	w.variables = map[*protocol.Variable]string{}
	for _, t := range w.p.Transmissions {
		if v := t.Message.Value; needed[v] && w.variables[v] == "" {
			for _, u := range w.p.Transmissions[:t.Index] {
				if other := u.Message.Value; other.Name == v.Name && other.Type == v.Type && t.Rival(u) != nil && w.variables[other] != "" {
					w.variables[v] = w.variables[other]
				}
			}
			if w.variables[v] == "" {
				w.variables[v] = w.locals.fresh(v.Name, "")
			}
		}
	}
	for _, events := range groups {
		kept := w.kept(events)
		for _, e := range events {
			if old := w.variables[e.Message.Value]; old != "" {
				for v := range w.variables {
					if w.variables[v] == old {
						w.variables[v] = kept
					}
				}
			}
		}
	}
}

// kept returns the variable that holds the value of the events, or "".
func (w *writer) kept(events group) string {
	for _, e := range events {
		if name := w.variables[e.Message.Value]; name != "" {
			return name
		}
	}
	return ""
}

// naming returns the request, if there is one, in which a send's channel came to the role, and its place in that.
func (w *writer) naming(e protocol.Event) (*protocol.Variable, []string) {
	if e.Side == protocol.Receive || !w.p.Mentions(e.Channel) {
		return nil, nil
	}
	for _, t := range slices.Backward(w.p.Transmissions[:e.Index]) {
		beside := t.Branch == e.Branch && t.Loop == e.Loop && t.Arm == e.Arm && t.AnyArm == e.AnyArm
		if path, pinned := t.Message.PlaceOf(e.Channel); pinned && beside && t.To == w.role {
			return t.Message.Value, path
		}
	}
	return nil, nil
}
