// The client writes to a job that it has handed over.
package main

type job struct{ size int }

//mercurius:session Submit
//mercurius:role Client
func main() {
	jobs := make(chan *job)
	//mercurius:role Worker
	go func() { println((<-jobs).size) }()
	j := &job{1}
	jobs <- j
	j.size = 2
}
