// Package fetch asks several mirrors for one file. It leaks goroutines, which scan finds.
package fetch

// A Mirror has copies of files.
type Mirror interface {
	Get(name string) []byte
}

// First returns the answer of the quicker of two mirrors.
func First(name string, near, far Mirror) []byte {
	answers := make(chan []byte)
	ask := func(m Mirror) { answers <- m.Get(name) }
	go ask(near)
	go ask(far)
	return <-answers
}
