// A buyer and a seller haggle over one unbuffered channel, for any number of rounds.
package main

import (
	"fmt"
	"sync"
)

type Accept struct{}

// bargain makes an offer, and answers each counter-offer with a better one.
func bargain(line chan any, offer, step int, suits func(int) bool) {
	line <- max(offer, 1)
	if counter, ok := (<-line).(int); ok {
		consider(line, counter, offer+step, step, suits)
	}
}

func consider(line chan any, theirs, mine, step int, suits func(int) bool) {
	if suits(theirs) {
		fmt.Println("deal at", theirs)
		line <- Accept{}
		return
	}
	bargain(line, mine, step, suits)
}

//mercurius:role Haggle.Bidder
func buyer(line chan any) {
	bargain(line, 10, 5, func(price int) bool { return price <= 40 })
}

//mercurius:role Haggle.Other
func seller(line chan any) {
	opening := (<-line).(int)
	consider(line, opening, 90, -10, func(price int) bool { return price >= 45 })
}

//mercurius:session Haggle
func main() {
	line := make(chan any)
	var wg sync.WaitGroup
	wg.Go(func() { buyer(line) })
	wg.Go(func() { seller(line) })
	wg.Wait()
}
