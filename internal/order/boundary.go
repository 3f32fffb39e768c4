package order

import (
	"slices"

	"mercurius/internal/protocol"
)

// A Boundary maps each role and each channel to its first transmissions, as the
// paper's backtier does, or to its last, as the frontier does.
type Boundary struct {
	Roles, Channels []Element
}

// An Element is the entry of one role or channel in a boundary.
type Element struct {
	Transmissions []*protocol.Transmission

	// Open is set if some path has none, so that what lies beyond the boundary counts too.
	Open bool
}

// widestBoundary bounds an element. Optional steps under many calls can make one exponential.
const widestBoundary = 10_000

func element(b *border) Element {
	leaves, open := b.leaves()
	e := Element{Open: open}
	for _, leaf := range leaves {
		e.Transmissions = append(e.Transmissions, leaf.Transmission)
	}
	return e
}

func (r *Refined) boundary(front []*border) Boundary {
	elements := make([]Element, len(front))
	for key, b := range front {
		elements[key] = element(b)
	}
	return Boundary{elements[:len(r.Roles)], elements[len(r.Roles):]}
}

// Frontier returns the last transmissions of the protocol.
func (r *Refined) Frontier() Boundary { return r.boundary(r.end) }

// FrontierAt returns the last transmissions before a call or a jump.
func (r *Refined) FrontierAt(step protocol.Step) Boundary { return r.boundary(r.at[step]) }

// Backtier returns the first transmissions of the protocol.
func (r *Refined) Backtier() Boundary {
	if r.backtier != nil {
		return *r.backtier
	}
	back := Boundary{make([]Element, len(r.Roles)), make([]Element, len(r.Channels))}
	first := func(e *Element, t *protocol.Transmission, b *border) {
		if _, open := b.leaves(); open {
			e.Transmissions = append(e.Transmissions, t)
		}
	}
	for _, t := range r.met {
		before := r.before[t]
		first(&back.Roles[t.From.Index], t, before.roles[protocol.Send])
		first(&back.Roles[t.To.Index], t, before.roles[protocol.Receive])
		first(&back.Channels[t.Channel.Index], t, before.channel)
	}
	r.backtier = &back
	return back
}

// Seam returns the transmissions inside a call that meet what comes before it.
func (r *Refined) Seam(c *protocol.Call) []*protocol.Transmission { return r.seams[c] }

// call merges the frontier with the callee's backtier, and goes on from the callee's
// frontier. The callee is refined once, against a generic frontier.
func (r *refiner) call(c *protocol.Call) {
	callee := r.Callee(c.Callee)
	back, front := callee.Backtier(), callee.Frontier()
	keys := make([]int, 0, len(c.Roles)+len(c.Channels))
	for _, role := range c.Roles {
		keys = append(keys, role.Index)
	}
	for _, channel := range c.Channels {
		keys = append(keys, len(r.Roles)+channel.Index)
	}
	firsts, lasts := slices.Concat(back.Roles, back.Channels), slices.Concat(front.Roles, front.Channels)
	tooWide := func(e Element) bool { return len(e.Transmissions) > widestBoundary }
	if r.TooWide = r.TooWide || callee.TooWide || slices.ContainsFunc(firsts, tooWide) || slices.ContainsFunc(lasts, tooWide); r.TooWide {
		return
	}
	for i, key := range keys {
		for _, first := range firsts[i].Transmissions {
			r.meet(c, c.Counterpart(first, nil), key)
		}
	}
	slices.SortFunc(r.seams[c], func(a, b *protocol.Transmission) int { return a.Label.Compare(&b.Label) })
	for i, key := range keys {
		r.age++
		last := &border{age: r.age}
		for _, t := range lasts[i].Transmissions {
			last.parts = append(last.parts, &border{last: c.Counterpart(t, nil), age: r.age})
		}
		if lasts[i].Open {
			last.parts = append(last.parts, r.front[key])
		}
		r.set(key, last)
	}
}

// meet gives a transmission inside c the border of one of its roles, or of its channel.
func (r *refiner) meet(c *protocol.Call, t *protocol.Transmission, key int) {
	if r.before[t] == nil {
		r.before[t] = &frontier{[2]*border{nowhere, nowhere}, nowhere}
		r.met, r.seams[c] = append(r.met, t), append(r.seams[c], t)
	}
	switch key {
	case t.From.Index:
		r.before[t].roles[protocol.Send] = r.front[key]
	case t.To.Index:
		r.before[t].roles[protocol.Receive] = r.front[key]
	default:
		r.before[t].channel = r.front[key]
	}
}

// Callee returns the refinement of a protocol that r calls.
func (r *Refined) Callee(p *protocol.Protocol) *Refined {
	if r.callees[p] == nil {
		r.callees[p] = refine(p, r.callees)
	}
	return r.callees[p]
}
