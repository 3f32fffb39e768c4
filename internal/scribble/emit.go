package scribble

// A knot that no loop can stand for becomes a continuation: a protocol that has all the root's
// roles and channels, holds all that is left to do, and is called in tail position. So does the
// rest of a path, after a node that can jump past it. A continuation judged alone is the root
// from some point on, so it has no fault that the root lacks.

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

type emitter struct {
	*flow
	decls []*syntax.Protocol
}

// An exit makes the step that a run takes at the end of a path. With the nil exit it just goes on.
type exit func(diag.Pos) syntax.Step

func leaveLoop(pos diag.Pos) syntax.Step { return &syntax.Break{At: at(pos)} }

// emit returns the root's protocol, and then its continuations.
func (f *flow) emit() []*syntax.Protocol {
	e := &emitter{flow: f}
	e.declare(f.roots[f.root], f.root.name.pos, f.body, nil)
	return e.decls
}

func (e *emitter) declare(name string, pos diag.Pos, body path, done exit) {
	e.spend(pos, len(e.network.roles))
	decl := &syntax.Protocol{At: at(pos), Name: syntax.Name{At: at(pos), Text: name}}
	for i, role := range e.network.roles {
		decl.Roles = append(decl.Roles, syntax.Name{At: at(e.root.roles[i].pos), Text: role})
	}
	for _, channel := range e.network.channels {
		decl.Channels = append(decl.Channels, syntax.Channel{Name: syntax.Name{At: at(e.root.name.pos), Text: channel}})
	}
	e.decls = append(e.decls, decl)
	decl.Body = e.sequence(body, done)
}

// callOf returns the exit that goes on with a continuation.
func (e *emitter) callOf(name string) exit {
	return func(pos diag.Pos) syntax.Step {
		e.spend(pos, len(e.network.roles)+len(e.network.channels))
		call := &syntax.Invoke{Protocol: syntax.Name{At: at(pos), Text: name}}
		for _, role := range e.network.roles {
			call.Roles = append(call.Roles, syntax.Name{Text: role})
		}
		for _, channel := range e.network.channels {
			call.Channels = append(call.Channels, syntax.Name{Text: channel})
		}
		return call
	}
}

func (e *emitter) sequence(p path, done exit) *syntax.Sequence {
	return &syntax.Sequence{At: at(p.start), Steps: e.path(nil, p, done), End: p.end}
}

// path appends the steps for p.
func (e *emitter) path(steps []syntax.Step, p path, done exit) []syntax.Step {
	steps = slices.Grow(steps, len(p.nodes))
	for i, n := range p.nodes {
		own, rest := shapeOf(n), p.nodes[i+1:]
		switch {
		case !own.closed() && len(rest) > 0:
			next := rest[0].position()
			name := e.continuationName(next, "rest")
			steps = e.node(steps, n, e.callOf(name))
			e.declare(name, next, path{next, p.end, rest}, done)
			return steps
		case !own.closed():
			return e.node(steps, n, done)
		}
		if steps = e.node(steps, n, nil); !own.ends {
			return steps
		}
	}
	if done != nil {
		steps = append(steps, done(p.end))
	}
	return steps
}

func (e *emitter) node(steps []syntax.Step, n node, done exit) []syntax.Step {
	switch n := n.(type) {
	case *send:
		return append(steps, e.transmission(n))
	case *fork:
		if len(n.branches) == 1 {
			return e.path(steps, n.branches[0], done)
		}
		c := &syntax.Choice{At: at(n.pos)}
		for _, branch := range n.branches {
			c.Branches = append(c.Branches, e.sequence(branch, done))
		}
		return append(steps, c)
	case *knot:
		return e.knot(steps, n, done)
	case *jump:
		// The jump to a loop is the end of its body.
		if n.to.protocol != "" {
			return append(steps, e.callOf(n.to.protocol)(n.pos))
		}
	case *split:
		return append(steps, &syntax.Par{At: at(n.position()), Arms: []*syntax.Sequence{e.sequence(n.endless, nil), e.sequence(n.rest, nil)}})
	}
	return steps
}

func (e *emitter) knot(steps []syntax.Step, k *knot, done exit) []syntax.Step {
	switch {
	case k.jumps == 0:
		return e.path(steps, k.body, done)
	case k.protocol == "":
		return append(steps, &syntax.Loop{At: at(k.pos), Body: e.sequence(k.body, leaveLoop)})
	}
	e.declare(k.protocol, k.pos, k.body, done)
	return append(steps, e.callOf(k.protocol)(k.pos))
}

func (e *emitter) transmission(s *send) *syntax.Transmission {
	here := at(s.pos)
	return &syntax.Transmission{
		From:    syntax.Name{At: here, Text: e.network.roles[s.from]},
		To:      syntax.Name{At: here, Text: e.network.roles[s.to]},
		Channel: syntax.Name{At: here, Text: s.channel},
		Message: syntax.Message{At: here, Type: e.sorts.typeOf(s.message)},
	}
}

func at(pos diag.Pos) syntax.At { return syntax.At{Start: pos} }
