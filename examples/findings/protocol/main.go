// The server answers before it is asked.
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
	answer <- 2
	<-ask
}
