// Two buyers share the cost of a book. The first waits until the seller has
// quoted to the second, so that its share cannot overtake the quote.
package main

import (
	"fmt"
	"math/rand/v2"
	"sync"
)

type (
	Order struct{ Title string }
	No    struct{}
	Yes   struct{}
	Addr  string
)

//mercurius:role TwoBuyer.S
func seller(in <-chan any, first, second chan<- int, quoted chan<- struct{}) {
	order := (<-in).(Order)
	first <- 60
	second <- 60
	close(quoted)
	switch (<-in).(type) {
	case Yes:
		fmt.Println("ship", order.Title, "to", <-in)
	case No:
		fmt.Println("no sale")
	}
}

//mercurius:role TwoBuyer.B1
func buyer1(shop chan<- any, in <-chan int, friend chan<- int, quoted <-chan struct{}) {
	shop <- Order{"Lorelei"}
	price := <-in
	<-quoted
	friend <- price / 2
}

//mercurius:role TwoBuyer.B2
func buyer2(shop chan<- any, in <-chan int, budget int) {
	cost := <-in
	share := <-in
	if cost-share > budget {
		shop <- No{}
		return
	}
	shop <- Yes{}
	shop <- Addr("1 High Street")
}

//mercurius:session TwoBuyer
func main() {
	s := make(chan any, 2)
	b1 := make(chan int, 1)
	b2 := make(chan int, 2)
	quoted := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() { seller(s, b1, b2, quoted) })
	wg.Go(func() { buyer1(s, b1, b2, quoted) })
	wg.Go(func() { buyer2(s, b2, rand.IntN(60)) })
	wg.Wait()
}
