// Package json is the model of the encoder of encoding/json, whose source is too costly to follow.
package json

import (
	"encoding/json"
	"io"
)

// An Encoder makes one call of Write for each value, until one fails.
type Encoder struct {
	w   io.Writer
	err error
}

// NewEncoder returns an encoder that writes to w.
func NewEncoder(w io.Writer) *Encoder { return &Encoder{w: w} }

// Encode writes v.
func (e *Encoder) Encode(v any) error {
	if e.err != nil {
		return e.err
	}
	text, err := json.Marshal(v)
	if err != nil {
		return err
	}
	_, e.err = e.w.Write(append(text, '\n'))
	return e.err
}

// SetIndent changes only the text.
func (*Encoder) SetIndent(_, _ string) {}

// SetEscapeHTML changes only the text.
func (*Encoder) SetEscapeHTML(bool) {}
