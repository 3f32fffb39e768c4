package machine

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
	"mercurius/internal/search/interp"
)

// A session is a protocol that a program is following. A motion has its own copy, but
// shares the slices in it.
type session struct {
	*script
	pos   diag.Pos
	slots map[*logic.Term]int // numbers the parts of messages that later formulas mention

	channels []interp.Value // by index; nil until it is known
	watches  []watch
	begun    bool // a program that gives up before any role starts has left nothing unfinished

	readings   []reading // never empty
	incomplete bool      // a reading may be missing
}

// A watch is a Go expression that will hold one of the protocol's channels.
type watch struct {
	bind *core.Instr
	root interp.Value
}

func (m *motion) startSession(p *protocol.Protocol) {
	if m.session != nil {
		m.refuse("a second session")
		return
	}
	script, refusal := newScript(p)
	if refusal != nil {
		m.stop(refusal)
		return
	}
	s := &session{script: script, pos: m.pos(), slots: map[*logic.Term]int{}, channels: make([]interp.Value, len(p.Channels))}
	for _, t := range p.Transmissions {
		for _, used := range t.Message.Uses {
			for _, part := range used.Parts {
				if _, numbered := s.slots[part.Term]; !numbered {
					s.slots[part.Term] = len(s.slots)
				}
			}
		}
	}
	s.readings = []reading{reading{left: s.spread(p.Body, nil), seen: make([]*logic.Term, len(p.Roles)*len(s.slots))}.keyed()}
	m.session = s
	for i, other := range m.Goroutines {
		if t := threadOf(other); t.role != nil && !slices.Contains(p.Roles, t.role) {
			m.TagGoroutine(i, thread{line: t.line})
		}
	}
}

func (m *motion) playNamed(name string) {
	if m.session == nil || m.session.Role(name) == nil {
		m.fail(diag.Protocol, "no session that has a role %s is running here", name)
		return
	}
	m.play(m.session.Role(name), false)
}

func (m *motion) open(name string) interp.Value {
	if m.session == nil || m.session.Channel(name) == nil {
		m.fail(diag.Protocol, "no session that has a channel %s is running here", name)
		return interp.Value{}
	}
	c := m.session.Channel(name)
	if !m.session.channels[c.Index].IsZero() {
		m.fail(diag.Protocol, "%s is already open", name)
	}
	opened := m.NewChannel(int(c.Capacity))
	m.bind(opened, c)
	m.session.begun = true
	return opened
}

func (m *motion) watch(bind *core.Instr) {
	if m.session != nil && m.session.channels[bind.Channel.Index].IsZero() {
		m.session.watches = append(slices.Clip(m.session.watches), watch{bind, m.Arg(0)})
		m.bindWatched()
	}
}

// bindWatched binds the channels that the watched expressions hold by now.
func (m *motion) bindWatched() {
	var waiting []watch
	for _, w := range m.session.watches {
		if made := m.follow(w); made.Kind == interp.Pointer {
			m.bind(made, w.bind.Channel)
		} else {
			waiting = append(waiting, w)
		}
	}
	m.session.watches = waiting
}

func (m *motion) follow(watched watch) interp.Value {
	v, typ, fields := watched.root, watched.bind.Args[0].Type, strings.Fields(watched.bind.Name)
	for typ.Kind != datatype.Channel {
		switch v = m.Resolve(v); {
		case typ.Kind != datatype.Pointer:
			i := typ.FieldIndex(fields[0])
			v, typ, fields = m.Field(v, typ, i), typ.Fields[i].Type, fields[1:]
		case v.Kind != interp.Pointer:
			return interp.Value{}
		default:
			v, typ = m.Load(v, typ.Elem), typ.Elem
		}
	}
	return m.Resolve(v)
}

func (m *motion) bind(made interp.Value, c *protocol.Channel) {
	o := m.Object(made.Object)
	switch bound := recordOf(o).channel; {
	case bound == c:
	case bound != nil:
		m.stop(faultf(diag.Contract, o.Pos(), "this one channel stands for both %s and %s", bound, c))
	case c.Capacity != protocol.Unbounded && int(c.Capacity) != o.Capacity():
		m.stop(faultf(diag.Contract, o.Pos(), "the protocol gives %s a capacity of %d, but it is made with %d", c, c.Capacity, o.Capacity()))
	case o.IsUsed() || o.IsForeign():
		m.refuse("a channel that is used before it is known to be the protocol's")
	default:
		m.change(made.Object, func(r *record) { r.channel = c })
		m.session.channels = slices.Clone(m.session.channels)
		m.session.channels[c.Index] = made
	}
}

// leak returns what is left unfinished in a world whose threads have all ended.
func (w *world) leak() *diag.Finding {
	s := w.session
	if !s.begun {
		return nil
	}
	var fault *diag.Finding
	for _, r := range s.readings {
		switch e, unfinished := r.left.unfinished(); {
		case !unfinished && r.broken == nil:
			return w.undisposed()
		case !unfinished:
			fault = r.broken
		case fault == nil:
			fault = faultf(diag.Leak, s.pos, "the program ends while %s has yet to %s (%s)", e.Role(), e.Act(), e.Pos.Short())
		}
	}
	return s.certain(fault)
}

func (w *world) undisposed() *diag.Finding {
	for _, c := range w.session.channels {
		if o := w.state.Object(c.Object); o != nil && !w.Collected && !recordOf(o).disposed {
			return faultf(diag.Leak, o.Pos(), "%s is opened here, and never closed", o.Name())
		}
	}
	return nil
}

// unfinished returns an event that a still needs.
func (a agenda) unfinished() (protocol.Event, bool) {
	for it := range a.leaves {
		if t := it.required(func(*protocol.Transmission) bool { return true }); t != nil {
			return t.Event(protocol.Sides[bits(it.place > 0)]), true
		}
	}
	return protocol.Event{}, false
}

// required returns one of the wanted transmissions if every path through a leaf has some.
func (it *item) required(wanted func(*protocol.Transmission) bool) *protocol.Transmission {
	if it.fold == nil && wanted(it.transmission) {
		return it.transmission
	} else if it.fold != nil {
		if outlook := it.fold.look(nil, wanted); !outlook.passes && len(outlook.first) > 0 {
			return outlook.first[0]
		}
	}
	return nil
}
