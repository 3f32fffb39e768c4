package scribble

import (
	"errors"
	"slices"
)

// A Transport says which messages share a channel. It is the value of a flag.
type Transport uint8

const (
	Directed Transport = iota // one channel for each ordered pair of roles, as Scribble assumes
	Pair                      // one for each pair, in both directions
	Inbox                     // one for each receiver
	Single                    // one for all
)

var transportNames = []string{"directed", "pair", "inbox", "single"}

func (t Transport) String() string { return transportNames[t] }

// Type names the flag's value in its help.
func (Transport) Type() string { return "layout" }

// Set makes t the transport of that name.
func (t *Transport) Set(name string) error {
	i := slices.Index(transportNames, name)
	if i < 0 {
		return errors.New("it must be directed, pair, inbox or single")
	}
	*t = Transport(i)
	return nil
}

// A route is a sender and a receiver, by their places in the protocol's head.
type route struct{ from, to int }

// A network is the channels of one protocol. Each is made when a message first needs it,
// since many roles have far more pairs than they use.
type network struct {
	transport Transport
	roles     []string
	channels  []string
	byRoute   map[route]string
	names     namer
}

func (n *network) channel(r route) string {
	switch n.transport {
	case Pair:
		r = route{min(r.from, r.to), max(r.from, r.to)}
	case Inbox:
		r.from = 0
	case Single:
		r = route{}
	}
	name, made := n.byRoute[r]
	if !made {
		name = n.names.fresh(n.describe(r))
		n.byRoute[r], n.channels = name, append(n.channels, name)
	}
	return name
}

func (n *network) describe(r route) string {
	switch n.transport {
	case Inbox:
		return n.roles[r.to] + "_inbox"
	case Single:
		return "queue"
	}
	return n.roles[r.from] + "_" + n.roles[r.to]
}
