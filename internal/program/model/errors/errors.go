// Package errors is the model of errors.
package errors

import "mercurius/internal/program/model/prim"

type plain struct{ _ bool }

func (*plain) Error() string { return prim.Any[string]() }

// New returns an error that equals no other.
func New(string) error { return &plain{} }

type joined struct{ _ bool }

func (*joined) Error() string { return prim.Any[string]() }

func (e *joined) Is(target error) bool { return prim.Wraps(e, target) }

// Join is nil if all errors are.
func Join(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return &joined{}
		}
	}
	return nil
}

// Is follows the chain of an error as far as the program made it.
func Is(err, target error) bool {
	if err == nil || target == nil {
		return err == target
	}
	if err == target {
		return true
	}
	if !prim.IsKnown(err) {
		return prim.Wraps(err, target)
	}
	if e, ok := err.(interface{ Is(error) bool }); ok && e.Is(target) {
		return true
	}
	switch e := err.(type) {
	case interface{ Unwrap() error }:
		return Is(e.Unwrap(), target)
	case interface{ Unwrap() []error }:
		for _, inner := range e.Unwrap() {
			if Is(inner, target) {
				return true
			}
		}
	}
	return false
}
