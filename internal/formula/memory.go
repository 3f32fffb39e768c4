package formula

import (
	"cmp"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// A cell is a struct that a formula has claimed, with a variable for its content.
type cell struct {
	address *logic.Term
	content *Variable
}

func (t *Translator) pointsTo(a *Assertion, claim *Claim, e *syntax.Binary) {
	var typ *datatype.Type
	if written, ok := e.Y.(*syntax.Composite); ok && !written.New {
		typ = t.typeOf(written)
	} else if o := t.operand(e.X); isBlank(e.Y) && o.typ != nil && o.typ.Kind == datatype.Pointer {
		typ = o.typ.Elem
	} else if isBlank(e.Y) {
		t.fail(e.Y.Pos(), "%s is not known to be a pointer, so write its struct out, as in Node{_, _}", syntax.ExprString(e.X))
		return
	} else {
		t.fail(e.Y.Pos(), "expected a struct such as Node{v, _} after |->")
		return
	}
	pointer := &datatype.Type{Name: "*" + typ.Name, Kind: datatype.Pointer, Elem: typ}
	if declared, _ := t.types.Lookup(syntax.Type{Name: typ.Name, Pointer: true}); declared != nil && declared.Elem == typ {
		pointer = declared
	}
	content := &Variable{Name: syntax.ExprString(e.X), Type: typ}
	claim.Args = []*logic.Term{t.value(a, e.X, pointer)}
	switch typ.Kind {
	case datatype.Struct:
		t.fields(a, content, nil, typ, e.Y)
	case datatype.Undeclared:
		t.Undeclared = append(t.Undeclared, diag.Findingf(diag.Syntax, e.Y.Pos(), "struct %s is not declared", typ))
		if written, ok := e.Y.(*syntax.Composite); ok {
			t.Sketches = append(t.Sketches, written)
		}
	default:
		t.fail(e.Y.Pos(), "%s is not a struct", typ)
	}
	claim.Pred = t.Memory(typ)
	for _, leaf := range claim.Pred.Leaves {
		part, _ := content.Part(leaf.Path...)
		sort, _ := leaf.Type.Sort()
		claim.Args = append(claim.Args, cmp.Or(part.Term, logic.NewVar("faulty", sort)))
	}
	a.Claims, t.cells = append(a.Claims, claim), append(t.cells, cell{claim.Args[0], content})
}

func (t *Translator) typeOf(written *syntax.Composite) *datatype.Type {
	return t.lookupType(syntax.Type{At: written.Type.At, Name: written.Type.Text})
}

// fields gives content the terms that e writes for the field at path.
func (t *Translator) fields(a *Assertion, content *Variable, path []string, typ *datatype.Type, e syntax.Expr) {
	followed := leaves(typ, nil)
	written, isComposite := e.(*syntax.Composite)
	switch {
	case isComposite && (typ.Kind != datatype.Struct || t.typeOf(written) != typ):
		t.fail(e.Pos(), "%s is needed here", typ)
	case isComposite && len(written.Fields) != len(typ.Fields):
		t.fail(e.Pos(), "%s has %s, but this gives %d", typ, diag.Count(len(typ.Fields), "field"), len(written.Fields))
	case isComposite:
		for i, field := range typ.Fields {
			t.fields(a, content, append(slices.Clip(path), field.Name), field.Type, written.Fields[i])
		}
	case isBlank(e) || len(followed) == 1 && typ.Kind != datatype.Struct:
		for _, leaf := range followed {
			part := Part{slices.Concat(path, leaf.Path), t.value(a, e, leaf.Type)}
			if content.Parts = append(content.Parts, part); isBlank(e) {
				part.Term.Name = content.Name + "." + strings.Join(part.Path, ".")
			}
		}
	default:
		t.refuse(e.Pos(), "a value other than _ for a field of type "+typ.Name+" is")
	}
}

// Memory returns the resource for a struct of the type.
func (c *Catalog) Memory(typ *datatype.Type) *Pred {
	if c.memory[typ] == nil {
		c.memory[typ] = &Pred{Name: typ.Name, Kind: Memory, Struct: typ, Leaves: leaves(typ, nil), Roots: []int{0}}
	}
	return c.memory[typ]
}

func leaves(typ *datatype.Type, path []string) (all []Leaf) {
	if _, ok := typ.Sort(); ok {
		return []Leaf{{path, typ}}
	}
	for _, field := range typ.Fields {
		all = append(all, leaves(field.Type, append(slices.Clip(path), field.Name))...)
	}
	return all
}
