// Package order proves that the events of a protocol happen in order, or finds
// a run in which they do not.
//
// Refine derives the orderings that a protocol gives and the guards that it
// needs. A linear pass over those proves most guards. The rest go to a Graph of
// events with conditional edges, on which the question is exact and a failure
// has a run. A program's own synchronisation joins the same Graph.
package order

import (
	"slices"

	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// Refined is a protocol with the result of the paper's Algorithm 1.
//
// The paper summarises each sub-protocol by a backtier and a frontier, and
// merges the frontier of one with the backtier of the next. Here the frontier of
// the whole prefix is carried forward, and meets each transmission as that
// transmission's own backtier. The orderings and guards are the same.
type Refined struct {
	*protocol.Protocol
	before []frontier // by transmission
}

// A frontier is the part of a boundary that one transmission meets.
type frontier struct {
	roles   [2]*border // by side
	channel *border
	own     *border // the transmission itself
}

// A border is the last transmission of one role or one channel. Nil is ⊥.
//
// Where a branch of a choice has ⊥, its part is the earlier border. The paper
// drops that one, and so misses races.
type border struct {
	last   *protocol.Transmission // a single transmission, or
	choice *protocol.Choice       // one part for each branch, or
	parts  []*border              // with no choice, the arms of a par
	age    int                    // grows along the text
}

// Refine computes the borders of p.
func Refine(p *protocol.Protocol) *Refined {
	r := &refiner{
		Refined: &Refined{Protocol: p, before: make([]frontier, len(p.Transmissions))},
		front:   make([]*border, len(p.Roles)+len(p.Channels)),
	}
	r.sequence(p.Body)
	return r.Refined
}

type refiner struct {
	*Refined
	front []*border // the roles, then the channels
	trail []entry   // how to undo the changes to front
	age   int
}

type entry struct {
	key    int
	border *border
}

func (r *refiner) set(key int, b *border) {
	r.trail = append(r.trail, entry{key, r.front[key]})
	r.front[key] = b
}

func (r *refiner) sequence(steps protocol.Sequence) {
	for _, step := range steps {
		switch step := step.(type) {
		case *protocol.Transmission:
			r.age++
			own, channel := &border{last: step, age: r.age}, len(r.Roles)+step.Channel.Index
			r.before[step.Index] = frontier{[2]*border{r.front[step.From.Index], r.front[step.To.Index]}, r.front[channel], own}
			r.set(step.From.Index, own)
			r.set(step.To.Index, own)
			r.set(channel, own)
		case *protocol.Par:
			r.merge(nil, step.Arms)
		case *protocol.Choice:
			bodies := make([]protocol.Sequence, len(step.Branches))
			for i, branch := range step.Branches {
				bodies[i] = branch.Body
			}
			r.merge(step, bodies)
		}
	}
}

// merge runs each body from the present frontier, and fuses their frontiers:
// with ∨ for a choice, and with * for a par.
func (r *refiner) merge(choice *protocol.Choice, bodies []protocol.Sequence) {
	var keys []int
	parts := map[int][]*border{}
	for i, body := range bodies {
		for _, changed := range r.changes(body) {
			if parts[changed.key] == nil {
				keys = append(keys, changed.key)
				if choice != nil {
					parts[changed.key] = slices.Repeat([]*border{r.front[changed.key]}, len(bodies))
				}
			}
			if choice != nil {
				parts[changed.key][i] = changed.border
			} else {
				parts[changed.key] = append(parts[changed.key], changed.border)
			}
		}
	}
	r.age++
	for _, key := range keys {
		if len(parts[key]) == 1 {
			r.set(key, parts[key][0])
		} else {
			r.set(key, &border{choice: choice, parts: parts[key], age: r.age})
		}
	}
}

// changes returns the entries of the frontier that body changes, and undoes them.
func (r *refiner) changes(body protocol.Sequence) []entry {
	mark := len(r.trail)
	r.sequence(body)
	var changed []entry
	seen := map[int]bool{}
	for _, old := range slices.Backward(r.trail[mark:]) {
		if !seen[old.key] {
			seen[old.key] = true
			changed = append(changed, entry{old.key, r.front[old.key]})
		}
		r.front[old.key] = old.border
	}
	r.trail = r.trail[:mark]
	return changed
}

// A Neighbour is a transmission that comes just before another.
type Neighbour struct {
	*protocol.Transmission
	When *logic.Term // the paths on which it does, among those that have the later one
}

// Neighbours returns the transmissions that can be the last before t on its
// channel. Each gives two guards: send before send, and receive before receive.
func (r *Refined) Neighbours(t *protocol.Transmission) []Neighbour {
	return r.before[t.Index].channel.leaves()
}

// Predecessors returns the events that can be the last of e's role before e.
// Each happens before e.
func (r *Refined) Predecessors(e protocol.Event) []protocol.Event {
	var events []protocol.Event
	for _, leaf := range r.before[e.Index].roles[e.Side].leaves() {
		events = append(events, eventOf(e.Role(), leaf.Transmission))
	}
	return events
}

func eventOf(role *protocol.Role, t *protocol.Transmission) protocol.Event {
	if t.From == role {
		return t.Event(protocol.Send)
	}
	return t.Event(protocol.Receive)
}

// leaves returns b's transmissions in the order of the text.
func (b *border) leaves() []Neighbour {
	var all []*border
	ways := map[*border][]*logic.Term{}
	var collect func(b *border)
	collect = func(b *border) {
		if _, seen := ways[b]; b != nil && !seen {
			ways[b] = nil
			all = append(all, b)
			for _, part := range b.parts {
				collect(part)
			}
		}
	}
	collect(b)
	slices.SortFunc(all, func(x, y *border) int { return y.age - x.age })
	ways[b] = []*logic.Term{logic.True}
	var leaves []Neighbour
	for _, b := range all {
		when := logic.Or(ways[b]...)
		if b.last != nil {
			leaves = append(leaves, Neighbour{b.last, when})
		}
		for i, part := range b.parts {
			ways[part] = append(ways[part], logic.And(when, b.picks(i)))
		}
	}
	slices.Reverse(leaves)
	return leaves
}

// picks returns the paths on which part i of b counts.
func (b *border) picks(i int) *logic.Term {
	if b.choice == nil {
		return logic.True
	}
	return b.choice.Branches[i].Picked
}

// A Guard demands that Before completes before After starts.
type Guard struct {
	Before, After protocol.Event
	When          *logic.Term // the paths on which it is needed
}

func guard(before Neighbour, after protocol.Event) Guard {
	return Guard{before.Event(after.Side), after, logic.And(after.Happens(), before.When)}
}

// Guards returns all the guards of the protocol.
func (r *Refined) Guards() []Guard {
	var guards []Guard
	for _, t := range r.Transmissions {
		for _, before := range r.Neighbours(t) {
			for _, side := range protocol.Sides {
				guards = append(guards, guard(before, t.Event(side)))
			}
		}
	}
	return guards
}
