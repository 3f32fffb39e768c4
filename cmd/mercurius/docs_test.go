package main

import (
	"bytes"
	"cmp"
	"errors"
	"go/build"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// eachBlock calls test with the submatches of every such block in the README and the docs.
func eachBlock(t *testing.T, pattern string, test func(page string, block []string)) {
	eachMatch(t, "(?s)```"+pattern+"```", test)
}

func eachMatch(t *testing.T, pattern string, test func(page string, submatches []string)) {
	t.Chdir("../..")
	pages, _ := filepath.Glob("docs/*.md")
	blocks := 0
	for _, page := range append(pages, "README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range regexp.MustCompile(pattern).FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r\n", "\n"), -1) {
			blocks++
			test(page, block[1:])
		}
	}
	if blocks == 0 {
		t.Error("no such blocks")
	}
}

func TestDocTranscripts(t *testing.T) {
	eachBlock(t, `console\n\$ mercurius ([^\n]*)\n(.*?)`, func(page string, block []string) {
		var out bytes.Buffer
		if run(strings.Fields(block[0]), &out, &out); filepath.ToSlash(out.String()) != block[1] {
			t.Errorf("%s: mercurius %s prints\n%s", page, block[0], &out)
		}
	})
}

// TestDocSources verifies each block that is marked "mer". One that is marked
// "mer race" must get a finding of that kind.
func TestDocSources(t *testing.T) {
	path := filepath.Join(t.TempDir(), "block.mer")
	eachBlock(t, `mer ?([a-z-]*)\n(.*?)`, func(page string, block []string) {
		if err := os.WriteFile(path, []byte(block[1]), 0o666); err != nil {
			t.Fatal(err)
		}
		var out bytes.Buffer
		exit, want := run([]string{"verify", path}, &out, &out), cmp.Or(block[0], "verified")
		if !strings.Contains(out.String(), ": "+want+": ") || (exit == 0) != (want == "verified") {
			t.Errorf("%s: want %s for\n%s\n%s", page, want, block[1], &out)
		}
	})
}

// TestDocExcerpts holds a block that names a file after its language to that file's text.
func TestDocExcerpts(t *testing.T) {
	eachBlock(t, `(?:go|text) (\S+)\n(.*?)`, func(page string, block []string) {
		if text, err := os.ReadFile(block[0]); err != nil || !strings.Contains(strings.ReplaceAll(string(text), "\r\n", "\n"), block[1]) {
			t.Errorf("%s: %s does not have\n%s", page, block[0], block[1])
		}
	})
}

// TestDocLinks holds each link between pages to a file, and to a heading in it.
func TestDocLinks(t *testing.T) {
	eachMatch(t, `\]\(([^):#]*)#?([^):]*)\)`, func(page string, link []string) {
		target := page
		if link[0] != "" {
			target = filepath.Join(filepath.Dir(page), link[0])
		}
		text, _ := os.ReadFile(target)
		heading := regexp.MustCompile(`(?mi)^#+ \W?` + strings.ReplaceAll(link[1], "-", `\W+`) + `\W*$`)
		if _, err := os.Stat(target); err != nil || link[1] != "" && !heading.Match(bytes.ReplaceAll(text, []byte("'"), nil)) {
			t.Errorf("%s: nothing is at %s#%s", page, link[0], link[1])
		}
	})
}

// TestImportsRunOneWay holds the packages to the order of the table in the architecture page,
// and keeps those that run programs from those that prove them.
func TestImportsRunOneWay(t *testing.T) {
	t.Chdir("../..")
	rows := packageRows(t)
	imports := internalImports(t)
	for name := range rows {
		if _, exists := imports[name]; !exists {
			t.Errorf("the table has %s, which is no package", name)
		}
	}
	for name, imported := range imports {
		if _, listed := rows[name]; !listed {
			t.Errorf("%s is not in the table", name)
			continue
		}
		for _, other := range imported {
			if rows[other] >= rows[name] {
				t.Errorf("%s imports %s, which is not above it in the table", name, other)
			}
		}
		if name != "machine" && !strings.HasPrefix(name, "search/") {
			continue
		}
		for _, other := range reachedFrom(name, imports) {
			if strings.HasPrefix(other, "prove/") || slices.Contains([]string{"order", "entail", "rounds", "verify"}, other) {
				t.Errorf("%s depends on %s, which is part of the prover", name, other)
			}
		}
	}
}

// packageRows returns the row of each package in the table of the architecture page.
func packageRows(t *testing.T) map[string]int {
	page, err := os.ReadFile("docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "| Package |")
	table, _, _ = strings.Cut(table, "\n#")
	rows := map[string]int{}
	for row, cell := range regexp.MustCompile(`(?m)^\|[^|]*`).FindAllString(table, -1) {
		for _, name := range regexp.MustCompile(`\w[\w/]*`).FindAllString(cell, -1) {
			rows[name] = row
		}
	}
	return rows
}

// internalImports returns each package under internal, with those that it imports there.
// The models are text that program/model embeds, so they are left out.
func internalImports(t *testing.T) map[string][]string {
	imports := map[string][]string{}
	err := fs.WalkDir(os.DirFS("internal"), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		if entry.Name() == "testdata" || strings.HasPrefix(name, "program/model/") {
			return fs.SkipDir
		}
		pkg, err := build.ImportDir(filepath.Join("internal", name), 0)
		if _, onlyGroups := errors.AsType[*build.NoGoError](err); onlyGroups {
			return nil
		}
		imports[name] = nil
		for _, path := range pkg.Imports {
			if other, internal := strings.CutPrefix(path, "mercurius/internal/"); internal {
				imports[name] = append(imports[name], other)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return imports
}

// reachedFrom returns a package and all that it imports, directly or not.
func reachedFrom(name string, imports map[string][]string) []string {
	reached := []string{name}
	for i := 0; i < len(reached); i++ {
		for _, other := range imports[reached[i]] {
			if !slices.Contains(reached, other) {
				reached = append(reached, other)
			}
		}
	}
	return reached
}
