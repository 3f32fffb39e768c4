// A struct or an array with a slice in it can be neither compared nor hashed, and the panic is a runtime.Error.
package main

import "runtime"

type holder struct{ items []int }

func mustPanic(f func()) {
	defer func() { _ = recover().(runtime.Error) }()
	f()
}

func main() {
	for _, v := range []any{holder{}, [1]holder{}, []int{}} {
		mustPanic(func() { println(v == v) })
		mustPanic(func() { map[any]int{}[v] = 1 })
		mustPanic(func() { map[[1]any]int{}[[1]any{v}] = 1 })
	}
}
