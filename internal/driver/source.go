package driver

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// largestSource bounds a .mer file, in bytes.
const largestSource = 256 << 20

// parse reads a .mer file. The tree is nil if the file cannot be read.
func parse(path string) (*syntax.File, []diag.Finding) {
	text, err := read(path)
	if err != nil {
		if pathError, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathError.Err
		}
		return nil, []diag.Finding{diag.Findingf(diag.Syntax, diag.Start(path), "cannot read this file: %v", err)}
	}
	file, findings := syntax.Parse(&diag.File{Name: path, Text: text})
	for _, decl := range file.Decls {
		if decl, ok := decl.(*syntax.Import); ok {
			findings = append(findings, diag.Findingf(diag.Unsupported, decl.Start, "import is not supported"))
			file.Damaged = true
		}
	}
	return file, findings
}

func read(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	var text strings.Builder
	if n, err := io.Copy(&text, io.LimitReader(f, largestSource+1)); err != nil {
		return "", err
	} else if n > largestSource {
		return "", errors.New("it is larger than the limit of 256 MiB")
	}
	return text.String(), nil
}

// filesIn returns the files of a folder that have an extension.
func filesIn(dir, extension string) []string {
	entries, _ := os.ReadDir(dir) // none if dir is no folder
	var paths []string
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && filepath.Ext(name) == extension && !strings.HasPrefix(name, ".") {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths
}

// A source is a .mer file on its own, with its protocols resolved.
type source struct {
	file      *syntax.File
	types     *datatype.Declared
	protocols []*protocol.Protocol          // those without a fault, in order
	byName    map[string]*protocol.Protocol // nil for one that has a fault
}

// load resolves the protocols of a file, or only the one that is named. The source
// is nil if the file cannot be read.
func load(path, only string) (*source, []diag.Finding) {
	file, findings := parse(path)
	if file == nil {
		return nil, findings
	}
	types, typeFindings := datatype.Declare(file)
	findings = append(findings, typeFindings...)
	s := &source{file: file, types: types, byName: map[string]*protocol.Protocol{}}
	for _, decl := range file.Decls {
		decl, ok := decl.(*syntax.Protocol)
		if !ok {
			continue
		}
		name := decl.Name.Text
		if _, repeated := s.byName[name]; repeated {
			findings = append(findings, diag.Findingf(diag.Syntax, decl.Name.Start, "protocol %s is already declared", name))
		} else if s.byName[name] = nil; only == "" || only == name {
			p, faults := protocol.Resolve(decl, types)
			if s.byName[name], findings = p, append(findings, faults...); p != nil {
				s.protocols = append(s.protocols, p)
			}
		}
	}
	return s, findings
}

// lacks returns a finding if s has no protocol, or none of the given name.
func (s *source) lacks(only string) []diag.Finding {
	start := diag.Pos{File: s.file.Source, Line: 1, Column: 1}
	if _, found := s.byName[only]; found || s.file.Damaged || only == "" && len(s.byName) > 0 {
		return nil
	} else if only == "" {
		return []diag.Finding{diag.Findingf(diag.Syntax, start, "this file has no protocol")}
	}
	f := diag.Findingf(diag.Syntax, start, "this file has no protocol %s", only)
	f.Detail = diag.Suggest(only, slices.Collect(maps.Keys(s.byName)))
	return []diag.Finding{f}
}
