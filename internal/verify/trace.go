package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/rounds"
)

// confirm judges a run that package rounds suspects. It reports the run's faults, if
// the program's data allow the run and the link finds any in it.
func (s *system) confirm(run rounds.Run) bool {
	// Rivals for one token need not be in order for the program to be right.
	rivalry := run.Broken != nil && run.Broken.First.Op != nil && run.Broken.Second.Op != nil && run.Broken.First.Op.Kind == run.Broken.Second.Op.Kind
	s.suspectsPanic = s.suspectsPanic || !run.Stuck && !rivalry
	if logic.Check(s.solver, s.conditions(run)).Status != logic.Sat {
		return false
	}
	for i, fault := range s.faults {
		if run.Broken == &s.Rules[i] {
			s.report(fault)
			return true
		}
	}
	findings := slices.DeleteFunc(s.replay(run).linkWith(s.slack).check(), func(f diag.Finding) bool { return f.Kind == diag.Unsupported })
	s.findings = append(s.findings, findings...)
	return len(findings) > 0
}

// A lap gives the variables of one round of a loop names of their own.
type lap struct {
	loop    *loop
	names   map[*logic.Term]*logic.Term
	earlier *lap
}

func (l *lap) rename(f *logic.Term) *logic.Term {
	names := map[*logic.Term]*logic.Term{}
	for _, v := range logic.FreeVars(f) {
		at := l
		for at != nil && !at.loop.owns(v) {
			at = at.earlier
		}
		if at == nil {
			continue
		} else if at.names[v] == nil {
			at.names[v] = logic.NewVar(v.Name, v.Sort)
		}
		names[v] = at.names[v]
	}
	return logic.Substitute(f, names)
}

// conditions returns what the program's data must be for the threads to do as in a run.
func (s *system) conditions(run rounds.Run) *logic.Term {
	var all []*logic.Term
	laps := map[int]*lap{}
	assert := func(thread int, a *action, f *logic.Term) {
		all = append(all, laps[thread].rename(s.factsAt(a.at.clock, f)))
	}
	startLap := func(thread int, a *action) {
		before := laps[thread]
		laps[thread] = &lap{a.loop, map[*logic.Term]*logic.Term{}, before}
		for _, c := range a.carried {
			all = append(all, logic.Implies(before.rename(a.path.cond), logic.Eq(laps[thread].rename(c.head), before.rename(c.value))))
		}
	}
	// travel takes a thread past the actions that it skips, up to a point.
	travel := func(thread, from int, to rounds.Point) {
		p := to.(*point)
		for _, a := range s.line(p.thread).actions[from:p.index] {
			if a.kind == entering {
				startLap(thread, a)
			} else {
				assert(thread, a, logic.Not(a.path.cond))
			}
		}
		if a := p.action(); a != nil {
			offered := logic.Truth(a.kind != stepping)
			for i := 0; a.kind == stepping && i < len(p.Offers()); i++ {
				offered = logic.Or(offered, a.performs(p.Offers()[i]))
			}
			assert(thread, a, logic.And(a.path.cond, offered))
		}
	}
	for _, move := range run.Moves {
		from := 0
		if p, ok := move.At.(*point); ok {
			from = p.index + 1
			switch a := p.action(); a.kind {
			case stepping:
				assert(move.Thread, a, a.performs(move.Event.Origin.Event(move.Event.Side)))
			case receiving:
				assert(move.Thread, a, s.outcome(a, move.Outcome))
			case repeating:
				startLap(move.Thread, a)
				from = slices.Index(s.line(p.thread).actions, a.loop.head) + 1
			case forking:
				laps[move.Child] = laps[move.Thread]
				travel(move.Child, 0, move.ChildAt)
			}
		}
		travel(move.Thread, from, move.Then)
	}
	return logic.And(all...)
}

// A replayer writes a run down as summaries with no branches and no loops.
type replayer struct {
	*execution
	running map[int]*thread
	copies  map[*object]*object
}

func (s *system) replay(run rounds.Run) *execution {
	x := newExecution(s.attempts, s.plan)
	x.replayed, x.cutShort, x.session.Refined = true, !run.Stuck, order.Refine(run.Path)
	r := &replayer{execution: x, running: map[int]*thread{}, copies: map[*object]*object{}}
	for i, o := range s.session.channels {
		if o != nil {
			x.session.channels[i] = r.copy(o)
		}
	}
	for _, p := range x.session.parties {
		p.played = true
	}
	r.begin(0, nil, nil)
	for _, move := range slices.Concat(run.Moves, run.Pending) {
		if p, ok := move.At.(*point); ok {
			r.perform(move, p.action())
		}
	}
	return x
}

func (r *replayer) begin(number int, parent *thread, tips []*action) *thread {
	everywhere := &path{cond: logic.True}
	if parent != nil {
		everywhere = parent.root
	}
	r.clock++
	t := &thread{execution: r.execution, parent: parent, born: r.clock, root: everywhere, path: everywhere, tips: tips}
	r.running[number], r.threads = t, append(r.threads, t)
	return t
}

func (r *replayer) copy(o *object) *object {
	if r.copies[o] == nil {
		r.copies[o] = &object{kind: o.kind, name: o.name, pos: o.pos, size: o.size, channel: o.channel}
		r.objects = append(r.objects, r.copies[o])
	}
	return r.copies[o]
}

func (r *replayer) perform(move rounds.Move, original *action) {
	t, pending := r.running[move.Thread], move.Then == nil
	a := &action{kind: original.kind, amount: original.amount, paired: original.paired, pending: pending, shared: original.shared, once: original.once}
	switch {
	case a.kind == making:
		delete(r.copies, original.object)
		return
	case a.kind == repeating || a.kind == stepping && move.Event.Transmission == nil || pending && a.kind == forking:
		return
	case a.kind == stepping:
		a.matches = []match{{event: move.Event, when: logic.True, fits: logic.True}}
		listens, _ := original.listening()
		for _, c := range listens {
			a.ears = append(a.ears, ear{logic.True, c})
		}
	case a.kind == joining:
		a.joins = slices.DeleteFunc(slices.Clone(r.threads), func(child *thread) bool {
			return child.parent != t || child.joined != nil || !slices.Contains(original.joins, child.original)
		})
	}
	if original.object != nil {
		a.object = r.copy(original.object)
	}
	if t.pos = original.pos; pending && a.kind == joining {
		return // its children are pending too, and may have no action yet to wait for
	}
	if t.act(a); original.party != nil {
		a.party = r.session.parties[original.party.role.Index]
	}
	switch a.kind {
	case stepping:
		a.party.steps = append(a.party.steps, a)
	case forking:
		r.begin(move.Child, t, []*action{a}).original = original.child
	case joining:
		for _, child := range a.joins {
			child.joined = &a.at
		}
	}
}
