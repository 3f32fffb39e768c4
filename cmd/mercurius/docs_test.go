package main

import (
	"bytes"
	"cmp"
	"go/build"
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

// TestImportsRunOneWay holds the packages to the order of the table in the architecture page.
func TestImportsRunOneWay(t *testing.T) {
	page, _ := os.ReadFile("../../docs/architecture.md")
	_, table, _ := strings.Cut(string(page), "| Package |")
	rows, _, _ := strings.Cut(table, "\n#")
	rank := func(name string) int {
		return slices.IndexFunc(strings.Split(rows, "\n"), regexp.MustCompile("^\\|[^|]*`"+name+"`").MatchString)
	}
	folders, _ := os.ReadDir("../../internal")
	for _, folder := range folders {
		pkg, err := build.ImportDir(filepath.Join("../../internal", folder.Name()), 0)
		if err != nil || rank(folder.Name()) < 0 {
			t.Errorf("%s is no package of the table: %v", folder.Name(), err)
		}
		for _, path := range pkg.Imports {
			name, internal := strings.CutPrefix(path, "mercurius/internal/")
			isProver := slices.Contains([]string{"order", "entail", "rounds", "verify"}, name)
			if internal && (rank(name) >= rank(folder.Name()) || isProver && folder.Name() == "machine") {
				t.Errorf("%s imports %s", folder.Name(), name)
			}
		}
	}
}
