package verify

import (
	"maps"
	"slices"

	"mercurius/internal/logic"
)

// A line is the actions of one thread that others can observe, or that steer it.
type line struct {
	actions []*action
	lastUse map[*logic.Term]int // for a variable or a branch condition, the last action that depends on it
	arms    []*logic.Term       // the conditions that say which arm of an any a step has opened
}

func (s *script) line(t *thread) *line {
	if s.lines[t] != nil {
		return s.lines[t]
	}
	l := &line{lastUse: map[*logic.Term]int{}}
	for _, a := range t.summary {
		if s.ops[a] != nil || a.continues != nil || a.kind == entering && s.communicates(a.loop) {
			l.actions = append(l.actions, a)
		}
	}
	for i, a := range l.actions {
		terms := []*logic.Term{a.path.cond}
		for _, m := range a.matches[:len(a.matches)*min(len(a.matches)-1, 1)] {
			terms = append(terms, m.from.believed, m.fits)
		}
		for _, m := range a.matches {
			if m.event.Opens != nil {
				l.arms = append(l.arms, a.performs(m.event))
			}
		}
		for _, c := range a.flags() {
			terms = append(terms, c.value)
		}
		vars := logic.FreeVars(terms...)
		if a.kind == forking {
			vars = slices.AppendSeq(vars, maps.Keys(s.line(a.child).lastUse))
		}
		for _, v := range append(vars, a.path.steps()...) {
			l.lastUse[v] = i
		}
	}
	for _, a := range slices.Backward(l.actions) {
		if a.kind == entering {
			l.extendOver(a.loop)
		}
	}
	s.lines[t] = l
	return l
}

// extendOver keeps alive, to the end of a loop, the older variables that it depends
// on. The variables of its invariant live as long as any of them does.
func (l *line) extendOver(round *loop) {
	first, last := slices.Index(l.actions, round.head), 0
	for i, a := range l.actions {
		if a.kind == repeating && a.loop == round {
			last = i
		}
	}
	for v, use := range l.lastUse {
		if use >= first && !slices.ContainsFunc(logic.FreeVars(v), round.owns) {
			l.lastUse[v] = max(use, last)
		}
	}
	tied := slices.DeleteFunc(logic.FreeVars(round.head.fact), func(v *logic.Term) bool { return !round.owns(v) })
	for _, v := range tied {
		first = max(first, l.lastUse[v])
	}
	for _, v := range tied {
		l.lastUse[v] = first
	}
}

// mostRemembered bounds the conditions that a point keeps of branches that are over.
const mostRemembered = 3

// live returns the conditions that bear on the actions from an index on.
func (l *line) live(index int, known []*logic.Term) (kept []*logic.Term) {
	inUse := func(f *logic.Term) bool {
		use, used := l.lastUse[f]
		return used && use >= index
	}
	remembered := 0
	for _, f := range slices.Backward(known) {
		vars := logic.FreeVars(f)
		isFlag := len(vars) == 1 && vars[0].Sort == logic.Bool
		if !slices.ContainsFunc(vars, inUse) {
			continue
		} else if !inUse(f) && !isFlag && !slices.Contains(l.arms, f) {
			if remembered++; remembered > mostRemembered {
				continue
			}
		}
		kept = append(kept, f)
	}
	slices.Reverse(kept)
	return kept
}

// mostCarried bounds the flags whose values pass from one round to the next.
const mostCarried = 12

// flags returns the bools that a carries into a round.
func (a *action) flags() []carry {
	flags := slices.DeleteFunc(slices.Clone(a.carried), func(c carry) bool { return c.head.Sort != logic.Bool || c.head.Op != logic.OpVar })
	return flags[:min(len(flags), mostCarried)]
}
