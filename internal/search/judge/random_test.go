package judge

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	count  = flag.Int("programs", 120, "how many random programs are tried")
	seed   = flag.Uint64("seed", 0, "the seed of the first random program; the others count up from it")
	runs   = flag.Int("runs", 4, "how often each compiled program is run")
	budget = flag.Int("budget", 250_000, "the steps after which a program counts as too large to search")
)

// batchSize bounds the programs in one binary, and with that the memory that a long run needs.
const batchSize = 250

func TestRandomPrograms(t *testing.T) {
	var programs []program
	for i := range uint64(*count) {
		programs = append(programs, generate(*seed+i))
	}
	c := census{uses: map[feature]int{}}
	for batch := range slices.Chunk(programs, batchSize) {
		source := helpers
		for _, p := range batch {
			source += p.text
		}
		m := newModule(t)
		b, pkg := m.compile(t, source, batch), m.lower(t, source)
		for _, p := range batch {
			passed := t.Run(p.name, func(t *testing.T) {
				c.programs++
				if result, finished := try(t, b, pkg, p); finished {
					c.add(p, result)
				}
			})
			if !passed {
				t.Log(listing(source, p))
			}
		}
	}
	c.check(t)
}

// listing returns a program with the numbers that its lines have in a file.
func listing(source string, p program) string {
	before, _, _ := strings.Cut(source, p.text)
	number := strings.Count(before, "\n")
	var text strings.Builder
	for line := range strings.Lines(p.text) {
		number++
		fmt.Fprintf(&text, "%d %s", number, line)
	}
	return text.String()
}

var functionLine = regexp.MustCompile(`(?m)^func (\w+)\(\) \{$`)

// TestSearches has a program for each kind of mistake that the search has made.
func TestSearches(t *testing.T) {
	source := read(t, "testdata/searches.go")
	var programs []program
	for _, match := range functionLine.FindAllStringSubmatch(source, -1) {
		programs = append(programs, program{name: match[1], uses: map[feature]bool{racy: true}})
	}
	m := newModule(t)
	b, pkg := m.compile(t, source, programs), m.lower(t, source)
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			if _, finished := try(t, b, pkg, p); !finished {
				t.Error("it is too large to search")
			}
		})
	}
}
