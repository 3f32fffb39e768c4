// Package diag holds positions and findings as data, and renders them.
package diag

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
)

// A File is a named source text.
type File struct {
	Name string
	Text string

	split sync.Once
	lines []string
}

// Line returns line n without its line end, or "" if there is none.
func (f *File) Line(n int) string {
	f.split.Do(func() { f.lines = strings.Split(f.Text, "\n") })
	if n < 1 || n > len(f.lines) {
		return ""
	}
	return strings.TrimSuffix(f.lines[n-1], "\r")
}

// A Pos is a place in a file. Both counts start at 1 and Column counts bytes,
// as in Go. The zero Pos is no place.
type Pos struct {
	File         *File
	Line, Column int32
}

// Start returns the first position of a file whose text is not at hand.
func Start(name string) Pos { return Pos{File: &File{Name: name}, Line: 1, Column: 1} }

// Known reports whether p is a place.
func (p Pos) Known() bool { return p.File != nil }

// Or returns p, or fallback if p is no place.
func (p Pos) Or(fallback Pos) Pos {
	if p.Known() {
		return p
	}
	return fallback
}

// Filename returns the name of p's file.
func (p Pos) Filename() string {
	if !p.Known() {
		return ""
	}
	return p.File.Name
}

func (p Pos) String() string { return fmt.Sprintf("%s:%d:%d", p.Filename(), p.Line, p.Column) }

// Short names p's line for use inside a sentence, as in "main.go:23".
func (p Pos) Short() string { return fmt.Sprintf("%s:%d", filepath.Base(p.Filename()), p.Line) }

// Compare orders positions by file, line and column.
func (p Pos) Compare(q Pos) int {
	return cmp.Or(cmp.Compare(p.Filename(), q.Filename()), cmp.Compare(p.Line, q.Line), cmp.Compare(p.Column, q.Column))
}
