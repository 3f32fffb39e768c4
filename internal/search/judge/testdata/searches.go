// Each function with no parameters is a program, as those of the generator are.
package main

import (
	"context"
	"sync"
)

// The slice must come to an end although nil is the channel of a receive whose value matters.
func receiveFromNil() {
	var never chan int
	if <-never == 0 {
		<-never
	}
}

// A panic that no other goroutine has a part in still lets the others run first.
func twoPanics() {
	var mu sync.Mutex
	var wg sync.WaitGroup
	go mu.Unlock()
	for range 20 {
		pause()
	}
	wg.Done()
}

// Two locks in one array do not exclude each other.
func locksInOneObject() {
	var locks [2]sync.Mutex
	n := 0
	done := make(chan int, 2)
	for i := range 2 {
		go func() {
			locks[i].Lock()
			old := n
			pause()
			n = old + 1
			locks[i].Unlock()
			done <- 0
		}()
	}
	<-done
	<-done
	locks[0].Lock()
	report(n)
}

// A read under one lock races with a later write under another, even if that lock was the first to be used.
func readUnderAnotherLock() {
	n := 0
	seen := make(chan int, 2)
	use := func(lock *sync.Mutex, writes bool) int {
		lock.Lock()
		defer lock.Unlock()
		if writes {
			n++
		}
		return n
	}
	first, second := new(sync.Mutex), new(sync.Mutex)
	go func(lock *sync.Mutex) { seen <- use(lock, false) }(second)
	use(first, false)
	go use(first, true)
	report(1 + <-seen)
}

// Another goroutine can unlock a mutex between its holder's Lock and Unlock, and lock it again.
func unlockedByAnother() {
	var mu sync.Mutex
	go func() {
		mu.Unlock()
		mu.Lock()
	}()
	mu.Lock()
	pause()
	mu.Unlock()
}

// A run goes on past what looks like a mix-up, if no run gives that receive an answer of its own.
func waitAfterMixUp() {
	c, other := make(chan int), make(chan int, 1)
	var never chan int
	for range 2 {
		go func() {
			select {
			case other <- 1:
			case c <- 2:
			}
			v := 0
			select {
			case n := <-c:
				v = n + 1
			case c <- 3:
			}
			select {
			case other <- v:
			default:
			}
			if v > 0 {
				<-never
			}
		}()
	}
}

// Of two calls of Done, either may be the one that takes the counter below zero.
func eitherDonePanics() {
	var wg sync.WaitGroup
	wg.Add(1)
	finish := func(c chan int) {
		defer func() { recover() }()
		wg.Done()
		<-c
	}
	go finish(nil)
	func() {
		defer func() { recover() }()
		wg.Done()
		<-make(chan int)
	}()
}

// A Done that takes the counter below zero keeps a later Wait waiting.
func waitBelowZero() {
	var wg sync.WaitGroup
	go func() { wg.Wait() }()
	defer func() { recover() }()
	pause()
	wg.Done()
}

// A goroutine may come to its Wait only after the counter has been at zero and has risen again.
func lateWait() {
	var wg sync.WaitGroup
	wg.Add(1)
	go func() { wg.Wait() }()
	wg.Done()
	wg.Add(1)
}

type recoverer struct{}

func (recoverer) rescue() { recover() }

// A method that is deferred through an interface can recover, so the panic is part of the slice.
func recoverThroughInterface() {
	var r interface{ rescue() } = recoverer{}
	var items []int
	func() {
		defer r.rescue()
		_ = items[len(items)]
		<-context.Background().Done()
	}()
}

// So can a recover that is itself deferred.
func deferredRecover() {
	var items []int
	defer func() { defer recover() }()
	_ = items[len(items)]
	<-make(chan int)
}
