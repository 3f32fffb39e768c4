package scan

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"mercurius/internal/golang"
	"mercurius/internal/program/entry"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// pool has six workers and eight jobs. It checks the sum of the results, so that no value is sliced away.
const pool = `package p

import "sync"

func Pool() {
	jobs, results := make(chan int, 2), make(chan int, 2)
	var wg sync.WaitGroup
	wg.Add(6)
	for range 6 {
		go func() {
			for job := range jobs {
				results <- 2 * job
			}
			wg.Done()
		}()
	}
	go func() {
		for job := range 8 {
			jobs <- job
		}
		close(jobs)
	}()
	go func() {
		wg.Wait()
		close(results)
	}()
	sum := 0
	for result := range results {
		sum += result
	}
	if sum != 56 {
		close(results)
	}
}
`

const poolInPromela = `
chan jobs = [2] of {byte};
chan results = [2] of {byte};
bool jobsClosed, resultsClosed;
byte running = 6;

active [6] proctype worker() {
	byte job;
	do
	:: jobs ? job -> atomic { results ! 2 * job; job = 0 }
	:: atomic { jobsClosed && empty(jobs) -> running--; break }
	od
}

active proctype feeder() {
	byte job;
	do
	:: atomic { job < 8 && nfull(jobs) -> jobs ! job; job++ }
	:: atomic { job == 8 -> jobsClosed = true; break }
	od
}

active proctype closer() { atomic { running == 0 -> resultsClosed = true } }

active proctype collector() {
	byte result, sum;
	do
	:: atomic { results ? result -> sum = sum + result; result = 0 }
	:: atomic { resultsClosed && empty(results) -> break }
	od;
	assert(sum == 56)
}
`

// pairs has n independent pairs of goroutines, all of which run the same code. No two are alike, since each has a number.
func pairs(n int) string {
	return fmt.Sprintf(`package p

func Pairs() {
	for pair := range %d {
		requests, replies := make(chan int, 2), make(chan int, 2)
		go func() {
			for request := range requests {
				replies <- request
			}
			close(replies)
		}()
		go func() {
			for i := range 20 {
				select {
				case requests <- i:
				case <-replies:
				}
			}
			close(requests)
			for range replies {
			}
			if pair < 0 {
				close(requests)
			}
		}()
	}
}
`, n)
}

// searcher returns a function that prepares and searches all runs of the one entry of a package, and returns the states.
func searcher(t testing.TB, source string) func() int {
	p := entry.NewPackage(golang.LowerWhole(load(t, map[string]string{"p": source})[0]), entry.Options{})
	root := p.Root(p.Candidates()[0])
	return func() int {
		env := interp.NewEnv(code.Prepare(p.Program, root, code.Config{}), interp.Options{Limit: 1})
		result := explore.All(env, 2*DefaultBudget)
		if !result.Finished || len(result.Witnesses) > 0 || result.Unknown != nil || env.Bounded {
			t.Fatalf("the search is no proof: %+v", result)
		}
		return result.States
	}
}

// joinedPairs has one more goroutine, which waits for all pairs.
func joinedPairs(n int) string {
	return strings.NewReplacer(
		"package p", "package p\nimport \"sync\"",
		"Pairs() {", "Pairs() {\nvar all sync.WaitGroup\ndefer all.Wait()",
		"requests, replies :=", "all.Add(1)\nrequests, replies :=",
		"close(replies)", "close(replies)\nall.Done()",
	).Replace(pairs(n))
}

func TestIndependentPairsAddUp(t *testing.T) {
	for name, source := range map[string]func(int) string{"apart": pairs, "joined": joinedPairs} {
		one, twelve := searcher(t, source(1))(), searcher(t, source(12))()
		if one < 20 || twelve > 13*one {
			t.Errorf("%s, one pair has %d states, and twelve have %d", name, one, twelve)
		}
	}
}

// compare runs two searches by turns, and reports the ratio of the second's time to the first's.
func compare(b *testing.B, first, second func() int) {
	var times [2]time.Duration
	for b.Loop() {
		for i, search := range []func() int{first, second} {
			start := time.Now()
			b.ReportMetric(float64(search()), fmt.Sprint("states", i+1))
			times[i] += time.Since(start)
		}
	}
	for i, spent := range times {
		b.ReportMetric(spent.Seconds()*1000/float64(b.N), fmt.Sprint("ms", i+1))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(times[1])/float64(times[0]), "ratio")
}

func BenchmarkPairs(b *testing.B) {
	b.Run("apart", func(b *testing.B) { compare(b, searcher(b, pairs(1)), searcher(b, pairs(12))) })
	b.Run("joined", func(b *testing.B) { compare(b, searcher(b, joinedPairs(1)), searcher(b, joinedPairs(12))) })
}

// BenchmarkPool compares the search with that of SPIN. Neither time includes compiling or loading.
func BenchmarkPool(b *testing.B) {
	if _, err := exec.LookPath("spin"); err != nil {
		b.Skip(err)
	}
	dir := b.TempDir()
	run := func(command ...string) string {
		process := exec.Command(command[0], command[1:]...)
		process.Dir = dir
		output, err := process.CombinedOutput()
		if err != nil {
			b.Fatalf("%v: %v\n%s", command, err, output)
		}
		return string(output)
	}
	write(b, filepath.Join(dir, "pool.pml"), poolInPromela)
	run("spin", "-a", "pool.pml")
	run("cc", "-O2", "-DSAFETY", "-DMEMLIM=8000", "-o", "pan", "pan.c")
	compare(b, searcher(b, pool), func() int {
		output := run("./pan")
		stored := regexp.MustCompile(`(?s)errors: 0\n.*?(\S+) states, stored`).FindStringSubmatch(output)
		if stored == nil {
			b.Fatal(output)
		}
		states, _ := strconv.ParseFloat(stored[1], 64)
		return int(states)
	})
}
