// Package vet lets go vet run verify or scan, by the protocol of x/tools' unitchecker.
//
// It does not use unitchecker itself, which has every result cached under a key that
// knows nothing of .mer files, and which checks the types of all dependencies from
// source. Here a package with no directive costs one reading of its text.
package vet

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/golang"
	"mercurius/internal/presburger"
)

// Invoked reports whether the arguments are those that go vet gives its tool.
func Invoked(args []string) bool {
	if len(args) == 0 {
		return false
	}
	last := args[len(args)-1]
	return args[0] == "-V=full" || args[0] == "-flags" ||
		strings.HasSuffix(last, ".cfg") && (len(args) == 1 || strings.HasPrefix(args[0], "-"))
}

// A toolFlag is one that go vet passes on, and makes a part of its cache key.
type toolFlag struct {
	Name  string
	Bool  bool
	Usage string
}

var toolFlags = []toolFlag{
	{"json", true, "print JSON"},
	{"scan", true, "look for channel bugs as mercurius scan does, in place of verifying"},
	{"fix", true, "no effect"},
	{"diff", true, "no effect"},
	{"tags", false, "build tags"},
	{"race", true, "as for go build"},
	{"msan", true, "as for go build"},
	{"asan", true, "as for go build"},
	{"mod", false, "as for go build"},
	{"modfile", false, "not supported"},
	{"overlay", false, "not supported"},
}

// Run answers one request of go vet.
func Run(args []string, stdout io.Writer) error {
	switch args[0] {
	case "-V=full":
		return writeVersion(stdout)
	case "-flags":
		return json.NewEncoder(stdout).Encode(toolFlags)
	}
	given, err := parseFlags(args[:len(args)-1])
	if err != nil || given["fix"] == "true" {
		return err
	}
	u, err := readUnit(args[len(args)-1])
	if err != nil {
		return err
	}
	if given["scan"] == "true" {
		return u.scan(given)
	}
	var report diag.Report
	marked := slices.ContainsFunc(u.GoFiles, golang.IsMarked)
	cacheable := !marked || u.versionCovers()
	// The cache does not tell a dependency from a package that is asked for, so
	// even a dependency must be verified before it is recorded as clean.
	if marked && (cacheable || !u.VetxOnly) {
		if report.Findings, err = u.verify(given); err != nil {
			return err
		}
	}
	if cacheable && len(report.Findings) == 0 {
		return u.recordClean()
	} else if u.VetxOnly || len(report.Findings) == 0 {
		return nil
	}
	return u.write(report, given["json"] == "true")
}

// parseFlags returns the values of the flags that are given.
func parseFlags(args []string) (map[string]string, error) {
	flags := flag.NewFlagSet("vet", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	for _, f := range toolFlags {
		if f.Bool {
			flags.Bool(f.Name, false, f.Usage)
		} else {
			flags.String(f.Name, "", f.Usage)
		}
	}
	err, given := flags.Parse(args), map[string]string{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = f.Value.String() })
	return given, err
}

// A unit is a package, alone or with its test files, or the external tests of one.
type unit struct {
	ID, Dir, ImportPath       string
	GoFiles                   []string
	ModulePath, ModuleVersion string

	ImportMap   map[string]string // from each import's path in the source to the real one
	Standard    map[string]bool
	PackageVetx map[string]string // the files that recordClean has written for its imports

	VetxOnly   bool // it is only a dependency, so its findings are not wanted
	VetxOutput string
	Stdout     string
}

func readUnit(path string) (*unit, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	u := new(unit)
	if err := json.Unmarshal(text, u); err != nil {
		return nil, fmt.Errorf("%s is not from go vet: %w", path, err)
	}
	return u, nil
}

// verify returns what the verify command finds in u's package, less what belongs to another unit.
func (u *unit) verify(flags map[string]string) ([]diag.Finding, error) {
	if err := adoptBuildFlags(flags); err != nil {
		return nil, err
	}
	report := driver.Verify(u.patterns(), driver.Options{Solver: presburger.New(), Tags: flags["tags"]})
	onlyTests := len(u.nonTestFiles()) == 0
	return slices.DeleteFunc(report.Findings, func(f diag.Finding) bool {
		file, _ := filepath.Abs(f.Pos.Filename())
		return (onlyTests || golang.IsTest(file)) && !slices.Contains(u.GoFiles, file)
	}), nil
}

// adoptBuildFlags makes the loader's go command choose the same files as go vet.
func adoptBuildFlags(flags map[string]string) error {
	if flags["modfile"] != "" || flags["overlay"] != "" {
		return errors.New("-modfile and -overlay are not supported")
	}
	for _, name := range []string{"race", "msan", "asan", "mod"} {
		if value := flags[name]; value != "" {
			os.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -"+name+"="+value)
		}
	}
	return nil
}

// patterns names u's package. Files that were named stand for themselves, unless cgo has put its output in their place.
func (u *unit) patterns() []string {
	files := u.nonTestFiles()
	isGenerated := func(file string) bool { return filepath.Dir(file) != u.Dir }
	if u.ImportPath == "command-line-arguments" && len(files) > 0 && !slices.ContainsFunc(u.GoFiles, isGenerated) {
		return files
	}
	return []string{u.Dir}
}

func (u *unit) nonTestFiles() []string {
	return slices.DeleteFunc(slices.Clone(u.GoFiles), golang.IsTest)
}

func (u *unit) write(report diag.Report, asJSON bool) error {
	var text strings.Builder
	if !asJSON || u.Stdout == "" { // as before Go 1.26, where failure is what shows the output
		report.WriteText(&text)
		return errors.New(strings.TrimSpace(text.String()))
	}
	report.WriteVet(&text, u.ID)
	return os.WriteFile(u.Stdout, []byte(text.String()), 0o666)
}
