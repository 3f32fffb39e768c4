// Two senders share a mailbox. Nothing keeps the price behind the title.
package main

import "fmt"

//mercurius:session Mailbox
//mercurius:role C
func main() {
	box := make(chan any, 2)
	//mercurius:role A
	go func() { box <- "Lorelei" }()
	//mercurius:role B
	go func() { box <- 60 }()
	title := (<-box).(string)
	price := (<-box).(int)
	fmt.Println(title, price)
}
