// Twice a number is not always more than it.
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
	answer <- 2 * n
}
