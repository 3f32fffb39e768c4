package machine

import (
	"encoding/binary"
	"slices"
	"strconv"

	"mercurius/internal/protocol"
)

// An agenda is what is left of a protocol in a run.
//
// A run follows one path through the choices, but a path may be endless, so it is
// picked only as far as someone needs to know. What has not been picked stays
// folded. A transmission leaves the agenda when it has been received, so a loop comes
// back to the same agenda. Agendas and their items never change.
type agenda []*item

// An item is one instance of a transmission, the arms of a par, or a fold.
type item struct {
	transmission *protocol.Transmission
	place        int // of its message in the channel's queue, from 1; 0 until it is sent

	arms []agenda
	fold *fold
	ears protocol.Ears // what roles listen on while they wait for it

	round *round
}

// A round is one pass through a loop. Nil is the run outside all loops.
type round struct {
	outer         *round
	part          *protocol.LoopPart
	number, depth int
	prefix        *protocol.Label // what part.Prefix stands for, which grows in a recursion
}

// spread returns the agenda for some steps.
func (s *script) spread(steps protocol.Sequence, in *round) agenda {
	a := make(agenda, 0, len(steps))
	for i, step := range steps {
		switch step := step.(type) {
		case *protocol.Transmission:
			a = append(a, &item{transmission: step, round: in})
		case *protocol.Par:
			par := &item{round: in}
			for _, arm := range step.Arms {
				if left := s.spread(arm, in); len(left) > 0 {
					par.arms = append(par.arms, left)
				}
			}
			a = append(a, par.simplified()...)
		case *protocol.Jump:
			if step.To != nil {
				a = append(a, &item{fold: s.foldAt(steps[i:]), round: in})
			}
			return a
		default:
			f := s.foldAt(steps[i:])
			if a = append(a, &item{fold: f, round: in}); len(f.steps) > 1 {
				return a
			}
		}
	}
	return a
}

// simplified applies the law G * emp ≡ G to a par.
func (par *item) simplified() agenda {
	if len(par.arms) > 1 {
		return agenda{par}
	}
	return slices.Concat(par.arms...)
}

// unfold returns a with one fold opened, in each way that it can be, and with the ears passed on.
func (s *script) unfold(a agenda, folded *item, ears protocol.Ears) []agenda {
	var ways []agenda
	switch step := folded.fold.steps[0].(type) {
	case *protocol.Choice:
		for _, branch := range step.Branches {
			ways = append(ways, s.spread(slices.Concat(branch.Body, folded.fold.steps[1:]), folded.round))
		}
	case *protocol.Any:
		for i, arm := range step.Arms {
			ways = append(ways, s.spread(slices.Concat(arm, s.without(step, i)), folded.round))
		}
	case *protocol.Loop:
		first := &round{folded.round, step.Parts[0], 1, folded.round.level() + 1, folded.round.relabel(step.Parts[0].Prefix)}
		ways = append(ways, s.spread(first.part.Body, first))
	case *protocol.Jump:
		next := *folded.round
		if next.part, next.number = step.To, next.number+1; step.Label != nil {
			next.prefix = folded.round.relabel(step.Label)
		}
		ways = append(ways, s.spread(next.part.Body, &next))
	}
	for i, way := range ways {
		ways[i], _ = a.replace(folded, way, ears).reachable()
	}
	return ways
}

// rewrite replaces the transmissions and folds for which change reports true.
func (a agenda) rewrite(change func(*item) (agenda, bool)) agenda {
	result := make(agenda, 0, len(a))
	for _, it := range a {
		if it.arms != nil {
			par := &item{round: it.round, arms: make([]agenda, 0, len(it.arms))}
			for _, arm := range it.arms {
				if left := arm.rewrite(change); len(left) > 0 {
					par.arms = append(par.arms, left)
				}
			}
			result = append(result, par.simplified()...)
		} else if replacement, changed := change(it); changed {
			result = append(result, replacement...)
		} else {
			result = append(result, it)
		}
	}
	return result
}

// reachable drops what follows an item that never ends, and reports whether a can end.
// It is for an agenda that rewrite has just made, since it changes the pars in it.
func (a agenda) reachable() (kept agenda, ends bool) {
	for i, it := range a {
		ends = it.fold == nil || it.fold.ends
		for j, arm := range it.arms {
			var armEnds bool
			it.arms[j], armEnds = arm.reachable()
			ends = ends && armEnds
		}
		if !ends {
			return a[:i+1], false
		}
	}
	return a, true
}

