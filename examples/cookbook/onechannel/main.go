// The end of the stream travels behind its items.
package main

import "fmt"

//mercurius:role Feed.Source
func produce(items chan<- int) {
	items <- 42
	close(items)
}

//mercurius:role Feed.Sink
func consume(items <-chan int) {
	for n := range items {
		fmt.Println(n)
	}
}

//mercurius:session Feed
func main() {
	items := make(chan int, 8)
	go produce(items)
	consume(items)
}
