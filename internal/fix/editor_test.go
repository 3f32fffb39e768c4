package fix

import (
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

func TestInsertAfterCombiningAccent(t *testing.T) {
	file, _ := syntax.Parse(&diag.File{Text: "protocol P(chan e\u0301) {}"})
	e := newEditor(file)
	e.insert(e.endOf(file.Decls[0].(*syntax.Protocol).Channels[0]), ", turn")
	if got, want := e.String(), "protocol P(chan e\u0301, turn) {}"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
