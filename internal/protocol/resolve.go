package protocol

import (
	"fmt"
	"iter"
	"maps"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// A resolver gives meaning to the names in one protocol's text, for one list of
// arguments. A call is filled in by resolving its callee's text again.
type resolver struct {
	*build
	frame     *frame
	prefix    *Label
	roles     map[string]*Role
	channels  map[string]*Channel
	scope     scope
	holders   holders    // it is replaced, and never changed
	recursion *recursion // nil unless the protocol is recursive
	syncs     []*syntax.Sync
	partial   bool // a step has been left out
	quiet     bool // the text's faults are reported where it is resolved on its own
}

// A context is where in a text a step stands.
type context struct {
	Place
	tail   bool     // nothing of this protocol follows it
	breaks *meeting // of the loop that a break would leave; nil if there is none
	outer  int      // how many variables were bound where that loop began
	held   holders  // where that loop began
}

func (b *build) newResolver(name string, roles []*Role, channels []*Channel, prefix *Label) *resolver {
	decl := b.decls[name]
	r := &resolver{
		build: b, frame: &frame{name: name, aliases: map[string]int{}}, prefix: prefix, holders: holders{}, partial: decl.Damaged, quiet: prefix != nil,
		roles: make(map[string]*Role, len(roles)), channels: make(map[string]*Channel, len(channels)),
	}
	for i, role := range roles {
		r.roles[decl.Roles[i].Text] = role
	}
	for i, c := range channels {
		r.channels[decl.Channels[i].Name.Text] = c
	}
	return r
}

func (r *resolver) body(place Place) Sequence {
	steps := r.sequence(r.decls[r.frame.name].Body, context{Place: place, tail: true})
	// Labels are not to be trusted once a step has been left out.
	if r.faulty = r.faulty || r.partial; !r.partial {
		for _, line := range r.syncs {
			r.sync(line)
		}
	}
	return steps
}

func (r *resolver) add(f diag.Finding) {
	if r.faulty = true; !r.quiet {
		r.report(f)
	}
}

func (r *resolver) fail(pos diag.Pos, format string, args ...any) {
	r.add(diag.Findingf(diag.Syntax, pos, format, args...))
}

// unknown reports a name that is not declared, with the likeliest of those that are.
func (r *resolver) unknown(name syntax.Name, what string, known iter.Seq[string]) {
	const mostSuggestions = 200 // each takes a pass over all names
	f := diag.Findingf(diag.Syntax, name.Start, "unknown %s %s", what, name.Text)
	if len(r.findings) < mostSuggestions {
		f.Detail = diag.Suggest(name.Text, slices.Collect(known))
	}
	r.add(f)
}

func (r *resolver) refuse(pos diag.Pos, what string) {
	r.add(diag.Findingf(diag.Unsupported, pos, "%s not supported", what))
}

func (r *resolver) sequence(written *syntax.Sequence, at context) Sequence {
	steps := make(Sequence, 0, len(written.Steps))
	if r.frame.steps = slices.Grow(r.frame.steps, len(written.Steps)); at.Call == nil {
		r.p.Transmissions = slices.Grow(r.p.Transmissions, len(written.Steps))
	}
	last := len(written.Steps) - 1
	for last > 0 && isInert(written.Steps[last]) {
		last--
	}
	for i, step := range written.Steps {
		here := at
		here.tail = at.tail && i >= last
		switch step := step.(type) {
		case *syntax.Transmission:
			steps = append(steps, r.transmission(step, here.Place))
		case *syntax.Sequence:
			steps = append(steps, r.sequence(step, here)...)
		case *syntax.Par:
			steps = append(steps, r.par(step, here))
		case *syntax.Choice:
			steps = append(steps, r.choice(step, here))
		case *syntax.Sync:
			r.syncs = append(r.syncs, step)
		case *syntax.Loop:
			steps = append(steps, r.loop(step, here))
		case *syntax.Break:
			steps = append(steps, r.leave(step, here)...)
		case *syntax.Invoke:
			steps = append(steps, r.invoke(step, here)...)
		case *syntax.Any:
			steps = append(steps, r.any(step, here))
		}
	}
	return steps
}

// isInert reports whether a step does nothing where it stands.
func isInert(step syntax.Step) bool {
	if block, ok := step.(*syntax.Sequence); ok {
		return !slices.ContainsFunc(block.Steps, func(inner syntax.Step) bool { return !isInert(inner) })
	}
	_, isSync := step.(*syntax.Sync)
	return isSync
}

// label numbers the next transmission or call.
func (r *resolver) label(alias syntax.Name, step Step) Label {
	r.frame.steps = append(r.frame.steps, labelled{step: step})
	if r.frame.aliases[alias.Text] != 0 {
		r.fail(alias.Start, "another step is already named %s", alias.Text)
	} else if alias.Text != "" {
		r.frame.aliases[alias.Text] = len(r.frame.steps)
	}
	return Label{Outer: r.prefix, Number: len(r.frame.steps), Alias: alias.Text}
}

func (r *resolver) transmission(written *syntax.Transmission, place Place) *Transmission {
	t := &Transmission{Place: place, Index: -1, Pos: written.Pos(), From: r.role(written.From), To: r.role(written.To), Channel: r.channel(written.Channel)}
	if t.Pos == r.change.Moved && t.Pos.Known() {
		t.Channel = r.p.Channels[r.change.To]
	}
	t.From, t.To = r.holder(t.From, t.Channel, t.Pos), r.holder(t.To, t.Channel, t.Pos)
	if t.Label = r.label(written.Alias, t); place.Call == nil {
		t.Index, r.p.Transmissions = len(r.p.Transmissions), append(r.p.Transmissions, t)
	}
	r.message(written.Message, t)
	return t
}

func (r *resolver) role(name syntax.Name) *Role {
	if r.roles[name.Text] == nil {
		r.unknown(name, "role", maps.Keys(r.roles))
		r.partial = true
	}
	return r.roles[name.Text]
}

func (r *resolver) channel(name syntax.Name) *Channel {
	if r.channels[name.Text] == nil {
		r.unknown(name, "channel", maps.Keys(r.channels))
	}
	return r.channels[name.Text]
}

func (r *resolver) message(written syntax.Message, t *Transmission) {
	typ := datatype.AnyType
	if written.Close {
		typ = datatype.CloseType
	} else if written.Type != nil {
		typ = r.lookupType(*written.Type)
	}
	t.Message = &Message{Text: written.String(), Value: r.scope.variable(written.Var.Text, typ, t), Formula: logic.True}
	t.Message.Value.Sources = append(t.Message.Value.Sources, t)
	if written.Where != nil {
		r.formula(written.Where, t)
	}
	r.scope.bind(t.Message.Value)
}

// lookupType stands in an undeclared type, which fits any use, for one that is wrong.
func (r *resolver) lookupType(written syntax.Type) *datatype.Type {
	typ, failure := r.types.Lookup(written)
	if failure != nil {
		r.add(*failure)
		return &datatype.Type{Name: written.Name, Kind: datatype.Undeclared}
	}
	return typ
}

func (r *resolver) par(written *syntax.Par, at context) *Par {
	par := &Par{Pos: written.Start, Arms: make([]Sequence, len(written.Arms))}
	before, after := r.holders, maps.Clone(r.holders)
	r.scope.concurrent(len(par.Arms), func(i int) {
		r.holders = before
		inside := context{Place: at.Place}
		inside.Arm = &Arm{par, at.Arm}
		par.Arms[i] = r.sequence(written.Arms[i], inside)
		for e := range before.meet(r.holders) {
			if holder, handed := r.holders[e]; !handed {
				delete(after, e)
			} else if earlier, was := before[e]; !was || earlier != holder {
				after[e] = holder
			}
		}
	})
	r.holders = after
	return par
}

func (r *resolver) any(written *syntax.Any, at context) *Any {
	a, before := &Any{Place: at.Place, Pos: written.Start, Arms: make([]Sequence, len(written.Arms))}, r.holders
	r.p.Anys = append(r.p.Anys, a)
	r.scope.concurrent(len(a.Arms), func(i int) {
		inside := context{Place: at.Place}
		inside.AnyArm = &AnyArm{a, i}
		if a.Arms[i] = r.sequence(written.Arms[i], inside); len(a.Arms[i]) > 0 {
			if t, ok := a.Arms[i][0].(*Transmission); ok {
				t.Opens = a
			}
		}
		r.keepsEndpoints(before, written.Arms[i].End, "leaving an arm of an any")
		r.holders = before
	})
	return a
}

func (r *resolver) choice(written *syntax.Choice, at context) *Choice {
	c := &Choice{Place: at.Place, Pos: written.Start}
	noneBefore, before, after := logic.True, r.holders, holders(nil)
	r.scope.alternative(len(written.Branches), func(i int) bool {
		b := &Branch{Choice: c, Index: i, Pos: written.Branches[i].Start, Picked: noneBefore}
		if i < len(written.Branches)-1 {
			this := logic.NewVar(fmt.Sprintf("branch %d at line %d", i+1, c.Pos.Line), logic.Bool)
			b.Picked, noneBefore = logic.And(noneBefore, this), logic.And(noneBefore, logic.Not(this))
		}
		b.taken, at.Branch = logic.And(c.Branch.Taken(), b.Picked), b
		r.holders = before
		b.Body = r.sequence(written.Branches[i], at)
		c.Branches = append(c.Branches, b)
		ends := b.Body.Ends()
		if ends && after == nil {
			after = r.holders
		} else if ends {
			after = after.meet(r.holders)
		}
		return ends
	})
	if r.holders = after; after == nil {
		r.holders = before
	}
	return c
}

func (r *resolver) loop(written *syntax.Loop, at context) *Loop {
	l := &Loop{Outer: at.Loop, Pos: written.Start}
	part := &LoopPart{Loop: l, Prefix: r.prefix}
	l.Parts, r.p.Loops = []*LoopPart{part}, append(r.p.Loops, l)
	inside := context{Place: Place{at.Branch, l, at.Call, at.Arm, at.AnyArm}, breaks: &meeting{}, outer: len(r.scope.bound), held: r.holders}
	r.scope.nested(func() { part.Body = r.sequence(written.Body, inside) })
	if part.Body.Ends() {
		r.keepsEndpoints(inside.held, written.Body.End, "another round")
		part.Body = append(part.Body, &Jump{Pos: written.Body.End, Loop: l, To: part})
	}
	r.scope.bound, r.holders = append(r.scope.bound, inside.breaks.common...), inside.held
	return l
}

func (r *resolver) leave(written *syntax.Break, at context) Sequence {
	if at.breaks == nil {
		r.fail(written.Start, "break must be inside a loop, and cannot leave an arm of a par or an any")
		return nil
	}
	r.keepsEndpoints(at.held, written.Start, "leaving a loop")
	at.breaks.add(r.scope.bound[at.outer:])
	return Sequence{&Jump{Pos: written.Start, Loop: at.Loop}}
}

func (r *resolver) sync(written *syntax.Sync) {
	event := func(written *syntax.Event) Event {
		role := r.role(written.Role)
		if role == nil {
			return Event{}
		}
		e, failure := r.frame.event(role, written)
		if failure != nil {
			r.add(*failure)
		}
		return e
	}
	line := &Sync{Pos: written.Start, Before: event(written.Before), After: event(written.After)}
	if line.Before.Transmission == nil || line.After.Transmission == nil {
		return
	}
	for line.Loop = line.Before.Loop; !line.After.Loop.Within(line.Loop); {
		line.Loop = line.Loop.Outer
	}
	r.p.addSync(line)
}

func (p *Protocol) addSync(line *Sync) {
	p.Syncs, line.Before.Syncs = append(p.Syncs, line), append(line.Before.Syncs, line)
	if line.After.Transmission != line.Before.Transmission {
		line.After.Syncs = append(line.After.Syncs, line)
	}
}
