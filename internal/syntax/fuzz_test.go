package syntax

import (
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/diag"
)

// addSeeds adds the inputs paragraph by paragraph, as short seeds mutate better.
func addSeeds(f *testing.F, folders ...string) {
	for _, folder := range folders {
		for _, path := range inputs(f, folder) {
			text := readFile(f, path)
			f.Add(text)
			for paragraph := range strings.SplitSeq(text, "\n\n") {
				f.Add(paragraph)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	addSeeds(f, "canonical", "layout", "errors")
	f.Fuzz(func(t *testing.T, text string) {
		file, findings := Parse(source(text))
		lines := strings.Split(text, "\n")
		for _, finding := range findings {
			line, column := int(finding.Pos.Line), int(finding.Pos.Column)
			inside := 1 <= line && line <= len(lines) && 1 <= column && column <= len(lines[line-1])+1
			if !inside || finding.Pos.File != file.Source || finding.Kind != diag.Syntax {
				t.Errorf("bad finding %+v", finding)
			}
		}
		if len(findings) > maxErrors || len(findings) == 0 && damagedParts(file) != "" {
			t.Errorf("%d findings, damaged %q", len(findings), damagedParts(file))
		}
		Print(file) // visits every node, so a stray nil would panic
	})
}

func FuzzPrint(f *testing.F) {
	addSeeds(f, "canonical", "layout")
	f.Fuzz(func(t *testing.T, text string) {
		if file, findings := Parse(source(text)); len(findings) == 0 {
			checkRoundTrip(t, file)
		}
	})
}

// checkRoundTrip checks that printing keeps the tree and the comments, and is idempotent.
func checkRoundTrip(t *testing.T, file *File) {
	t.Helper()
	printed := Print(file)
	reparsed := mustParse(t, printed)
	if shape(reparsed) != shape(file) {
		t.Fatalf("the tree of\n%s\nchanged in\n%s", file.Source.Text, printed)
	}
	if !slices.EqualFunc(file.Comments, reparsed.Comments, func(a, b Comment) bool { return a.Text == b.Text }) {
		t.Fatalf("the comments of\n%s\nchanged in\n%s", file.Source.Text, printed)
	}
	if again := Print(reparsed); again != printed {
		t.Fatalf("printed first as\n%s\nand then as\n%s", printed, again)
	}
}

// shape spells out a file's declarations apart from positions and damage.
func shape(file *File) string {
	var out strings.Builder
	writeShape(&out, reflect.ValueOf(file.Decls))
	return out.String()
}

func writeShape(out *strings.Builder, v reflect.Value) {
	switch {
	case v.Type() == reflect.TypeFor[diag.Pos]():
	case v.Type() == reflect.TypeFor[*big.Int]():
		fmt.Fprint(out, v.Interface())
	case v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface:
		if !v.IsNil() {
			writeShape(out, v.Elem())
		}
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			writeShape(out, v.Index(i))
		}
	case v.Kind() == reflect.Struct:
		out.WriteString(v.Type().Name() + "{")
		for field, value := range v.Fields() {
			if field.Name != "Damaged" {
				writeShape(out, value)
				out.WriteString(",")
			}
		}
		out.WriteString("}")
	default:
		fmt.Fprintf(out, "%#v", v.Interface())
	}
}
