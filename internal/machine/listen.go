package machine

import (
	"slices"

	"mercurius/internal/protocol"
)

// A role that waits at a choice listens on the channel of its own first receive on each
// path. Opening the fold picks one path, so what the role listens on stays behind, on its next item.

// earsAt returns what the roles listen on while they wait at a fold.
func (c cast) earsAt(folded *item) (ears protocol.Ears) {
	leaves := slices.Collect(c.left.leaves)
	leaves = leaves[slices.Index(leaves, folded):]
	for _, role := range c.Roles {
		if len(folded.fold.forRole(role).first) == 0 {
			continue
		}
		var own protocol.Ears
		duties := agenda(leaves).duties(role, nil)
		for _, d := range duties {
			own = own.With(protocol.Ear{Role: role, Channel: d.Channel})
		}
		acts := func(d duty) bool {
			return d.Side == protocol.Send || slices.ContainsFunc(duties, func(other duty) bool { return d.Concurrent(other.Transmission) })
		}
		if len(own) > 1 && !slices.ContainsFunc(duties, acts) {
			ears = ears.With(own...)
		}
	}
	return ears
}

// replace puts other items in the place of old, and gives each ear to its role's next item from there on.
func (a agenda) replace(old *item, with agenda, ears protocol.Ears) agenda {
	var pending protocol.Ears
	hand := func(it *item) (agenda, bool) {
		if len(pending) == 0 || it == old {
			return nil, false
		}
		given := *it
		pending = slices.DeleteFunc(pending, func(ear protocol.Ear) bool {
			next := agenda{it}.duties(ear.Role, nil)
			if slices.ContainsFunc(next, func(d duty) bool { return d.Side == protocol.Receive && d.Channel != ear.Channel }) || it.fold != nil && len(next) > 0 {
				given.ears = given.ears.With(ear)
			}
			return len(next) > 0
		})
		return agenda{&given}, len(given.ears) > len(it.ears)
	}
	return a.rewrite(func(it *item) (agenda, bool) {
		if it != old {
			return hand(it)
		}
		pending = slices.Clone(ears)
		return with.rewrite(hand), true
	})
}

// past gives the next items what the roles listen on after their events of it.
func (a agenda) past(it *item, sides ...protocol.Side) agenda {
	var ears protocol.Ears
	for _, ear := range it.transmission.Ears {
		if slices.Contains(sides, it.transmission.EventOf(ear.Role).Side) {
			ears = append(ears, ear)
		}
	}
	if len(ears) == 0 {
		return a
	}
	return a.replace(it, agenda{it}, ears)
}

// overheard returns the messages that a receive could take from the other channels on which it listens.
func (c cast) overheard(d duty, sends []duty) (offers []*item) {
	for _, ear := range d.ears {
		if ear.Role != d.To {
			continue
		}
		offers = append(offers, c.onOffer(ear.Channel, sends)...)
		if i := slices.IndexFunc(c.closes, func(it *item) bool { return it.transmission.Channel == ear.Channel }); i >= 0 {
			offers = append(offers, c.closes[i])
		}
	}
	return offers
}

func appendEars(key []byte, ears protocol.Ears) []byte {
	key = appendInts(key, len(ears))
	for _, ear := range ears {
		key = appendInts(key, ear.Role.Index, ear.Channel.Index)
	}
	return key
}
