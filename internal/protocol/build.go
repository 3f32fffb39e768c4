package protocol

import (
	"math"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// A build makes the steps of one Protocol, or of one Call.
type build struct {
	*Library
	p        *Protocol
	expand   bool
	change   Change
	members  []string // the protocols of its recursion
	faulty   bool
	findings []diag.Finding
}

func (l *Library) newBuild(name string) *build {
	return &build{Library: l, p: &Protocol{Name: name, Pos: l.decls[name].Name.Start, library: l}}
}

func (b *build) run() {
	b.p.Body, b.p.top = b.instantiate(b.p.Name, b.p.Roles, b.p.Channels, nil, Place{})
}

func (b *build) report(f diag.Finding) {
	f.Protocol = b.p.Name
	b.findings, b.faulty = append(b.findings, f), true
}

func (b *build) head(decl *syntax.Protocol) {
	seen := map[string]bool{}
	declare := func(what string, name syntax.Name) {
		if seen[what+name.Text] {
			b.report(diag.Findingf(diag.Syntax, name.Start, "%s %s is already declared", what, name.Text))
		}
		seen[what+name.Text] = true
	}
	for i, name := range decl.Roles {
		declare("role", name)
		b.p.Roles = append(b.p.Roles, &Role{Name: name.Text, Index: i})
	}
	for i, written := range decl.Channels {
		declare("channel", written.Name)
		if size := written.Capacity; size != nil && (!size.Value.IsInt64() || size.Value.Int64() > math.MaxInt32) {
			b.report(diag.Findingf(diag.Syntax, size.Start, "a capacity can be at most %d", math.MaxInt32))
		}
		b.p.Channels = append(b.p.Channels, &Channel{Name: written.Name.Text, Index: i, Pos: written.Name.Start, Capacity: declaredCapacity(written)})
	}
}

func declaredCapacity(written syntax.Channel) Capacity {
	if written.Capacity == nil {
		return Unbounded
	}
	return Capacity(written.Capacity.Value.Int64())
}
