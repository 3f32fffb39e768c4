package driver

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/scribble"
	"mercurius/internal/syntax"
	"mercurius/internal/textfile"
)

// A bundle is some .mer files, with all that they import.
type bundle struct {
	decls    []syntax.Decl
	files    map[string]*syntax.File // by real path; nil while a file's imports are being read
	form     textfile.Form           // of the last file that no import named
	damaged  bool                    // a declaration may be missing
	findings []diag.Finding
}

// bundleIn reads the .mer files of a folder.
func bundleIn(dir string) *bundle {
	b := &bundle{files: map[string]*syntax.File{}}
	for _, path := range filesIn(dir, ".mer") {
		b.include(path, nil)
	}
	return b
}

// Fingerprint writes all that a Go package in dir would read of .mer files.
func Fingerprint(w io.Writer, dir string) {
	b := bundleIn(dir)
	for _, path := range slices.Sorted(maps.Keys(b.files)) {
		source := b.files[path].Source
		fmt.Fprintf(w, "%q %q %q\n", dir, source.Name, source.Text)
	}
	for _, f := range b.findings {
		fmt.Fprintf(w, "%q %q %q\n", dir, f.Pos, f.Message)
	}
}

// include reads a file once, after its imports. from is the import that names it,
// if one does. The result is nil after a finding.
func (b *bundle) include(path string, from *syntax.Import) *syntax.File {
	key := textfile.Identity(path)
	if file, seen := b.files[key]; seen && file == nil {
		b.findings = append(b.findings, diag.Findingf(diag.Syntax, from.Start, "import cycle: %s imports this file, directly or not", from.Path))
		return nil
	} else if seen {
		return file
	}
	text, form, err := "", b.form, errors.New("it is not a plain file") // and to read it could take for ever
	if info, failure := os.Stat(path); from == nil || path != textfile.Stdin && (failure != nil || info.Mode().IsRegular()) {
		text, form, err = read(path)
	}
	if from == nil {
		b.form = form
	}
	if err != nil {
		f := unreadable(path, err)
		if from != nil {
			f = diag.Findingf(diag.Syntax, from.Start, "cannot read %s: %v", path, err)
		}
		b.findings, b.damaged = append(b.findings, f), true
		return nil
	}
	file, findings := syntax.Parse(&diag.File{Name: textfile.Name(path), Text: text})
	b.files[key], b.findings, b.damaged = nil, append(b.findings, findings...), b.damaged || file.Damaged
	for _, decl := range file.Decls {
		if decl, ok := decl.(*syntax.Import); ok && filepath.IsAbs(decl.Path) {
			b.include(decl.Path, decl)
		} else if ok {
			b.include(filepath.Join(filepath.Dir(path), decl.Path), decl)
		}
	}
	b.files[key], b.decls = file, append(b.decls, file.Decls...)
	return file
}

func unreadable(path string, err error) diag.Finding {
	return diag.Findingf(diag.Syntax, diag.Start(textfile.Name(path)), "cannot read this file: %v", err)
}

func unwritable(path string, err error) diag.Finding {
	return diag.Findingf(diag.Syntax, diag.Start(path), "cannot write this file: %v", err)
}

func reportOf(findings ...diag.Finding) diag.Report { return diag.Report{Findings: findings} }

func read(path string) (string, textfile.Form, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() && path != textfile.Stdin {
		if inside := protocolFilesIn(path); len(inside) > 0 {
			return "", textfile.Form{}, errors.New("it is a folder; name a file, such as " + inside[0])
		}
		return "", textfile.Form{}, errors.New("it is a folder with no .mer file")
	} else if hasExtension(path, ".go") {
		return "", textfile.Form{}, errors.New("only `mercurius verify`, `scan` and `run` take Go files")
	} else if err != nil && strings.HasSuffix(path, "...") {
		return "", textfile.Form{}, errors.New("only `mercurius verify` and `scan` take package patterns")
	}
	return textfile.Read(path)
}

// hasExtension ignores case, as the file systems of Windows and macOS do.
func hasExtension(path, extension string) bool {
	return strings.EqualFold(filepath.Ext(path), extension)
}

