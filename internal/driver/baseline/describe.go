package baseline

import (
	"crypto/sha256"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/mod/modfile"

	"mercurius/internal/diag"
	"mercurius/internal/golang"
)

// sources has the files in which findings stand, by name.
type sources map[string]*source

type source struct {
	name      string   // the same in every checkout
	lines     []string // without comments
	functions []function
}

type function struct {
	name        string
	first, last int // lines
}

func (known sources) describe(f diag.Finding) record {
	if !f.Pos.Known() {
		return record{Kind: f.Kind}
	}
	s := known[f.Pos.Filename()]
	if s == nil {
		s = parseSource(f.Pos.File)
		known[f.Pos.Filename()] = s
	}
	line := int(f.Pos.Line)
	context := sha256.Sum256([]byte(s.neighbour(line, -1) + "\n" + s.neighbour(line, +1)))
	return record{Kind: f.Kind, File: s.name, Function: s.functionAt(line), Code: s.code(line), Context: fmt.Sprintf("%x", context[:4])}
}

// parseSource makes do with what can be parsed, since a //line comment may name a file in another language.
func parseSource(file *diag.File) *source {
	s := &source{name: portableName(file.Name)}
	fset := token.NewFileSet()
	syntax, _ := parser.ParseFile(fset, "", file.Text, parser.ParseComments|parser.SkipObjectResolution)
	place := func(pos token.Pos) token.Position { return fset.PositionFor(pos, false) }
	for _, decl := range syntax.Decls {
		if decl, ok := decl.(*ast.FuncDecl); ok {
			s.functions = append(s.functions, function{nameOf(decl), place(decl.Pos()).Line, place(decl.End()).Line})
		}
	}
	text := []byte(file.Text)
	for _, group := range syntax.Comments {
		for i := place(group.Pos()).Offset; i < place(group.End()).Offset; i++ {
			if text[i] != '\n' {
				text[i] = ' '
			}
		}
	}
	s.lines = strings.Split(strings.ToValidUTF8(string(text), "?"), "\n")
	return s
}

// portableName names a file by its module, or by its base name if it is in none.
func portableName(name string) string {
	full, _ := filepath.Abs(name)
	root := golang.ModuleRoot(filepath.Dir(full))
	below, err := filepath.Rel(root, full)
	if root == "" || err != nil {
		return filepath.Base(name)
	}
	goMod, _ := os.ReadFile(filepath.Join(root, "go.mod")) // without it, the path below the root still serves
	return path.Join(modfile.ModulePath(goMod), filepath.ToSlash(below))
}

// nameOf gives a method the name of its receiver's type, which is the first name in that expression.
func nameOf(decl *ast.FuncDecl) string {
	if decl.Recv.NumFields() > 0 {
		for node := range ast.Preorder(decl.Recv.List[0].Type) {
			if receiver, ok := node.(*ast.Ident); ok {
				return receiver.Name + "." + decl.Name.Name
			}
		}
	}
	return decl.Name.Name
}

func (s *source) functionAt(line int) string {
	for _, f := range s.functions {
		if f.first <= line && line <= f.last {
			return f.name
		}
	}
	return ""
}

func (s *source) code(line int) string {
	if line < 1 || line > len(s.lines) {
		return ""
	}
	return strings.Join(strings.Fields(s.lines[line-1]), " ")
}

// neighbour returns the nearest code in one direction that says more than that a block starts or ends.
func (s *source) neighbour(line, direction int) string {
	for line += direction; 1 <= line && line <= len(s.lines); line += direction {
		code := withoutSpace(s.code(line))
		if strings.Trim(code, "{}()") != "" && code != "gofunc(){" {
			return code
		}
	}
	return ""
}
