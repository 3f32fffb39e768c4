// The select can take quit while an item is still queued.
package main

import "fmt"

//mercurius:role Feed.Source
func produce(items chan<- int, quit chan<- struct{}) {
	items <- 42
	close(quit)
}

//mercurius:role Feed.Sink
func consume(items <-chan int, quit <-chan struct{}) {
	for {
		select {
		case n := <-items:
			fmt.Println(n)
		case <-quit:
			return
		}
	}
}

//mercurius:session Feed
func main() {
	items, quit := make(chan int, 8), make(chan struct{})
	go produce(items, quit)
	consume(items, quit)
}
