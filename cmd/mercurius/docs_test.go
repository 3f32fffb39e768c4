package main

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// eachBlock calls test with the submatches of every such block in the README and the docs.
func eachBlock(t *testing.T, pattern string, test func(page string, block []string)) {
	t.Chdir("../..")
	pages, _ := filepath.Glob("docs/*.md")
	blocks := 0
	for _, page := range append(pages, "README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range regexp.MustCompile("(?s)```"+pattern+"```").FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r\n", "\n"), -1) {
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
