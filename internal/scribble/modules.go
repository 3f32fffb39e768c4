package scribble

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/textfile"
)

// A loader reads each file once, so modules may import one another, as Scribble allows.
type loader struct {
	folders  []string
	modules  []*module
	byPath   map[string]*module // by real path; nil for one that has a finding
	findings []diag.Finding
}

// loadModules returns the module of a file, and then all that it imports, directly or not.
func loadModules(path string, importPath []string) ([]*module, []diag.Finding) {
	l := &loader{byPath: map[string]*module{}}
	for _, folders := range importPath {
		l.folders = append(l.folders, filepath.SplitList(folders)...)
	}
	if len(l.folders) == 0 {
		l.folders = []string{"."}
	}
	l.read(path)
	for i := 0; i < len(l.modules); i++ {
		for _, line := range l.modules[i].imports {
			l.follow(line, l.modules[i])
		}
	}
	return l.modules, l.findings
}

func (l *loader) read(path string) *module {
	key := textfile.Identity(path)
	if m, seen := l.byPath[key]; seen {
		return m
	}
	l.byPath[key] = nil
	if text, _, err := textfile.Read(path); err != nil {
		l.fail(diag.Start(textfile.Name(path)), "cannot read this file: %v", err)
	} else if m, findings := parse(&diag.File{Name: textfile.Name(path), Text: text}); len(findings) > 0 {
		l.findings = append(l.findings, findings...)
	} else {
		l.byPath[key], l.modules = m, append(l.modules, m)
	}
	return l.byPath[key]
}

func (l *loader) follow(line *moduleImport, from *module) {
	name := line.name
	relative := filepath.Join(strings.Split(name.text, ".")...)
	path, found := l.find(relative)
	if !found {
		f := diag.Findingf(diag.Syntax, name.pos, "cannot find module %s", name.text)
		f.Detail = fmt.Sprintf("there is no %s.scr in %s", relative, strings.Join(l.folders, " or "))
		f.Fix = "name the folder that holds it with --import-path"
		l.findings = append(l.findings, f)
		return
	}
	switch line.module = l.read(path); {
	case line.module == from:
		l.fail(name.pos, "import cycle: module %s imports itself", name.text)
	case line.module != nil && line.module.name.text != "" && line.module.name.text != name.text:
		l.fail(name.pos, "%s holds module %s, and not %s", path, line.module.name.text, name.text)
	}
}

func (l *loader) find(relative string) (path string, found bool) {
	for _, folder := range l.folders {
		for _, extension := range Extensions {
			path = filepath.Join(folder, relative+extension)
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				return path, true
			}
		}
	}
	return "", false
}

func (l *loader) fail(pos diag.Pos, format string, args ...any) {
	l.findings = append(l.findings, diag.Findingf(diag.Syntax, pos, format, args...))
}
