package baseline

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/textfile"
)

const (
	format = "mercurius-baseline"

	// version changes whenever a record that was written before would no longer match its finding.
	version = 1
)

type document struct {
	Format   string   `json:"format"`
	Version  int      `json:"version"`
	Findings []record `json:"findings"`
}

// Read returns the baseline in a file, or else the error.
func Read(path string) (*Baseline, *diag.Finding) {
	name := textfile.Name(path)
	text, _, err := textfile.Read(path)
	if err != nil {
		failure := diag.Findingf(diag.Syntax, diag.Start(name), "cannot read the baseline: %v", err)
		if errors.Is(err, fs.ErrNotExist) {
			failure.Fix = "write one with --write-baseline"
		}
		return nil, &failure
	}
	return parse(&diag.File{Name: name, Text: text})
}

// CheckWritable returns an error unless path is free, an empty file or a baseline.
func CheckWritable(path string) *diag.Finding {
	_, failure := formToKeep(path)
	return failure
}

// formToKeep returns the encoding and the line ends of the file that a baseline may replace.
func formToKeep(path string) (textfile.Form, *diag.Finding) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) && path != textfile.Stdin {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return textfile.Form{}, cannotWrite(path, "its folder does not exist")
		}
		return textfile.Form{}, nil
	}
	if path == textfile.Stdin || err == nil && !info.Mode().IsRegular() {
		return textfile.Form{}, cannotWrite(path, "it must be a regular file")
	}
	text, form, err := textfile.Read(path)
	if err != nil {
		return form, cannotWrite(path, "the file that is there cannot be read: "+err.Error())
	}
	_, failure := parse(&diag.File{Name: path, Text: text})
	if failure == nil || strings.TrimSpace(text) == "" {
		return form, nil
	}
	failure.Detail = failure.Message
	failure.Message = "this file is not replaced, since it is not a valid baseline"
	failure.Fix = "name another file, or remove this one first"
	return form, failure
}

// Write makes or replaces the baseline at path, in one step.
func (b *Baseline) Write(path string) *diag.Finding {
	form, failure := formToKeep(path)
	if failure != nil {
		return failure
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // an arrow should read as one
	encoder.SetIndent("", "  ")
	err := encoder.Encode(document{format, version, b.records})
	if err == nil {
		err = textfile.Write(path, text.String(), form)
	}
	if err != nil {
		return cannotWrite(path, err.Error())
	}
	return nil
}

func cannotWrite(path, reason string) *diag.Finding {
	return new(diag.Findingf(diag.Syntax, diag.Start(path), "cannot write the baseline: %s", reason))
}
