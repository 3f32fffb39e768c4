// Two callers wait on one channel, and can get each other's answers.
package main

import (
	"fmt"
	"sync"
)

type client struct {
	request chan int
	reply   chan int
}

func (c *client) square(n int) int {
	c.request <- n
	return <-c.reply
}

//mercurius:role Calls.Server
func (c *client) serve() {
	for range 2 {
		n := <-c.request
		c.reply <- n * n
	}
}

//mercurius:session Calls request=c.request reply=c.reply
func main() {
	c := &client{request: make(chan int, 2), reply: make(chan int)}
	var wg sync.WaitGroup
	wg.Go(c.serve)
	//mercurius:role A
	wg.Go(func() { fmt.Println(c.square(3)) })
	//mercurius:role B
	wg.Go(func() { fmt.Println(c.square(4)) })
	wg.Wait()
}
