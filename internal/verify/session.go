package verify

import (
	"slices"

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
