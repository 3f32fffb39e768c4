package gen

import (
	"cmp"
	"go/scanner"
	"go/token"
	"go/types"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A namespace is the Go names that are taken.
type namespace map[string]bool

// newNamespace takes what Go and the generated code give a meaning.
func newNamespace() namespace {
	n := namespace{"_": true, "main": true, "init": true}
	for _, name := range slices.Concat(importable, types.Universe.Names()) {
		n[name] = true
	}
	return n
}

// fresh takes the wanted name or, if it is not free, one with a suffix and then a number.
func (n namespace) fresh(wanted, suffix string) string {
	name := wanted
	for i := 1; n[name] || !token.IsIdentifier(name); i++ {
		if name = wanted + suffix; i > 1 {
			name += strconv.Itoa(i)
		}
	}
	n[name] = true
	return name
}

// unexported lowers the capitals that a name starts with, but for one that starts its next word.
func unexported(name string) string {
	letters := []rune(name)
	for i := 0; i < len(letters) && unicode.IsUpper(letters[i]); i++ {
		if i == 0 || i+1 == len(letters) || !unicode.IsLower(letters[i+1]) {
			letters[i] = unicode.ToLower(letters[i])
		}
	}
	return string(letters)
}

func capitalised(name string) string {
	letters := []rune(name)
	letters[0] = unicode.ToUpper(letters[0])
	return string(letters)
}

// words yields the names and keywords of Go or .mer text, outside its strings and comments, with their offsets.
func words(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		var s scanner.Scanner
		file := token.NewFileSet().AddFile("", -1, len(text))
		s.Init(file, []byte(text), nil, 0)
		for pos, kind, word := s.Scan(); kind != token.EOF; pos, kind, word = s.Scan() {
			if (kind == token.IDENT || kind.IsKeyword()) && !yield(file.Offset(pos), word) {
				return
			}
		}
	}
}

func vocabulary(text string) map[string]bool {
	used := map[string]bool{}
	for _, word := range words(text) {
		used[word] = true
	}
	return used
}

// A spelling gives new names to the types and fields that Go cannot declare under their own.
// It applies to every such word in the copy of the protocol, which so keeps its meaning.
type spelling map[string]string

func (s spelling) of(name string) string { return cmp.Or(s[name], name) }

func (s spelling) apply(text string) string {
	var out strings.Builder
	done := 0
	for offset, word := range words(text) {
		out.WriteString(text[done:offset] + s.of(word))
		done = offset + len(word)
	}
	return out.String() + text[done:]
}

// oneLine makes the protocol's text fit in a comment.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) || r == ' ' }), " ")
}
