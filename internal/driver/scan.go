package driver

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"mercurius/internal/diag"
	"mercurius/internal/driver/cache"
	"mercurius/internal/golang"
	"mercurius/internal/search/scan"
)

// Scan looks for faults in the Go packages that some patterns name, and applies their ignore directives.
// The packages are scanned at the same time, and reported in the order of their paths.
func Scan(ctx context.Context, patterns []string, config golang.Config, options scan.Options, o Options) diag.Report {
	config.ForRunning = true
	if len(config.Overlay) > 0 {
		o.Cache = nil // a stored report takes its source lines from the disk
	}
	targets, listErrors := o.listTargets(patterns, config)
	scanned := map[*golang.Target]*diag.Report{}
	missing := o.takeCached(targets, options, scanned)
	loadErrors := o.scanTargets(ctx, missing, options, scanned)
	report := diag.Report{Findings: slices.Concat(listErrors, loadErrors), Survey: &diag.Survey{}}
	report.Add(withIgnores(ctx, targets, scanned, config))
	report.Findings = diag.Sorted(report.Findings)
	o.Cache.Trim()
	return report
}

// listTargets returns each package once, though patterns in several groups may name it.
func (o Options) listTargets(patterns []string, config golang.Config) (targets []*golang.Target, listErrors []diag.Finding) {
	for _, group := range patternGroups(patterns) {
		o.announce("loading " + strings.Join(group, " "))
		listed, findings := golang.List(group, config)
		targets = append(targets, listed...)
		listErrors = append(listErrors, findings...)
	}
	slices.SortStableFunc(targets, (*golang.Target).Compare)
	return slices.CompactFunc(targets, func(a, b *golang.Target) bool { return a.Compare(b) == 0 }), listErrors
}

// takeCached fills in the reports that need no search, and returns the targets that do.
func (o Options) takeCached(targets []*golang.Target, options scan.Options, scanned map[*golang.Target]*diag.Report) []*golang.Target {
	var missing []*golang.Target
	for _, target := range targets {
		report, isCached := o.Cache.Get(cacheKey(target, options))
		switch {
		case isCached:
			scanned[target] = &report
		case target.IsConcurrent():
			missing = append(missing, target)
		default:
			scanned[target] = &diag.Report{Survey: &diag.Survey{}}
		}
	}
	return missing
}

// scanTargets fills in the reports of the targets that can be loaded, and returns the errors of the others.
// A batch is loaded only when a worker is about to need it.
func (o Options) scanTargets(ctx context.Context, targets []*golang.Target, options scan.Options, scanned map[*golang.Target]*diag.Report) []diag.Finding {
	var loadErrors []diag.Finding
	var workers sync.WaitGroup
	running := make(chan struct{}, runtime.GOMAXPROCS(0))
	for _, batch := range golang.Batches(targets) {
		pkgs, findings := batch.Load()
		loadErrors = append(loadErrors, findings...)
		for i, pkg := range pkgs {
			if pkg == nil {
				continue
			}
			pkgs[i] = nil // it is garbage once it has been scanned
			report := new(diag.Report)
			scanned[batch[i]] = report
			running <- struct{}{}
			workers.Go(func() {
				*report = o.scanTarget(ctx, batch[i], pkg, options)
				<-running
			})
		}
	}
	workers.Wait()
	return loadErrors
}

func (o Options) scanTarget(ctx context.Context, target *golang.Target, pkg *golang.Package, options scan.Options) diag.Report {
	options.Progress = func(entry string) { o.announce("scanning " + pkg.Types.Path() + ": " + entry) }
	report := scan.Package(ctx, pkg, options)
	if o.Cache != nil && ctx.Err() == nil && target.IsUnchanged() {
		o.Cache.Put(cacheKey(target, options), report)
	}
	return report
}

// cacheKey describes all that a target's report depends on, besides this program.
func cacheKey(target *golang.Target, options scan.Options) cache.Key {
	options.Progress = nil
	dir, _ := os.Getwd() // the names of files are relative to it
	return cache.NewKey(target.Fingerprint(), fmt.Sprintf("%#v", options), dir)
}

// patternGroups returns the patterns that one run of the go command can take together.
// It takes Go files only on their own, and a folder of another module only from within.
func patternGroups(patterns []string) (groups [][]string) {
	var files, packages []string
	here := golang.ModuleRoot(".")
	for _, pattern := range patterns {
		dir := strings.TrimSuffix(filepath.ToSlash(pattern), "/...")
		switch {
		case filepath.Ext(pattern) == ".go":
			files = append(files, pattern)
		case isFolder(dir) && (here == "" || golang.ModuleRoot(dir) != here):
			groups = append(groups, []string{pattern})
		case isFolder(dir) && !filepath.IsAbs(dir) && !strings.HasPrefix(dir, "."):
			packages = append(packages, "./"+pattern)
		default:
			packages = append(packages, pattern)
		}
	}
	for _, group := range [][]string{files, packages} {
		if len(group) > 0 {
			groups = append(groups, group)
		}
	}
	return groups
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
