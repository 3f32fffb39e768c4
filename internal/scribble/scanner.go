package scribble

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

type tokenKind uint8

const (
	endToken  tokenKind = iota
	wordToken           // keywords and numbers too
	stringToken
	symbolToken
)

type token struct {
	word
	kind tokenKind
}

// A scanner cuts text into tokens. It skips the comments of both dialects.
type scanner struct {
	source    *diag.File
	text      string
	offset    int
	line      int32
	lineStart int
}

func newScanner(source *diag.File) scanner {
	return scanner{source: source, text: source.Text, line: 1}
}

func (s *scanner) rest() string { return s.text[s.offset:] }

func (s *scanner) pos() diag.Pos {
	return diag.Pos{File: s.source, Line: s.line, Column: int32(s.offset-s.lineStart) + 1}
}

// skip moves past n bytes, which may hold line ends.
func (s *scanner) skip(n int) {
	if last := strings.LastIndexByte(s.rest()[:n], '\n'); last >= 0 {
		s.line += int32(strings.Count(s.rest()[:n], "\n"))
		s.lineStart = s.offset + last + 1
	}
	s.offset += n
}

// scan overwrites t with the next token. Returning one would cost a copy for each.
func (s *scanner) scan(t *token) {
	n := 0
	t.kind, n, t.text = s.measure()
	t.pos = s.pos()
	s.offset += n
}

// measure moves up to the next token, and returns its kind, its length and its text.
func (s *scanner) measure() (tokenKind, int, string) {
	for s.offset < len(s.text) {
		switch c := s.text[s.offset]; c {
		case ' ', '\t', '\r':
			s.offset++
		case '\n':
			s.offset++
			s.line, s.lineStart = s.line+1, s.offset
		case '"', '\'':
			n := s.quotedLength()
			return stringToken, n, s.rest()[:n]
		case '(', '/':
			if !s.comment() {
				return symbolToken, 1, s.rest()[:1]
			}
		default:
			if n, name := syntax.NameAt(s.rest()); n > 0 {
				return wordToken, n, name
			} else if ' ' < c && c <= '~' {
				return symbolToken, 1, s.rest()[:1]
			}
			s.rareSpace()
		}
	}
	return endToken, 0, ""
}

// rareSpace moves past a character that begins no token, and so must be a space.
func (s *scanner) rareSpace() {
	r, size := utf8.DecodeRuneInString(s.rest())
	if r == utf8.RuneError && size == 1 {
		stop(diag.Syntax, s.pos(), "invalid UTF-8: save the file in that encoding")
	} else if !unicode.IsSpace(r) {
		stop(diag.Syntax, s.pos(), "unexpected character %#U", r)
	}
	s.skip(size)
}

func (s *scanner) quotedLength() int {
	quote := s.rest()[:1]
	n := strings.IndexAny(s.rest()[1:], quote+"\n") + 1
	if n == 0 || s.rest()[n] == '\n' {
		stop(diag.Syntax, s.pos(), "this string has no closing %s", quote)
	}
	return n + 1
}

// comment moves past a comment, if one starts here.
func (s *scanner) comment() bool {
	switch {
	case strings.HasPrefix(s.rest(), "//"), strings.HasPrefix(s.rest(), "(*)"):
		line, _, _ := strings.Cut(s.rest(), "\n")
		s.skip(len(line))
	case strings.HasPrefix(s.rest(), "/*"):
		s.enclosed("/*", "*/")
	case strings.HasPrefix(s.rest(), "(*#"):
		s.pragmas()
	case strings.HasPrefix(s.rest(), "(*"):
		s.nestingComment()
	default:
		return false
	}
	return true
}

func (s *scanner) enclosed(opener, closer string) string {
	inside, _, closed := strings.Cut(s.rest()[len(opener):], closer)
	if !closed {
		stop(diag.Syntax, s.pos(), "this %s has no closing %s", opener, closer)
	}
	s.skip(len(opener) + len(inside) + len(closer))
	return inside
}

func (s *scanner) nestingComment() {
	for i, open := 0, 0; i+1 < len(s.rest()); i++ {
		switch s.rest()[i : i+2] {
		case "(*":
			if i++; !strings.HasPrefix(s.rest()[i:], "*)") {
				open++
			}
		case "*)":
			if i, open = i+1, open-1; open == 0 {
				s.skip(i + 1)
				return
			}
		}
	}
	stop(diag.Syntax, s.pos(), "this (* has no closing *)")
}

// pragmas moves past `(*# Name, Name: value #*)`. It admits those that are turned off, or only make nuscr print more.
func (s *scanner) pragmas() {
	pos := s.pos()
	for pragma := range strings.SplitSeq(s.enclosed("(*#", "#*)"), ",") {
		name, value, _ := strings.Cut(pragma, ":")
		if name = strings.TrimSpace(name); name != "" && name != "PrintUsage" && name != "ShowPragmas" && strings.TrimSpace(value) != "false" {
			stop(diag.Unsupported, pos, "the pragma %.40s is not supported, since it can change what a protocol means", name)
		}
	}
}
