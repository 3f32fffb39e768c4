// A single run has no command-line arguments, so flags keep their defaults.
package main

import (
	"flag"
	"os"
)

var rounds = flag.Int("rounds", 7, "")

func main() {
	flag.Parse()
	if len(os.Args) != 1 || *rounds != 7 || flag.NArg() != 0 {
		panic("there are arguments")
	}
}
