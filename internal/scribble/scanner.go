package scribble

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"mercurius/internal/diag"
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
	rest      string
	line      int32
	lineStart int // the length of rest where the line began
}

func newScanner(source *diag.File) scanner {
	return scanner{source: source, rest: source.Text, line: 1, lineStart: len(source.Text)}
}

func (s *scanner) pos() diag.Pos {
	return diag.Pos{File: s.source, Line: s.line, Column: int32(s.lineStart-len(s.rest)) + 1}
}

// skip moves past n bytes, which may hold line ends.
func (s *scanner) skip(n int) {
	if last := strings.LastIndexByte(s.rest[:n], '\n'); last >= 0 {
		s.line += int32(strings.Count(s.rest[:n], "\n"))
		s.lineStart = len(s.rest) - last - 1
	}
	s.rest = s.rest[n:]
}

// take returns the next n bytes, which hold no line end, as a token.
func (s *scanner) take(kind tokenKind, n int) token {
	t := token{word{s.pos(), s.rest[:n]}, kind}
	s.rest = s.rest[n:]
	return t
}

func (s *scanner) scan() token {
	for s.rest != "" {
		switch c := s.rest[0]; c {
		case ' ', '\t', '\r':
			s.rest = s.rest[1:]
		case '\n':
			s.rest = s.rest[1:]
			s.line, s.lineStart = s.line+1, len(s.rest)
		case '"', '\'':
			return s.quoted()
		case '(', '/':
			if !s.comment() {
				return s.take(symbolToken, 1)
			}
		default:
			if n := wordLength(s.rest); n > 0 {
				return s.take(wordToken, n)
			} else if ' ' < c && c <= '~' {
				return s.take(symbolToken, 1)
			}
			s.rareSpace()
		}
	}
	return s.take(endToken, 0)
}

// rareSpace moves past a character that begins no token, and so must be a space.
func (s *scanner) rareSpace() {
	r, size := utf8.DecodeRuneInString(s.rest)
	if r == utf8.RuneError && size == 1 {
		stop(diag.Syntax, s.pos(), "invalid UTF-8: save the file in that encoding")
	} else if !unicode.IsSpace(r) {
		stop(diag.Syntax, s.pos(), "unexpected character %#U", r)
	}
	s.skip(size)
}

func wordLength(text string) int {
	for i, r := range text {
		if !isWordCharacter(r) {
			return i
		}
	}
	return len(text)
}

func isWordCharacter(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_'
	}
	return unicode.IsLetter(r) || unicode.IsDigit(r)
}

func (s *scanner) quoted() token {
	quote := s.rest[:1]
	n := strings.IndexAny(s.rest[1:], quote+"\n") + 1
	if n == 0 || s.rest[n] == '\n' {
		stop(diag.Syntax, s.pos(), "this string has no closing %s", quote)
	}
	return s.take(stringToken, n+1)
}

// comment moves past a comment, if one starts here.
func (s *scanner) comment() bool {
	switch {
	case strings.HasPrefix(s.rest, "//"), strings.HasPrefix(s.rest, "(*)"):
		line, _, _ := strings.Cut(s.rest, "\n")
		s.skip(len(line))
	case strings.HasPrefix(s.rest, "/*"):
		s.enclosed("/*", "*/")
	case strings.HasPrefix(s.rest, "(*#"):
		s.pragmas()
	case strings.HasPrefix(s.rest, "(*"):
		s.nestingComment()
	default:
		return false
	}
	return true
}

func (s *scanner) enclosed(opener, closer string) string {
	inside, _, closed := strings.Cut(s.rest[len(opener):], closer)
	if !closed {
		stop(diag.Syntax, s.pos(), "this %s has no closing %s", opener, closer)
	}
	s.skip(len(opener) + len(inside) + len(closer))
	return inside
}

func (s *scanner) nestingComment() {
	for i, open := 0, 0; i+1 < len(s.rest); i++ {
		switch s.rest[i : i+2] {
		case "(*":
			if i++; !strings.HasPrefix(s.rest[i:], "*)") {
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
