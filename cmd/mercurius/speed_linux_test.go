package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/tools/go/packages"
)

// A cost is what one run of a program takes.
type cost struct{ milliseconds, megabytes float64 }

func costOf(b *testing.B, dir string, command ...string) (cost, string) {
	// A child starts with its parent's peak of memory, so that is reset.
	debug.FreeOSMemory()
	os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
	process, start := exec.Command(command[0], command[1:]...), time.Now()
	process.Dir = dir
	output, err := process.CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %v\n%.2000s", command, err, output)
	}
	return cost{time.Since(start).Seconds() * 1000, float64(process.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024}, string(output)
}

// compare runs the two by turns, and reports their medians and the ratios of the first to the second.
func compare(b *testing.B, ours, other func() cost) {
	var runs [2][]cost
	for b.Loop() {
		runs[0], runs[1] = append(runs[0], ours()), append(runs[1], other())
	}
	report := func(unit string, of func(cost) float64) {
		var medians [2]float64
		for i, costs := range runs {
			slices.SortFunc(costs, func(x, y cost) int { return int(1000 * (of(x) - of(y))) })
			medians[i] = of(costs[len(costs)/2])
		}
		if b.ReportMetric(medians[0], unit); medians[1] > 0 {
			b.ReportMetric(medians[1], "other-"+unit)
			b.ReportMetric(medians[0]/medians[1], unit+"-ratio")
		}
	}
	b.ReportMetric(0, "ns/op")
	report("ms", func(c cost) float64 { return c.milliseconds })
	report("MB", func(c cost) float64 { return c.megabytes })
}

// BenchmarkSpeed times whole processes of the command, each beside what it is compared with.
func BenchmarkSpeed(b *testing.B) {
	dir := b.TempDir()
	tool := filepath.Join(dir, "mercurius")
	costOf(b, ".", "go", "build", "-o", tool, ".")
	save := func(name, text string) string {
		path := filepath.Join(dir, name)
		if os.MkdirAll(filepath.Dir(path), 0o777); os.WriteFile(path, []byte(text), 0o666) != nil {
			b.Fatal("cannot write", path)
		}
		return path
	}
	running := func(dir string, command ...string) func() cost {
		return func() cost { c, _ := costOf(b, dir, command...); return c }
	}
	token := running(dir, tool, "check", save("token.mer", wander(10, 100_000).mer("")))

	b.Run("million-to-100000", func(b *testing.B) {
		compare(b, running(dir, tool, "check", save("million.mer", wander(10, 1_000_000).mer(""))), token)
	})
	b.Run("scribble-to-mer", func(b *testing.B) {
		compare(b, running(dir, tool, "check", "--channels", "inbox", save("token.scr", wander(10, 100_000).scribble())), token)
	})
	b.Run("1000-relays-to-100000", func(b *testing.B) {
		compare(b, running(dir, tool, "check", save("relays.mer", relaysInMer(1000))), token)
	})
	b.Run("spin-to-3-relays", func(b *testing.B) {
		if _, err := exec.LookPath("spin"); err != nil {
			b.Skip(err)
		}
		costOf(b, dir, "spin", "-a", save("relays.pml", relaysInPromela(3)))
		costOf(b, dir, "cc", "-O2", "-DSAFETY", "-DMEMLIM=8000", "-o", "pan", "pan.c")
		search := func() cost {
			c, output := costOf(b, dir, "./pan")
			if !strings.Contains(output, "errors: 0") || strings.Contains(output, "not completed") {
				b.Fatal(output)
			}
			return c
		}
		compare(b, search, running(dir, tool, "check", save("three.mer", relaysInMer(3))))
	})
	b.Run("twobuyer-to-vet", func(b *testing.B) {
		const example = "../../examples/twobuyer"
		costOf(b, example, "go", "vet")
		compare(b, running(example, tool, "verify"), running(example, "go", "vet"))
	})
	for name, shape := range map[string][2]int{"talking": {2400, 0}, "computing": {1200, 15}} {
		b.Run(name+"-package-to-loading", func(b *testing.B) {
			path := wander(50, shape[0])
			save(name+"/go.mod", "module sample\n\ngo 1.26.0\n")
			save(name+"/protocol.mer", path.mer(" where n > 0"))
			source := path.goSource(shape[1])
			folder := filepath.Dir(save(name+"/main.go", source))
			load := func() cost {
				start := time.Now()
				if loaded, err := packages.Load(&packages.Config{Mode: packages.LoadSyntax, Dir: folder}, "."); err != nil || packages.PrintErrors(loaded) > 0 {
					b.Fatal("cannot load", err)
				}
				return cost{milliseconds: time.Since(start).Seconds() * 1000}
			}
			load()
			compare(b, running(folder, tool, "verify"), load)
			b.ReportMetric(float64(strings.Count(source, "\n")), "lines")
		})
	}
}
