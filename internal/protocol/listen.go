package protocol

import "slices"

// A role that cannot yet tell two branches apart, and whose next receives in them are on
// different channels, listens on all of those as a select does. WellFormed notes where.

// An Ear says that a role also listens on a channel while it waits for its next event.
type Ear struct {
	Role    *Role
	Channel *Channel
}

// Ears is a set of them.
type Ears []Ear

// Ears returns what roles start to listen on where an arm is served while others wait.
func (a *Any) Ears(served int, waiting []int) (ears Ears) {
	for i := 0; a.ears != nil && i < len(waiting); i++ {
		if own := a.ears[[2]int{served, waiting[i]}]; own != nil {
			ears = ears.With(*own...)
		}
	}
	return ears
}

func (a *Any) earsFor(served, waiting int) *Ears {
	key := [2]int{served, waiting}
	if a.ears == nil {
		a.ears = map[[2]int]*Ears{}
	}
	if a.ears[key] == nil {
		a.ears[key] = new(Ears)
	}
	return a.ears[key]
}

// With returns the union. It does not change ears.
func (ears Ears) With(more ...Ear) Ears {
	for _, ear := range more {
		if !slices.Contains(ears, ear) {
			ears = append(slices.Clip(ears), ear)
		}
	}
	return ears
}

// past returns the channels besides its own on which t's receiver listens, and what is left of ears after t.
func (ears Ears) past(t *Transmission) (others []*Channel, left Ears) {
	for _, ear := range ears {
		if ear.Role == t.To && ear.Channel != t.Channel {
			others = append(others, ear.Channel)
		} else if ear.Role != t.To && ear.Role != t.From {
			left = append(left, ear)
		}
	}
	return others, left.With(t.Ears...)
}

// Listens reports whether some role of a well-formed protocol listens on several channels at once.
func (p *Protocol) Listens() bool { return len(p.Whole().overheard) > 0 }

// Overheard reports whether some role of a well-formed protocol listens on c while it waits for a message on another channel.
func (p *Protocol) Overheard(c *Channel) bool { return p.Whole().overheard[c] }

// overhear notes that a role in one state listens on the channels on which it would receive in the other.
func (w *judge) overhear(own, other *State, ears func() *Ears) {
	for _, move := range other.Moves() {
		onPort := func(m Move) bool { return samePort(m.Event, move.Event) }
		if move.Event.Side == Receive && own != other && !slices.ContainsFunc(own.Moves(), onPort) {
			*ears(), w.overheard[move.Event.Channel] = ears().With(Ear{own.Role(), move.Event.Channel}), true
		}
	}
}

// inSeveralArms reports whether the role of s can move in two arms of a par.
func (s *State) inSeveralArms() bool {
	return slices.ContainsFunc(s.Moves(), func(a Move) bool {
		return slices.ContainsFunc(s.Moves(), func(b Move) bool { return a.Event.Concurrent(b.Event.Transmission) })
	})
}
