// Package sum adds up numbers in goroutines. It has no fault, and shows the results that scan can give.
package sum

// Pair returns the sum of what two functions give.
func Pair(f, g func() int) int {
	parts := make(chan int)
	go func() { parts <- f() }()
	go func() { parts <- g() }()
	return <-parts + <-parts
}

// All returns the sum of what any number of functions give.
func All(fs []func() int) (sum int) {
	parts := make(chan int)
	for _, f := range fs {
		go func() { parts <- f() }()
	}
	for range fs {
		sum += <-parts
	}
	return sum
}

// Lent returns the sum of what a function of the caller's sends.
func Lent(produce func(chan<- int)) (sum int) {
	parts := make(chan int)
	go produce(parts)
	for part := range parts {
		sum += part
	}
	return sum
}
