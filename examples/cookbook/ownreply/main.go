// Each request brings the channel for its answer.
package main

import (
	"fmt"
	"sync"
)

type query struct {
	n     int
	reply chan int
}

func square(request chan<- query, n int) int {
	reply := make(chan int, 1)
	request <- query{n, reply}
	return <-reply
}

//mercurius:role Calls.Server
func serve(request <-chan query) {
	for range 2 {
		q := <-request
		q.reply <- q.n * q.n
	}
}

//mercurius:session Calls
func main() {
	request := make(chan query, 2)
	var wg sync.WaitGroup
	wg.Go(func() { serve(request) })
	//mercurius:role A
	wg.Go(func() { fmt.Println(square(request, 3)) })
	//mercurius:role B
	wg.Go(func() { fmt.Println(square(request, 4)) })
	wg.Wait()
}
