// Package prim declares the operations that models need and Go lacks. The interpreter supplies their bodies.
package prim

// stub is a variable, so that linters do not take the models for dead code.
var stub = func() { panic("only the interpreter can run a model") }

func result[T any]() (zero T) {
	stub()
	return zero
}

// Choose returns any number from 0 to n-1.
func Choose(n int) int { return result[int]() }

// Read is a point at which other goroutines may go first, before a read of *p.
func Read[T any](p *T) { stub() }

// Write is a point at which other goroutines may go first, before a write of *p.
func Write[T any](p *T) { stub() }

// Shut closes c unless it is closed, in one step, and reports whether it did.
func Shut(c chan struct{}) bool { return result[bool]() }

// Arm makes c deliver by itself, after some time: once, or again and again if period is positive.
// The times matter only in a run that keeps a clock.
func Arm[T any](c chan<- T, after int64, period int64) { stub() }

// Disarm undoes Arm, and reports whether c still had something to deliver.
func Disarm[T any](c chan<- T) bool { return result[bool]() }

// KeepsClock reports whether this is a single run in which time passes only when nothing else can move.
func KeepsClock() bool { return result[bool]() }

// BufferedTimers reports whether the program's Go version is before 1.23, so that
// a timer's channel can still hold a tick after Stop or Reset.
func BufferedTimers() bool { return result[bool]() }

// Signal declares that nothing is ever sent on c, a channel from outside. It can only be closed.
func Signal(c <-chan struct{}) { stub() }

// Excuse declares that no wait is at fault in this run while a goroutine or the client can reach *p.
func Excuse(p *bool) { stub() }

// IsKnown reports whether the program made the error, so that its type and its methods are known.
func IsKnown(err error) bool { return result[bool]() }

// Wraps gives any answer to whether err wraps target, but always the same one for the same pair.
func Wraps(err, target error) bool { return result[bool]() }

// Lookup returns what an unknown table has for a key, which is the same each time.
func Lookup(table, key any) any { return result[any]() }

// Any returns a value of which nothing is known.
func Any[T any]() T { return result[T]() }
