package order

import (
	"slices"

	"mercurius/internal/protocol"
)

// A flow is one forward pass over a protocol, for one side of one channel.
//
// Each event there is in turn the source, and the next on the path is its target.
// The pass carries the roles that are behind the source: the one entry of a vector
// clock that this guard needs. The guard holds if the target's role is behind.
//
// Where paths meet, only the states with the least behind are kept. Keeping each of
// those, where a vector clock takes their minimum, makes the answer exact and gives
// every failure its path. Loops run to a fixed point. A call's effect on a state
// is its summary, computed once and used at every call with the same arguments.
//
// A backward sync line carries order against the text. At its later event the pass
// guesses whether the earlier one will be behind, and drops the path if that proves wrong.
type flow struct {
	question
	capacities []protocol.Capacity
	index      *stepIndex

	keepsToStrand bool
	scratch       []state

	loops     map[*protocol.Loop]*rounds
	summaries map[summaryKey]*summary
	failures  failures
	mostNamed int
	work      int
}

// A question says what a flow looks for.
type question struct {
	channel *protocol.Channel
	side    protocol.Side

	listening bool // ask about the receives that listen on the channel, and not about its neighbours

	syncs bool // the sync lines hold
	named bool // tell failures apart by their events, and give each its route
	every bool // count every target as a failure, in order to list the guards

	// stuck looks for a deadlock instead. There is no source: the path guesses that
	// some backward lines are never passed, and fails if their earlier events are
	// then behind. More behind is worse here, so the greatest states are kept.
	stuck bool

	// entry, if set, is the only role behind a source that came before the protocol.
	entry *protocol.Role

	// probe, if set, is given the states that reach a call or a recursive jump.
	at    protocol.Step
	probe func(*state)
}

const (
	// mostVariants bounds the states that differ only in how much is behind. Past it
	// they give way to their minimum, which is sound but may have no path.
	mostVariants = 64

	// mostFlowWork bounds the state comparisons and transitions of one flow.
	mostFlowWork = 400_000_000

	// Calls can give a short text more open guards than anyone could list, each with a
	// long run. Where they add more than mostCalledListed transmissions, only the first
	// few on each side of a channel are reported.
	mostFailures, mostCalledListed, fewFailures = 100_000, 500, 4
)

// mostNamed bounds the failures that one flow lists.
func (x *stepIndex) mostNamed() int {
	if x.p.Size()-len(x.p.Transmissions) > mostCalledListed {
		return fewFailures
	}
	return mostFailures
}

// ask returns the failures of a flow. ok is false if it passed its budget.
func (x *stepIndex) ask(q question, capacities []protocol.Capacity) (failures []state, ok bool) {
	f := &flow{question: q, capacities: capacities, index: x, loops: map[*protocol.Loop]*rounds{}, summaries: map[summaryKey]*summary{}}
	f.mostNamed = x.mostNamed()
	f.keepsToStrand = x.strands.count > 1 && !x.p.HasBackwardSync() && !q.listening && q.entry == nil && q.at == nil
	var start state
	if q.entry != nil {
		start.phase, start.behind = armed, start.behind.with(q.entry, true)
	}
	f.closeLines(f.sequence(x.p.Body, []state{start}), func(*protocol.Sync) bool { return true })
	x.work += f.work
	return f.failures.states, f.work <= mostFlowWork
}

// sequence returns the states at the end of steps. It may reuse the slice that it is given.
func (f *flow) sequence(steps protocol.Sequence, states []state) []state {
	for i := range f.steps(steps, &states) {
		step := steps[i]
		if f.work += len(states); len(states) == 0 || f.work > mostFlowWork {
			return nil
		}
		if t, ok := step.(*protocol.Transmission); ok {
			states = f.transmission(t, states)
			continue
		} else if f.skips(step, states) {
			continue
		}
		for i := 0; step == f.at && i < len(states); i++ {
			f.probe(&states[i])
		}
		switch step := step.(type) {
		case *protocol.Choice:
			states = f.choice(step, states)
		case *protocol.Par:
			states = f.par(step, states)
		case *protocol.Any:
			states = f.any(step, states)
		case *protocol.Loop:
			states = f.loop(step, states)
		case *protocol.Call:
			states = f.call(step, states)
		case *protocol.Jump:
			f.jump(step, states)
			return nil
		}
	}
	return states
}

