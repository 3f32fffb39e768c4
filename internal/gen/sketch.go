package gen

import (
	"fmt"
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// withSketchedStructs declares each struct that a formula writes out, as in j |-> Job{_}, and
// that no file declares. The protocol is resolved again, so that its formulas speak of the fields.
func (in Input) withSketchedStructs() (Input, *diag.Finding) {
	sketches := in.Protocol.Formulas().Sketches
	if len(sketches) == 0 {
		return in, nil
	}
	structs := &syntax.File{}
	for _, alike := range partition(sketches, func(c *syntax.Composite) string { return c.Type.Text }) {
		decl := &syntax.Struct{Name: syntax.Name{Text: alike[0].Type.Text}}
		for i, value := range alike[0].Fields {
			decl.Fields = append(decl.Fields, syntax.Field{Name: syntax.Name{Text: fmt.Sprint("field", i+1)}, Type: typeOfSample(value, decl.Name.Text)})
		}
		structs.Decls = append(structs.Decls, decl)
	}
	in.Files = append(slices.Clip(in.Files), structs)
	var decls []syntax.Decl
	for _, file := range in.Files {
		decls = append(decls, file.Decls...)
	}
	types, _ := datatype.Declare(decls) // the new structs are sound, and the others have been checked
	library := protocol.NewLibrary(decls, types)
	if in.Protocol = library.Resolve(in.Protocol.Name); in.Protocol == nil {
		f := diag.Findingf(diag.Unsupported, sketches[0].Pos(), "gen cannot tell the types of the fields of %s", sketches[0].Type.Text)
		f.Fix = "declare the struct"
		return in, &f
	}
	return in, nil
}

// typeOfSample guesses the type of a field of the named struct from a value for it.
func typeOfSample(value syntax.Expr, within string) syntax.Type {
	switch text := syntax.ExprString(value); {
	case text == "true" || text == "false":
		return syntax.Type{Name: "bool"}
	case text == "nil":
		return syntax.Type{Name: within, Pointer: true}
	case text[0] == '"' || text[0] == '`':
		return syntax.Type{Name: "string"}
	}
	return syntax.Type{Name: "int"}
}
