package golang

import (
	"go/token"
	"os"
	"path/filepath"
	"sync"

	"mercurius/internal/diag"
)

// A fileSet turns Go's positions into those of findings. It is safe for concurrent use.
type fileSet struct {
	fset    *token.FileSet
	overlay map[string][]byte

	mutex   sync.Mutex
	sources map[string]*diag.File
}

// read returns the text of a file, from the overlay if that has it.
func (s *fileSet) read(path string) ([]byte, error) {
	if text, ok := s.overlay[path]; ok {
		return text, nil
	}
	return os.ReadFile(path)
}

// Pos returns the place of pos, or no place.
func (s *fileSet) Pos(pos token.Pos) diag.Pos {
	if !pos.IsValid() {
		return diag.Pos{}
	}
	at := s.fset.Position(pos)
	return s.at(at.Filename, at.Line, at.Column)
}

func (s *fileSet) at(path string, line, column int) diag.Pos {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.sources[path] == nil {
		text, _ := s.read(path) // without it, findings only lack their source line
		s.sources[path] = &diag.File{Name: relative(path), Text: string(text)}
	}
	return diag.Pos{File: s.sources[path], Line: int32(max(line, 1)), Column: int32(max(column, 1))}
}

// relative shortens a path inside the working directory.
func relative(path string) string {
	if dir, err := os.Getwd(); err == nil {
		if short, err := filepath.Rel(dir, under(dir, path)); err == nil && filepath.IsLocal(short) {
			return short
		}
	}
	return path
}
