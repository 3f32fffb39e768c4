// Package sync is the model of sync. Mutexes and the counter of a wait group are instructions of core.
package sync

import (
	"sync"

	"mercurius/internal/program/model/prim"
)

// WaitGroupGo is the method Go of a wait group.
func WaitGroupGo(group *sync.WaitGroup, f func()) {
	group.Add(1)
	go func() {
		defer group.Done()
		f()
	}()
}

type readLocker struct{ mutex *sync.RWMutex }

func (l readLocker) Lock()   { l.mutex.RLock() }
func (l readLocker) Unlock() { l.mutex.RUnlock() }

// RWMutexRLocker is the method RLocker of an RWMutex.
func RWMutexRLocker(mutex *sync.RWMutex) sync.Locker { return readLocker{mutex} }

// A Once keeps later callers waiting while its function runs.
type Once struct {
	running sync.Mutex
	done    bool
}

// Do counts f as done even if it panics.
func (o *Once) Do(f func()) {
	o.running.Lock()
	defer o.running.Unlock()
	if !o.done {
		o.done = true
		f()
	}
}

// OnceFunc returns a function that calls f once. If that panics, so does each later call.
func OnceFunc(f func()) func() {
	var once Once
	returned := false
	return func() {
		once.Do(func() {
			f()
			returned = true
		})
		if !returned {
			panic("the first call has panicked")
		}
	}
}

// OnceValue serves for every type of result, since values carry no type while they run.
func OnceValue(f func() any) func() any {
	var result any
	call := OnceFunc(func() { result = f() })
	return func() any {
		call()
		return result
	}
}

// OnceValues is OnceValue for two results.
func OnceValues(f func() (any, any)) func() (any, any) {
	var first, second any
	call := OnceFunc(func() { first, second = f() })
	return func() (any, any) {
		call()
		return first, second
	}
}

// A Cond wakes its waiters in the order in which they came.
type Cond struct {
	L       sync.Locker
	waiters []chan struct{}
}

// NewCond returns a Cond with no waiters.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

// Wait joins the queue before it unlocks, so that no signal after the unlock is lost.
func (c *Cond) Wait() {
	woken := make(chan struct{})
	prim.Write(&c.waiters)
	c.waiters = append(c.waiters[:len(c.waiters):len(c.waiters)], woken)
	c.L.Unlock()
	<-woken
	c.L.Lock()
}

// Signal wakes the first waiter.
func (c *Cond) Signal() {
	prim.Write(&c.waiters)
	if len(c.waiters) == 0 {
		return
	}
	first := c.waiters[0]
	c.waiters = append([]chan struct{}(nil), c.waiters[1:]...)
	close(first)
}

// Broadcast wakes all waiters.
func (c *Cond) Broadcast() {
	prim.Write(&c.waiters)
	waiters := c.waiters
	c.waiters = nil
	for _, woken := range waiters {
		close(woken)
	}
}

// A Pool may drop what it is given, so Get may call New at any time.
type Pool struct {
	New   func() any
	items []any
}

// mostPooled keeps a pool finite. No search has more goroutines than this that could tell the difference.
const mostPooled = 3

// Put keeps x, if there is room.
func (p *Pool) Put(x any) {
	prim.Write(&p.items)
	if x != nil && len(p.items) < mostPooled {
		p.items = append(p.items[:len(p.items):len(p.items)], x)
	}
}

// Get takes any item, or none.
func (p *Pool) Get() any {
	prim.Write(&p.items)
	if prim.Choose(2) == 1 {
		for i, item := range p.items {
			if i == len(p.items)-1 || prim.Choose(2) == 1 {
				p.items = append(append([]any(nil), p.items[:i]...), p.items[i+1:]...)
				return item
			}
		}
	}
	if p.New == nil {
		return nil
	}
	return p.New()
}
