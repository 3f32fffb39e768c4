// Time passes only up to the first timer, however many goroutines come before the one that waits for it.
package main

import "time"

func main() {
	for range 3 {
		go func() { select {} }()
		go func() {
			time.Sleep(time.Hour)
			panic("an hour has passed")
		}()
		time.Sleep(time.Millisecond)
	}
}
