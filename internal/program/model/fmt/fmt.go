// Package fmt is the model of fmt.
package fmt

import "mercurius/internal/program/model/prim"

type formatted struct{ _ bool }

func (*formatted) Error() string { return prim.Any[string]() }

func (e *formatted) Is(target error) bool { return prim.Wraps(e, target) }

// Errorf returns an error that equals no other, and may wrap any.
func Errorf(string, ...any) error { return &formatted{} }
