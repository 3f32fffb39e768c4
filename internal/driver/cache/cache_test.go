package cache

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mercurius/internal/diag"
)

var sample = diag.Report{Findings: []diag.Finding{diag.Findingf(diag.Leak, diag.Start("cache_test.go"), "a leak")}}

// put stores the sample, and returns the entry's file.
func put(c *Cache, name string) string {
	c.Put(NewKey(name), sample)
	path, _ := c.path(NewKey(name))
	return path
}

func has(c *Cache, name string) bool {
	_, found := c.Get(NewKey(name))
	return found
}

func TestGetRestoresTheText(t *testing.T) {
	c := New(t.TempDir())
	put(c, "a")
	report, found := c.Get(NewKey("a"))
	if !found || report.Findings[0].Message != "a leak" || report.Findings[0].Pos.File.Line(1) != "package cache" {
		t.Errorf("got %v, %v", report, found)
	}
}

func TestCorruptEntriesAreMisses(t *testing.T) {
	c := New(t.TempDir())
	path := put(c, "a")
	entry, _ := os.ReadFile(path)
	other, _ := os.ReadFile(put(c, "b"))
	for _, text := range []string{"", string(entry[:len(entry)/2]), strings.Replace(string(entry), "leak", "race", 1), string(other)} {
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		if has(c, "a") {
			t.Errorf("%q is taken for the entry", text)
		}
	}
	put(c, "a")
	if !has(c, "a") {
		t.Error("the entry is not replaced")
	}
}

func TestAnotherProgramMisses(t *testing.T) {
	c := New(t.TempDir())
	put(c, "a")
	c.program = func() (string, error) { return "another", nil }
	if has(c, "a") {
		t.Error("it finds the entry")
	}
}

func TestProgramsWithNoBuildIDDiffer(t *testing.T) {
	head := strings.Repeat("\x00", headSize)
	one, _ := identify(strings.NewReader(head + "1"))
	two, _ := identify(strings.NewReader(head + "2"))
	if one == two {
		t.Errorf("both are %s", one)
	}
}

func TestTrim(t *testing.T) {
	c := New(t.TempDir())
	foreign := filepath.Join(c.dir, "notes")
	paths := []string{put(c, "used"), put(c, "unused"), foreign}
	if err := os.WriteFile(foreign, nil, 0o666); err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		if err := os.Chtimes(path, time.Time{}, time.Now().Add(-2*maxUnused)); err != nil {
			t.Fatal(err)
		}
	}
	has(c, "used")
	c.Trim()
	if _, err := os.Stat(foreign); err != nil || !has(c, "used") || has(c, "unused") {
		t.Errorf("foreign file: %v; used: %v; unused: %v", err, has(c, "used"), has(c, "unused"))
	}
}
