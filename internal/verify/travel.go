package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A channel can travel in a message whose formula names it. The receiver knows it by
// its address, so it is not lost. If the session has no variable for it, it is the channel that
// the sender has put in that place.
//
// A role may make a new one for each call. All of those are one channel of the protocol, provided
// that the two roles always use the one that was named last.

// channel returns the object for c, which the program may not have made yet.
func (t *thread) channel(c *protocol.Channel) *object {
	if t.session.channels[c.Index] == nil {
		o := &object{kind: channel, name: c.Name, pos: c.Pos, channel: c, address: c.Value(), size: logic.Number(int64(c.Capacity)), unmade: true}
		t.session.channels[c.Index], t.objects = o, append(t.objects, o)
	}
	return t.session.channels[c.Index]
}

// recognise returns v with the protocol's channels where it has their addresses.
func recognise(v value, typ *datatype.Type, known []*object) value {
	if typ.Kind == datatype.Channel {
		address := v.address()
		for _, o := range known {
			v = merge(logic.Eq(address, o.address), refer(o), v)
		}
		v.at = address
	}
	if v.fields = slices.Clone(v.fields); len(known) > 0 {
		for i := range v.fields {
			v.fields[i] = recognise(v.fields[i], typ.Fields[i].Type, known)
		}
	}
	return v
}

// arriving adds to the channels that a message may name, as its receiver gets them.
func (t *thread) arriving(known []*object, more []*protocol.Channel) []*object {
	for _, c := range more {
		if slices.ContainsFunc(known, func(o *object) bool { return o.channel == c }) {
			continue
		} else if known = append(known, t.channel(c)); t.plan.renewed[c] {
			known[len(known)-1] = &object{kind: channel, name: c.Name, channel: c, address: c.Value(), same: t.channel(c), edition: t.now().clock}
		}
	}
	return known
}

// dispatch binds the channels that a value is about to name, and returns it without those
// that its receiver is sure to recognise.
func (t *thread) dispatch(v value, static *datatype.Type, o *object) value {
	p := t.soleParty()
	if p == nil || o.channel == nil || len(t.session.named) == 0 {
		return v
	}
	var messages []*protocol.Message
	for _, at := range t.current(p) {
		for _, move := range at.state.Moves() {
			m := move.Event.Message
			if move.Event.Side == protocol.Send && move.Event.Channel == o.channel && t.hasType(boxed(v, static), static, m.Value.Type) != logic.False {
				messages = append(messages, m)
			}
		}
	}
	if t.resolveWatches(); len(messages) > 0 {
		t.bindNamed(boxed(v, static), messages)
	}
	return withoutChannels(v, true, func(c *protocol.Channel) bool {
		return len(messages) > 0 && !slices.ContainsFunc(messages, func(m *protocol.Message) bool { return !slices.Contains(m.Channels, c) })
	})
}

// withoutChannels drops the named channels from v, but not from an interface value within it.
func withoutChannels(v value, whole bool, isNamed func(*protocol.Channel) bool) value {
	known := func(o *object) bool { return o.channel != nil && isNamed(o.channel) }
	v.options, v.fields = slices.Clone(v.options), slices.Clone(v.fields)
	for i, field := range v.fields {
		v.fields[i] = withoutChannels(field, false, isNamed)
	}
	for i, option := range v.options {
		switch to := option.target.(type) {
		case *object:
			if known(to) {
				v.options[i].target = nil
			}
		case *box:
			if whole {
				v.options[i].target = &box{to.typ, withoutChannels(to.content, false, isNamed)}
			}
		case *mystery:
			if whole {
				rest := *to
				rest.channels, v.options[i].target = nil, &rest
				v.options = append(v.options, referAll(slices.DeleteFunc(slices.Clone(to.channels), known)).options...)
			}
		}
	}
	return v
}

// referAll returns a value from which the objects can be reached.
func referAll(objects []*object) (v value) {
	for _, o := range objects {
		v.options = append(v.options, option{logic.True, o})
	}
	return v
}

// bindNamed makes each channel that has no variable the one that stands where all the messages name it.
func (t *thread) bindNamed(v value, messages []*protocol.Message) {
	for _, m := range messages {
		for _, c := range m.Channels {
			lacksIt := func(other *protocol.Message) bool { return !slices.Contains(other.Channels, c) }
			for _, o := range t.placed(v, m, c) {
				switch {
				case o.channel != nil || o.foreign || o.kind != channel || t.session.hasVariable[c.Index]:
				case slices.ContainsFunc(messages, lacksIt):
					t.unsupported("a new channel in a message that can name %s or another is not supported", c)
				default:
					t.bind(o, c)
				}
			}
		}
	}
}

