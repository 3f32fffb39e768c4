package protocol

import (
	"fmt"
	"strconv"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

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
func (e Event) String() string { return e.Role().Name + "@" + e.Label() }

// Name names e by its alias if it has one, as in "S@quote".
func (e Event) Name() string {
	if e.Alias != "" {
		return e.Role().Name + "@" + e.Alias
	}
	return e.String()
}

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
	case t.Alias != "":
		return t.Alias
	case m.Text == "":
		return "message"
	default:
		return m.Value.Type.Name
	}
}

// LookupEvent returns the event that is written, or a finding that says why there is none.
func (p *Protocol) LookupEvent(written *syntax.Event) (Event, *diag.Finding) {
	fail := func(at syntax.Name, detail, format string, args ...any) (Event, *diag.Finding) {
		f := p.Findingf(diag.Syntax, at.Start, format, args...)
		f.Detail = detail
		return Event{}, &f
	}
	role, label := p.Role(written.Role.Text), written.Label[0]
	if role == nil {
		return fail(written.Role, diag.Suggest(written.Role.Text, Names(p.Roles)), "%s has no role %s", p.Name, written.Role.Text)
	}
	t, aliases := p.labelled(label.Text)
	switch {
	case t == nil:
		return fail(label, diag.Suggest(label.Text, aliases), "%s has no transmission %s", p.Name, label.Text)
	case len(written.Label) > 1:
		return fail(written.Label[1], "", "%s is a transmission, so it has no steps inside it", label.Text)
	case role == t.From:
		return t.Event(Send), nil
	case role == t.To:
		return t.Event(Receive), nil
	}
	return fail(written.Role, "", "%s takes no part in transmission %s, which goes from %s to %s", role, label.Text, t.From, t.To)
}

// labelled returns the transmission with that number or alias, or else the aliases there are.
func (p *Protocol) labelled(label string) (*Transmission, []string) {
	if n, err := strconv.Atoi(label); err == nil && 1 <= n && n <= len(p.Transmissions) {
		return p.Transmissions[n-1], nil
	}
	var aliases []string
	for _, t := range p.Transmissions {
		if t.Alias == label {
			return t, nil
		} else if t.Alias != "" {
			aliases = append(aliases, t.Alias)
		}
	}
	return nil, aliases
}
