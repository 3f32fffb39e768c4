package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"mercurius/internal/driver/cache"
)

// poolSource is a package of the usual kind: an object with workers, which has no fault.
const poolSource = `package pool

import "sync"

type Pool struct {
	jobs    chan int
	done    chan struct{}
	once    sync.Once
	workers sync.WaitGroup
}

func New(n int) *Pool {
	p := &Pool{jobs: make(chan int), done: make(chan struct{})}
	for range n {
		p.workers.Go(p.work)
	}
	return p
}

func (p *Pool) work() {
	for {
		select {
		case <-p.jobs:
		case <-p.done:
			return
		}
	}
}

func (p *Pool) Submit(job int) {
	select {
	case p.jobs <- job:
	case <-p.done:
	}
}

func (p *Pool) Close() {
	p.once.Do(func() { close(p.done) })
	p.workers.Wait()
}
`

// moduleOf returns the folder of a module with some copies of a package, which have been compiled.
func moduleOf(b *testing.B, copies int, source string) string {
	dir := b.TempDir()
	files := map[string]string{"go.mod": "module sample\n\ngo 1.26.0\n"}
	for i := range copies {
		files[fmt.Sprintf("p%d/p.go", i)] = source
	}
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			b.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			b.Fatal(err)
		}
	}
	costOf(b, dir, "go", "list", "-export", "-deps", "./...")
	return dir
}

func serialSource() string {
	var source strings.Builder
	source.WriteString("package serial\n\nimport \"strings\"\n")
	for i := range 500 {
		fmt.Fprintf(&source, "\n// F%d repeats a text.\nfunc F%[1]d(s string) string {\n\treturn strings.Repeat(s, %[1]d)\n}\n", i)
	}
	return source.String()
}

// BenchmarkScan times whole processes of scan, each beside what it is compared with. Go's build cache is warm.
func BenchmarkScan(b *testing.B) {
	tool := filepath.Join(b.TempDir(), "mercurius")
	costOf(b, ".", "go", "build", "-o", tool, ".")
	running := func(b *testing.B, dir string, command ...string) func() cost {
		return func() cost {
			c, _ := costOf(b, dir, command...)
			return c
		}
	}
	runningWithFindings := func(b *testing.B, dir string, command ...string) func() cost {
		return running(b, dir, append([]string{"sh", "-c", `"$@" || [ $? = 1 ]`, "sh"}, command...)...)
	}
	withEmptyCache := func(b *testing.B, variable, dir string, command ...string) func() cost {
		run := runningWithFindings(b, dir, command...)
		return func() cost {
			b.Setenv(variable, b.TempDir())
			return run()
		}
	}
	firstScan := func(b *testing.B, dir, pattern string) func() cost {
		return withEmptyCache(b, cache.Variable, dir, tool, "scan", pattern)
	}

	secondToFirst := func(b *testing.B, dir, pattern string) {
		first := firstScan(b, dir, pattern)
		first() // each first run leaves its cache to the next second one
		compare(b, runningWithFindings(b, dir, tool, "scan", pattern), first)
	}

	b.Run("second-to-first", func(b *testing.B) {
		costOf(b, ".", "go", "list", "-export", "net/rpc/...")
		secondToFirst(b, ".", "net/rpc/...")
	})
	b.Run("second-to-first-of-small-packages", func(b *testing.B) {
		secondToFirst(b, moduleOf(b, 50, poolSource), "./...")
	})
	b.Run("serial-to-list", func(b *testing.B) {
		dir := moduleOf(b, 1, serialSource())
		b.Setenv(cache.Variable, b.TempDir())
		compare(b, running(b, dir, tool, "scan", "./..."), running(b, dir, "go", "list", "-export", "-deps", "./..."))
	})
	b.Run("serial-to-list-without-compiling", func(b *testing.B) {
		dir := moduleOf(b, 1, serialSource())
		b.Setenv(cache.Variable, b.TempDir())
		compare(b, running(b, dir, tool, "scan", "./..."), running(b, dir, "go", "list", "./..."))
	})
	b.Run("200-packages-to-20", func(b *testing.B) {
		compare(b, firstScan(b, moduleOf(b, 200, poolSource), "./..."), firstScan(b, moduleOf(b, 20, poolSource), "./..."))
	})
	b.Run("std-to-staticcheck", func(b *testing.B) {
		staticcheck := filepath.Join(b.TempDir(), "staticcheck")
		costOf(b, ".", "go", "build", "-o", staticcheck, "honnef.co/go/tools/cmd/staticcheck")
		costOf(b, ".", "go", "list", "-export", "std")
		compare(b, firstScan(b, ".", "std"), withEmptyCache(b, "STATICCHECK_CACHE", ".", staticcheck, "-tests=false", "std"))
	})
}
