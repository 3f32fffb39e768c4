package protocol

import (
	"maps"
	"math"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/syntax"
)

const (
	// deepestCall bounds a chain of protocols that call one another.
	deepestCall = 1000

	// largestExpanded bounds the transmissions of a protocol with its calls filled in.
	largestExpanded = 2_000_000
)

// A Library is protocols that can call one another. Each is resolved when it is first needed.
type Library struct {
	types    datatype.Scope
	decls    map[string]*syntax.Protocol
	resolved map[string]*Protocol // nil for one that is faulty
	reaches  map[string]map[string]bool
	depth    int

	Formulas *formula.Catalog

	// Labels gives a label to some message types, by name. A receiver cannot tell two with the same label apart.
	Labels map[string]string

	// Incomplete is set if a declaration may be missing because of a fault that has been reported.
	Incomplete bool

	// Findings are those about all that has been declared and resolved.
	Findings []diag.Finding
}

// NewLibrary declares the protocols among decls.
func NewLibrary(decls []syntax.Decl, types datatype.Scope) *Library {
	l := &Library{types: types, decls: map[string]*syntax.Protocol{}, resolved: map[string]*Protocol{}, reaches: map[string]map[string]bool{}}
	l.Formulas, l.Findings = formula.NewCatalog(decls, types)
	for _, decl := range decls {
		if p, ok := decl.(*syntax.Protocol); ok && l.Has(p.Name.Text) {
			l.Findings = append(l.Findings, diag.Findingf(diag.Syntax, p.Name.Start,
				"protocol %s is already declared, at %s", p.Name.Text, l.decls[p.Name.Text].Start.Short()))
		} else if ok {
			l.decls[p.Name.Text] = p
		}
	}
	return l
}

// Has reports whether a protocol of that name is declared.
func (l *Library) Has(name string) bool { return l.decls[name] != nil }

// Names returns the names of the protocols, sorted.
func (l *Library) Names() []string { return slices.Sorted(maps.Keys(l.decls)) }

// Resolve returns a declared protocol. It is nil if anything in it, or in what it
// calls, is wrong or unsupported.
func (l *Library) Resolve(name string) *Protocol {
	if p, done := l.resolved[name]; done {
		return p
	}
	l.resolved[name] = nil
	l.depth++
	defer func() { l.depth-- }()
	if l.depth > deepestCall {
		l.Findings = append(l.Findings, diag.Findingf(diag.Syntax, l.decls[name].Name.Start, "protocols call one another more than %d deep", deepestCall))
		return nil
	}
	b := l.newBuild(name)
	b.head(l.decls[name])
	b.run()
	l.Findings = append(l.Findings, b.findings...)
	// The others in a recursion report their own faults.
	for _, other := range b.members {
		l.Resolve(other)
	}
	if !b.faulty {
		l.resolved[name] = b.p
	}
	return l.resolved[name]
}

// Expand is Resolve with the body of each call in its place.
func (l *Library) Expand(name string) *Protocol {
	p := l.Resolve(name)
	if p == nil {
		return nil
	}
	expanded, refusal := p.expand()
	l.Findings = append(l.Findings, refusal...)
	return expanded
}

// Expanded returns p with the body of each call in its place, or nil if that is too large.
func (p *Protocol) Expanded() *Protocol {
	expanded, _ := p.expand()
	return expanded
}

func (p *Protocol) expand() (*Protocol, []diag.Finding) {
	switch {
	case len(p.Calls) == 0:
		return p, nil
	case p.Size() > largestExpanded:
		return nil, []diag.Finding{p.Findingf(diag.Unsupported, p.Pos,
			"%s has more than %d transmissions with its calls filled in, which is too many for a run, a program, an any or a choice on several channels", p.Name, largestExpanded)}
	case p.expanded == nil:
		b := p.library.newBuild(p.Name)
		b.expand, b.p.Roles, b.p.Channels = true, p.Roles, p.Channels
		b.run()
		p.expanded = b.p
	}
	return p.expanded, nil
}

// A Change is other capacities for a protocol's channels, and perhaps another channel for one step of the text.
type Change struct {
	Capacities []Capacity // one more than there are channels makes a new one
	Moved      diag.Pos
	To         int
}

// Variant returns p with a change, and with its calls filled in. It is nil if that does not resolve.
func (p *Protocol) Variant(change Change) *Protocol {
	b := p.library.newBuild(p.Name)
	b.expand, b.p.Roles, b.change = true, p.Roles, change
	for i, capacity := range change.Capacities {
		c := Channel{Name: "a new channel", Index: i}
		if i < len(p.Channels) {
			c = *p.Channels[i]
		}
		c.Capacity, b.p.Channels = capacity, append(b.p.Channels, &c)
	}
	if b.p.Body, b.p.top = b.instantiate(p.Name, p.Roles, b.p.Channels[:len(p.Channels)], nil, Place{}); b.faulty {
		return nil
	}
	return b.p
}

// Body returns the callee's steps for c's arguments.
func (c *Call) Body() Sequence {
	if c.frame == nil {
		b := c.library.newBuild(c.Callee.Name)
		c.body, c.frame = b.instantiate(c.Callee.Name, c.Roles, c.Channels, &c.Label, Place{c.Branch, c.Loop, c, c.Arm, c.AnyArm})
		c.syncs = b.p.Syncs
	}
	return c.body
}

// Syncs returns the sync lines of c's callee, for c's arguments.
func (c *Call) Syncs() []*Sync {
	c.Body()
	return c.syncs
}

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

// Calls reports whether one protocol calls another, directly or not.
func (l *Library) Calls(from, to string) bool {
	if l.reaches[from] == nil {
		reached := map[string]bool{}
		for todo := []string{from}; len(todo) > 0; todo = todo[1:] {
			eachStep(l.decls[todo[0]].Body, func(step syntax.Step) {
				if call, ok := step.(*syntax.Invoke); ok && l.Has(call.Protocol.Text) && !reached[call.Protocol.Text] {
					reached[call.Protocol.Text], todo = true, append(todo, call.Protocol.Text)
				}
			})
		}
		l.reaches[from] = reached
	}
	return l.reaches[from][to]
}

// eachStep visits the steps of a text in order, at every depth.
func eachStep(s *syntax.Sequence, visit func(syntax.Step)) {
	for _, step := range s.Steps {
		visit(step)
		for _, inner := range syntax.Blocks(step) {
			eachStep(inner, visit)
		}
	}
}

// Definition returns the protocol that a part of one of p's recursions is an instance of.
func (p *Protocol) Definition(part *LoopPart) *Protocol { return p.library.Resolve(part.Protocol) }

// Formulas returns the catalog in which p's formulas are resolved.
func (p *Protocol) Formulas() *formula.Catalog { return p.library.Formulas }
