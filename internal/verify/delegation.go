package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// The protocol has already made the steps of an endpoint its receiver's. What is left
// here is to follow the channel itself, which the message's formula identifies.

// delegated returns the channel that is the whole value of m, if m hands over an endpoint on it.
func delegated(m *protocol.Message) *protocol.Channel {
	whole, _ := m.Value.Part()
	if i := slices.IndexFunc(m.Delegations, func(d protocol.Delegation) bool { return d.Args[0] == whole.Term }); i >= 0 {
		return m.Delegations[i].Channel
	}
	return nil
}

// undelegated returns a value that is sent on o, unless every step that it can be hands a channel over.
func (t *thread) undelegated(v value, o *object) value {
	p, hands := t.soleParty(), false
	if p == nil || o.channel == nil {
		return v
	}
	for _, at := range t.current(p) {
		for _, move := range at.state.Moves() {
			if e := move.Event; e.Side == protocol.Send && e.Channel == o.channel && e.Message.Value.Type.Includes(datatype.ChanType) {
				if hands = delegated(e.Message) != nil; !hands {
					return v
				}
			}
		}
	}
	if hands {
		return value{}
	}
	return v
}

// takeOver makes a message that is about to be received the channel that it hands over.
func (t *thread) takeOver(m *mystery, offers []offer) {
	var channel value
	for _, o := range offers {
		c := delegated(o.Event.Message)
		if c == nil {
			continue
		} else if t.session.channels[c.Index] == nil {
			t.pause(func() *logic.Term { return logic.Truth(t.session.channels[c.Index] != nil) })
		}
		if object := t.session.channels[c.Index]; object == nil {
			t.unsupported("%s is handed over here, but it has not been opened", c)
		} else if channel.isSet() {
			channel = merge(logic.NewVar("handed", logic.Bool), refer(object), channel)
		} else {
			channel = refer(object)
		}
	}
	if channel.isSet() && slices.ContainsFunc(offers, func(o offer) bool {
		return delegated(o.Event.Message) == nil && o.Event.Message.Value.Type.Includes(datatype.ChanType)
	}) {
		t.unsupported("a channel that comes with an endpoint in only some branches is not supported")
	} else if channel.isSet() {
		m.contents = append(m.contents, box{datatype.ChanType, channel})
	}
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
