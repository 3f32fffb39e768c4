// A deferred recover counts as a call by the function that deferred it, unless a panic runs it.
package main

func recovers() {
	defer func() {
		defer recover()
	}()
	panic(1)
}

func fails() {
	defer func() {
		if recover() == nil {
			panic("the panic has been recovered by itself")
		}
	}()
	defer recover()
	panic(2)
}

func main() {
	recovers()
	fails()
}
