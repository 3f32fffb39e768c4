package logic

import "slices"

// FreeVars returns the free variables of the terms, in the order first met.
func FreeVars(terms ...*Term) []*Term {
	var vars []*Term
	seen := map[*Term]bool{}
	var visit func(t *Term)
	visit = func(t *Term) {
		if t.IsConst() || seen[t] {
			return
		}
		seen[t] = true
		switch t.Op {
		case OpVar:
			vars = append(vars, t)
		case OpExists:
			for _, bound := range t.Args[1:] {
				seen[bound] = true
			}
		}
		for _, arg := range t.Args {
			visit(arg)
		}
	}
	for _, t := range terms {
		visit(t)
	}
	return vars
}

// Substitute replaces the free variables of t that are keys of values.
func Substitute(t *Term, values map[*Term]*Term) *Term {
	done := map[*Term]*Term{}
	var visit func(t *Term) *Term
	visit = func(t *Term) *Term {
		if result, ok := values[t]; ok {
			return result
		}
		if len(t.Args) == 0 {
			return t
		}
		if result, ok := done[t]; ok {
			return result
		}
		args := make([]*Term, len(t.Args))
		for i, arg := range t.Args {
			args[i] = visit(arg)
		}
		done[t] = t
		if !slices.Equal(args, t.Args) {
			done[t] = rebuild(t, args)
		}
		return done[t]
	}
	return visit(t)
}

// Size returns the number of distinct nodes in t.
func Size(t *Term) int {
	seen := map[*Term]bool{t: true}
	for todo := []*Term{t}; len(todo) > 0; todo = todo[1:] {
		for _, arg := range todo[0].Args {
			if !seen[arg] {
				seen[arg], todo = true, append(todo, arg)
			}
		}
	}
	return len(seen)
}
