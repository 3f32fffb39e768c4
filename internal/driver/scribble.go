package driver

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/scribble"
	"mercurius/internal/syntax"
	"mercurius/internal/textfile"
)

// IsScribble reports whether a path is a Scribble file, or a folder whose protocols are all in such files.
func IsScribble(path string) bool {
	return !slices.ContainsFunc(expand([]string{path}), func(file string) bool { return !scribble.IsFile(file) })
}

// protocolFilesIn returns the .mer files of a folder or, if it has none, its Scribble files.
func protocolFilesIn(dir string) []string {
	paths := filesIn(dir, ".mer")
	if len(paths) > 0 {
		return paths
	}
	for _, extension := range scribble.Extensions {
		paths = append(paths, filesIn(dir, extension)...)
	}
	return paths
}

func (o Options) loadScribble(path string) *source {
	translation, findings := scribble.Read(path, o.Scribble)
	if translation == nil {
		return (&source{bundle: &bundle{findings: findings, damaged: true}}).declared()
	}
	file := translation.File
	s := (&source{bundle: &bundle{decls: file.Decls, files: map[string]*syntax.File{path: file}}, file: file, translation: translation}).declared()
	s.library.Labels = translation.Labels
	for _, p := range s.translated(o.Protocol) {
		s.findings = append(s.findings, p.Refusal...)
	}
	return s
}

// translated returns the protocols of a Scribble file, or only the one of the given name.
func (s *source) translated(only string) []scribble.Protocol {
	if s.translation == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(s.translation.Protocols), func(p scribble.Protocol) bool { return only != "" && p.Name != only })
}

// continuations returns the further protocols that hold parts of those of a Scribble file.
func (s *source) continuations(only string) (protocols []*protocol.Protocol) {
	for _, p := range s.translated(only) {
		for _, name := range p.Continuations {
			if resolved := s.library.Resolve(name); resolved != nil {
				protocols = append(protocols, resolved)
			}
		}
	}
	return protocols
}

// calls reports whether one protocol calls another, directly or not. A translation has the calls filled in.
func (s *source) calls(from, to string) bool {
	if s.translation == nil {
		return s.library.Calls(from, to)
	}
	return slices.ContainsFunc(s.translation.Protocols, func(p scribble.Protocol) bool { return p.Name == from && slices.Contains(p.Calls, to) })
}

// reworded returns findings about s in the names of its own text.
func (s *source) reworded(findings []diag.Finding) []diag.Finding {
	if s.translation != nil {
		s.translation.Reword(findings)
	}
	return findings
}

// formatScribble prints a Scribble file as .mer text, unless that could get another verdict.
func (o Options) formatScribble(w io.Writer, path string, mode Layout) diag.Report {
	if mode.Write || mode.List {
		return o.leftAlone(path, "fmt has no layout for a Scribble file")
	}
	s := o.loadScribble(path)
	findings := s.faults()
	if len(findings) == 0 && len(s.library.Labels) > 0 {
		findings = o.lostInPrint(s)
	}
	if len(findings) == 0 {
		io.WriteString(w, syntax.Print(s.file))
	}
	return diag.Report{Findings: s.reworded(findings)}
}

// lostInPrint returns the faults of s that its .mer text would hide, since that cannot say that two types have one label.
func (o Options) lostInPrint(s *source) (findings []diag.Finding) {
	printed := (&source{bundle: &bundle{decls: s.decls}}).declared()
	for _, p := range s.protocols("") {
		if len(o.wellFormed(printed.library.Resolve(p.Name))) == 0 {
			findings = append(findings, o.wellFormed(p)...)
		}
	}
	return findings
}

// conversion returns the command that makes a .mer file with the meaning that a Scribble file has now.
func (o Options) conversion(path string) string {
	command := "mercurius fmt"
	if o.Scribble.Channels != scribble.Directed {
		command += " --channels " + o.Scribble.Channels.String()
	}
	for _, folder := range o.Scribble.ImportPath {
		command += " --import-path " + folder
	}
	return fmt.Sprintf("`%s %s > %s.mer`", command, path, strings.TrimSuffix(path, filepath.Ext(path)))
}

// leftAlone refuses to change a Scribble file.
func (o Options) leftAlone(path, reason string) diag.Report {
	f := diag.Findingf(diag.Syntax, diag.Start(textfile.Name(path)), "%s", reason)
	f.Fix = "convert it with " + o.conversion(path) + ", and work on that"
	return diag.Report{Findings: []diag.Finding{f}}
}
