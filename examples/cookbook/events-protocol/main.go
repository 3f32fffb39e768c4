// Each event has a goroutine of its own, so one can overtake another.
package main

import "fmt"

type (
	Started  struct{}
	Finished struct{}
)

func publish(events chan<- any, event any) {
	go func() { events <- event }()
}

//mercurius:role Job.Worker
func work(events chan<- any) {
	publish(events, Started{})
	publish(events, Finished{})
}

//mercurius:session Job
//mercurius:role Monitor
func main() {
	events := make(chan any, 2)
	go work(events)
	fmt.Printf("%T, then %T\n", <-events, <-events)
}
