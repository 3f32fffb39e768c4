package syntax

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
)

// report records an error. A second one at the same place would be its echo.
func (p *parser) report(pos diag.Pos, message, detail string) {
	if p.stopped || slices.ContainsFunc(p.findings, func(f diag.Finding) bool { return f.Pos == pos }) {
		return
	}
	if len(p.findings) == maxErrors-1 {
		message += " (too many errors: the rest of the file was not read)"
		p.ignoreRest()
	}
	p.findings = append(p.findings, diag.Finding{Kind: diag.Syntax, Pos: pos, Message: message, Detail: detail})
}

// fail reports an error and abandons the construct.
func (p *parser) fail(pos diag.Pos, message, detail string) {
	p.report(pos, message, detail)
	p.abandon()
}

// stop reports an error after which nothing more is read.
func (p *parser) stop(pos diag.Pos, format string, args ...any) {
	p.report(pos, fmt.Sprintf(format, args...), "")
	p.ignoreRest()
}

func (p *parser) ignoreRest() {
	p.stopped, p.file.Damaged = true, true
	p.scanner.take(len(p.scanner.rest()))
	p.tok = p.scanner.scan()
	p.next = p.tok
}

// reportInvalid reports what the scanner refused, unless the line has an error already.
func (p *parser) reportInvalid() {
	if n := len(p.findings); n == 0 || p.findings[n-1].Pos.Line != p.tok.start.Line {
		p.report(p.tok.start, p.tok.text, "")
	}
}

// reportFound reports that the current token is not what was expected.
func (p *parser) reportFound(pos diag.Pos, expected, detail string) {
	if p.tok.kind != invalidToken && p.prev.kind != invalidToken {
		p.report(pos, "expected "+expected+", found "+p.tok.describe(), detail)
	}
}

// reportExpected reports that something is missing. If the line ends first, the fault is on that line.
func (p *parser) reportExpected(expected string) {
	if p.onNewLine() || p.tok.kind == endToken {
		p.reportFound(p.prev.end, expected, "")
		return
	}
	detail := ""
	if p.prev.text == "chan" && p.tok.kind == nameToken {
		detail = plainChan
	}
	p.reportFound(p.tok.start, expected, detail)
}

const plainChan = "a channel's type is just chan: the protocol says what it carries"

func (p *parser) failExpecting(expected string) {
	p.reportExpected(expected)
	p.abandon()
}

// failToStart abandons a construct whose very first token is wrong.
func (p *parser) failToStart(expected, detail string) {
	p.reportFound(p.tok.start, expected, detail)
	p.abandon()
}

// mistakenFor reports that the current token stands for another, and moves past it.
func (p *parser) mistakenFor(meant, where string) {
	p.reportFound(p.tok.start, "'"+meant+"' "+where, "did you mean "+meant+"?")
	p.advance()
}

// keyword moves past one of the keywords, or a misspelling of one, and returns
// the keyword. If there is neither it returns "". Call it only where a plain
// name would be an error.
func (p *parser) keyword(keywords ...string) string {
	if p.tok.is(keywords...) {
		return p.advance().text
	}
	meant, suggestion := p.tok.misspells(keywords...)
	if meant != "" {
		p.reportFound(p.tok.start, "'"+meant+"'", suggestion)
		p.advance()
	}
	return meant
}

// misspells returns the keyword that t is a near miss for, if any, and the question to ask.
func (t token) misspells(keywords ...string) (meant, suggestion string) {
	if t.kind != nameToken {
		return "", ""
	}
	if suggestion = diag.Suggest(t.text, keywords); suggestion != "" {
		for _, keyword := range keywords {
			if diag.Suggest(t.text, []string{keyword}) == suggestion {
				return keyword, suggestion
			}
		}
	}
	return "", ""
}

// describe names t in a message.
func (t token) describe() string {
	const longest = 40
	switch t.kind {
	case endToken:
		return "the end of the file"
	case stringToken:
		return "a string"
	case runeToken:
		return "a character"
	}
	if clipped := fmt.Sprintf("%.*s", longest, t.text); clipped != t.text {
		return "'" + clipped + "…'"
	}
	return "'" + t.text + "'"
}
