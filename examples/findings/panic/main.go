// The receiver closes a channel on which a goroutine has yet to send.
package main

func main() {
	results := make(chan int)
	go func() { results <- 42 }()
	close(results)
	for n := range results {
		println(n)
	}
}
