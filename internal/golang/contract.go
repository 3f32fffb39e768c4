package golang

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// formulas returns those of the directives with a verb that mark the same thing as d.
func formulas(directives []*directive, d *directive, verb string) (all []syntax.Expr) {
	for _, other := range directives {
		if other.verb.text == verb && other.fn == d.fn && other.loop == d.loop {
			all = append(all, other.formula)
		}
	}
	return all
}

// declareFormulas translates every contract, and then every invariant, which may name a contract's variables.
func (u *Unit) declareFormulas(directives []*directive) (contracted []*ssa.Function) {
	for _, d := range directives {
		fn := u.function(d.fn)
		if d.formula == nil || d.loop != nil || slices.Contains(contracted, fn) {
			continue
		} else if contracted = append(contracted, fn); fn.TypeParams().Len() > 0 {
			u.refuse(d.verb.pos, "a contract on a generic function is not supported")
			continue
		}
		f, results, named := u.declare(fn), fn.Signature.Results(), map[string][]string{}
		for v := range results.Variables() {
			if v.Name() != "" && v.Name() != "_" && results.Len() > 1 {
				named[v.Name()] = []string{v.Name()}
			} else if v.Name() != "" && v.Name() != "_" {
				named[v.Name()] = nil
			}
		}
		f.Contract = u.library.Formulas.Contract(u.scopeAt(d.fn.Pos()), f.Variables(), f.Result, named,
			formulas(directives, d, "requires"), formulas(directives, d, "ensures"), u.report)
	}
	for _, d := range directives {
		if d.loop != nil && !slices.ContainsFunc(u.invariants, func(other *invariant) bool { return other.loop == d.loop }) {
			u.declareInvariant(d, formulas(directives, d, "invariant"))
		}
	}
	return contracted
}

func (u *Unit) objectAt(name string, pos token.Pos) types.Object {
	_, object := u.pkg.Types.Scope().Innermost(pos).LookupParent(name, pos)
	return object
}

// scopeAt gives a formula the constants that Go has at a position.
func (u *Unit) scopeAt(pos token.Pos) formula.Scope {
	lookup := func(name syntax.Name) (*formula.Variable, *logic.Term, bool) {
		switch object := u.objectAt(name.Text, pos).(type) {
		case *types.Const:
			if term := u.constant(ssa.NewConst(object.Val(), object.Type())).Term; term != nil {
				return nil, term, true
			}
		case *types.Var:
		default:
			return nil, nil, false
		}
		u.report(diag.Findingf(diag.Unsupported, name.Start, "%s is a package-level variable or a float, which is not supported in a formula", name.Text))
		return nil, nil, true
	}
	return formula.Scope{Lookup: lookup}
}
