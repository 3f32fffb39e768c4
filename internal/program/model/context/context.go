// Package context is the model of context.
package context

import (
	"context"
	"time"

	"mercurius/internal/program/model/prim"
)

// background is never cancelled.
type background struct{}

func (background) Deadline() (time.Time, bool) { return time.Time{}, false }
func (background) Done() <-chan struct{}       { return nil }
func (background) Err() error                  { return nil }
func (background) Value(any) any               { return nil }

// Background returns a context that is never cancelled.
func Background() context.Context { return background{} }

// TODO is Background.
func TODO() context.Context { return background{} }

// outsideContext is a context from the caller or from a library. It can be cancelled at any moment.
type outsideContext struct {
	done       <-chan struct{}
	err, cause error
	values     any
}

func (*outsideContext) Deadline() (time.Time, bool) { return prim.Any[time.Time](), prim.Any[bool]() }
func (c *outsideContext) Value(key any) any         { return prim.Lookup(c.values, key) }

func (c *outsideContext) Done() <-chan struct{} {
	prim.Signal(c.done)
	return c.done
}

func (c *outsideContext) Err() error {
	select {
	case <-c.Done():
		if c.err == nil {
			c.err = context.Canceled
		}
		return c.err
	default:
		return nil
	}
}

type withValue struct {
	context.Context
	key, value any
}

func (c *withValue) Value(key any) any {
	if key == c.key {
		return c.value
	}
	return c.Context.Value(key)
}

// WithValue returns parent with one more value.
func WithValue(parent context.Context, key, value any) context.Context {
	return &withValue{parent, key, value}
}

type withoutCancel struct {
	background
	parent context.Context
}

func (c *withoutCancel) Value(key any) any { return c.parent.Value(key) }

// WithoutCancel keeps only the values of parent.
func WithoutCancel(parent context.Context) context.Context { return &withoutCancel{parent: parent} }

// A cancellable is a context that the program has derived.
type cancellable struct {
	parent      context.Context
	done        chan struct{}
	err, cause  error
	hasDeadline bool

	owner    *cancellable // has this one among its children
	children []*cancellable
}

func (c *cancellable) Done() <-chan struct{} { return c.done }
func (c *cancellable) Value(key any) any     { return c.parent.Value(key) }

func (c *cancellable) Deadline() (time.Time, bool) {
	if c.hasDeadline {
		return prim.Any[time.Time](), true
	}
	return c.parent.Deadline()
}

func (c *cancellable) Err() error {
	select {
	case <-c.done:
		return c.err
	default:
		return nil
	}
}

func (c *cancellable) cancel(err, cause error) {
	if !prim.Shut(c.done) {
		return
	}
	c.err, c.cause = err, cause
	if c.owner != nil {
		c.owner.disown(c)
		c.owner = nil
	}
	children := c.children
	c.children = nil
	for _, child := range children {
		child.cancel(err, cause)
	}
}

func (c *cancellable) disown(child *cancellable) {
	var rest []*cancellable
	for _, other := range c.children {
		if other != child {
			rest = append(rest, other)
		}
	}
	c.children = rest
}

// nearest returns the derived context whose cancellation ctx shows, or nil.
func nearest(ctx context.Context) *cancellable {
	switch c := ctx.(type) {
	case *cancellable:
		return c
	case *withValue:
		return nearest(c.Context)
	}
	return nil
}

// outsideOf returns the context from outside whose cancellation ctx shows, or nil.
func outsideOf(ctx context.Context) *outsideContext {
	switch c := ctx.(type) {
	case *outsideContext:
		return c
	case *withValue:
		return outsideOf(c.Context)
	}
	return nil
}

// derive returns a context that is cancelled with parent, and the function that cancels it.
func derive(parent context.Context, hasDeadline bool) (*cancellable, func(cause error)) {
	c := &cancellable{parent: parent, done: make(chan struct{}), hasDeadline: hasDeadline}
	held := new(bool)
	cancel := func(cause error) {
		*held = true
		c.cancel(context.Canceled, cause)
	}
	parentDone := parent.Done()
	if outsideOf(parent) == nil && parentDone == nil {
		return c, cancel
	}
	if owner := nearest(parent); owner != nil {
		select {
		case <-parentDone:
			c.cancel(owner.err, owner.cause)
		default:
			c.owner = owner
			owner.children = append(owner.children[:len(owner.children):len(owner.children)], c)
		}
		return c, cancel
	}
	// A parent from outside may stay silent. That excuses a wait only while the code can still cancel.
	if !hasDeadline && prim.Choose(2) == 1 {
		prim.Excuse(held)
		return c, cancel
	}
	go func() {
		select {
		case <-parentDone:
			c.cancel(parent.Err(), nil)
		case <-c.done:
		}
	}()
	return c, cancel
}

// WithCancel derives a context.
func WithCancel(parent context.Context) (context.Context, context.CancelFunc) {
	c, cancel := derive(parent, false)
	return c, func() { cancel(nil) }
}

// WithCancelCause derives a context that can be cancelled with a cause.
func WithCancelCause(parent context.Context) (context.Context, context.CancelCauseFunc) {
	return derive(parent, false)
}

// WithTimeoutCause derives a context that is cancelled in the end.
func WithTimeoutCause(parent context.Context, d time.Duration, cause error) (context.Context, context.CancelFunc) {
	c, cancel := derive(parent, true)
	expired := time.After(d)
	go func() {
		select {
		case <-expired:
			c.cancel(context.DeadlineExceeded, cause)
		case <-c.done:
		}
	}()
	return c, func() { cancel(nil) }
}

// WithTimeout is WithTimeoutCause with no cause.
func WithTimeout(parent context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return WithTimeoutCause(parent, d, nil)
}

// WithDeadlineCause is WithTimeoutCause, since the time is not followed.
func WithDeadlineCause(parent context.Context, _ time.Time, cause error) (context.Context, context.CancelFunc) {
	return WithTimeoutCause(parent, time.Second, cause)
}

// WithDeadline is WithDeadlineCause with no cause.
func WithDeadline(parent context.Context, _ time.Time) (context.Context, context.CancelFunc) {
	return WithTimeoutCause(parent, time.Second, nil)
}

// Cause is Err, unless the context was cancelled with a cause.
func Cause(ctx context.Context) error {
	err := ctx.Err()
	if c := nearest(ctx); err != nil && c != nil && c.cause != nil {
		return c.cause
	}
	if c := outsideOf(ctx); err != nil && c != nil && c.cause != nil {
		return c.cause
	}
	return err
}

// AfterFunc calls f in a goroutine of its own once ctx is done, unless stop is called first.
func AfterFunc(ctx context.Context, f func()) (stop func() bool) {
	settled := make(chan struct{})
	go func() {
		select {
		case <-ctx.Done():
			if prim.Shut(settled) {
				f()
			}
		case <-settled:
		}
	}()
	return func() bool { return prim.Shut(settled) }
}
