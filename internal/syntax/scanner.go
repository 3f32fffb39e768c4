package syntax

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"mercurius/internal/diag"
)

type tokenKind uint8

const (
	endToken  tokenKind = iota
	nameToken           // keywords too: only the parser can tell them apart
	numberToken
	runeToken
	stringToken
	symbolToken
	commentToken
	invalidToken // its text says what is wrong
)

type token struct {
	kind       tokenKind
	text       string
	start, end diag.Pos
}

// touches reports whether next follows t with nothing between them.
func (t token) touches(next token) bool { return t.end == next.start }

const byteOrderMark = "\uFEFF"

// A scanner cuts text into tokens. It has no effects, so a copy of it can look ahead.
type scanner struct {
	source    *diag.File
	offset    int
	text      string // all of source, or a part of one line
	line      int32
	lineStart int
}

func newScanner(source *diag.File) scanner {
	s := scanner{source: source, text: source.Text, line: 1}
	if strings.HasPrefix(source.Text, byteOrderMark) {
		s.offset = len(byteOrderMark)
	}
	return s
}

func (s *scanner) rest() string { return s.text[s.offset:] }

func (s *scanner) pos() diag.Pos {
	return diag.Pos{File: s.source, Line: s.line, Column: int32(s.offset-s.lineStart) + 1}
}

// take moves past n bytes, which may hold line ends, and returns them.
func (s *scanner) take(n int) string {
	text := s.rest()[:n]
	if last := strings.LastIndexByte(text, '\n'); last >= 0 {
		s.line += int32(strings.Count(text, "\n"))
		s.lineStart = s.offset + last + 1
	}
	s.offset += n
	return text
}

// takeWhile moves past the characters that belong, and returns them.
func (s *scanner) takeWhile(belongs func(rune) bool) string {
	for i, r := range s.rest() {
		if !belongs(r) {
			return s.take(i)
		}
	}
	return s.take(len(s.rest()))
}

func (s *scanner) skipSpace() {
	for ; s.offset < len(s.text); s.offset++ {
		switch c := s.text[s.offset]; {
		case c == '\n':
			s.line, s.lineStart = s.line+1, s.offset+1
		case c >= utf8.RuneSelf:
			s.takeWhile(isSpace)
			return
		case c != ' ' && c != '\t' && c != '\r':
			return
		}
	}
}

// takeInLine is take for bytes that hold no line end.
func (s *scanner) takeInLine(n int) string {
	s.offset += n
	return s.text[s.offset-n : s.offset]
}

func (s *scanner) name() string {
	n, composed := NameAt(s.rest())
	s.offset += n
	return composed
}

// NameAt returns the length of the letters, digits and accents that text starts with, and the
// name that they spell. A letter and its accent are one name whether or not they are one character.
func NameAt(text string) (n int, name string) {
	accented := false
	for n < len(text) {
		if c := text[n]; 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_' {
			n++
		} else if r, size := utf8.DecodeRuneInString(text[n:]); r >= utf8.RuneSelf && (isLetterOrDigit(r) || unicode.IsMark(r)) {
			n, accented = n+size, accented || unicode.IsMark(r)
		} else {
			break
		}
	}
	if accented {
		return n, norm.NFC.String(text[:n])
	}
	return n, text[:n]
}

// scan returns the next token, which may be a comment.
func (s *scanner) scan() token {
	s.skipSpace()
	start := s.pos()
	kind, text := s.lexeme()
	return token{kind, text, start, s.pos()}
}

// scanCode returns the next token that is not a comment.
func (s *scanner) scanCode() token {
	for {
		if t := s.scan(); t.kind != commentToken {
			return t
		}
	}
}

