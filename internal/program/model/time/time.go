// Package time is the model of timers and tickers. One that is armed can fire at any moment.
package time

import (
	"time"

	"mercurius/internal/program/model/prim"
)

// Sleep orders nothing, unless the run keeps a clock.
func Sleep(d time.Duration) {
	if prim.KeepsClock() {
		<-After(d)
	}
}

// A Timer delivers on a channel, or calls a function.
type Timer struct {
	C <-chan time.Time
	c chan time.Time

	f       func()
	stopped chan struct{} // ends the goroutine that waits to call f
}

// After returns the channel of a timer that cannot be stopped.
func After(d time.Duration) <-chan time.Time {
	c := make(chan time.Time, 1)
	prim.Arm(c, int64(d), 0)
	return c
}

// NewTimer returns a timer that delivers on C.
func NewTimer(d time.Duration) *Timer {
	c := make(chan time.Time, 1)
	prim.Arm(c, int64(d), 0)
	return &Timer{C: c, c: c}
}

// AfterFunc returns a timer that calls f in a goroutine of its own.
func AfterFunc(d time.Duration, f func()) *Timer {
	t := &Timer{f: f}
	t.start(d)
	return t
}

func (t *Timer) start(d time.Duration) {
	fire, stopped, f := make(chan time.Time, 1), make(chan struct{}), t.f
	prim.Arm(fire, int64(d), 0)
	t.c, t.stopped = fire, stopped
	go func() {
		select {
		case <-fire:
			f()
		case <-stopped:
		}
	}()
}

// Stop reports whether the timer had yet to fire.
func (t *Timer) Stop() bool {
	if t.f == nil {
		return stop(t.c)
	}
	prim.Read(&t.c)
	stopped := t.stopped
	pending := prim.Disarm(t.c)
	if pending {
		close(stopped)
	}
	return pending
}

// stop disarms a channel. Before Go 1.23 the tick may be in its buffer by then.
func stop(c chan time.Time) bool {
	pending := prim.Disarm(c)
	if pending && prim.BufferedTimers() && prim.Choose(2) == 1 {
		select {
		case c <- prim.Any[time.Time]():
		default:
		}
		return false
	}
	return pending
}

// Reset is Stop and a new start.
func (t *Timer) Reset(d time.Duration) bool {
	if t.f == nil {
		pending := stop(t.c)
		prim.Arm(t.c, int64(d), 0)
		return pending
	}
	prim.Read(&t.c)
	if prim.Disarm(t.c) {
		prim.Arm(t.c, int64(d), 0)
		return true
	}
	prim.Write(&t.c)
	t.start(d)
	return false
}

// A Ticker delivers again and again.
type Ticker struct {
	C <-chan time.Time
	c chan time.Time
}

// NewTicker returns a ticker that runs.
func NewTicker(d time.Duration) *Ticker {
	t := &Ticker{c: make(chan time.Time, 1)}
	t.C = t.c
	t.Reset(d)
	return t
}

// Tick returns the channel of a ticker that cannot be stopped.
func Tick(d time.Duration) <-chan time.Time { return NewTicker(d).C }

// Stop ends the ticks.
func (t *Ticker) Stop() { stop(t.c) }

// Reset starts the ticks anew.
func (t *Ticker) Reset(d time.Duration) {
	period := int64(1)
	if prim.KeepsClock() {
		period = int64(d)
	}
	prim.Arm(t.c, int64(d), period)
}