// placed returns the objects that v can have where m's formula puts c.
func (t *thread) placed(v value, m *protocol.Message, c *protocol.Channel) (objects []*object) {
	content := t.content(v, m.Value.Type)
	if path, pinned := m.PlaceOf(c); pinned {
		content = channelAt(content, m.Value.Type, path)
	} else if owned, ok := content.sole().(*cell); ok && owned.region != nil && len(m.Channels) == 1 {
		return t.stored[owned.region.base.Name] // a guess, which the formula then tests
	} else {
		return nil
	}
	for _, option := range t.feasible(content) {
		if o, ok := option.target.(*object); ok {
			objects = append(objects, o)
		}
	}
	return objects
}

// channelAt returns the channel at a path of fields in v, out of its interface value if it is in one.
func channelAt(v value, typ *datatype.Type, path []string) value {
	for _, name := range path {
		i := typ.FieldIndex(name)
		if i < 0 {
			return refer(nil)
		}
		v, typ = v.fields[i], typ.Fields[i].Type
	}
	return v.cases(func(to target) value {
		switch to := to.(type) {
		case *box:
			return to.content
		case *mystery:
			return recognise(refer(&object{foreign: true, address: to.address()}), datatype.ChanType, to.channels)
		}
		return refer(to)
	})
}

// renew says why o cannot be one of several editions of c, if it has to be and cannot.
func (t *thread) renew(o *object, c *protocol.Channel, again bool) (refusal string) {
	switch {
	case !again && !o.repeated:
	case !t.session.Renews(c):
		return "one role must name it to one other, and it must carry only that one's answers"
	case !o.size.IsConst() || again && !logic.Same(t.channel(c).size, o.size):
		return "they must have one capacity, which is a constant"
	case !t.plan.renewed[c]:
		t.plan.renewed[c], t.plan.changed = true, true
	}
	return ""
}

// adopt makes o the protocol's channel c, or an edition of it.
func (t *thread) adopt(o *object, c *protocol.Channel) {
	o.channel, o.name, o.address = c, c.Name, c.Value()
	if t.session.channels[c.Index] == nil && !t.plan.renewed[c] {
		t.session.channels[c.Index] = o
		return
	}
	if o.same, o.edition = t.channel(c), t.now().clock; o.same.unmade {
		o.same.unmade, o.same.size, o.same.pos = false, o.size, o.pos
	}
}

// noteEditions records which edition of a channel a message has named.
func (t *thread) noteEditions(p *party, offers []offer, v value) {
	for _, o := range offers {
		m := o.Event.Message
		for _, c := range m.Channels {
			if !t.plan.renewed[c] {
				continue
			}
			path, _ := m.PlaceOf(c)
			edition := channelAt(t.content(v, m.Value.Type), m.Value.Type, path).caseTerm(func(to target) *logic.Term {
				if named, ok := to.(*object); ok {
					return logic.Number(int64(named.edition))
				}
				return logic.Number(0)
			})
			t.note(p, t.plan.editionOf(c), logic.And(o.from.believed, o.fits), edition)
		}
	}
}

// standIn returns the object on which a use of o counts, once it has proved that o is the present edition.
func (t *thread) standIn(o *object) *object {
	if p := t.soleParty(); o.channel != nil && t.plan.renewed[o.channel] && (p == nil || !p.lost) {
		present := logic.False
		if p != nil && p.values[t.plan.editionOf(o.channel)] != nil && o.same != nil {
			present = logic.Eq(p.values[t.plan.editionOf(o.channel)], logic.Number(int64(o.edition)))
		}
		t.require(present, func(*logic.Evaluator) diag.Finding {
			return diag.Findingf(diag.Unsupported, t.pos, "%s is made anew for each message that names it, and this may not be the latest", o.name)
		})
	}
	if o.same != nil {
		return o.same
	}
	return o
}

// handedOver returns the step by which p has last given its endpoint on c away in a run, and to whom.
func (p *party) handedOver(c *protocol.Channel, values *logic.Evaluator) (*action, *protocol.Role) {
	for _, step := range slices.Backward(p.steps) {
		for _, m := range step.matches {
			hands := slices.ContainsFunc(m.event.Message.Delegations, func(d protocol.Delegation) bool { return d.Channel == c })
			if hands && values.Holds(step.path.cond) && m.event.Side == protocol.Send {
				return step, m.event.To
			} else if hands && values.Holds(step.path.cond) {
				return nil, nil
			}
		}
	}
	return nil, nil
}
