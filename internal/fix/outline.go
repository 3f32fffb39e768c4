package fix

import (
	"strconv"

	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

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
