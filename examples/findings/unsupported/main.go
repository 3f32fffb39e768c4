// The server answers only if the client is ready.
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
	select {
	case answer <- n + 1:
	default:
	}
}
