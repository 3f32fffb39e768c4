package verify

import (
	"slices"

	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A loop is the general round of a loop or of a recursion: one that stands for any.
//
// Whatever the loop changes is unknown at its head, and each role that it moves is
// in any of the states that a round can leave it in. An invariant ties the two
// together. The code that follows takes the round to be the last.
type loop struct {
	*loopPlan
	outer   *loop
	thread  *thread
	site    *site
	entered int // the clock

	variables []*variable
	kept      []kept
	limits    []*logic.Term // numbers that it does not change
	selectors []selector
	origins   []position // where its roles can be on entry, if in several places
	role      value
	held      holds
	head      *action

	// The variables of the logic that are born in this span stand for values of one round.
	from, to logic.Age

	// recursing holds, for a recursion, the paths that have made the recursive call.
	recursing []*logic.Term
}

// contains reports whether a is in l, or in a loop inside it.
func (l *loop) contains(a *action) bool {
	inner := a.loop
	for inner != nil && inner != l {
		inner = inner.outer
	}
	return inner == l
}

// owns reports whether v stands for a value of one round of l.
func (l *loop) owns(v *logic.Term) bool { return l.from < v.Born && v.Born <= l.to }

// A selector says whether a role believes that it is in a state at a loop's head.
type selector struct {
	state *protocol.State
	holds *logic.Term
}

// A carry says what a term of a loop's head is in the round that starts at an action.
type carry struct{ head, value *logic.Term }

// mostOrigins bounds the positions on entry that invariants speak of.
const mostOrigins = 12

// generalise turns the state on entry into the state at the head of any round.
func (t *thread) generalise(at *site, variables []*variable, limits []*logic.Term) *loop {
	t.generalised = true
	l := &loop{limits: limits, loopPlan: t.plan.loop(at), thread: t, site: at, entered: t.now().clock, role: t.role, held: t.held}
	if len(t.loops) > 0 {
		l.outer = t.loops[len(t.loops)-1]
	}
	l.variables = slices.Concat(variables, t.cellVariables(l), t.messageVariables(l), t.heapVariables(l))
	for _, v := range l.variables {
		v.initial = v.get()
		t.loseTargets(l, v, v.initial, false)
	}
	for _, role := range l.roles {
		if current := t.current(t.session.parties[role.Index]); len(current) > 1 && len(current) <= mostOrigins {
			l.origins = append(l.origins, current...)
		}
	}
	t.noteStates(l, false)
	t.weed(l, false) // what fails on entry has not been relied on
	believed := t.beliefs(l)

	t.epoch++
	l.from = logic.Now()
	var introduced []*logic.Term
	for _, v := range l.variables {
		v.atHead = t.anyRound(l, v)
		v.set(v.atHead)
		introduced = append(introduced, v.atHead.terms()...)
	}
	invariant := t.scatter(l)
	for _, s := range l.selectors {
		introduced = append(introduced, s.holds)
	}
	for _, v := range logic.FreeVars(introduced...) {
		t.madeUp[v] = l.from < v.Born && v.Sort == logic.Int
	}
	for _, c := range t.candidates(l) {
		invariant = append(invariant, c.holds)
	}
	l.head = t.act(&action{kind: entering, loop: l, fact: t.assume(logic.And(invariant...), introduced...)})
	l.head.carried = l.carries(func(v *variable) value { return v.initial }, believed)
	t.loops = append(t.loops, l)
	return l
}

// noteStates adds the states that l's roles can be in now to those at its head.
func (t *thread) noteStates(l *loop, reliedOn bool) {
	changed := t.plan.changed
	for _, role := range l.roles {
		for _, at := range t.current(t.session.parties[role.Index]) {
			learn(t.plan, &l.states, at.state)
		}
	}
	t.plan.changed = changed || reliedOn && t.plan.changed
}

// beliefs returns the paths on which a role of l now believes that it is in each state.
func (t *thread) beliefs(l *loop) map[*protocol.State]*logic.Term {
	believed := map[*protocol.State]*logic.Term{}
	for _, state := range l.states {
		believed[state] = logic.False
	}
	for _, role := range l.roles {
		for _, at := range t.session.parties[role.Index].positions {
			believed[at.state] = at.believed
		}
	}
	return believed
}

// scatter puts each of l's roles in any of its states. It returns that each is in some.
func (t *thread) scatter(l *loop) (facts []*logic.Term) {
	for _, role := range l.roles {
		p := t.session.parties[role.Index]
		states := slices.DeleteFunc(slices.Clone(l.states), func(s *protocol.State) bool { return s.Role() != role })
		var next []position
		var some []*logic.Term
		for _, state := range states {
			holds := logic.True
			if len(states) > 1 {
				holds = logic.NewVar("state of "+role.Name, logic.Bool)
			}
			l.selectors, some = append(l.selectors, selector{state, holds}), append(some, holds)
			next = append(next, position{state, logic.And(t.path.cond, holds), logic.True, []*path{t.path}})
		}
		if len(states) > 0 {
			t.relocate(p, next)
			facts = append(facts, logic.Or(some...))
		}
	}
	return facts
}

func (l *loop) carries(of func(*variable) value, believed map[*protocol.State]*logic.Term) (carried []carry) {
	for _, s := range l.selectors {
		carried = append(carried, carry{s.holds, believed[s.state]})
	}
	for _, v := range l.variables {
		if v.atHead.term != nil {
			carried = append(carried, carry{v.atHead.term, of(v).term})
		}
	}
	return carried
}

// repeat ends the general round on t's path, where the loop goes round.
func (t *thread) repeat(l *loop) {
	t.restoreHeap(l)
	for _, v := range l.variables {
		t.loseTargets(l, v, v.get(), true)
		if head := v.atHead.term; t.madeUp[head] {
			by := func(n int64) *logic.Term { return logic.Eq(v.get().term, logic.Add(head, logic.Number(n))) }
			t.madeUp[head] = !t.possible(logic.Not(by(1))) || !t.possible(logic.Not(by(-1)))
		}
	}
	// A role that has left the protocol is in no state, and teaches nothing.
	if !slices.ContainsFunc(l.roles, func(role *protocol.Role) bool { return t.session.parties[role.Index].lost }) {
		t.noteStates(l, true)
		t.weed(l, true)
	}
	if !t.holdsAsAt(l.held) {
		t.unsupported("a round of a loop that does not unlock what it locks is not supported")
	}
	if now, before := t.feasible(t.role), t.feasible(l.role); len(now) != len(before) || len(now) > 1 || len(now) == 1 && now[0].target != before[0].target {
		t.unsupported("a round of a loop that ends in another role than it starts in is not supported")
	}
	t.act(&action{kind: repeating, loop: l, carried: l.carries((*variable).now, t.beliefs(l))})
}

// leaveGeneralRound leaves the general round.
func (t *thread) leaveGeneralRound(l *loop) {
	t.loops, l.to = t.loops[:len(t.loops)-1], logic.Now()
}

// forget takes t's path, which is assumed away, out of p's positions. The role's other
// threads do not know of that assumption, so some position must still cover the path.
func (t *thread) forget(p *party) {
	if len(p.positions) > 1 {
		t.relocate(p, nil)
	}
	if len(p.positions) > 1 {
		p.positions[0].believed = logic.Or(p.positions[0].believed, t.path.cond)
	}
}

// dropRound disposes of t's path, on which the general round was not the last. If
// no round can be the last, assuming that one is would prove anything.
func (t *thread) dropRound(l *loop, ends bool) {
	if ends {
		for _, role := range l.roles {
			if p := t.session.parties[role.Index]; p != t.soleParty() {
				t.forget(p)
			}
		}
		t.halt()
		return
	}
	for _, role := range l.roles {
		p := t.session.parties[role.Index]
		p.endless = append(p.endless, t.path.cond)
	}
	t.noteExit()
	t.keepLocks()
	t.endless, t.path = append(t.endless, t.path.cond), nil
}
