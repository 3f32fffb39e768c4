package order

import (
	"slices"

	"mercurius/internal/protocol"
)

// A state is what a flow knows at one point of one path: which roles are behind
// the source, in that they cannot get here before it is complete. States are
// values; their slices and sets are never changed in place.
type state struct {
	phase          phase
	source, target *protocol.Transmission // set only where a flow names its failures

	behind roleSet
	after  roleSet // the roles whose last event is the source, or starts behind it

	listeners roleSet // the roles that listen on the flow's channel until their next event

	rooms []room           // sends that will need the room of a receive that is behind
	marks []*protocol.Sync // forward lines whose earlier event is behind

	// promises are the backward lines for whose earlier event, still to come, the
	// path has made a guess.
	promises []*protocol.Sync

	route route
}

type phase uint8

const (
	idle   phase = iota // before the source
	armed               // after the source, looking for the target
	failed              // the target is not behind the source, if the promises are kept
)

// A room says that, so many sends on a channel from now, the sender falls behind.
type room struct {
	channel *protocol.Channel
	sends   int
}

func among(some, all []*protocol.Sync) bool {
	return !slices.ContainsFunc(some, func(line *protocol.Sync) bool { return !slices.Contains(all, line) })
}

func adding(lines []*protocol.Sync, line *protocol.Sync) []*protocol.Sync {
	if slices.Contains(lines, line) {
		return lines
	}
	return append(slices.Clip(lines), line)
}

func without(lines []*protocol.Sync, drop func(*protocol.Sync) bool) []*protocol.Sync {
	if !slices.ContainsFunc(lines, drop) {
		return lines
	}
	return slices.DeleteFunc(slices.Clone(lines), drop)
}

func (s *state) room(c *protocol.Channel) int {
	return slices.IndexFunc(s.rooms, func(r room) bool { return r.channel == c })
}

// alike reports whether two states differ only in how much is behind.
func (s *state) alike(other *state) bool {
	return s.phase == other.phase && s.source == other.source && s.target == other.target && s.listeners.equal(other.listeners) &&
		len(s.promises) == len(other.promises) && among(s.promises, other.promises)
}

// within reports whether all that is behind in s, or will be, is so in other.
func (s *state) within(other *state) bool {
	later := func(r room) bool {
		i := other.room(r.channel)
		return i < 0 || other.rooms[i].sends > r.sends
	}
	return s.behind.within(other.behind) && s.after.within(other.after) && among(s.marks, other.marks) && !slices.ContainsFunc(s.rooms, later)
}

// minimum returns what is behind in both states. The result may belong to no path.
func (s state) minimum(other *state) state {
	s.behind, s.after = s.behind.intersection(other.behind), s.after.intersection(other.after)
	s.marks = without(s.marks, func(line *protocol.Sync) bool { return !slices.Contains(other.marks, line) })
	var rooms []room
	for _, r := range s.rooms {
		if i := other.room(r.channel); i >= 0 {
			rooms = append(rooms, room{r.channel, max(r.sends, other.rooms[i].sends)})
		}
	}
	s.rooms = rooms
	return s
}
