// Package answer closes a channel on which a goroutine has yet to send.
package answer

// Get is meant to return what compute gives.
func Get(compute func() int) int {
	results := make(chan int)
	go func() { results <- compute() }()
	close(results)
	return <-results
}