// filesIn returns the files of a folder that have an extension.
func filesIn(dir, extension string) []string {
	entries, _ := os.ReadDir(dir) // none if dir is no folder
	var paths []string
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && hasExtension(name, extension) && !strings.HasPrefix(name, ".") {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths
}

// A source is a .mer file outside any Go package, or a Scribble file.
type source struct {
	*bundle
	file    *syntax.File // nil if it cannot be read
	types   *datatype.Declared
	library *protocol.Library

	translation *scribble.Translation // nil unless it is a Scribble file that could be read
}

func (o Options) load(path string) *source {
	if scribble.IsFile(path) {
		return o.loadScribble(path)
	}
	s := &source{bundle: &bundle{files: map[string]*syntax.File{}}}
	s.file = s.include(path, nil)
	return s.declared()
}

// declared gives meaning to the declarations of s.
func (s *source) declared() *source {
	types, findings := datatype.Declare(s.decls)
	s.types, s.findings = types, append(s.findings, findings...)
	s.library = protocol.NewLibrary(s.decls, types)
	if s.library.Incomplete = s.damaged; !s.damaged {
		s.findings = append(s.findings, s.library.Formulas.CheckAll()...)
	}
	return s
}

// faults returns what is wrong with s, as far as it has been resolved.
func (s *source) faults() []diag.Finding {
	return diag.Sorted(slices.Concat(s.findings, s.library.Findings))
}

// names returns the name that is asked for if s has it, or with none, those of the file's own protocols.
func (s *source) names(only string) []string {
	var names []string
	if s.translation != nil {
		for _, p := range s.translated(only) {
			names = append(names, p.Name)
		}
		return names
	} else if only != "" && s.library.Has(only) {
		return []string{only}
	}
	for i := 0; only == "" && s.file != nil && i < len(s.file.Decls); i++ {
		if decl, ok := s.file.Decls[i].(*syntax.Protocol); ok {
			names = append(names, decl.Name.Text)
		}
	}
	return names
}

// protocols resolves the named protocols, and returns those without a fault.
func (s *source) protocols(only string) []*protocol.Protocol {
	var protocols []*protocol.Protocol
	for _, name := range s.names(only) {
		if !s.library.Has(name) {
			continue // its translation was refused
		} else if p := s.library.Resolve(name); p != nil {
			protocols = append(protocols, p)
		}
	}
	return protocols
}

// lacks returns a finding if s has no protocol, or none of the given name.
func (s *source) lacks(only string) []diag.Finding {
	if s.damaged || len(s.names(only)) > 0 {
		return nil
	}
	f := diag.Findingf(diag.Syntax, diag.Pos{File: s.file.Source, Line: 1, Column: 1}, "%s", strings.TrimSpace("this file has no protocol "+only))
	if only != "" {
		f.Detail = diag.Suggest(only, s.library.Names())
	}
	return []diag.Finding{f}
}

// principal returns the well-formed protocol that a command about one protocol means: the one that is
// named, or else the only one of the file that no other calls. It is nil after a finding.
func (o Options) principal(s *source) (*protocol.Protocol, []diag.Finding) {
	protocols := s.protocols(o.Protocol)
	if findings := append(s.faults(), s.lacks(o.Protocol)...); len(findings) > 0 {
		return nil, findings
	}
	all := protocols
	// Of protocols that call one another, the first stands for all.
	protocols = slices.DeleteFunc(slices.Clone(all), func(p *protocol.Protocol) bool {
		return slices.ContainsFunc(all, func(other *protocol.Protocol) bool {
			return other != p && s.calls(other.Name, p.Name) && (!s.calls(p.Name, other.Name) || other.Pos.Compare(p.Pos) < 0)
		})
	})
	if len(protocols) > 1 {
		f := diag.Findingf(diag.Syntax, protocols[1].Pos, "this file has several protocols, such as %s and %s", protocols[0].Name, protocols[1].Name)
		f.Fix = "pick one with --protocol"
		return nil, []diag.Finding{f}
	} else if findings := o.wellFormed(protocols[0]); len(findings) > 0 {
		return nil, s.reworded(findings)
	}
	return protocols[0], nil
}
