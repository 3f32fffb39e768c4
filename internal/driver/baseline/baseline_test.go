package baseline

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/diag"
)

// leaks returns a finding for each line of a source that has an arrow.
func leaks(source string) (findings []diag.Finding) {
	file := &diag.File{Name: "p.go", Text: "package p\n" + source}
	for i, line := range strings.Split(file.Text, "\n") {
		if strings.Contains(line, "<-") {
			findings = append(findings, diag.Findingf(diag.Leak, diag.Pos{File: file, Line: int32(i + 1), Column: 1}, "at line %d", i+1))
		}
	}
	return findings
}

func TestApply(t *testing.T) {
	const old = "func f() {\na()\n<-c\nb()\n}"
	for name, test := range map[string]struct {
		source string
		want   []int32
	}{
		"moved":             {"func g() {}\n\n" + old, nil},
		"new neighbours":    {"func f() {\nx()\n<-c\n}", nil},
		"reformatted":       {"func f() {\r\na()\r\n  <- /* why */ c // so\r\nb()\r\n}", nil},
		"a twin above":      {"func f() {\n<-c\na()\n<-c\nb()\n}", []int32{3}},
		"a twin below":      {"func f() {\na()\n<-c\nb()\n<-c\n}", []int32{6}},
		"twins, both apart": {"func f() {\n<-c\n<-c\n}", []int32{4}},
		"another function":  {"func g() {\na()\n<-c\nb()\n}", []int32{4}},
		"a method":          {"func (t *T[K]) f() {\na()\n<-c\nb()\n}", []int32{4}},
		"other code":        {"func f() {\na()\n<-d\nb()\n}", []int32{4}},
		"not Go":            {"%% func (\n<-c /*", []int32{3}},
	} {
		report := diag.Report{Findings: leaks(test.source), Survey: &diag.Survey{}}
		Of(leaks(old)).Apply(&report)
		var got []int32
		for _, f := range report.Findings {
			got = append(got, f.Pos.Line)
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: lines %v are reported, want %v", name, got, test.want)
		}
	}
}

const (
	header  = `{"format": "mercurius-baseline", "version": 1, "findings": [` + "\n"
	finding = `{"kind": "leak", "file": "m/p.go", "function": "f", "code": "<-c", "context": ""}`
	valid   = header + finding + "\n]}\n"
)

func TestErrors(t *testing.T) {
	edited := func(old, replacement string) string { return strings.Replace(valid, old, replacement, 1) }
	for text, want := range map[string]string{
		"":                                 "1:1: the baseline is not valid JSON",
		header + finding + ",\n]}":         "3:1: the baseline is not valid JSON",
		header + "<<<<<<< HEAD\n":          "2:1: the baseline has a merge conflict",
		"\n [1]":                           "2:2: not a baseline",
		`{"version": 1, "findings": []}`:   "1:1: not a baseline",
		`{"format": "mercurius-baseline"}`: `1:1: the baseline has no "version"`,
		edited("1", "2"):                   "1:45: the baseline has version 2",
		edited("findings", "finding"):      `1:48: unknown field "finding"`,
		edited(finding, "null"):            "2:1: expected a finding",
		edited("leak", "syntax"):           "2:10: expected deadlock, leak",
		edited(`"f"`, "3"):                 `2:48: "function" must be a string`,
		edited(`"code": "<-c", `, ""):      `2:1: the field "code" is missing`,
		edited("context", "kind"):          `2:68: the field "kind" is repeated`,
		edited("[\n"+finding+"\n]", "{}"):  "1:60: expected a list",
	} {
		_, failure := parse(&diag.File{Name: "b", Text: text})
		if failure == nil || !strings.HasPrefix(failure.Pos.String()+": "+failure.Message, "b:"+want) {
			t.Errorf("%s\ngives %v, want %s", text, failure, want)
		}
	}
}

func TestWriteKeepsTheForm(t *testing.T) {
	path := filepath.Join(t.TempDir(), "baseline.json")
	if err := os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(valid, "\n", "\r\n")), 0o666); err != nil {
		t.Fatal(err)
	}
	written := Of(leaks("func f() {\n<-c\n<-d\n}"))
	if failure := written.Write(path); failure != nil {
		t.Fatal(failure.Message)
	}
	read, failure := Read(path)
	if failure != nil || !slices.Equal(read.records, written.records) {
		t.Errorf("read %v, %v; want %v", read, failure, written)
	}
	if text, _ := os.ReadFile(path); !strings.HasPrefix(string(text), "\ufeff{\r\n") {
		t.Errorf("the file starts with %.8q", text)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(valid)
	f.Fuzz(func(t *testing.T, text string) {
		b, failure := parse(&diag.File{Text: text})
		if (b == nil) == (failure == nil) {
			t.Errorf("got %v and %v", b, failure)
		}
	})
}
