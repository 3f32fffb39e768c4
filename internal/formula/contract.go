package formula

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// A Contract says what a function needs and gives. It holds for all values of the
// free names in Requires. Params stand for the arguments as they were at the call.
type Contract struct {
	Params            []*Variable
	Result            *Variable // nil if there is none
	Requires, Ensures *Assertion
	Second            []*Pred     // its second-order variables
	Logical           []*Variable // its other free names
}

// Contract translates the clauses of a function. named are the fields of result that have names of their own.
func (c *Catalog) Contract(scope Scope, params []*Variable, result *datatype.Type, named map[string][]string, requires, ensures []syntax.Expr, report func(diag.Finding)) *Contract {
	contract := &Contract{Params: params}
	t := c.Translator(scope, report)
	for _, v := range params {
		t.bound = append(t.bound, binding{v.Name, place(v)})
	}
	t.findTypes(requires...)
	contract.Requires = t.Assertion(requires...)
	contract.Logical, contract.Second, t.free.closed = t.free.variables, t.free.second, true
	if result != nil {
		contract.Result = &Variable{Name: "result", Type: result}
		t.bound = append(t.bound, binding{"result", place(contract.Result)})
	}
	for name, path := range named {
		o := place(contract.Result)
		if o.path = path; len(path) > 0 {
			o.typ = result.Fields[result.FieldIndex(path[0])].Type
		}
		t.bound = append(t.bound, binding{name, o})
	}
	contract.Ensures = t.Assertion(ensures...)
	return contract
}

// findTypes declares the free names of some formulas, with the types that their uses give them.
func (t *Translator) findTypes(formulas ...syntax.Expr) {
	if t.free == nil {
		t.free = &freeNames{}
	}
	t.probing = true
	t.Assertion(formulas...)
	t.probing, t.inlined = false, 0
}

// Names reports whether name is a logical variable of c, which may be nil.
func (c *Contract) Names(name string) bool {
	return c != nil && slices.ContainsFunc(c.Logical, func(v *Variable) bool { return v.Name == name })
}

// HasEndpoint reports whether c claims an endpoint.
func (c *Contract) HasEndpoint() bool { return c.Requires.HasEndpoint() || c.Ensures.HasEndpoint() }

// A Statement is an assertion or an invariant inside a function.
type Statement struct {
	*Assertion
	Names []*Variable // the program's variables that it mentions
}

// Statement translates formulas that may also name the logical variables of the contract around them.
// typeOf returns nil for a name that is no variable of the program's, and may return Untyped.
func (c *Catalog) Statement(outer Scope, formulas []syntax.Expr, around *Contract, typeOf func(string) *datatype.Type, report func(diag.Finding)) *Statement {
	s := &Statement{}
	lookup := func(name syntax.Name) (*Variable, *logic.Term, bool) {
		i, typ := slices.IndexFunc(s.Names, func(v *Variable) bool { return v.Name == name.Text }), typeOf(name.Text)
		if typ == nil && outer.Lookup != nil {
			return outer.Lookup(name)
		} else if typ == nil {
			return nil, nil, false
		} else if i < 0 {
			i, s.Names = len(s.Names), append(s.Names, &Variable{Name: name.Text, Type: typ})
		}
		return s.Names[i], nil, true
	}
	t := c.Translator(Scope{lookup, outer.Names}, report)
	if t.free = (&freeNames{closed: true}); around != nil {
		t.free.variables, t.free.second = around.Logical, around.Second
	}
	t.findTypes(formulas...)
	s.Assertion = t.Assertion(formulas...)
	for _, v := range s.Names {
		if v.Type == Untyped {
			t.settleByUse(v, formulas[0].Pos())
		}
	}
	return s
}

func (t *Translator) settleByUse(v *Variable, pos diag.Pos) {
	if whole, ok := v.Part(); ok && len(v.Parts) == 1 && datatype.OfSort(whole.Term.Sort) != nil {
		v.Type = datatype.OfSort(whole.Term.Sort)
	} else if v.Type = datatype.AnyType; len(v.Parts) > 0 {
		t.refuse(pos, "a formula that does not settle the type of "+v.Name+" is")
	}
}

// An Entailment claims that Right follows from Left, for all values of their free names.
type Entailment struct {
	Source
	Left, Right *Assertion
	Free        []*Variable
	Fixed       []*Pred // the second-order variables of Left; those of Right alone are instantiated
}

// Entailment translates an entail declaration.
func (c *Catalog) Entailment(decl *syntax.Entail, report func(diag.Finding)) *Entailment {
	e := &Entailment{Source: Source{syntax.ExprString(decl.Left) + " |- " + syntax.ExprString(decl.Right), decl.Start}}
	t := c.Translator(Scope{}, report)
	t.findTypes(decl.Left)
	e.Fixed = slices.Clone(t.free.second)
	t.findTypes(decl.Right)
	e.Left, e.Right, e.Free = t.Assertion(decl.Left), t.Assertion(decl.Right), t.free.variables
	if events := slices.Concat(e.Left.Orderings, e.Right.Orderings); len(events) > 0 {
		t.refuse(events[0].Pos, "an event in an entailment, which has no protocol, is")
	}
	return e
}