// skips reports whether a step can do nothing to the states, which are all before the source.
func (f *flow) skips(step protocol.Step, states []state) bool {
	busy := func(s state) bool { return s.phase != idle || !s.behind.empty() || len(s.promises) > 0 }
	if f.named || f.listening || f.at != nil || slices.ContainsFunc(states, busy) {
		return false
	}
	facts := f.index.of(step)
	return !facts.diverts && !(f.syncs && facts.backward) && (f.stuck || facts.channels.Bit(f.channel.Index) == 0)
}

// keep adds s to states unless one of them is worse, and drops those that s is
// worse than. It reports whether it added s.
func (f *flow) keep(states []state, s state) ([]state, bool) {
	worse := func(a, b *state) bool {
		if f.stuck {
			a, b = b, a
		}
		return a.alike(b) && a.within(b)
	}
	f.work += len(states)
	variants := 0
	for i := range states {
		if worse(&states[i], &s) {
			if worse(&s, &states[i]) && s.route.length < states[i].route.length {
				states[i] = s
			}
			return states, false
		} else if s.alike(&states[i]) {
			variants++
		}
	}
	for i := 0; variants >= mostVariants && !f.stuck && i < len(states); i++ {
		if s.alike(&states[i]) {
			s = s.minimum(&states[i])
		}
	}
	return append(slices.DeleteFunc(states, func(other state) bool { return worse(&s, &other) }), s), true
}

func (f *flow) keepAll(states, more []state) []state {
	for _, s := range more {
		states, _ = f.keep(states, s)
	}
	return states
}

// picking returns a copy of the states with one more decision on their routes.
func (f *flow) picking(states []state, pick int) []state {
	states = slices.Clone(states)
	for i := 0; f.named && i < len(states); i++ {
		states[i].route = states[i].route.picking(pick)
	}
	return states
}

func (f *flow) choice(c *protocol.Choice, states []state) []state {
	var ends []state
	for i, branch := range c.Branches {
		entering := f.picking(states, i)
		f.listen(entering, branch.Ears)
		ends = f.keepAll(ends, f.sequence(branch.Body, entering))
	}
	return ends
}

// par starts each arm with the roles as they were at its start. After it, a role is
// behind if it is in any arm. The rest of a state passes from arm to arm, since
// arms share no channel and a sync line may lead from one to another.
func (f *flow) par(par *protocol.Par, states []state) []state {
	var ends []state
	for _, start := range states {
		joined := []state{start}
		for i := range f.arms(par, &joined) {
			arm := par.Arms[i]
			var next []state
			for _, before := range joined {
				entering := before
				entering.behind, entering.after = start.behind, start.after
				if !f.index.ends(arm) {
					f.sequence(arm, f.picking([]state{entering}, enterArm))
					next = f.keepAll(next, f.picking([]state{before}, skipArm))
					continue
				}
				for _, end := range f.sequence(arm, []state{entering}) {
					end.behind, end.after = before.behind.union(end.behind), before.after.union(end.after)
					next, _ = f.keep(next, end)
				}
			}
			joined = next
		}
		ends = f.keepAll(ends, joined)
	}
	if !f.index.ends(protocol.Sequence{par}) {
		return nil
	}
	return ends
}

// rounds is the fixed point of a loop while it is being computed.
type rounds struct {
	heads   map[*protocol.LoopPart][]state
	pending []arrival
	exits   []state
}

type arrival struct {
	part  *protocol.LoopPart
	state state
}

func (f *flow) loop(l *protocol.Loop, states []state) []state {
	r := &rounds{heads: map[*protocol.LoopPart][]state{}}
	f.loops[l] = r
	for f.jump(&protocol.Jump{Loop: l, To: l.Parts[0]}, states); len(r.pending) > 0; {
		// The states that wait at one part run together, so that they can merge.
		part := r.pending[0].part
		var batch []state
		for len(r.pending) > 0 && r.pending[0].part == part {
			batch, _ = f.keep(batch, r.pending[0].state)
			r.pending = r.pending[1:]
		}
		f.jump(&protocol.Jump{Loop: l}, f.sequence(part.Body, batch))
	}
	return r.exits
}

func (f *flow) jump(j *protocol.Jump, states []state) {
	r := f.loops[j.Loop]
	for _, s := range f.closeLines(states, func(line *protocol.Sync) bool { return line.Loop == j.Loop }) {
		added := false
		// Where the path goes on for ever, the events that its promises are about never come.
		if s.phase == failed && j.To != nil && f.index.endless(j.To) {
			f.record(s)
			continue
		}
		if j.To == nil {
			r.exits, _ = f.keep(r.exits, s)
		} else if r.heads[j.To], added = f.keep(r.heads[j.To], s); added {
			r.pending = append(r.pending, arrival{j.To, r.heads[j.To][len(r.heads[j.To])-1]})
		}
	}
}
