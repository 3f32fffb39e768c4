package protocol

import (
	"maps"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/syntax"
)

// deepestCall bounds a chain of protocols that call one another.
const deepestCall = 1000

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
