package fix

import (
	"slices"
	"strconv"

	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// A patch is additions to a file. They name steps of its tree, and no numbers, since a token renumbers what follows it.
type patch struct {
	tokens []*token
	lines  []line
}

// A site is the place before a step of a sequence, or the end of that.
type site struct {
	owner *syntax.Protocol
	in    *syntax.Sequence
	index int
}

// A token is a message with no content, on a channel of its own.
type token struct {
	site
	step *syntax.Transmission // with only its roles
}

// A line is a sync line in a protocol.
type line struct {
	owner         *syntax.Protocol
	before, after event
}

// An event is a role at a transmission, with the calls that lead there.
type event struct {
	role string
	path []syntax.Step
}

func (e event) equals(other event) bool {
	return e.role == other.role && slices.Equal(e.path, other.path)
}

func (l line) equals(other line) bool {
	return l.before.equals(other.before) && l.after.equals(other.after)
}

func (p patch) with(more patch) patch {
	return patch{slices.Concat(p.tokens, more.tokens), slices.Concat(p.lines, more.lines)}
}

// without drops one addition, counting lines first. A token takes the lines that name it along.
func (p patch) without(i int) patch {
	if i < len(p.lines) {
		return patch{p.tokens, slices.Delete(slices.Clone(p.lines), i, i+1)}
	}
	i -= len(p.lines)
	names := func(l line) bool {
		return slices.Contains(slices.Concat(l.before.path, l.after.path), syntax.Step(p.tokens[i].step))
	}
	return patch{slices.Delete(slices.Clone(p.tokens), i, i+1), slices.DeleteFunc(slices.Clone(p.lines), names)}
}

// An outline says where the steps of the declarations stand.
type outline struct {
	file    *syntax.File
	library *protocol.Library
	decls   map[string]*syntax.Protocol
	own     []*syntax.Protocol
	height  map[string]int // how many of the file's protocols each calls
	sites   map[syntax.Step]site
	holders map[*syntax.Sequence]syntax.Step // nil for a protocol's body
	calls   []*syntax.Invoke                 // in the file itself
	syncs   map[*syntax.Event]*syntax.Protocol
}

func newOutline(in Input) *outline {
	o := &outline{
		file: in.File, library: in.Library, decls: map[string]*syntax.Protocol{}, height: map[string]int{},
		sites: map[syntax.Step]site{}, holders: map[*syntax.Sequence]syntax.Step{}, syncs: map[*syntax.Event]*syntax.Protocol{},
	}
	for _, decl := range in.Decls {
		if p, ok := decl.(*syntax.Protocol); ok {
			if o.decls[p.Name.Text] = p; o.isOwn(p) {
				o.own = append(o.own, p)
			}
			o.add(p, p.Body)
		}
	}
	for _, p := range o.own {
		for _, other := range o.own {
			if p != other && o.library.Calls(p.Name.Text, other.Name.Text) {
				o.height[p.Name.Text]++
			}
		}
	}
	return o
}

func (o *outline) isOwn(p *syntax.Protocol) bool { return p.Start.File == o.file.Source }

func (o *outline) add(owner *syntax.Protocol, s *syntax.Sequence) {
	for i, step := range s.Steps {
		o.sites[step] = site{owner, s, i}
		if call, ok := step.(*syntax.Invoke); ok && o.isOwn(owner) {
			o.calls = append(o.calls, call)
		} else if sync, ok := step.(*syntax.Sync); ok {
			o.syncs[sync.Before], o.syncs[sync.After] = owner, owner
		}
		for _, inner := range syntax.Blocks(step) {
			o.holders[inner] = step
			o.add(owner, inner)
		}
	}
}

// numbered returns the steps of a protocol that have labels, in the order of their numbers once p is applied.
func (o *outline) numbered(p patch, owner *syntax.Protocol) (steps []syntax.Step) {
	var walk func(s *syntax.Sequence)
	walk = func(s *syntax.Sequence) {
		for i := 0; i <= len(s.Steps); i++ {
			for _, t := range p.tokens {
				if t.in == s && t.index == i {
					steps = append(steps, t.step)
				}
			}
			if i == len(s.Steps) {
				break
			}
			switch s.Steps[i].(type) {
			case *syntax.Transmission, *syntax.Invoke:
				steps = append(steps, s.Steps[i])
			}
			for _, inner := range syntax.Blocks(s.Steps[i]) {
				walk(inner)
			}
		}
	}
	walk(owner.Body)
	return steps
}

// A place is an event of a resolved protocol, in the text that it comes from. A call that goes
// round a recursion leads to a new text, and any other is part of the event's path.
type place struct {
	event
	owner       *syntax.Protocol
	actual      *protocol.Role
	names       map[string]string // that the resolved protocol's roles have in owner
	inRecursion bool              // its path enters one, so that no line can name it
}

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

// stepAt returns the step that a part of a label means in the file as it is, or nil.
func (o *outline) stepAt(in *syntax.Protocol, part string) syntax.Step {
	steps := o.numbered(patch{}, in)
	for i, step := range steps {
		if strconv.Itoa(i+1) == part || aliasOf(step) == part {
			return step
		}
	}
	return nil
}

func aliasOf(step syntax.Step) string {
	if call, ok := step.(*syntax.Invoke); ok {
		return call.Alias.Text
	}
	return step.(*syntax.Transmission).Alias.Text
}
