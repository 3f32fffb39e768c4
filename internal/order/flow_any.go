package order

import (
	"fmt"
	"slices"

	"mercurius/internal/protocol"
)

// An any is a choice among the orders of its arms, in which the opening sends need
// not wait for one another. They complete in that order all the same, since that is what
// the order is. So the queue that they join is carried like one more role, which is behind
// once an opening has completed behind the source.

// mostArmsOrdered bounds the arms whose orders are all followed, by their sets of waiting arms.
const mostArmsOrdered = 6

func (f *flow) queueOf(a *protocol.Any) *protocol.Role {
	return &protocol.Role{Index: len(f.index.p.Roles) + a.Depth()}
}

// opensLater reports whether t is an opening that follows one which is behind.
func (f *flow) opensLater(s *state, t *protocol.Transmission) bool {
	return t.Opens != nil && (t.Origin == nil || t.Previous != nil) && s.behind.has(f.queueOf(t.Opens))
}

func (f *flow) any(a *protocol.Any, states []state) (ends []state) {
	if len(a.Arms) <= mostArmsOrdered {
		states = f.allOrders(a, states)
	} else {
		states = f.worstOrders(a, states)
	}
	for _, s := range states {
		s.behind = s.behind.with(f.queueOf(a), false)
		ends, _ = f.keep(ends, s)
	}
	return ends
}

func (f *flow) serve(a *protocol.Any, arm int, waiting []int, states []state) []state {
	states = f.picking(states, arm)
	if f.work++; f.listening {
		f.listen(states, a.Ears(arm, waiting))
	}
	return f.sequence(a.Arms[arm], states)
}

func (f *flow) allOrders(a *protocol.Any, states []state) []state {
	type stage struct {
		waiting []int
		states  []state
	}
	stages, index := []*stage{{a.Waiting(), states}}, map[string]*stage{}
	for i := 0; i < len(stages); i++ {
		for _, arm := range stages[i].waiting {
			rest := protocol.Without(stages[i].waiting, arm)
			key := fmt.Sprint(rest)
			if index[key] == nil {
				index[key] = &stage{waiting: rest}
				stages = append(stages, index[key])
			}
			index[key].states = f.keepAll(index[key].states, f.serve(a, arm, rest, stages[i].states))
		}
	}
	return stages[len(stages)-1].states
}

// worstOrders follows quadratically many orders. An arm between a source and its target only
// puts more behind, so the worst order has none there: the two arms are neighbours, or the
// target's is the first, or the source's is the last.
func (f *flow) worstOrders(a *protocol.Any, states []state) (ends []state) {
	only := func(wanted phase, states []state) []state {
		return slices.DeleteFunc(slices.Clone(states), func(s state) bool { return s.phase != wanted })
	}
	// ending serves the other arms with no source in them, and then these.
	ending := func(last ...int) []state {
		waiting, reached := a.Waiting(), only(idle, states)
		for _, arm := range a.Waiting() {
			if !slices.Contains(last, arm) {
				waiting = protocol.Without(waiting, arm)
				reached = only(idle, f.serve(a, arm, waiting, reached))
			}
		}
		for i, arm := range last {
			reached = f.serve(a, arm, last[i+1:], reached)
		}
		return reached
	}
	for _, arm := range a.Waiting() {
		others := protocol.Without(a.Waiting(), arm)
		first := only(armed, f.serve(a, arm, others, states))
		for _, other := range others {
			// A role listens for the sake of an arm only while that still waits.
			if f.serve(a, other, others, first); f.listening && len(a.Ears(arm, []int{other})) > 0 {
				ends = f.keepAll(ends, ending(arm, other))
			}
		}
		ends = f.keepAll(ends, ending(arm))
	}
	for _, s := range only(armed, states) {
		ends = f.keepAll(ends, f.across(a, s))
	}
	return ends
}

// across takes a source past a whole any. It keeps what each arm would put behind if it
// came first, which is so in every order. The route starts with the arms that learn least.
func (f *flow) across(a *protocol.Any, start state) []state {
	learns := func(arm int) int {
		if start.behind.has(a.Opening(arm).From) {
			return 1
		}
		return 0
	}
	order := a.Waiting()
	slices.SortStableFunc(order, func(i, j int) int { return learns(i) - learns(j) })
	joined := []state{start}
	for i, arm := range order {
		var next []state
		for _, before := range joined {
			entering := before
			entering.behind, entering.after, entering.rooms = start.behind, start.after, nil
			for _, end := range f.serve(a, arm, order[i+1:], []state{entering}) {
				end.behind, end.after, end.rooms = before.behind.union(end.behind), before.after.union(end.after), nil
				next, _ = f.keep(next, end)
			}
		}
		joined = next
	}
	return joined
}
