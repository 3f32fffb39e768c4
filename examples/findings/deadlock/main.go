// Each role sends first, and neither channel has a buffer.
package main

//mercurius:session Swap
//mercurius:role A
func main() {
	left, right := make(chan int), make(chan int)
	//mercurius:role B
	go func() { left <- 1; <-right }()
	right <- 2
	<-left
}
