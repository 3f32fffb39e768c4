package verify

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// A session is a protocol with the program's channels and roles for it.
type session struct {
	*order.Refined
	pos      diag.Pos
	path     *path     // on which it has started; nil before that
	channels []*object // by index; nil for one that is not known yet
	parties  []*party
	types    []*datatype.Type // those of its messages
	watches  []watch

	named       []*protocol.Channel // by the formula of some message
	hasVariable []bool              // by channel: the session function keeps it

	foreign *watch        // one that held a channel from outside
	steps   int           // of the protocol, so far
	started []*logic.Term // the paths on which some role has begun its work
}

// newSession gives an entry that starts no session an empty protocol.
func newSession(entry *core.Func, plan *plan) *session {
	p := entry.Protocol
	if p == nil {
		p = &protocol.Protocol{Pos: entry.Pos}
	}
	s := &session{Refined: order.Refine(p), pos: entry.Pos, channels: make([]*object, len(p.Channels))}
	for _, role := range p.Roles {
		s.parties = append(s.parties, newParty(p, plan.view(p, role)))
	}
	s.hasVariable = make([]bool, len(p.Channels))
	for instr := range entry.Instrs {
		if instr.Op == core.OpBind {
			s.hasVariable[instr.Channel.Index] = true
		}
	}
	for _, t := range p.Transmissions {
		for _, c := range t.Message.Channels {
			if !slices.Contains(s.named, c) {
				s.named = append(s.named, c)
			}
		}
		if !slices.Contains(s.types, t.Message.Value.Type) {
			s.types = append(s.types, t.Message.Value.Type)
		}
	}
	return s
}

// play makes t a role from here on. A role of another protocol means nothing here.
func (t *thread) play(role *protocol.Role) {
	if !slices.Contains(t.session.Roles, role) {
		return
	}
	p := t.session.parties[role.Index]
	p.played = true
	if t.parent != nil {
		t.session.started = append(t.session.started, t.path.cond)
	}
	if t.role.options == nil {
		t.role = refer(nil)
	}
	t.role = merge(t.path.given(t.root), refer(p), t.role)
}

func (t *thread) playNamed(name string) {
	if role := t.session.Role(name); role != nil && t.session.path != nil {
		t.play(role)
	} else if !t.reached {
		t.failHere(diag.Protocol, "no session that has a role %s is running here", name)
	}
}

// soleParty returns t's role, or nil if it has none or that depends on the path.
func (t *thread) soleParty() *party {
	p, _ := t.role.sole().(*party)
	return p
}

// asParty runs do for each role that t can be playing.
func (t *thread) asParty(o *object, do func(*party) value) value {
	role := t.role
	if role.options == nil {
		role = refer(nil)
	}
	return t.across(role, func(to target) value {
		p, _ := to.(*party)
		if p == nil {
			t.failHere(diag.Protocol, "this thread uses the protocol's channel %s, but it plays no role", o.name)
			t.doubtAll(nil)
		}
		return do(p)
	})
}

func (t *thread) open(name string) value {
	c := t.session.Channel(name)
	switch {
	case c == nil || t.session.path == nil:
		t.failHere(diag.Protocol, "no session that has a channel %s is running here", name)
		t.doubtAll(nil)
		return refer(t.newObject(timer, name))
	case len(t.loops) > 0:
		t.unsupported("opening a channel in a loop is not supported")
	case t.session.channels[c.Index] != nil:
		o := t.session.channels[c.Index]
		if t.possible(logic.Or(o.opened...)) {
			t.failHere(diag.Protocol, "%s is already open, since %s", name, o.pos.Short())
		}
		if o.opened = append(o.opened, t.path.cond); o.unmade {
			o.pos, o.unmade = t.pos, false
		}
		return refer(o)
	}
	o := t.newObject(channel, name)
	o.channel, o.address, o.size, o.opened = c, c.Value(), logic.Number(int64(c.Capacity)), []*logic.Term{t.path.cond}
	t.session.channels[c.Index] = o
	return refer(o)
}

// A watch is a Go expression that names one of the protocol's channels. Its
// value may be set long after the variable at its root is.
type watch struct {
	instr  *core.Instr
	root   value
	fields []string
	pos    diag.Pos
}

func (t *thread) watch(instr *core.Instr, root value) {
	t.session.watches = append(t.session.watches, watch{instr, root, strings.Fields(instr.Name), t.pos})
	t.resolveWatches()
}

