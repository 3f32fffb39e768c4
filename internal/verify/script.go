package verify

import (
	"cmp"
	"fmt"
	"maps"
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

// A line is the actions of one thread that others can observe, or that steer it.
type line struct {
	actions []*action
	lastUse map[*logic.Term]int // for a variable or a branch condition, the last action that depends on it
	arms    []*logic.Term       // the conditions that say which arm of an any a step has opened
}

// A point implements rounds.Point.
type point struct {
	*script
	id     int
	thread *thread
	index  int // in its line; at the end if the thread has ended
	known  []*logic.Term

	offers   []protocol.Event
	children []rounds.Point
	next     map[rounds.Outcome][]rounds.Point
}

// mostCarried bounds the flags whose values pass from one round to the next.
const mostCarried = 12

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

// owns reports whether v stands for a value of one round of l.
func (l *loop) owns(v *logic.Term) bool { return l.from < v.Born && v.Born <= l.to }

// flags returns the bools that a carries into a round.
func (a *action) flags() []carry {
	flags := slices.DeleteFunc(slices.Clone(a.carried), func(c carry) bool { return c.head.Sort != logic.Bool || c.head.Op != logic.OpVar })
	return flags[:min(len(flags), mostCarried)]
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

func (p *point) ID() int { return p.id }

// action returns nil if the thread has ended.
func (p *point) action() *action {
	if actions := p.line(p.thread).actions; p.index < len(actions) {
		return actions[p.index]
	}
	return nil
}

func (p *point) Op() *rounds.Op { return p.ops[p.action()] }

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

func (p *point) Offers() []protocol.Event {
	if a := p.action(); p.offers == nil {
		p.offers = []protocol.Event{}
		for _, m := range a.matches {
			if !slices.Contains(p.offers, m.event) && p.feasible(a, p.known, a.performs(m.event)) {
				p.offers = append(p.offers, m.event)
			}
		}
	}
	return p.offers
}

func (p *point) Expects(e protocol.Event) bool {
	a := p.action()
	// A role with one thread has been proved to take no step but one that is due.
	if own := a.party; own.role == e.Role() && !own.isSplit() {
		return true
	}
	return slices.ContainsFunc(a.matches, func(m match) bool {
		return slices.Contains(p.Offers(), m.event) && slices.ContainsFunc(m.from.state.Moves(), func(move protocol.Move) bool { return move.Event == e })
	})
}

// outcome returns what it says of a thread's data that an action came out as it did.
func (s *script) outcome(a *action, how rounds.Outcome) *logic.Term {
	if a.open != nil && how.Closed {
		return s.not(a.open)
	}
	return cmp.Or(a.open, a.performs(how.Event))
}

func (p *point) Next(how rounds.Outcome) []rounds.Point {
	next, done := p.next[how]
	if a := p.action(); !done && a.kind == repeating {
		for _, known := range p.startRound(a, p.known) {
			next = append(next, p.from(p.thread, slices.Index(p.line(p.thread).actions, a.loop.head)+1, known)...)
		}
	} else if !done {
		next = p.from(p.thread, p.index+1, append(slices.Clip(p.known), p.outcome(a, how)))
	}
	p.next[how] = next
	return next
}

func (p *point) Child() []rounds.Point {
	if p.children == nil {
		p.children = p.from(p.action().child, 0, p.known)
	}
	return p.children
}
