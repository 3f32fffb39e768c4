package golang

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"go/ast"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/program/model"
)

// A listing is what the go command says of a package.
type listing struct {
	ImportPath string
	Dir        string
	DepOnly    bool // no pattern names it
	Standard   bool
	ForTest    string // the package for whose tests this variant is built
	Export     string // the file of its export data
	BuildID    string // a hash of its files, the compiler, the build's settings and its imports' compiled form

	GoFiles, CgoFiles, SFiles []string
	CompiledGoFiles           []string // with cgo's output in place of its input

	ImportMap map[string]string // the paths that mean another, because of vendoring
	Imports   []string
	Deps      []string // all that it imports, directly or not
	Module    *module
	Error     *struct{ Pos, Err string }

	syntax []*ast.File // its files, if a host has parsed them
}

const listingFields = "ImportPath,Dir,DepOnly,Standard,ForTest,Export,BuildID,Imports,GoFiles,CgoFiles,SFiles,CompiledGoFiles,ImportMap,Deps,Module,Error"

type module struct {
	Path, Version, GoVersion string
	Main                     bool
	Replace                  *module
}

// list returns the packages that the patterns name and all that they import, each
// after its imports. It runs the go command once, where go/packages needs three runs.
func list(dir string, patterns []string, flags ...string) ([]*listing, error) {
	args := []string{"list", "-e", "-deps", "-compiled", "-buildvcs=false", "-pgo=off", "-json=" + listingFields}
	out, err := goCommand(dir, slices.Concat(args, flags, []string{"--"}, patterns)...)
	var listings []*listing
	for decoder := json.NewDecoder(bytes.NewReader(out)); err == nil && decoder.More(); {
		listings = append(listings, new(listing))
		err = decoder.Decode(listings[len(listings)-1])
	}
	return listings, err
}

// list lists packages with their export data.
func (c Config) list(dir string, patterns []string) ([]*listing, error) {
	flags := []string{"-export"}
	if c.Tags != "" {
		flags = append(flags, "-tags", c.Tags)
	}
	if c.Tests {
		flags = append(flags, "-test")
	}
	if len(c.Overlay) == 0 {
		return list(dir, patterns, flags...)
	}
	scratch, err := os.MkdirTemp("", "mercurius")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	index, copies, err := writeOverlay(scratch, c.Overlay)
	if err != nil {
		return nil, err
	}
	listings, err := list(dir, patterns, append(flags, "-overlay", index)...)
	for _, l := range listings {
		l.restorePaths(copies)
	}
	return listings, err
}

// writeOverlay writes the files for the go command's -overlay. It returns the one
// that lists the others, and those by the paths that they stand in for.
func writeOverlay(dir string, overlay map[string][]byte) (index string, copies map[string]string, err error) {
	copies = map[string]string{}
	for path, text := range overlay {
		copies[path] = filepath.Join(dir, strconv.Itoa(len(copies))+"-"+filepath.Base(path))
		if err := os.WriteFile(copies[path], text, 0o600); err != nil {
			return "", nil, err
		}
	}
	text, err := json.Marshal(struct{ Replace map[string]string }{copies})
	if err != nil {
		return "", nil, err
	}
	index = filepath.Join(dir, "overlay.json")
	return index, copies, os.WriteFile(index, text, 0o600)
}

// restorePaths puts the user's files into l's error where the compiler has named their copies.
// It may give a copy by a relative path, but that still ends in the copy's folder and name.
func (l *listing) restorePaths(copies map[string]string) {
	if l.Error == nil {
		return
	}
	for path, copied := range copies {
		tail := filepath.Join(filepath.Base(filepath.Dir(copied)), filepath.Base(copied))
		mention := regexp.MustCompile(`(?m)^[^\t\n]*?` + regexp.QuoteMeta(tail))
		l.Error.Pos = mention.ReplaceAllLiteralString(l.Error.Pos, path)
		l.Error.Err = mention.ReplaceAllLiteralString(l.Error.Err, path)
	}
}

// MainModules returns the folder of the module around the working directory, or
// those of its workspace.
func MainModules() ([]string, error) {
	out, err := goCommand("", "list", "-m", "-f", "{{.Dir}}")
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' }), err
}

func goCommand(dir string, args ...string) ([]byte, error) {
	command := exec.Command("go", args...)
	command.Dir = dir
	out, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = errors.New(cmp.Or(string(exit.Stderr), exit.Error()))
	}
	return out, err
}

// errgroup starts goroutines for so many programs that it is followed wherever it comes from.
const errgroup = "golang.org/x/sync/errgroup"

// follows reports whether the source of dep is read when l is verified. That is so
// for what the user edits. Export data, which is ten times faster, serves for the rest.
func (l *listing) follows(dep *listing) bool {
	if dep.ImportPath == errgroup || strings.HasSuffix(dep.ImportPath, "/vendor/"+errgroup) {
		return true
	}
	m := dep.Module
	return m != nil && (m.Main || m.Replace != nil && m.Replace.Version == "" || l.Module != nil && l.Module.Path == m.Path)
}

// lowLevel lists the parts of the standard library that have a model, or whose source only leads into the runtime.
var lowLevel = []string{
	"context", "crypto", "errors", "fmt", "internal", "iter", "log", "math", "os", "reflect", "runtime",
	"strconv", "sync", "syscall", "testing", "time", "unicode", "unique", "unsafe", "vendor", "weak",
}

// isFollowable reports whether a search could learn anything from the source of a library.
func (l *listing) isFollowable() bool {
	top, _, _ := strings.Cut(l.ImportPath, "/")
	return !l.Standard || !slices.Contains(lowLevel, top) && !slices.Contains(model.Paths, l.ImportPath)
}

// path returns the full name of one of l's files.
func (l *listing) path(file string) string { return under(l.Dir, file) }

func under(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// locate runs the go command inside a folder that is named, so that the folder
// may belong to another module, or to none.
func locate(pattern string) (dir string, patterns []string) {
	dir, recursive := strings.CutSuffix(filepath.ToSlash(pattern), "/...")
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return "", []string{pattern}
	} else if recursive {
		return dir, []string{"./..."}
	} else if ModuleRoot(dir) != "" {
		return dir, []string{"."}
	}
	if patterns = slices.DeleteFunc(goFilesIn(dir), IsTest); len(patterns) == 0 {
		patterns = []string{"."}
	}
	return dir, patterns
}

// ModuleRoot returns the nearest folder at or above dir that has a go.mod, or "".
func ModuleRoot(dir string) string {
	for dir, _ = filepath.Abs(dir); ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		} else if filepath.Dir(dir) == dir {
			return ""
		}
	}
}

// IsTest reports whether a Go file is built only for tests.
func IsTest(file string) bool { return strings.HasSuffix(file, "_test.go") }

func goFilesIn(dir string) (names []string) {
	entries, _ := os.ReadDir(dir) // the go command reports a folder that cannot be read
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".go") {
			names = append(names, entry.Name())
		}
	}
	return names
}
