package syntax

// The parser descends recursively, with the grammar rule above each function.
// In the rules [x] is an optional x, and {x} any number of them.
//
// No word is reserved. A word is a keyword where the tokens after it leave no
// other reading, and in just those places a near miss is taken for a misspelling.
//
// An error is of one of two sorts. If the intent is plain, the parser reports it
// and carries on as if the text were right. Otherwise it abandons the step,
// statement or declaration and skips to the next: see recovery.go.

import (
	"slices"
	"strings"

	"mercurius/internal/diag"
)

// The limits bound the height of the tree, so that later phases may recurse over it.
const (
	maxDepth        = 1000  // blocks, brackets and prefix operators inside each other
	maxLinks        = 20000 // operators, selectors and else-ifs in one statement
	maxNumberLength = 1000
	maxErrors       = 50
)

// Parse returns the tree of source and its syntax errors, in source order.
// The tree is safe to walk in spite of errors: what is broken is left out,
// and the Damaged fields say where.
func Parse(source *diag.File) (*File, []diag.Finding) {
	p := &parser{scanner: newScanner(source), file: &File{Source: source}}
	if nul := strings.IndexByte(source.Text, 0); nul >= 0 {
		p.scanner.take(nul - p.scanner.offset)
		p.stop(p.scanner.pos(), "not a text file: it holds a NUL byte")
		return p.file, p.findings
	}
	p.advance() // fills next
	p.advance()
	p.declarations()
	return p.file, diag.Sorted(p.findings)
}

// ParseFormula parses text, which starts at a position in some file, as one formula. It may end in a semicolon.
func ParseFormula(text string, start diag.Pos) (formula Expr, findings []diag.Finding) {
	p := &parser{scanner: scanner{source: start.File, text: text, line: start.Line, lineStart: 1 - int(start.Column)}, file: &File{}}
	p.advance()
	p.advance()
	p.attempt(func() {
		formula = p.expr(anywhere)
		if p.accept(";"); p.tok.kind != endToken {
			p.failExpecting("the end of the formula")
		}
	})
	return formula, p.findings
}

type parser struct {
	scanner         scanner // stands after next
	prev, tok, next token
	file            *File
	findings        []diag.Finding
	nesting

	damaged    bool // a part of this declaration was dropped
	unbalanced bool // a brace of this declaration was reported missing
	stopped    bool // the rest of the file is ignored
}

// A nesting says what encloses the current token.
type nesting struct {
	depth, links   int // count towards maxDepth and maxLinks
	parens, braces int // left open since the step or statement began
	place          place
}

// advance moves on by one token and returns the one it leaves.
func (p *parser) advance() token {
	switch p.tok.text {
	case "(":
		p.parens++
	case ")":
		p.parens = max(p.parens-1, 0)
	case "{":
		p.braces++
	case "}":
		p.braces = max(p.braces-1, 0)
	}
	p.prev, p.tok = p.tok, p.next
	for p.next = p.scanner.scan(); p.next.kind == commentToken; p.next = p.scanner.scan() {
		p.file.Comments = append(p.file.Comments, Comment{At{p.next.start}, trimLineEnds(p.next.text)})
	}
	if p.tok.kind == invalidToken {
		p.reportInvalid()
	}
	return p.prev
}

// afterNext returns the second token after the current one.
func (p *parser) afterNext() token {
	ahead := p.scanner
	return ahead.scanCode()
}

func (t token) is(texts ...string) bool { return slices.Contains(texts, t.text) }

func (p *parser) at(text string) bool { return p.tok.text == text }
func (p *parser) here() At            { return At{p.tok.start} }

// onNewLine reports whether a line ends between the last token and the current one.
func (p *parser) onNewLine() bool { return p.tok.start.Line > p.prev.end.Line }

func (p *parser) accept(text string) bool {
	if !p.at(text) {
		return false
	}
	p.advance()
	return true
}

// expect moves past a symbol that must stand here. where ends the phrase "expected ';' …".
func (p *parser) expect(symbol, where string) {
	if !p.accept(symbol) {
		p.failExpecting("'" + symbol + "' " + where)
	}
}

// name parses an identifier. what ends the phrase "expected …".
func (p *parser) name(what string) Name {
	if p.tok.kind != nameToken {
		p.failExpecting(what)
	}
	t := p.advance()
	return Name{At{t.start}, t.text}
}

// semicolon ends a construct. The construct survives if only the semicolon is missing.
func (p *parser) semicolon(construct string) {
	if p.accept(";") {
		return
	}
	p.reportExpected("';' after " + construct)
	complete := p.at("}") || p.tok.kind == endToken || p.onNewLine() && (p.tok.kind == nameToken || p.at("{"))
	if !complete {
		p.abandon()
	}
}

// list = [item {"," item} [","]]
//
// The list may be empty or end in a comma only before one of the closers, which it leaves.
func list[T any](p *parser, item func() T, closers ...string) []T {
	var items []T
	for !p.tok.is(closers...) {
		items = append(items, item())
		if !p.accept(",") {
			break
		}
	}
	return items
}

// descend enters a level of nesting, which ascend leaves.
func (p *parser) descend() {
	if p.depth++; p.depth > maxDepth {
		p.stop(p.tok.start, "nested too deeply: the limit is %d levels", maxDepth)
		p.abandon()
	}
}

func (p *parser) ascend() { p.depth-- }

// link counts one more link of a chain, which deepens the tree though the text is flat.
func (p *parser) link() {
	if p.links++; p.links > maxLinks {
		p.stop(p.tok.start, "too long a chain of operators or else-ifs: the limit is %d", maxLinks)
		p.abandon()
	}
}
