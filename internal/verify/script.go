package verify

import (
	"cmp"
	"fmt"
	"slices"

	"mercurius/internal/logic"
	"mercurius/internal/protocol"
	"mercurius/internal/rounds"
)

// A script turns summaries into automata, for package rounds.
//
// A point of a thread is an action together with the branch conditions that the
// thread has met and that still bear on what it will do. Conditions on the values of
// one round are dropped when the loop goes round, so there are finitely many points.
type script struct {
	*execution
	lines  map[*thread]*line
	ops    map[*action]*rounds.Op
	points map[string]*point
	ids    map[*logic.Term]int
	nots   map[*logic.Term]*logic.Term
}

func (s *script) not(f *logic.Term) *logic.Term {
	if s.nots[f] == nil {
		s.nots[f] = logic.Not(f)
	}
	return s.nots[f]
}

func (s *script) key(t *thread, index int, known []*logic.Term) string {
	ids := make([]int, len(known))
	for i, f := range known {
		if s.ids[f] == 0 {
			s.ids[f] = len(s.ids) + 1
		}
		ids[i] = s.ids[f]
	}
	slices.Sort(ids)
	return fmt.Sprint(t.born, index, slices.Compact(ids))
}

func (s *script) feasible(a *action, known []*logic.Term, f *logic.Term) bool {
	return f == logic.True || s.solveAt(a.at.clock, logic.And(append(slices.Clip(known), f)...)).Status != logic.Unsat
}

// from returns the points at which t can next be, going on from an index of its line.
func (s *script) from(t *thread, index int, known []*logic.Term) (points []rounds.Point) {
	l, seen := s.line(t), map[string]bool{}
	var scan func(i int, known []*logic.Term)
	stop := func(i int, known []*logic.Term) {
		known = l.live(i, known)
		key := s.key(t, i, known)
		if s.points[key] == nil {
			s.points[key] = &point{script: s, id: len(s.points), thread: t, index: i, known: known, next: map[rounds.Outcome][]rounds.Point{}}
		}
		if !slices.Contains(points, rounds.Point(s.points[key])) {
			points = append(points, s.points[key])
		}
	}
	scan = func(i int, known []*logic.Term) {
		known = l.live(i, known)
		if key := s.key(t, i, known); seen[key] {
			return
		} else if seen[key] = true; i == len(l.actions) {
			stop(i, nil)
			return
		}
		a := l.actions[i]
		on, off := s.decide(a, a.path, known)
		for _, known := range on {
			if a.kind == entering {
				for _, known := range s.startRound(a, known) {
					scan(i+1, known)
				}
			} else if a.continues == nil {
				stop(i, known)
			}
		}
		for _, known := range off {
			scan(i+1, known)
		}
	}
	scan(index, known)
	return points
}

// decide returns the ways in which a thread that knows some conditions can be on p, and off it.
func (s *script) decide(a *action, p *path, known []*logic.Term) (on, off [][]*logic.Term) {
	if a.at.thread.root.within(p) {
		return [][]*logic.Term{known}, nil
	}
	if p.step == nil {
		off = [][]*logic.Term{known}
		for _, part := range p.parts {
			var rest [][]*logic.Term
			for _, known := range off {
				yes, no := s.decide(a, part, known)
				on, rest = append(on, yes...), append(rest, no...)
			}
			off = rest
		}
		return on, off
	}
	above, off := s.decide(a, p.parent, known)
	for _, known := range above {
		yes, no := s.split(a, known, p.step, p.sibling.step)
		on, off = append(on, yes...), append(off, no...)
	}
	return on, off
}

// split returns known with a condition, and with its opposite, where each is possible.
func (s *script) split(a *action, known []*logic.Term, cond, opposite *logic.Term) (yes, no [][]*logic.Term) {
	with := func(f, other *logic.Term) [][]*logic.Term {
		if slices.Contains(known, f) {
			return [][]*logic.Term{known}
		} else if slices.Contains(known, other) || !s.feasible(a, known, f) {
			return nil
		}
		return [][]*logic.Term{append(slices.Clip(known), f)}
	}
	return with(cond, opposite), with(opposite, cond)
}

// startRound returns what can be known at the head of the round that a starts.
func (s *script) startRound(a *action, known []*logic.Term) (starts [][]*logic.Term) {
	older := slices.DeleteFunc(slices.Clone(known), func(f *logic.Term) bool { return slices.ContainsFunc(logic.FreeVars(f), a.loop.owns) })
	var assign func(flags []carry, ending, starting []*logic.Term)
	assign = func(flags []carry, ending, starting []*logic.Term) {
		if len(flags) == 0 {
			starts = append(starts, starting)
			return
		}
		yes, no := s.split(a, ending, flags[0].value, s.not(flags[0].value))
		for _, ending := range yes {
			assign(flags[1:], ending, append(slices.Clip(starting), flags[0].head))
		}
		for _, ending := range no {
			assign(flags[1:], ending, append(slices.Clip(starting), s.not(flags[0].head)))
		}
	}
	assign(a.flags(), known, older)
	return starts
}

// performs returns the condition under which the step a is the event e.
func (a *action) performs(e protocol.Event) *logic.Term {
	if len(a.matches) <= 1 {
		return logic.True
	}
	if a.performing == nil {
		a.performing = map[protocol.Event]*logic.Term{}
		for _, m := range a.matches {
			a.performing[m.event] = logic.Or(cmp.Or(a.performing[m.event], logic.False), logic.And(m.from.believed, m.fits))
		}
	}
	return a.performing[e]
}

// outcome returns what it says of a thread's data that an action came out as it did.
func (s *script) outcome(a *action, how rounds.Outcome) *logic.Term {
	if a.open != nil && how.Closed {
		return s.not(a.open)
	}
	return cmp.Or(a.open, a.performs(how.Event))
}
