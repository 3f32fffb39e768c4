package protocol

import "slices"

// An outline is what a caller needs to know of a protocol without entering it.
// Its slices are by the index of a parameter.
type outline struct {
	size     int // transmissions with calls filled in, up to a little over largestExpanded
	ends     bool
	acts     []bool   // by role
	uses     [][2]int // by channel and side: the only role that acts there, or nobody, or several
	backward bool     // it has a backward sync line, at any depth
	hasAny   bool
}

const (
	nobody  = -1
	several = -2
)

// outlined computes p's outline once.
func (p *Protocol) outlined() *outline {
	if p.outline != nil {
		return p.outline
	}
	o := &outline{
		ends: p.Body.Ends(), acts: make([]bool, len(p.Roles)), uses: slices.Repeat([][2]int{{nobody, nobody}}, len(p.Channels)),
		backward: slices.ContainsFunc(p.Syncs, (*Sync).Backward), hasAny: len(p.Anys) > 0,
	}
	use := func(c *Channel, side Side, role int) {
		if only := &o.uses[c.Index][side]; *only == nobody {
			*only = role
		} else if *only != role {
			*only = several
		}
	}
	for _, t := range p.Transmissions {
		o.size++
		for _, side := range Sides {
			role := t.Event(side).Role().Index
			o.acts[role] = true
			use(t.Channel, side, role)
		}
	}
	for _, call := range p.Calls {
		inner := call.Callee.outlined()
		o.size, o.backward = min(o.size+inner.size, largestExpanded+1), o.backward || inner.backward
		o.hasAny = o.hasAny || inner.hasAny
		for i, role := range call.Roles {
			o.acts[role.Index] = o.acts[role.Index] || inner.acts[i]
		}
		for i, c := range call.Channels {
			for side, only := range inner.uses[i] {
				if only >= 0 {
					use(c, Side(side), call.Roles[only].Index)
				} else if only == several {
					use(c, Side(side), several)
				}
			}
		}
	}
	p.outline = o
	return o
}

// Size returns the number of p's transmissions with its calls filled in, or a
// number of a few million if there are more.
func (p *Protocol) Size() int { return p.outlined().size }

// Contested reports whether several roles send on c, or receive from it, as side says.
func (p *Protocol) Contested(c *Channel, side Side) bool {
	return p.outlined().uses[c.Index][side] == several
}

// HasBackwardSync reports whether p, or anything that it calls, has a backward sync line.
func (p *Protocol) HasBackwardSync() bool { return p.outlined().backward }

// Ends reports whether some run comes to the end of s, rather than jumping or looping for ever.
func (s Sequence) Ends() bool {
	return !slices.ContainsFunc(s, func(step Step) bool { return !ends(step) })
}

func ends(step Step) bool {
	switch step := step.(type) {
	case *Par:
		return !slices.ContainsFunc(step.Arms, func(arm Sequence) bool { return !arm.Ends() })
	case *Choice:
		return slices.ContainsFunc(step.Branches, func(b *Branch) bool { return b.Body.Ends() })
	case *Call:
		return step.Callee.outlined().ends
	case *Loop:
		leaves := false
		for _, part := range step.Parts {
			leaves = leaves || step.Recursive && part.Body.Ends()
			part.Body.Walk(func(inner Step) {
				jump, ok := inner.(*Jump)
				leaves = leaves || ok && jump.Loop == step && jump.To == nil
			})
		}
		return leaves
	}
	_, isJump := step.(*Jump)
	return !isJump
}

// EachRole calls visit for each role that acts in s, perhaps several times.
func (s Sequence) EachRole(visit func(*Role)) {
	s.Walk(func(step Step) {
		switch step := step.(type) {
		case *Transmission:
			visit(step.From)
			visit(step.To)
		case *Call:
			for i, role := range step.Roles {
				if step.Callee.outlined().acts[i] {
					visit(role)
				}
			}
		}
	})
}

// EachUse calls visit for each transmission of s with its channel, and for each
// call with the channels that it uses.
func (s Sequence) EachUse(visit func(*Channel, Step)) {
	s.Walk(func(step Step) {
		switch use := step.(type) {
		case *Transmission:
			visit(use.Channel, step)
		case *Call:
			for i, c := range use.Channels {
				if use.Callee.outlined().uses[i][Send] != nobody {
					visit(c, step)
				}
			}
		}
	})
}

// Involves reports whether role acts in s.
func (s Sequence) Involves(role *Role) bool {
	acts := false
	s.EachRole(func(other *Role) { acts = acts || other == role })
	return acts
}

// ArmsOf returns the arms of a par or an any in which a role acts.
func ArmsOf(step Step, role *Role) []Sequence {
	return slices.DeleteFunc(slices.Clone(Inside(step)), func(arm Sequence) bool { return !arm.Involves(role) })
}
