package machine

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A session is a protocol that a program is following. A motion has its own copy, but
// shares the slices in it.
type session struct {
	*script
	pos   diag.Pos
	slots map[*logic.Term]int // numbers the parts of messages that later formulas mention

	channels []value // by index; nil until it is known
	watches  []watch
	begun    bool // a program that gives up before any role starts has left nothing unfinished

	readings   []reading // never empty
	incomplete bool      // a reading may be missing
}

// A watch is a Go expression that will hold one of the protocol's channels.
type watch struct {
	bind *core.Instr
	root value
}

func (r *runner) startSession() {
	if r.session != nil {
		r.refuse("a second session")
		return
	}
	p := r.top.routine.Protocol
	script, refusal := newScript(p)
	if refusal != nil {
		r.stop(refusal)
		return
	}
	s := &session{script: script, pos: r.pos(), slots: map[*logic.Term]int{}, channels: make([]value, len(p.Channels))}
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
	r.session = s
	for _, other := range r.threads {
		if !slices.Contains(p.Roles, other.role) {
			other.role = nil
		}
	}
}

func (r *runner) playNamed(name string) {
	if r.session == nil || r.session.Role(name) == nil {
		r.fail(diag.Protocol, "no session that has a role %s is running here", name)
		return
	}
	r.play(r.session.Role(name))
}

func (r *runner) open(name string) value {
	if r.session == nil || r.session.Channel(name) == nil {
		r.fail(diag.Protocol, "no session that has a channel %s is running here", name)
		return nil
	}
	c := r.session.Channel(name)
	if r.session.channels[c.Index] != nil {
		r.fail(diag.Protocol, "%s is already open", name)
	}
	opened := r.allocate(object{size: int(c.Capacity)})
	r.bind(opened, c)
	r.session.begun = true
	return opened
}

func (r *runner) watch(bind *core.Instr) {
	if r.session != nil && r.session.channels[bind.Channel.Index] == nil {
		r.session.watches = append(slices.Clip(r.session.watches), watch{bind, r.top.arg(0)})
		r.bindWatched()
	}
}

// bindWatched binds the channels that the watched expressions hold by now.
func (r *runner) bindWatched() {
	var waiting []watch
	for _, w := range r.session.watches {
		if made, ok := r.follow(w).(reference); ok {
			r.bind(made, w.bind.Channel)
		} else {
			waiting = append(waiting, w)
		}
	}
	r.session.watches = waiting
}

func (w *world) follow(watched watch) value {
	v, typ, fields := watched.root, watched.bind.Args[0].Type, strings.Fields(watched.bind.Name)
	for typ.Kind != datatype.Channel {
		if typ.Kind == datatype.Pointer {
			v, typ = w.load(v), typ.Elem
		} else {
			i := typ.FieldIndex(fields[0])
			v, typ, fields = field(v, i), typ.Fields[i].Type, fields[1:]
		}
	}
	return v
}

func (r *runner) bind(made reference, c *protocol.Channel) {
	switch o := r.change(made); {
	case o.channel == c:
	case o.channel != nil:
		r.stop(faultf(diag.Contract, o.pos, "this one channel stands for both %s and %s", o.channel, c))
	case c.Capacity != protocol.Unbounded && int(c.Capacity) != o.size:
		r.stop(faultf(diag.Contract, o.pos, "the protocol gives %s a capacity of %d, but it is made with %d", c, c.Capacity, o.size))
	case len(o.queue) > 0 || o.closed:
		r.refuse("a channel that is used before it is known to be the protocol's")
	default:
		o.channel, o.name = c, c.Name
		r.session.channels = slices.Clone(r.session.channels)
		r.session.channels[c.Index] = made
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
		if o := w.objectAt(c); o != nil && !w.Collected && !o.disposed {
			return faultf(diag.Leak, o.pos, "%s is opened here, and never closed", o)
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
