// Package order proves that the events of a protocol happen in order, or finds
// a run in which they do not.
//
// Refine derives the orderings that a protocol gives and the guards that it needs.
// A flow, one forward pass with a fixed point at loops and a summary for each call,
// proves the guards or gives a path on which one fails. A Graph of events with
// conditional edges turns that into a run. A program's own synchronisation joins
// the same Graph.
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

	// TooWide is set if the refinement is incomplete, because some call's boundary is too large.
	TooWide bool

	before   map[*protocol.Transmission]*frontier
	met      []*protocol.Transmission // the keys of before, in order
	seams    map[*protocol.Call][]*protocol.Transmission
	at       map[protocol.Step][]*border // the frontier at each call and jump
	end      []*border
	backtier *Boundary
	callees  map[*protocol.Protocol]*Refined
	extra    map[*protocol.Transmission][]Open
}

// A frontier is the part of a boundary that one transmission meets.
type frontier struct {
	roles   [2]*border // by side
	channel *border
}

// A border is the last transmission of one role or one channel. Nil is ⊥: whatever
// came before the protocol.
//
// Where a branch of a choice has ⊥, its part is the earlier border. The paper
// drops that one, and so misses races.
type border struct {
	last   *protocol.Transmission // a single transmission, or
	choice *protocol.Choice       // one part for each branch, or
	parts  []*border              // with no choice, the arms of a par or an any, or the ways into a point of a loop
	age    int                    // grows along the text
}

// nowhere is the border of a point that no run reaches.
var nowhere = &border{}

// Refine computes the borders of p.
func Refine(p *protocol.Protocol) *Refined { return refine(p, map[*protocol.Protocol]*Refined{}) }

func refine(p *protocol.Protocol, callees map[*protocol.Protocol]*Refined) *Refined {
	r := &refiner{
		Refined: &Refined{
			Protocol: p, before: make(map[*protocol.Transmission]*frontier, len(p.Transmissions)), callees: callees,
			seams: map[*protocol.Call][]*protocol.Transmission{}, at: map[protocol.Step][]*border{},
		},
		front:   make([]*border, len(p.Roles)+len(p.Channels)),
		targets: map[*protocol.LoopPart][]*border{}, exits: map[*protocol.Loop][]*border{},
	}
	r.sequence(p.Body)
	r.end = r.front
	return r.Refined
}

type refiner struct {
	*Refined
	front []*border // the roles, then the channels
	trail []entry   // how to undo the changes to front
	age   int

	// The frontiers at the head of each part of a loop and at its exit, which gain a part at each jump.
	targets map[*protocol.LoopPart][]*border
	exits   map[*protocol.Loop][]*border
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
			r.before[step] = &frontier{[2]*border{r.front[step.From.Index], r.front[step.To.Index]}, r.front[channel]}
			r.met = append(r.met, step)
			r.set(step.From.Index, own)
			r.set(step.To.Index, own)
			r.set(channel, own)
		case *protocol.Par, *protocol.Any:
			r.merge(nil, protocol.Inside(step))
		case *protocol.Choice:
			r.merge(step, protocol.Inside(step))
		case *protocol.Call:
			r.at[step] = slices.Clone(r.front)
			r.call(step)
		case *protocol.Loop:
			r.loop(step)
		case *protocol.Jump:
			if r.at[step] = slices.Clone(r.front); step.To != nil {
				r.jump(r.targets[step.To])
			} else {
				r.jump(r.exits[step.Loop])
			}
		}
	}
}

func (r *refiner) loop(l *protocol.Loop) {
	junctions := func() []*border {
		front := make([]*border, len(r.front))
		for key := range front {
			front[key] = &border{}
		}
		return front
	}
	resume := func(front []*border) {
		for key, b := range front {
			r.set(key, b)
		}
	}
	r.exits[l] = junctions()
	for _, part := range l.Parts {
		r.targets[part] = junctions()
	}
	r.jump(r.targets[l.Parts[0]])
	for _, part := range l.Parts {
		resume(r.targets[part])
		r.sequence(part.Body)
		r.jump(r.exits[l])
	}
	resume(r.exits[l])
}

func (r *refiner) jump(target []*border) {
	for key, b := range r.front {
		target[key].parts = append(target[key].parts, b)
		r.set(key, nowhere)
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
	When *logic.Term // in a flat protocol, the paths on which it does, among those that have the later one
}

// Neighbours returns the transmissions that can be the last before t on its
// channel. Each gives two guards: send before send, and receive before receive.
func (r *Refined) Neighbours(t *protocol.Transmission) []Neighbour {
	neighbours, _ := r.before[t].channel.leaves()
	return neighbours
}

// Extra returns the guards, with their later event in t, that the paper does not have:
// those between the arms of an any, and those of listening.
func (r *Refined) Extra(t *protocol.Transmission) []Open {
	if r.extra == nil && (len(r.Anys) > 0 || r.Listens()) {
		r.extra = map[*protocol.Transmission][]Open{}
		all, _ := newStepIndex(r.Protocol).openWithListening(question{every: true})
		for _, o := range all {
			if o.Before.Channel != o.After.Channel || o.Before.Rival(o.After.Transmission) != nil {
				r.extra[o.After.Transmission] = append(r.extra[o.After.Transmission], o)
			}
		}
	}
	return r.extra[t]
}

// Predecessors returns the events that can be the last of e's role before e.
// Each happens before e.
func (r *Refined) Predecessors(e protocol.Event) []protocol.Event {
	var events []protocol.Event
	leaves, _ := r.before[e.Transmission].roles[e.Side].leaves()
	for _, leaf := range leaves {
		events = append(events, leaf.EventOf(e.Role()))
	}
	return events
}

// leaves returns b's transmissions in the order of the text, and whether it holds ⊥.
func (b *border) leaves() (leaves []Neighbour, open bool) {
	var all []*border
	ways := map[*border][]*logic.Term{}
	var collect func(b *border)
	collect = func(b *border) {
		if _, seen := ways[b]; b == nil {
			open = true
		} else if !seen {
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
	for _, b := range all {
		when := logic.Or(ways[b]...)
		if b.last != nil {
			leaves = append(leaves, Neighbour{b.last, when})
		}
		for i, part := range b.parts {
			ways[part] = append(ways[part], logic.And(when, b.picks(i)))
		}
	}
	slices.SortFunc(leaves, func(x, y Neighbour) int { return x.Label.Compare(&y.Label) })
	return slices.CompactFunc(leaves, func(x, y Neighbour) bool { return x.Transmission == y.Transmission }), open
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

// guard returns an open guard of a flat protocol with its paths.
func (r *Refined) guard(open Open) Guard {
	neighbours := r.Neighbours(open.After.Transmission)
	i := slices.IndexFunc(neighbours, func(n Neighbour) bool { return n.Transmission == open.Before.Transmission })
	return Guard{open.Before, open.After, logic.And(open.After.Happens(), neighbours[i].When)}
}
