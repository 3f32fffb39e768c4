// Package signal is the model of os/signal. A signal can come at any moment, any number of times.
package signal

import (
	"context"
	"os"

	"mercurius/internal/program/model/prim"
)

// Notify makes c deliver by itself.
func Notify(c chan<- os.Signal, _ ...os.Signal) { prim.Arm(c, never, never) }

// never is when a signal comes in a run that keeps a clock: after all timers.
const never = 1 << 60

// Stop undoes Notify.
func Stop(c chan<- os.Signal) { prim.Disarm(c) }

// NotifyContext derives a context that a signal cancels.
func NotifyContext(parent context.Context, _ ...os.Signal) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(parent)
	signals := make(chan os.Signal, 1)
	Notify(signals)
	go func() {
		select {
		case <-signals:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}
