package gen

import (
	"slices"
	"strings"

	"mercurius/internal/syntax"
)

const copyName = "protocol.mer"

// copy returns the protocol as one file that stands alone beside the Go code.
func (g *generator) copy() string { return g.types.spelling.apply(declarations(g.Files)) }

func declarations(files []*syntax.File) string {
	var texts []string
	for _, file := range files {
		if kept := withoutPrograms(file); len(kept.Decls) > 0 {
			texts = append(texts, syntax.Print(kept))
		}
	}
	return strings.Join(texts, "\n")
}

// withoutPrograms drops a file's imports and its core program, with the comments on and in that.
func withoutPrograms(file *syntax.File) *syntax.File {
	kept := &syntax.File{Source: file.Source, Comments: slices.Clone(file.Comments)}
	for i, decl := range file.Decls {
		last := decl.Pos().Line
		switch decl := decl.(type) {
		case *syntax.Import:
			continue
		case *syntax.Protocol, *syntax.Struct, *syntax.Pred:
			kept.Decls = append(kept.Decls, decl)
			continue
		case *syntax.Func:
			last = decl.Body.End.Line
		}
		first := decl.Pos().Line
		for _, c := range slices.Backward(file.Comments) {
			if c.Start.Line == first-1 && (i == 0 || c.Start.Column == 1) {
				first--
			}
		}
		kept.Comments = slices.DeleteFunc(kept.Comments, func(c syntax.Comment) bool { return first <= c.Start.Line && c.Start.Line <= last })
	}
	return kept
}
