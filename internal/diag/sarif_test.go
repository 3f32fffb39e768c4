package diag

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

func TestSARIF(t *testing.T) {
	file := &File{Name: "./a:b/ü 1%.mer", Text: "\uFEFFé😀x\n"}
	report := Report{Findings: []Finding{
		{Kind: Race, Pos: Pos{file, 1, 10}, Message: `{0} [a](b) \`, Fix: "wait", Steps: []Step{{Text: "A sends", Round: "2"}}},
		{Kind: Unsupported, Pos: Pos{file, 9, 4}, Message: "select"},
	}}
	var log, compact bytes.Buffer
	if err := report.WriteSARIF(&log); err != nil {
		t.Fatal(err)
	} else if err := json.Compact(&compact, log.Bytes()); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`"uri":"./a:b/%C3%BC%201%25.mer"`,
		`"region":{"startColumn":4,"startLine":1}`,
		`"region":{"startColumn":4,"startLine":9}`,
		`"text":"{{0}} \\[a\\](b) \\\\\nfix: wait"},"ruleId":"race","ruleIndex":0`,
		`{"executionOrder":1,"location":{"message":{"text":"A sends, in round 2"}}}`,
		`{"level":"warning","locations"`,
		`"verdict":"failed"`,
	} {
		if !strings.Contains(compact.String(), want) {
			t.Errorf("no %s in\n%s", want, &compact)
		}
	}
}
