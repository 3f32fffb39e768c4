package protocol

import (
	"fmt"
	"math"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// Resolve gives meaning to the names in a protocol, and labels its
// transmissions. The protocol is nil if anything in it is wrong or unsupported.
func Resolve(decl *syntax.Protocol, types datatype.Scope) (*Protocol, []diag.Finding) {
	r := &resolver{
		p:        &Protocol{Name: decl.Name.Text, Pos: decl.Name.Start},
		types:    types,
		roles:    map[string]*Role{},
		channels: map[string]*Channel{},
		aliases:  map[string]bool{},
		partial:  decl.Damaged,
	}
	r.head(decl)
	r.p.Body = r.sequence(decl.Body, nil)
	// Labels are not to be trusted once a step has been left out.
	if !r.partial {
		for _, line := range r.syncs {
			r.sync(line)
		}
	}
	if r.partial || len(r.findings) > 0 {
		return nil, r.findings
	}
	return r.p, nil
}

type resolver struct {
	p        *Protocol
	types    datatype.Scope
	roles    map[string]*Role
	channels map[string]*Channel
	aliases  map[string]bool
	scope    scope
	syncs    []*syntax.Sync
	partial  bool // a step has been left out
	findings []diag.Finding
}

func (r *resolver) fail(pos diag.Pos, format string, args ...any) {
	r.findings = append(r.findings, r.p.Findingf(diag.Syntax, pos, format, args...))
}

// unknown reports a name that is not declared, with the likeliest of those that are.
func (r *resolver) unknown(name syntax.Name, what string, known []string) {
	r.fail(name.Start, "unknown %s %s", what, name.Text)
	r.findings[len(r.findings)-1].Detail = diag.Suggest(name.Text, known)
}

func (r *resolver) refuse(pos diag.Pos, what string) {
	r.findings = append(r.findings, r.p.Findingf(diag.Unsupported, pos, "%s not supported", what))
}

func (r *resolver) head(decl *syntax.Protocol) {
	for _, name := range decl.Roles {
		if r.roles[name.Text] != nil {
			r.fail(name.Start, "role %s is already declared", name.Text)
			continue
		}
		r.roles[name.Text] = &Role{Name: name.Text, Index: len(r.p.Roles)}
		r.p.Roles = append(r.p.Roles, r.roles[name.Text])
	}
	for _, written := range decl.Channels {
		name := written.Name
		if r.channels[name.Text] != nil {
			r.fail(name.Start, "channel %s is already declared", name.Text)
			continue
		}
		c := &Channel{Name: name.Text, Index: len(r.p.Channels), Pos: name.Start, Capacity: Unbounded}
		if size := written.Capacity; size != nil {
			if !size.Value.IsInt64() || size.Value.Int64() > math.MaxInt32 {
				r.fail(size.Start, "a capacity can be at most %d", math.MaxInt32)
			}
			c.Capacity = Capacity(size.Value.Int64())
		}
		r.channels[name.Text] = c
		r.p.Channels = append(r.p.Channels, c)
	}
}

func (r *resolver) sequence(written *syntax.Sequence, within *Branch) Sequence {
	steps := make(Sequence, 0, len(written.Steps))
	for _, step := range written.Steps {
		switch step := step.(type) {
		case *syntax.Transmission:
			steps = append(steps, r.transmission(step, within))
		case *syntax.Sequence:
			steps = append(steps, r.sequence(step, within)...)
		case *syntax.Par:
			steps = append(steps, r.par(step, within))
		case *syntax.Choice:
			steps = append(steps, r.choice(step, within))
		case *syntax.Sync:
			r.syncs = append(r.syncs, step)
		case *syntax.Break:
			r.fail(step.Start, "break is not in a loop")
		case *syntax.Loop:
			r.leaveOut(step, "loop is")
		case *syntax.Any:
			r.leaveOut(step, "any is")
		case *syntax.Invoke:
			r.leaveOut(step, "calling a protocol is")
		}
	}
	return steps
}

func (r *resolver) leaveOut(step syntax.Step, what string) {
	r.refuse(step.Pos(), what)
	r.partial = true
}

func (r *resolver) transmission(written *syntax.Transmission, within *Branch) *Transmission {
	t := &Transmission{
		Index:   len(r.p.Transmissions),
		Alias:   written.Alias.Text,
		Pos:     written.Pos(),
		From:    r.role(written.From),
		To:      r.role(written.To),
		Channel: r.channels[written.Channel.Text],
		Branch:  within,
	}
	r.p.Transmissions = append(r.p.Transmissions, t)
	if t.Channel == nil {
		r.unknown(written.Channel, "channel", Names(r.p.Channels))
	}
	if r.aliases[t.Alias] {
		r.fail(written.Alias.Start, "another transmission is already named %s", t.Alias)
	} else if t.Alias != "" {
		r.aliases[t.Alias] = true
	}
	r.message(written.Message, t)
	return t
}

func (r *resolver) role(name syntax.Name) *Role {
	role := r.roles[name.Text]
	if role == nil {
		r.unknown(name, "role", Names(r.p.Roles))
		r.partial = true
	}
	return role
}

func (r *resolver) message(written syntax.Message, t *Transmission) {
	typ := datatype.AnyType
	if written.Close {
		typ = datatype.CloseType
	} else if written.Type != nil {
		typ = r.lookupType(*written.Type)
	}
	t.Message = &Message{Text: written.String(), Value: r.scope.variable(written.Var.Text, typ), Formula: logic.True}
	t.Message.Value.Sources = append(t.Message.Value.Sources, t)
	if written.Where != nil {
		t.Message.Formula = r.formula(written.Where, t)
	}
	r.scope.bind(t.Message.Value)
}

// lookupType stands in an undeclared type, which fits any use, for one that is wrong.
func (r *resolver) lookupType(written syntax.Type) *datatype.Type {
	typ, failure := r.types.Lookup(written)
	if failure != nil {
		failure.Protocol = r.p.Name
		r.findings = append(r.findings, *failure)
		return &datatype.Type{Name: written.Name, Kind: datatype.Undeclared}
	}
	return typ
}

func (r *resolver) par(written *syntax.Par, within *Branch) *Par {
	par := &Par{Pos: written.Start, Arms: make([]Sequence, len(written.Arms))}
	r.scope.concurrent(len(par.Arms), func(i int) { par.Arms[i] = r.sequence(written.Arms[i], within) })
	return par
}

func (r *resolver) choice(written *syntax.Choice, within *Branch) *Choice {
	c := &Choice{Pos: written.Start, Outer: within, First: len(r.p.Transmissions)}
	r.p.Choices = append(r.p.Choices, c)
	noneBefore := logic.True
	r.scope.alternative(len(written.Branches), func(i int) {
		b := &Branch{Choice: c, Index: i, Pos: written.Branches[i].Start, Picked: noneBefore}
		if i < len(written.Branches)-1 {
			this := logic.NewVar(fmt.Sprintf("branch %d at line %d", i+1, c.Pos.Line), logic.Bool)
			b.Picked, noneBefore = logic.And(noneBefore, this), logic.And(noneBefore, logic.Not(this))
		}
		b.taken = logic.And(within.Taken(), b.Picked)
		b.Body = r.sequence(written.Branches[i], b)
		c.Branches = append(c.Branches, b)
	})
	c.End = len(r.p.Transmissions)
	return c
}

func (r *resolver) sync(line *syntax.Sync) {
	event := func(written *syntax.Event) Event {
		e, failure := r.p.LookupEvent(written)
		if failure != nil {
			r.findings = append(r.findings, *failure)
		}
		return e
	}
	r.p.Syncs = append(r.p.Syncs, &Sync{Pos: line.Start, Before: event(line.Before), After: event(line.After)})
}
