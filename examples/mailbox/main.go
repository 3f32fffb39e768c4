// Two senders share a mailbox. A wait group keeps the price behind the title.
package main

import (
	"fmt"
	"sync"
)

//mercurius:session Mailbox
//mercurius:role C
func main() {
	box := make(chan any, 2)
	var titled sync.WaitGroup
	//mercurius:role A
	titled.Go(func() { box <- "Lorelei" })
	//mercurius:role B
	go func() {
		titled.Wait()
		box <- 60
	}()
	title := (<-box).(string)
	price := (<-box).(int)
	fmt.Println(title, price)
}
