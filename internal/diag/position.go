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
	Text string `json:"-"` // a stored report has only the name

	mutex sync.Mutex
	ends  []int // of the lines that have been asked for, and those before them
}

// Line returns line n without its line end, or "" if there is none.
func (f *File) Line(n int) string {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.ends == nil {
		f.ends = []int{-1}
	}
	for start := f.ends[len(f.ends)-1] + 1; len(f.ends) <= n && start <= len(f.Text); start = f.ends[len(f.ends)-1] + 1 {
		line, _, _ := strings.Cut(f.Text[start:], "\n")
		f.ends = append(f.ends, start+len(line))
	}
	if n < 1 || n >= len(f.ends) {
		return ""
	}
	return strings.TrimSuffix(f.Text[f.ends[n-1]+1:f.ends[n]], "\r")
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
