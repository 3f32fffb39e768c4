package syntax

import (
	"fmt"

	"mercurius/internal/diag"
)

// A blockKind says whether a word such as "and" may follow a block.
type blockKind bool

const (
	lone blockKind = false
	arm  blockKind = true
)

// braced = "{" {item} "}" [";"]
//
// It leaves broken items out, and also returns the places of the braces.
func braced[T any](p *parser, kind blockKind, item func() T) (items []T, start, end diag.Pos) {
	outer := p.nesting
	defer func() { p.nesting = outer }()
	p.descend()
	inner := nesting{depth: p.depth, links: p.links}
	start = p.openBlock()
	for !p.at("}") {
		if p.tok.kind == endToken || p.atDeclaration() || kind == arm && p.atNextArm() {
			p.reportUnclosed(start)
			return items, start, p.prev.end
		}
		p.nesting = inner
		first := p.tok
		if !p.attempt(func() { items = append(items, item()) }) {
			p.skipItem(first, func() { braced(p, lone, item) })
		}
	}
	end = p.advance().start
	p.accept(";")
	return items, start, end
}

// openBlock moves past a brace, or takes one for granted at the end of a line.
func (p *parser) openBlock() diag.Pos {
	if p.at("{") {
		return p.advance().start
	}
	p.reportExpected("'{'")
	p.damaged, p.unbalanced = true, true
	if !p.onNewLine() {
		p.abandon()
	}
	return p.prev.end
}

func (p *parser) reportUnclosed(start diag.Pos) {
	if !p.unbalanced {
		p.reportExpected(fmt.Sprintf("'}' to close the '{' of line %d", start.Line))
	}
	p.damaged, p.unbalanced = true, true
}

func (p *parser) atNextArm() bool { return p.next.text == "{" && p.tok.is("and", "or", "else") }

// atUnjoinedBlock reports whether "} {" stands on one line. To read that as two
// blocks in sequence would let a forgotten word change the meaning in silence.
func (p *parser) atUnjoinedBlock() bool { return p.prev.text == "}" && p.at("{") && !p.onNewLine() }

// refuseStrayArm fails at an arm that has nothing to belong to.
func (p *parser) refuseStrayArm() {
	if p.atNextArm() {
		owner := map[string]string{"and": "par", "or": "choice", "else": "if"}[p.tok.text]
		p.fail(p.tok.start, fmt.Sprintf("this '%s' has no '%s' before it", p.tok.text, owner), "")
	}
}

// arms = block joiner block {joiner block}
//
// The keyword has been read. If there is but one block, arms reports that and returns it.
func arms[T any](p *parser, at At, keyword string, block func(blockKind) T) []T {
	joiner, parts := "and", "arms"
	if keyword == "choice" {
		joiner, parts = "or", "branches"
	}
	blocks := []T{block(arm)}
	between := fmt.Sprintf("between the %s of '%s'", parts, keyword)
	for p.acceptJoiner(joiner, between) {
		blocks = append(blocks, block(arm))
	}
	if len(blocks) == 1 && !p.unbalanced {
		p.report(at.Start, fmt.Sprintf("'%s' needs two or more %s", keyword, parts),
			fmt.Sprintf("write %s { … } %s { … }", keyword, joiner))
		p.damaged = true
	}
	return blocks
}

// acceptJoiner moves past the word between two arms, or a slip for it.
func (p *parser) acceptJoiner(joiner, between string) bool {
	switch {
	case p.at(joiner) && (p.next.text == "{" || p.next.kind == nameToken):
		p.advance()
		return true
	case p.atUnjoinedBlock():
		p.reportExpected("'" + joiner + "' " + between)
		return true
	case p.next.text != "{" || p.tok.is("any", "for"): // each is one letter from a joiner
		return false
	case p.tok.is("and", "or", "else", "&&", "||", ","):
		p.mistakenFor(joiner, between)
		return true
	}
	return p.keyword(joiner) != ""
}

// A braceGroup is what a look ahead from an opening brace shows.
// All is zero if the group is too long to tell.
type braceGroup struct {
	holdsStatements       bool
	closer, after, second token // the closing brace and the two tokens after it
}

// lookPastBraces looks from the current brace to its partner. The distance is
// bounded, or nested blocks would take quadratic time.
func (p *parser) lookPastBraces() braceGroup {
	const farthest = 200
	ahead, t := p.scanner, p.next
	braces, parens := 1, 0
	for range farthest {
		switch t.text {
		case "(":
			parens++
		case ")":
			parens--
		case "{":
			braces++
		case "}":
			if braces--; braces == 0 {
				return braceGroup{closer: t, after: ahead.scanCode(), second: ahead.scanCode()}
			}
		case ";":
			if parens == 0 {
				return braceGroup{holdsStatements: true}
			}
		}
		t = ahead.scanCode()
	}
	return braceGroup{}
}
