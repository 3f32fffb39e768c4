package formula

import (
	"maps"
	"math/big"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// A Catalog is the predicates of a program, and what its formulas have claimed so far.
type Catalog struct {
	types  datatype.Scope
	decls  map[string]*syntax.Pred
	preds  map[string]*Pred
	faults map[*Pred][]diag.Finding
	memory map[*datatype.Type]*Pred

	reached     map[string]map[string]bool
	denominator *big.Int // common to all fractions

	// Undeclared holds a finding for each claim on a struct whose fields are not known.
	// A protocol over Go's types can be checked in spite of them.
	Undeclared []diag.Finding

	// Sketches holds those of the claims that write the struct out, as in Job{_, 3}.
	Sketches []*syntax.Composite
}

// NewCatalog declares the predicates among decls.
func NewCatalog(decls []syntax.Decl, types datatype.Scope) (*Catalog, []diag.Finding) {
	c := &Catalog{
		types: types, decls: map[string]*syntax.Pred{}, preds: map[string]*Pred{}, faults: map[*Pred][]diag.Finding{},
		memory: map[*datatype.Type]*Pred{}, reached: map[string]map[string]bool{}, denominator: big.NewInt(1),
	}
	var findings []diag.Finding
	for _, decl := range decls {
		if p, ok := decl.(*syntax.Pred); ok && c.Has(p.Name.Text) {
			findings = append(findings, diag.Findingf(diag.Syntax, p.Name.Start, "predicate %s is already declared", p.Name.Text))
		} else if ok {
			c.decls[p.Name.Text] = p
		}
	}
	return c, findings
}

// Has reports whether a predicate of that name is declared.
func (c *Catalog) Has(name string) bool { return c.decls[name] != nil }

// CheckAll returns the faults of all predicates, used or not.
func (c *Catalog) CheckAll() (findings []diag.Finding) {
	for _, name := range slices.Sorted(maps.Keys(c.decls)) {
		findings = append(findings, c.faults[c.defined(name)]...)
	}
	return findings
}

// TypeNamed returns the type that a type test has given this name, or nil.
func (c *Catalog) TypeNamed(name string) *datatype.Type {
	elem, isPointer := strings.CutPrefix(name, "*")
	typ, _ := c.types.Lookup(syntax.Type{Name: elem, Pointer: isPointer})
	return typ
}

// Claims reports whether some formula claims a struct of this type.
func (c *Catalog) Claims(typ *datatype.Type) bool { return c.memory[typ] != nil }

// ClaimsAny reports whether some formula claims memory.
func (c *Catalog) ClaimsAny() bool { return len(c.memory) > 0 }

// finestSplit is how often a share can be cut by a fraction and stay a whole number of units.
const finestSplit = 32

// Whole returns the number of units in a whole resource.
func (c *Catalog) Whole() *big.Int {
	return new(big.Int).Exp(c.denominator, big.NewInt(finestSplit), nil)
}

// defined returns a declared predicate with its body.
func (c *Catalog) defined(name string) *Pred {
	if c.preds[name] != nil {
		return c.preds[name]
	}
	decl, p := c.decls[name], &Pred{Name: name, Kind: Defined, Pure: !c.claimsResources(name)}
	c.preds[name] = p
	t := c.Translator(Scope{}, func(f diag.Finding) { c.faults[p] = append(c.faults[p], f) })
	for _, param := range decl.Params {
		if slices.ContainsFunc(t.bound, func(b binding) bool { return b.name == param.Name.Text }) {
			t.fail(param.Name.Start, "%s is already declared", param.Name.Text)
		}
		o := place(&Variable{Name: param.Name.Text, Type: t.lookupType(param.Type)})
		if sort, ok := o.typ.Sort(); ok {
			p.Params = append(p.Params, o.part(sort))
		} else if p.Params = append(p.Params, logic.NewVar("faulty", logic.Int)); c.recurs(name) {
			t.refuse(param.Type.Start, "a parameter of type "+o.typ.Name+" in a recursive predicate is")
		}
		t.bound = append(t.bound, binding{param.Name.Text, o})
	}
	if p.Body = t.Assertion(decl.Body); c.recurs(name) && (p.Body.HasEndpoint() || len(p.Body.Orderings) > 0) {
		t.refuse(decl.Name.Start, "an endpoint or an event in a recursive predicate is")
	}
	c.findRoots()
	return p
}

// findRoots marks the parameters that a body uses as an address, directly or through another predicate.
func (c *Catalog) findRoots() {
	for grown := true; grown; {
		grown = false
		for _, p := range c.preds {
			for i := 0; p.Body != nil && i < len(p.Params); i++ {
				isRoot := slices.ContainsFunc(p.Body.AllClaims(), func(claim *Claim) bool {
					return slices.ContainsFunc(claim.Pred.Roots, func(root int) bool { return claim.Args[root] == p.Params[i] })
				})
				if isRoot && !slices.Contains(p.Roots, i) {
					p.Roots, grown = append(p.Roots, i), true
					slices.Sort(p.Roots)
				}
			}
		}
	}
}

// calls returns the predicates that one mentions, directly or not.
func (c *Catalog) calls(name string) map[string]bool {
	if c.reached[name] == nil {
		reached := map[string]bool{}
		for todo := []string{name}; len(todo) > 0; todo = todo[1:] {
			for e := range syntax.Parts(c.decls[todo[0]].Body) {
				if call, ok := e.(*syntax.Call); ok && c.Has(call.Func.Text) && !reached[call.Func.Text] {
					reached[call.Func.Text], todo = true, append(todo, call.Func.Text)
				}
			}
		}
		c.reached[name] = reached
	}
	return c.reached[name]
}

func (c *Catalog) recurs(name string) bool { return c.calls(name)[name] }

func isResource(e syntax.Expr) bool {
	switch e := e.(type) {
	case *syntax.Binary:
		return e.Op == "|->"
	case *syntax.Fraction, *syntax.Endpoint, *syntax.Event:
		return true
	}
	return false
}

func (c *Catalog) claimsResources(name string) bool {
	for _, other := range slices.AppendSeq([]string{name}, maps.Keys(c.calls(name))) {
		for e := range syntax.Parts(c.decls[other].Body) {
			if isResource(e) {
				return true
			}
		}
	}
	return false
}

// IsTerm reports whether one pure term can stand for e: it has no resource, event or recursion.
func (c *Catalog) IsTerm(e syntax.Expr) bool {
	for part := range syntax.Parts(e) {
		if call, ok := part.(*syntax.Call); isResource(part) || ok && !c.isMacro(call.Func.Text) {
			return false
		}
	}
	return true
}

func (c *Catalog) isMacro(name string) bool {
	if !c.Has(name) || c.claimsResources(name) {
		return false
	}
	for other := range c.calls(name) {
		if c.recurs(other) {
			return false
		}
	}
	return true
}
