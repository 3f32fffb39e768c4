package fix

import (
	"slices"

	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// A place is an event of a resolved protocol, in the text that it comes from. A call that goes
// round a recursion leads to a new text, and any other is part of the event's path.
type place struct {
	event
	owner       *syntax.Protocol
	actual      *protocol.Role
	names       map[string]string // that the resolved protocol's roles have in owner
	inRecursion bool              // its path enters one, so that no line can name it
}

// role returns the name that a role has in the text around p, or "" if it has none there.
func (p place) role(actual *protocol.Role) string { return p.names[actual.Name] }

// locate returns the places of two events of a protocol. A call that holds both leads to a new text too.
func (o *outline) locate(p patch, name string, x, y protocol.Event) (place, place) {
	shared := 0
	for a, b := x.Label.Path(), y.Label.Path(); shared < min(len(a), len(b)) && a[shared] == b[shared]; {
		shared++
	}
	return o.place(p, name, x, shared), o.place(p, name, y, shared)
}

func (o *outline) place(p patch, name string, e protocol.Event, shared int) place {
	at := place{owner: o.decls[name], actual: e.Role(), names: map[string]string{}}
	for _, role := range at.owner.Roles {
		at.names[role.Text] = role.Text
	}
	in := at.owner
	for depth, number := range e.Label.Path() {
		step := o.numbered(p, in)[number-1]
		call, isCall := step.(*syntax.Invoke)
		if at.path = append(at.path, step); !isCall {
			break
		}
		callee := call.Protocol.Text
		if in = o.decls[callee]; len(at.path) > 1 || !o.library.Calls(callee, at.owner.Name.Text) && (depth >= shared || !o.isOwn(in)) {
			at.inRecursion = at.inRecursion || o.library.Calls(callee, callee)
			continue
		}
		for actual, own := range at.names {
			if i := slices.IndexFunc(call.Roles, func(arg syntax.Name) bool { return arg.Text == own }); i >= 0 {
				at.names[actual] = in.Roles[i].Text
			} else {
				delete(at.names, actual)
			}
		}
		at.owner, at.path = in, nil
	}
	at.event.role = at.role(at.actual)
	return at
}
