package golang

import (
	"go/ast"
	"go/token"
	"regexp"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// A directive is one //mercurius: comment, with what it marks.
type directive struct {
	verb  word
	words []word

	fn    *ast.FuncDecl // the function that it marks, or that it stands in
	start token.Pos     // of the go statement or the call that it marks; none if it marks fn

	formula syntax.Expr // of a contract's clause or an invariant
	loop    ast.Stmt    // of an invariant
}

// A word is a part of a directive.
type word struct {
	text string
	pos  token.Pos
}

var (
	verbs = []string{"session", "role", "requires", "ensures", "invariant"}

	// scanVerbs are those of the directives that only scan reads.
	scanVerbs = []string{"ignore", "client"}

	// nearDirective also matches the slips that would silently leave code unverified.
	nearDirective = regexp.MustCompile(`^/[/*](\s*)(\w+)(\s*:\s*)(\w+)`)
	wordPattern   = regexp.MustCompile(`\S+`)
)

const directivePrefix = "//mercurius:"

// isForScan reports whether a comment is a directive that verify passes over.
func isForScan(comment string) bool {
	text, isDirective := strings.CutPrefix(comment, directivePrefix)
	return isDirective && slices.Contains(scanVerbs, wordPattern.FindString(text))
}

// slipFor returns the verb of the directive that a comment just fails to be, or "".
func slipFor(comment string) string {
	parts := nearDirective.FindStringSubmatch(comment)
	// A tab sets off an example in a doc comment.
	if parts == nil || strings.HasPrefix(comment, directivePrefix) && parts[3] == ":" || strings.Contains(parts[1], "\t") {
		return ""
	} else if slices.Contains(verbs, parts[4]) && (parts[2] == "mercurius" || diag.Suggest(parts[2], []string{"mercurius"}) != "") {
		return parts[4]
	}
	return ""
}

func (p *Package) directives() ([]*directive, []diag.Finding) {
	var directives []*directive
	var findings []diag.Finding
	for _, file := range p.files {
		for _, group := range file.Comments {
			for _, comment := range group.List {
				d, failure := p.parseDirective(comment)
				if d != nil {
					failure = p.attach(d, file, group)
				}
				if failure != nil {
					findings = append(findings, *failure)
				} else if d != nil {
					directives = append(directives, d)
				}
			}
		}
	}
	return directives, findings
}

func (p *Package) failure(pos token.Pos, detail, format string, args ...any) *diag.Finding {
	f := diag.Findingf(diag.Syntax, p.Pos(pos), format, args...)
	f.Detail = detail
	return &f
}

// parseDirective returns neither result for an ordinary comment, or for one of scan's directives.
func (p *Package) parseDirective(comment *ast.Comment) (*directive, *diag.Finding) {
	text, isDirective := strings.CutPrefix(comment.Text, directivePrefix)
	if verb := slipFor(comment.Text); verb != "" {
		return nil, p.failure(comment.Pos(), "did you mean "+directivePrefix+verb+"?", "this is not a directive: one starts with exactly %s", directivePrefix)
	} else if !isDirective || isForScan(comment.Text) {
		return nil, nil
	}
	whole := text
	text, _, _ = strings.Cut(text, "//")
	var words []word
	for _, at := range wordPattern.FindAllStringIndex(text, -1) {
		words = append(words, word{text[at[0]:at[1]], comment.Pos() + token.Pos(len(directivePrefix)+at[0])})
	}
	switch {
	case len(words) == 0:
		return nil, p.failure(comment.Pos(), "", "expected session, role, requires, ensures or invariant after %s", directivePrefix)
	case !slices.Contains(verbs, words[0].text):
		return nil, p.failure(words[0].pos, diag.Suggest(words[0].text, slices.Concat(verbs, scanVerbs)), "unknown directive %s", words[0].text)
	case words[0].text != "session" && words[0].text != "role":
		end := words[0].pos + token.Pos(len(words[0].text))
		formula, findings := syntax.ParseFormula(whole[int(end-comment.Pos())-len(directivePrefix):], p.Pos(end))
		if len(findings) > 0 {
			return nil, &findings[0]
		}
		return &directive{verb: words[0], formula: formula}, nil
	case len(words) == 1:
		return nil, p.failure(words[0].pos, "", "expected a name after %s", words[0].text)
	case words[0].text == "role" && len(words) > 2:
		return nil, p.failure(words[2].pos, "", "a role directive takes one name, as in TwoBuyer.S")
	}
	return &directive{verb: words[0], words: words[1:]}, nil
}

// attach finds what d marks: the function whose doc comment it is in, or the go
// statement or Go call on the line after its comment.
func (p *Package) attach(d *directive, file *ast.File, group *ast.CommentGroup) *diag.Finding {
	for _, decl := range file.Decls {
		fn, ok := decl.(*ast.FuncDecl)
		switch {
		case !ok || fn.Body == nil:
		case d.verb.text == "invariant":
			if d.fn, d.loop = fn, p.loopAt(fn, p.line(group.End())+1); d.loop != nil && fn.Pos() <= group.Pos() && group.End() <= fn.End() {
				return nil
			}
		case fn.Doc == group:
			d.fn = fn
			return nil
		case fn.Pos() <= group.Pos() && group.End() <= fn.End() && d.verb.text == "role":
			if d.fn, d.start = fn, p.threadStart(fn, p.line(group.End())+1); d.start.IsValid() {
				return nil
			}
		}
	}
	if d.verb.text == "invariant" {
		return p.failure(d.verb.pos, "", "an invariant directive must stand directly above a for statement")
	} else if d.verb.text != "role" {
		return p.failure(d.verb.pos, "", "a %s directive must stand directly above a function", d.verb.text)
	}
	return p.failure(d.verb.pos, "", "a role directive must stand directly above a function, a go statement or a wg.Go call")
}

func (p *Package) line(pos token.Pos) int { return p.fset.PositionFor(pos, false).Line }

// loopAt returns the first for statement on a line, or nil.
func (p *Package) loopAt(fn *ast.FuncDecl, line int) ast.Stmt {
	for node := range ast.Preorder(fn.Body) {
		switch node.(type) {
		case *ast.ForStmt, *ast.RangeStmt:
			if p.line(node.Pos()) == line {
				return node.(ast.Stmt)
			}
		}
	}
	return nil
}

// threadStart returns the position that go/ssa gives to the first go statement or Go call on a line.
func (p *Package) threadStart(fn *ast.FuncDecl, line int) token.Pos {
	for node := range ast.Preorder(fn.Body) {
		switch node := node.(type) {
		case *ast.GoStmt:
			if p.line(node.Pos()) == line {
				return node.Go
			}
		case *ast.CallExpr:
			if method, ok := node.Fun.(*ast.SelectorExpr); ok && method.Sel.Name == "Go" && p.line(node.Pos()) == line {
				return node.Lparen
			}
		}
	}
	return token.NoPos
}