func (s *scanner) lexeme() (tokenKind, string) {
	rest := s.rest()
	switch r, _ := utf8.DecodeRuneInString(rest); {
	case rest == "":
		return endToken, ""
	case isLetter(r):
		return nameToken, s.name()
	case '0' <= r && r <= '9':
		// A dot never belongs to a number, as 2.1 is a label.
		return numberToken, s.takeWhile(isLetterOrDigit)
	case r == '"':
		return s.quoted(stringToken, `this string has no closing "`)
	case r == '\'':
		return s.quoted(runeToken, "this character has no closing '")
	case r == '`':
		return s.enclosed(stringToken, "`", "`", "this string has no closing `")
	case strings.HasPrefix(rest, "//"):
		return commentToken, s.takeWhile(func(r rune) bool { return r != '\n' })
	case strings.HasPrefix(rest, "/*"):
		return s.enclosed(commentToken, "/*", "*/", "this comment has no closing */")
	}
	return s.symbol()
}

// quoted scans a literal that has escapes and ends on its own line.
func (s *scanner) quoted(kind tokenKind, unclosed string) (tokenKind, string) {
	rest := s.rest()
	n := 1
	for escaped := false; n < len(rest) && rest[n] != '\n'; n++ {
		if rest[n] == rest[0] && !escaped {
			return kind, s.take(n + 1)
		}
		escaped = rest[n] == '\\' && !escaped
	}
	s.take(n)
	return invalidToken, unclosed
}

// enclosed scans a token that has no escapes and may span lines.
func (s *scanner) enclosed(kind tokenKind, opener, closer, unclosed string) (tokenKind, string) {
	n := strings.Index(s.rest()[len(opener):], closer)
	if n < 0 {
		s.take(len(s.rest()))
		return invalidToken, unclosed
	}
	return kind, s.take(len(opener) + n + len(closer))
}

// symbol scans the longest operator or punctuation mark. The language has no
// use for =>, & and |, but the parser can say what they were meant for.
func (s *scanner) symbol() (tokenKind, string) {
	rest := s.rest()
	if strings.HasPrefix(rest, "|->") {
		return symbolToken, s.takeInLine(3)
	}
	switch rest[:min(2, len(rest))] {
	case "->", "|-", "||", "&&", "==", "!=", "<=", ">=", ":=", "+=", "-=", "*=", "++", "--", "=>":
		return symbolToken, s.takeInLine(2)
	}
	if strings.IndexByte("(){}[];:,.@!?+-*/%<>=&|", rest[0]) >= 0 {
		return symbolToken, s.takeInLine(1)
	}
	r, size := utf8.DecodeRuneInString(rest)
	s.take(size)
	switch {
	case typeset[r] != "":
		return symbolToken, typeset[r]
	case r == utf8.RuneError && size == 1:
		return invalidToken, invalidUTF8
	case r < utf8.RuneSelf:
		return invalidToken, fmt.Sprintf("unexpected character %q", r)
	}
	return invalidToken, fmt.Sprintf("unexpected character %#U", r)
}

// typeset spells the symbols that come with text which is pasted from a paper.
var typeset = map[rune]string{'→': "->", '⟶': "->", '↦': "|->", '≤': "<=", '≥': ">=", '≠': "!=", '∧': "&&", '∨': "||", '¬': "!", '−': "-"}

const invalidUTF8 = "invalid UTF-8: save the file in that encoding"

func isSpace(r rune) bool {
	if r < utf8.RuneSelf {
		return r == ' ' || r == '\t' || r == '\n' || r == '\r'
	}
	return unicode.Is(unicode.Zs, r)
}

func isLetter(r rune) bool        { return r == '_' || unicode.IsLetter(r) }
func isLetterOrDigit(r rune) bool { return isLetter(r) || unicode.IsDigit(r) }

// trimLineEnds removes the blanks, and so the carriage returns, that end a comment's lines.
func trimLineEnds(comment string) string {
	lines := strings.Split(comment, "\n")
	for i, line := range lines {
		lines[i] = strings.TrimRightFunc(line, isSpace)
	}
	return strings.Join(lines, "\n")
}
