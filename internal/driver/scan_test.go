package driver

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/driver/cache"
	"mercurius/internal/golang"
	"mercurius/internal/search/scan"
)

// A cachedModule is scanned again and again with one cache.
type cachedModule struct {
	*testing.T
	dir     string
	cache   *cache.Cache
	config  golang.Config
	options scan.Options

	whileSearching func()
}

const leakingFunc = "\nfunc Leak() { c := make(chan int); go func() { c <- 1 }() }\n"

// newCachedModule has three packages that leak, of which top imports base.
func newCachedModule(t *testing.T) *cachedModule {
	t.Parallel()
	m := &cachedModule{T: t, dir: t.TempDir(), cache: cache.New(t.TempDir()), whileSearching: func() {}}
	m.write("go.mod", "module m\n\ngo 1.26.0\n")
	m.write("base/p.go", "package base"+leakingFunc)
	m.write("top/p.go", "package top\nimport _ \"m/base\""+leakingFunc)
	m.write("apart/p.go", "package apart"+leakingFunc)
	return m
}

func (m *cachedModule) write(name, text string) {
	path := filepath.Join(m.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		m.Error(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		m.Error(err)
	}
}

// scan returns the report, and the packages that had to be searched for it.
func (m *cachedModule) scan(ctx context.Context) (report diag.Report, searched []string) {
	var mutex sync.Mutex
	progress := func(activity string) {
		mutex.Lock()
		defer mutex.Unlock()
		if rest, ok := strings.CutPrefix(activity, "scanning m/"); ok {
			name, _, _ := strings.Cut(rest, ":")
			searched = append(searched, name)
			m.whileSearching()
		}
	}
	report = Scan(ctx, []string{m.dir + "/..."}, m.config, m.options, Options{Cache: m.cache, Progress: progress})
	slices.Sort(searched)
	return report, slices.Compact(searched)
}

func (m *cachedModule) wantSearched(want ...string) {
	m.Helper()
	report, got := m.scan(m.Context())
	if !slices.Equal(got, want) || len(report.Findings) != 3 {
		m.Errorf("searched %v, want %v; findings: %v", got, want, report.Findings)
	}
}

func TestCacheRedoesOnlyDependents(t *testing.T) {
	m := newCachedModule(t)
	m.wantSearched("apart", "base", "top")
	m.wantSearched()
	m.write("base/p.go", "package base"+leakingFunc+"// Only a comment is new.\n")
	m.wantSearched("base", "top")
	m.write("top/added.go", "package top\n")
	m.wantSearched("top")
	m.write("go.mod", "module m\n\ngo 1.22\n")
	m.wantSearched("apart", "base", "top")
}

func TestCacheKeyHasTheFlags(t *testing.T) {
	m := newCachedModule(t)
	m.write("apart/tagged.go", "//go:build extra\n\npackage apart\n")
	m.wantSearched("apart", "base", "top")
	m.options.Budget = 100_000
	m.wantSearched("apart", "base", "top")
	m.options.AnyClient = true
	m.wantSearched("apart", "base", "top")
	m.config.Tags = "extra"
	m.wantSearched("apart")
	m.write("top/p_test.go", "package top\n")
	m.wantSearched()
	m.config.Tests = true
	m.wantSearched("top")
}

func TestCancelledScanIsNotCached(t *testing.T) {
	m := newCachedModule(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m.scan(ctx)
	m.wantSearched("apart", "base", "top")
}

func TestScanOfEditedSourceIsNotCached(t *testing.T) {
	m := newCachedModule(t)
	m.whileSearching = func() { m.write("base/p.go", "package base"+leakingFunc) }
	m.scan(t.Context())
	m.whileSearching = func() {}
	m.wantSearched("base", "top")
}

func TestScanOfSeveralBatches(t *testing.T) {
	m := newCachedModule(t)
	const added = 40
	for i := range added {
		m.write(fmt.Sprintf("p%d/p.go", i), "package p\nimport _ \"m/base\""+leakingFunc)
	}
	if report, _ := m.scan(t.Context()); len(report.Findings) != added+3 || report.Verdict() != diag.Failed {
		t.Errorf("got %d findings, and the verdict %s", len(report.Findings), report.Verdict())
	}
}