// resolveWatches binds the channels that the watched expressions hold by now.
func (t *thread) resolveWatches() {
	for _, w := range t.session.watches {
		for _, o := range w.follow(w.root, w.instr.Args[0].Type, w.fields) {
			if !o.foreign && o.channel != w.instr.Channel {
				t.bind(o, w.instr.Channel)
			} else if o.foreign && t.session.foreign == nil {
				t.session.foreign = &w
			}
		}
	}
}

func (w watch) follow(v value, typ *datatype.Type, fields []string) []*object {
	if typ.Kind == datatype.Struct && v.fields != nil {
		i := typ.FieldIndex(fields[0])
		return w.follow(v.fields[i], typ.Fields[i].Type, fields[1:])
	}
	var found []*object
	for _, o := range v.options {
		switch to := o.target.(type) {
		case *object:
			found = append(found, to)
		case *cell:
			found = append(found, w.followCell(to, typ.Elem, fields)...)
		}
	}
	return found
}

func (w watch) followCell(c *cell, typ *datatype.Type, fields []string) []*object {
	if c.fields == nil {
		return w.follow(c.content, typ, fields)
	}
	i := typ.FieldIndex(fields[0])
	return w.followCell(c.fields[i], typ.Fields[i].Type, fields[1:])
}

// bind makes o the protocol's channel c.
func (t *thread) bind(o *object, c *protocol.Channel) {
	refuse := func(kind diag.Kind, format string, args ...any) {
		f := diag.Findingf(kind, o.pos, format, args...)
		if !slices.ContainsFunc(t.findings, func(other diag.Finding) bool { return other.Pos == f.Pos && other.Message == f.Message }) {
			t.report(f)
			t.doubtAll(nil)
		}
	}
	other := t.session.channels[c.Index]
	again := other != nil && !other.unmade
	switch {
	case o.kind == timer:
		refuse(diag.Unsupported, "%s is a timer's channel, which is not supported in a protocol", c)
	case o.channel != nil:
		refuse(diag.Contract, "this one channel stands for both %s and %s, which the protocol keeps apart", o.channel, c)
	case again && t.session.hasVariable[c.Index]:
		refuse(diag.Unsupported, "%s can be this channel or the one made at %s; it must be one channel for the whole session", c, other.pos.Short())
	case len(o.actions) > 0 || o.escaped != nil || o.vague != nil:
		if t.plan.channels[o.site] == nil {
			t.plan.channels[o.site], t.plan.changed = c, true
		}
	default:
		if o.repeated && t.session.hasVariable[c.Index] {
			refuse(diag.Unsupported, "making the protocol's channel %s in a loop is not supported", c)
		} else if refusal := t.renew(o, c, again); refusal != "" {
			refuse(diag.Unsupported, "several channels made here stand for %s, which is not supported: %s", c, refusal)
		}
		t.adopt(o, c)
		declared := logic.Eq(o.size, logic.Number(int64(c.Capacity)))
		if c.Capacity != protocol.Unbounded && t.solve(logic.And(o.path.cond, logic.Not(declared))).Status != logic.Unsat {
			t.report(diag.Findingf(diag.Contract, o.pos, "the protocol gives %s a capacity of %d (%s), but this may make it with another", c, c.Capacity, c.Pos.Short()))
		}
	}
}

// unsupported reports what is not understood, unless no run gets here.
func (t *thread) unsupported(format string, args ...any) {
	if t.possible(logic.True) {
		f := diag.Findingf(diag.Unsupported, t.pos, format, args...)
		t.report(f)
		t.doubt(f)
	}
}

// doubt records that t's role may take steps that are not seen, so that a fault
// found in it later may be none. A thread with no role may act for any.
func (t *thread) doubt(reason diag.Finding) {
	if p := t.soleParty(); p == nil {
		t.doubtAll(&reason)
	} else if !p.doubted {
		p.doubted, p.doubt = true, &reason
	}
}

// doubtAll doubts every role. reason is nil if it has been reported.
func (x *execution) doubtAll(reason *diag.Finding) {
	for _, p := range x.session.parties {
		if !p.doubted {
			p.doubted, p.doubt = true, reason
		}
	}
}

// fail reports a fault of t's.
func (t *thread) fail(f diag.Finding) {
	if !t.spoilt {
		t.blame(t.soleParty(), f)
	}
}

// blame reports a fault of p's or, if p is in doubt, the reason for that.
func (x *execution) blame(p *party, f diag.Finding) {
	if p == nil || !p.doubted {
		x.report(f)
	} else if p.doubt != nil {
		x.report(*p.doubt)
	}
}

// failHere reports a fault if some run gets here.
func (t *thread) failHere(kind diag.Kind, format string, args ...any) {
	t.require(logic.False, func(*logic.Evaluator) diag.Finding { return diag.Findingf(kind, t.pos, format, args...) })
}
