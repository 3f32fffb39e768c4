// Package ignore reads //mercurius:ignore directives, and silences the findings that they cover.
package ignore

import (
	"go/ast"
	"go/token"
	"regexp"
	"strings"

	"mercurius/internal/diag"
)

// A Directive covers the line that it ends. If it has a line to itself, it covers the line
// below its comment, and all of a function that starts there.
type Directive struct {
	pos         diag.Pos
	reason      string
	first, last int32 // the lines that it covers
	isUsed      bool
}

const prefix = "//mercurius:ignore"

// nearDirective also matches slips, but not an example that a tab sets off in a doc comment.
var nearDirective = regexp.MustCompile(`^(/[/*] *mercurius *: *)(\w+)`)

// Parse returns the directives of a file, and an error for each that is malformed.
func Parse(file *ast.File, locate func(token.Pos) diag.Pos) (directives []*Directive, malformed []diag.Finding) {
	var code *layout
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if !isMeant(comment.Text) {
				continue
			}
			d, failure := parseComment(comment.Text, locate(comment.Pos()))
			if failure != nil {
				malformed = append(malformed, *failure)
				continue
			}
			if code == nil {
				code = layoutOf(file, locate)
			}
			d.first, d.last = code.covered(d.pos, locate(group.End()))
			directives = append(directives, d)
		}
	}
	return directives, malformed
}

// isMeant reports whether a comment is an ignore directive, or just fails to be one.
func isMeant(comment string) bool {
	parts := nearDirective.FindStringSubmatch(comment)
	return parts != nil && (parts[2] == "ignore" || diag.Suggest(parts[2], []string{"ignore"}) != "")
}

func parseComment(comment string, pos diag.Pos) (*Directive, *diag.Finding) {
	if strings.Fields(comment)[0] != prefix {
		f := diag.Findingf(diag.Syntax, pos, "this is not a directive: one starts with exactly %s and a space", prefix)
		return nil, &f
	}
	reason := strings.TrimSpace(strings.TrimPrefix(comment, prefix))
	if strings.Trim(reason, "/ \t") == "" {
		f := diag.Findingf(diag.Syntax, pos, "an ignore directive needs a reason")
		f.Fix = "say why the finding is acceptable, as in " + prefix + " the process exits next"
		return nil, &f
	}
	return &Directive{pos: pos, reason: reason}, nil
}

// Filename returns the name of the file that d applies to, which a //line comment may have changed.
func (d *Directive) Filename() string { return d.pos.Filename() }

func (d *Directive) covers(pos diag.Pos) bool {
	return pos.Filename() == d.pos.Filename() && d.first <= pos.Line && pos.Line <= d.last
}

// A line is one of a file, as //line comments have it.
type line struct {
	file   string
	number int32
}

func lineOf(pos diag.Pos) line { return line{pos.Filename(), pos.Line} }

// A layout says what is on the lines of a file. It goes by the syntax, since a host may not have the text.
type layout struct {
	hasCode     map[line]bool
	functionEnd map[line]int32 // by the line on which a function starts
}

func layoutOf(file *ast.File, locate func(token.Pos) diag.Pos) *layout {
	l := &layout{map[line]bool{}, map[line]int32{}}
	ast.Inspect(file, func(node ast.Node) bool {
		switch node.(type) {
		case nil, *ast.CommentGroup:
			return false
		case *ast.FuncDecl, *ast.FuncLit:
			start := lineOf(locate(node.Pos()))
			l.functionEnd[start] = max(l.functionEnd[start], locate(node.End()).Line)
		}
		l.hasCode[lineOf(locate(node.Pos()))] = true
		l.hasCode[lineOf(locate(node.End()))] = true
		return true
	})
	return l
}

// covered returns the lines of a directive, whose group of comments ends at some place.
func (l *layout) covered(directive, groupEnd diag.Pos) (first, last int32) {
	if l.hasCode[lineOf(directive)] {
		return directive.Line, directive.Line
	}
	below := line{directive.Filename(), groupEnd.Line + 1}
	return below.number, max(below.number, l.functionEnd[below])
}
