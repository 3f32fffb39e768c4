package protocol

import (
	"fmt"
	"maps"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// mostParts bounds the lists of arguments that one recursion goes through.
const mostParts = 50_000

// A recursion is a Loop that is being built from protocols that call one another
// in tail position. Arguments are distinct, so they can only be permuted or
// dropped, and there are finitely many parts.
type recursion struct {
	loop  *Loop
	parts map[string]*LoopPart
}

// instantiate returns the steps of a protocol for the given arguments.
func (b *build) instantiate(name string, roles []*Role, channels []*Channel, prefix *Label, place Place) (Sequence, *frame) {
	if !b.Calls(name, name) {
		r := b.newResolver(name, roles, channels, prefix)
		return r.body(place), r.frame
	}
	loop := &Loop{Outer: place.Loop, Pos: b.decls[name].Name.Start, Recursive: true}
	b.p.Loops, place.Loop = append(b.p.Loops, loop), loop
	rec := &recursion{loop, map[string]*LoopPart{}}
	rec.part(name, roles, channels, prefix)
	var first *frame
	for i := 0; i < len(loop.Parts); i++ {
		if i == mostParts {
			b.report(diag.Findingf(diag.Unsupported, loop.Pos, "this recursion goes through more than %d lists of arguments, which is not supported", mostParts))
			break
		}
		part := loop.Parts[i]
		r := b.newResolver(part.Protocol, part.Roles, part.Channels, part.Prefix)
		r.recursion, r.frame.recursive = rec, true
		if part.Body = r.body(place); i == 0 {
			first = r.frame
		}
		if !slices.Contains(b.members, part.Protocol) {
			b.members = append(b.members, part.Protocol)
		}
	}
	return Sequence{loop}, first
}

func (rec *recursion) part(name string, roles []*Role, channels []*Channel, prefix *Label) *LoopPart {
	key := fmt.Sprint(name, Names(roles), Names(channels))
	if rec.parts[key] == nil {
		rec.parts[key] = &LoopPart{Loop: rec.loop, Prefix: prefix, Protocol: name, Roles: roles, Channels: channels}
		rec.loop.Parts = append(rec.loop.Parts, rec.parts[key])
	}
	return rec.parts[key]
}

func (r *resolver) invoke(written *syntax.Invoke, at context) Sequence {
	name := written.Protocol.Text
	roles, channels, ok := r.arguments(written)
	recursive := ok && r.Calls(name, r.frame.name)
	if recursive && !at.tail {
		r.refuse(written.Pos(), "recursion that is not in tail position is")
	}
	if !ok || recursive && !at.tail || !recursive && r.Resolve(name) == nil {
		r.partial = true
		return nil
	}
	for e := range r.holders {
		if slices.Contains(roles, e.role) && slices.Contains(channels, e.channel) {
			r.keepsEndpoints(nil, written.Pos(), "a call")
		}
	}
	if recursive {
		jump := &Jump{Pos: written.Pos(), Loop: r.recursion.loop}
		label := r.label(written.Alias, jump)
		jump.To, jump.Label = r.recursion.part(name, roles, channels, &label), &label
		for i, declared := range r.decls[name].Channels {
			r.demand(channels[i], declaredCapacity(declared), &Call{Pos: jump.Pos, Callee: &Protocol{Name: name}})
		}
		return Sequence{jump}
	}
	call := &Call{Place: at.Place, Pos: written.Pos(), Callee: r.Resolve(name), Roles: roles, Channels: channels, library: r.Library}
	call.Label = r.label(written.Alias, call)
	if r.expand {
		steps, inner := r.instantiate(name, roles, channels, &call.Label, at.Place)
		r.frame.steps[call.Label.Number-1] = labelled{inner: inner}
		return steps
	}
	for i, parameter := range call.Callee.Channels {
		r.demand(channels[i], parameter.Capacity, call)
	}
	r.p.Calls = append(r.p.Calls, call)
	return Sequence{call}
}

// demand holds an argument to the capacity that its parameter declares.
func (r *resolver) demand(c *Channel, capacity Capacity, by *Call) {
	switch {
	case capacity == Unbounded || capacity == c.Capacity:
	case c.Capacity == Unbounded:
		c.Capacity, c.Inherited = capacity, by
	default:
		r.report(diag.Findingf(diag.IllFormed, by.Pos, "%s needs a channel of capacity %d here, but %s has %d", by.Callee.Name, capacity, c, c.Capacity))
	}
}

func (r *resolver) arguments(written *syntax.Invoke) (roles []*Role, channels []*Channel, ok bool) {
	decl := r.decls[written.Protocol.Text]
	if decl == nil && r.Incomplete {
		return nil, nil, false
	} else if decl == nil {
		r.unknown(written.Protocol, "protocol", maps.Keys(r.decls))
		return nil, nil, false
	}
	roles, rolesOK := distinct(r, written.Roles, r.role)
	channels, channelsOK := distinct(r, written.Channels, r.channel)
	if len(roles) != len(decl.Roles) || len(channels) != len(decl.Channels) {
		r.fail(written.Pos(), "%s takes %s and %s, but this call gives %s and %s", decl.Name.Text,
			diag.Count(len(decl.Roles), "role"), diag.Count(len(decl.Channels), "channel"), diag.Count(len(roles), "role"), diag.Count(len(channels), "channel"))
		return nil, nil, false
	}
	return roles, channels, rolesOK && channelsOK
}

func distinct[T named](r *resolver, names []syntax.Name, lookup func(syntax.Name) T) (args []T, ok bool) {
	ok = true
	for _, name := range names {
		arg := lookup(name)
		if arg != nil && slices.Contains(args, arg) {
			r.add(diag.Findingf(diag.IllFormed, name.Start, "%s is passed twice; the arguments of a call must be distinct", name.Text))
			ok = false
		}
		args, ok = append(args, arg), ok && arg != nil
	}
	return args, ok
}
