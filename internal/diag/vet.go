package diag

import (
	"fmt"
	"io"
	"path/filepath"
)

// A vetDiagnostic is the JSON form of go/analysis's Diagnostic.
type vetDiagnostic struct {
	Category Kind            `json:"category,omitempty"`
	Posn     string          `json:"posn"`
	Message  string          `json:"message"`
	Related  []vetDiagnostic `json:"related,omitempty"`
}

// WriteVet writes r's findings as go vet reads them from a tool, for the package with an ID.
func (r Report) WriteVet(w io.Writer, id string) error {
	var diagnostics []vetDiagnostic
	for _, f := range r.Findings {
		d := vetNote(f.Pos, "%s: %s", f.Kind, f.Message)
		if d.Category = f.Kind; f.Detail != "" {
			d.Related = append(d.Related, vetNote(f.Pos, "%s", f.Detail))
		}
		for _, waiter := range f.Waiting {
			d.Related = append(d.Related, vetNote(waiter.Pos.Or(f.Pos), "and %s", waiter.Text))
		}
		for _, line := range f.Conditions() {
			d.Related = append(d.Related, vetNote(f.Pos, "%s", line))
		}
		for i, step := range f.Steps {
			d.Related = append(d.Related, vetNote(step.Pos.Or(f.Pos), "%d. %s", i+1, step.textWithRound()))
		}
		if f.Fix != "" {
			d.Related = append(d.Related, vetNote(f.Pos, "fix: %s", f.Fix))
		}
		diagnostics = append(diagnostics, d)
	}
	return writeIndented(w, map[string]map[string][]vetDiagnostic{id: {"mercurius": diagnostics}})
}

// vetNote gives the file's full name, since go vet does not run where its tool does.
func vetNote(pos Pos, format string, args ...any) vetDiagnostic {
	file, _ := filepath.Abs(pos.Filename())
	return vetDiagnostic{Posn: fmt.Sprintf("%s:%d:%d", file, pos.Line, pos.Column), Message: Printable(fmt.Sprintf(format, args...))}
}
