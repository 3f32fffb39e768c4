package protocol

import "fmt"

// A Side is one end of a transmission.
type Side uint8

const (
	Send Side = iota
	Receive
)

// Sides lists both, for ranging.
var Sides = [2]Side{Send, Receive}

func (s Side) String() string { return [...]string{"send", "receive"}[s] }

// An Event is one role's part in a transmission.
type Event struct {
	*Transmission
	Side Side
}

// Event returns t's send or its receive.
func (t *Transmission) Event(side Side) Event { return Event{t, side} }

// EventOf returns the event of a role that takes part in t.
func (t *Transmission) EventOf(role *Role) Event {
	if t.From == role {
		return t.Event(Send)
	}
	return t.Event(Receive)
}

// Role returns the role that performs e.
func (e Event) Role() *Role {
	if e.Side == Send {
		return e.From
	}
	return e.To
}

// Peer returns the other event of e's transmission.
func (e Event) Peer() Event { return Event{e.Transmission, 1 - e.Side} }

// String names e by its number, as in "S@3".
func (e Event) String() string { return e.Role().Name + "@" + e.Label.String() }

// Name names e by its alias if it has one, as in "S@quote".
func (e Event) Name() string { return e.Role().Name + "@" + e.Label.Name() }

// Act says what e does, to follow "must" or "to": "send Order on s".
func (e Event) Act() string {
	if e.Side == Send && e.Message.Closes() {
		return "close " + e.Channel.Name
	}
	return fmt.Sprintf("%s %s on %s", e.Side, e.Noun(), e.Channel)
}

// Noun returns the most telling short name for t's message.
func (t *Transmission) Noun() string {
	switch m := t.Message; {
	case m.Value.Name != "":
		return m.Value.Name
	case t.Label.Alias != "":
		return t.Label.Alias
	case m.Text == "":
		return "message"
	default:
		return m.Value.Type.Name
	}
}
