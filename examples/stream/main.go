// A three-stage pipeline of any length. Its loops need no annotation.
package main

import (
	"fmt"
	"math/rand/v2"
)

//mercurius:role Stream.Source
func count(out chan<- int, last int) {
	defer close(out)
	for n := 1; n <= last; n++ {
		out <- n
	}
}

//mercurius:role Stream.Doubler
func double(in <-chan int, out chan<- int) {
	defer close(out)
	for n := range in {
		out <- 2 * n
	}
}

//mercurius:session Stream
//mercurius:role Sink
func main() {
	numbers, doubles := make(chan int), make(chan int, 4)
	go count(numbers, rand.IntN(10))
	go double(numbers, doubles)
	for d := range doubles {
		fmt.Println(d)
	}
}