// leaves ranges over the transmissions and the folds.
func (a agenda) leaves(yield func(*item) bool) { a.eachLeaf(yield) }

func (a agenda) eachLeaf(yield func(*item) bool) bool {
	for _, it := range a {
		for _, arm := range it.arms {
			if !arm.eachLeaf(yield) {
				return false
			}
		}
		if it.arms == nil && !yield(it) {
			return false
		}
	}
	return true
}

// queue returns the oldest message on c, and how many there are.
func (a agenda) queue(c *protocol.Channel) (head *item, length int) {
	for it := range a.leaves {
		if it.place > 0 && it.transmission.Channel == c {
			if length++; it.place == 1 {
				head = it
			}
		}
	}
	return head, length
}

// jumpsQueue reports whether sent opens an arm of an any while one that the path puts first has not been opened.
func (a agenda) jumpsQueue(sent *item) bool {
	for it := range a.leaves {
		if it == sent || sent.transmission.Opens == nil {
			break
		} else if it.transmission != nil && it.transmission.Opens == sent.transmission.Opens && it.round == sent.round && it.place == 0 {
			return true
		}
	}
	return false
}

// send puts the message of sent at the end of its queue.
func (a agenda) send(sent *item) agenda {
	_, length := a.queue(sent.transmission.Channel)
	queued := agenda{{transmission: sent.transmission, place: length + 1, round: sent.round, ears: sent.ears}}
	return a.rewrite(func(it *item) (agenda, bool) { return queued, it == sent })
}

// receive removes a transmission whose message heads its queue, or has needed none.
func (a agenda) receive(received *item) agenda {
	return a.rewrite(func(it *item) (agenda, bool) {
		if it == received || it.place == 0 || it.transmission.Channel != received.transmission.Channel {
			return nil, it == received
		}
		return agenda{{transmission: it.transmission, place: it.place - 1, round: it.round, ears: it.ears}}, true
	})
}

// appendKey leaves out the numbers of rounds. It says only which items share one.
func (a agenda) appendKey(key []byte, last *round) []byte {
	for _, it := range a {
		var tag int
		switch {
		case it.transmission != nil:
			tag = 1 + 3*it.transmission.Index
		case it.fold != nil:
			tag = 2 + 3*it.fold.index
		default:
			tag = 3 * len(it.arms)
		}
		key = appendEars(appendInts(key, tag, it.place, it.round.shared(last).level()), it.ears)
		for _, arm := range it.arms {
			key = arm.appendKey(key, it.round)
		}
		last = it.round
	}
	return append(key, 0)
}

func appendInts(key []byte, numbers ...int) []byte {
	for _, n := range numbers {
		key = binary.AppendUvarint(key, uint64(n))
	}
	return key
}

// rounds returns the most rounds of one loop that have a transmission left.
func (s *script) rounds(a agenda) (most int) {
	if len(s.Loops) == 0 {
		return 0
	}
	counts := map[*protocol.Loop]int{}
	var last *round
	for it := range a.leaves {
		if it.transmission == nil {
			continue
		}
		for r, shared := it.round, it.round.shared(last); r != shared; r = r.outer {
			counts[r.part.Loop]++
			most = max(most, counts[r.part.Loop])
		}
		last = it.round
	}
	return most
}

func (r *round) level() int {
	if r == nil {
		return 0
	}
	return r.depth
}

// shared returns the innermost round that holds both.
func (r *round) shared(other *round) *round {
	for r != other {
		if r.level() < other.level() {
			r, other = other, r
		}
		r = r.outer
	}
	return r
}

// of returns the round of a loop that r is within, or nil.
func (r *round) of(loop *protocol.Loop) *round {
	for r != nil && r.part.Loop != loop {
		r = r.outer
	}
	return r
}

// relabel returns what a label of the text stands for in r.
func (r *round) relabel(l *protocol.Label) *protocol.Label {
	for around := r; around != nil; around = around.outer {
		if around.part.Prefix == l {
			return around.prefix
		}
	}
	if l == nil {
		return nil
	}
	return &protocol.Label{Outer: r.relabel(l.Outer), Number: l.Number}
}

// String numbers the rounds from the outermost, as in "2.1".
func (r *round) String() string {
	switch {
	case r == nil:
		return ""
	case r.outer == nil:
		return strconv.Itoa(r.number)
	}
	return r.outer.String() + "." + strconv.Itoa(r.number)
}
