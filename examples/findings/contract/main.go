// The channel lacks the buffer that the protocol declares.
package main

//mercurius:session Ask
//mercurius:role Client
func main() {
	ask, answer := make(chan int), make(chan int)
	go serve(ask, answer)
	ask <- 1
	println(<-answer)
}

//mercurius:role Ask.Server
func serve(ask, answer chan int) {
	n := <-ask
	answer <- n + 1
}
