package syntax

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"unicode/utf8"
)

// intLit parses an integer in any of Go's bases. what ends the phrase "expected …".
func (p *parser) intLit(what string) *IntLit {
	if p.tok.kind != numberToken {
		p.failExpecting(what)
	}
	p.limitNumber()
	if p.next.text == "." && p.tok.touches(p.next) {
		p.fail(p.tok.start, "there are no floating-point numbers", "")
	}
	value, ok := new(big.Int).SetString(p.tok.text, 0)
	if !ok {
		p.fail(p.tok.start, p.tok.describe()+" is not an integer", "")
	}
	return &IntLit{At: p.here(), Value: value, Text: p.advance().text}
}

// limitNumber refuses a number so long that arithmetic on it would be slow.
func (p *parser) limitNumber() {
	if len(p.tok.text) > maxNumberLength {
		p.fail(p.tok.start, fmt.Sprintf("this number is too long: the limit is %d digits", maxNumberLength), "")
	}
}

// runeLit parses a character, which is an integer as in Go.
func (p *parser) runeLit() *IntLit {
	p.requireUTF8()
	value, _, rest, err := strconv.UnquoteChar(p.tok.text[1:], '\'')
	if err != nil || rest != "'" {
		p.fail(p.tok.start, "single quotes must hold exactly one character", "a string takes double quotes")
	}
	return &IntLit{At: p.here(), Value: big.NewInt(int64(value)), Text: p.advance().text}
}

func (p *parser) stringLit() *StringLit {
	p.requireUTF8()
	text := p.tok.text
	if text[0] == '`' {
		text = strings.ReplaceAll(text, "\r", "") // as Go does
	}
	value, err := strconv.Unquote(text)
	if err != nil {
		p.fail(p.tok.start, "this string has an invalid escape sequence", `write \\ for a backslash`)
	}
	return &StringLit{At: At{p.advance().start}, Value: value, Text: text}
}

func (p *parser) requireUTF8() {
	if !utf8.ValidString(p.tok.text) {
		p.fail(p.tok.start, invalidUTF8, "")
	}
}
