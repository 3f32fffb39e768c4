// Package fmt is the model of fmt.
package fmt

import (
	"fmt"
	"io"

	"mercurius/internal/program/model/prim"
)

// Fprint makes one call of Write, as the next two do.
func Fprint(w io.Writer, a ...any) (int, error) { return w.Write([]byte(fmt.Sprint(a...))) }

// Fprintf is Fprint with a format.
func Fprintf(w io.Writer, format string, a ...any) (int, error) {
	return w.Write([]byte(fmt.Sprintf(format, a...)))
}

// Fprintln is Fprint with spaces and a newline.
func Fprintln(w io.Writer, a ...any) (int, error) { return w.Write([]byte(fmt.Sprintln(a...))) }

type formatted struct{ _ bool }

func (*formatted) Error() string { return prim.Any[string]() }

func (e *formatted) Is(target error) bool { return prim.Wraps(e, target) }

// Errorf returns an error that equals no other, and may wrap any.
func Errorf(format string, a ...any) error {
	_ = fmt.Sprintf(format, a...) // it may call their methods
	return &formatted{}
}
