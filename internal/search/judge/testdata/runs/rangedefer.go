// A function runs its deferred calls even if all are deferred in the body of a range over a function.
package main

var calls int

func once(yield func() bool) { yield() }

func returns() {
	for range once {
		defer func() { calls++ }()
	}
}

func recovers() {
	for range once {
		defer func() {
			recover()
			calls++
		}()
	}
	panic(1)
}

func main() {
	returns()
	recovers()
	if calls != 2 {
		panic("a deferred call is lost")
	}
}
