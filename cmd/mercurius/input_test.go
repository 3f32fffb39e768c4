package main

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

func saved(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func outcome(args ...string) (exit int, text string) {
	var out bytes.Buffer
	return run(args, &out, &out), out.String()
}

// TestSpellings holds check and fix -w to one result, however a file is saved.
func TestSpellings(t *testing.T) {
	const racy = "// café\nprotocol Übung(role Käufer, B, C; chan c) {\n\tKäufer -> C : c(n int where n >= 1);\n\tB -> C : c(int);\n}\n"
	fixed := strings.Replace(racy, "}", "\tsync Käufer@1 before B@2;\n}", 1)
	in := func(e encoding.Encoding) func(string) string {
		return func(text string) string {
			text, _ = e.NewEncoder().String(text)
			return text
		}
	}
	for name, spell := range map[string]func(string) string{
		"byte-order mark": in(unicode.UTF8BOM),
		"UTF-16LE":        in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":        in(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252":    in(charmap.Windows1252),
		"CRLF":            strings.NewReplacer("\n", "\r\n").Replace,
		"CR":              strings.NewReplacer("\n", "\r").Replace,
		"pasted":          strings.NewReplacer(" -> ", "\u00a0→\u2009", ">=", "≥").Replace,
		"loose accents":   strings.NewReplacer("Käufer ->", norm.NFD.String("Käufer ->")).Replace,
	} {
		path := saved(t, "p.mer", spell(racy))
		if exit, out := outcome("check", path); exit != 1 || !strings.Contains(out, ":4:2: race: C can receive B's int on c where it expects Käufer's n") {
			t.Errorf("%s: exit status %d\n%s", name, exit, out)
		}
		outcome("fix", "-w", path)
		if text, _ := os.ReadFile(path); string(text) != spell(fixed) {
			t.Errorf("%s: fix wrote %q", name, text)
		}
	}
}

func TestInputPastALimit(t *testing.T) {
	huge := saved(t, "huge.mer", "")
	if err := os.Truncate(huge, 256<<20+1); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		huge:                                     "larger than the limit of 256 MiB",
		huge + ".mer":                            "cannot read this file",
		saved(t, "p.mer", "\x7fELF\x02\x00\x00"): "it is not text",
		saved(t, "p.mer", " \n"):                 "",
		saved(t, "p.scr", ""):                    "",
		saved(t, "p.mer", strings.Repeat(";", 4_000_001)):                               "the limit is 4000000 semicolons",
		saved(t, "p.scr", strings.Repeat(";", 4_000_001)):                               "the limit is 4000000 semicolons",
		saved(t, "p.mer", "protocol P(role A) "+strings.Repeat("{", 100_000)):           "nested too deeply",
		saved(t, "p.scr", "global protocol P(role A) {"+strings.Repeat("rec X {", 1e5)): "500",
	} {
		for _, command := range [][]string{{"check"}, {"verify"}, {"project"}, {"run"}, {"fix"}, {"fmt"}, {"draw"}, {"gen", "-o", t.TempDir()}} {
			if exit, out := outcome(append(command, path)...); exit != 2 || len(out) > 1000 || !strings.Contains(out, want) && !strings.Contains(out, "Scribble") {
				t.Errorf("%s, for %q: exit status %d\n%.1000s", command[0], want, exit, out)
			}
		}
	}
}

func TestFloodIsCapped(t *testing.T) {
	path := saved(t, "p.mer", "protocol P(role A, B, C; chan c) {\n"+strings.Repeat("A -> C : c(int);\nB -> C : c(int);\n", 5000)+"}")
	if exit, out := outcome("check", path); exit != 1 || strings.Count(out, "one way it happens") != 50 || !strings.Contains(out, "… and 9949 more") {
		t.Errorf("exit status %d\n%s", exit, out[max(len(out)-1000, 0):])
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestOutputThatCannotBeWritten(t *testing.T) {
	for _, command := range []string{"check", "project", "fix", "fmt", "draw"} {
		var complaint bytes.Buffer
		if exit := run([]string{command, "../../examples/mailbox/protocol.mer"}, fullDisk{}, &complaint); exit != 2 || !strings.HasSuffix(complaint.String(), "no space left\n") {
			t.Errorf("%s: exit status %d\n%s", command, exit, &complaint)
		}
	}
}
