package core

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/formula"
	"mercurius/internal/syntax"
)

func (u *unit) contract(f *Func, decl *syntax.Func) {
	isFaulty := f.Result == faulty || slices.ContainsFunc(f.Params, func(param *Value) bool { return param.Type == faulty })
	if len(decl.Requires)+len(decl.Ensures) > 0 && !isFaulty {
		f.Contract = u.library.Formulas.Contract(formula.Scope{}, f.Variables(), f.Result, nil, decl.Requires, decl.Ensures, u.report)
	}
}

// Variables returns f's parameters as a formula names them.
func (f *Func) Variables() (params []*formula.Variable) {
	for _, param := range f.Params {
		params = append(params, &formula.Variable{Name: param.Name, Type: param.Type})
	}
	return params
}

// isFormula reports whether e is more than a test that the program could run.
func (b *builder) isFormula(e syntax.Expr) bool {
	for part := range syntax.Parts(e) {
		switch part := part.(type) {
		case *syntax.Quantifier, *syntax.Fraction, *syntax.Endpoint, *syntax.Event:
			return true
		case *syntax.Binary:
			if part.Op == "|->" {
				return true
			}
		case *syntax.Call:
			if b.library.Formulas.Has(part.Func.Text) {
				return true
			}
		case *syntax.Name:
			if b.contract.Names(part.Text) && b.address(part.Text) == nil {
				return true
			}
		}
	}
	return false
}

// claim emits an instruction that holds the variables to some formulas.
func (b *builder) claim(instr Instr, formulas ...syntax.Expr) {
	typeOf := func(name string) *datatype.Type {
		address := b.address(name)
		if address == nil {
			return nil
		} else if typ := address.Type.Elem; typ != datatype.AnyType && typ != nilType && typ != faulty {
			return typ
		}
		return formula.Untyped
	}
	instr.Statement = b.library.Formulas.Statement(formula.Scope{Names: b.variables}, formulas, b.contract, typeOf, b.report)
	for _, v := range instr.Statement.Names {
		instr.Args = append(instr.Args, b.valueAs(&syntax.Name{At: syntax.At{Start: instr.Pos}, Text: v.Name}, v.Type))
	}
	b.emit(instr, nil)
}
