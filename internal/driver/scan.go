package driver

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/search/scan"
)

// Scan looks for faults in the Go packages that some patterns name, whatever their directives.
// The packages are scanned at the same time, and reported in the order of their paths.
func Scan(ctx context.Context, patterns []string, config golang.Config, options scan.Options, o Options) diag.Report {
	report := diag.Report{Survey: &diag.Survey{}}
	config.ForRunning = true
	var pkgs []*golang.Package
	for _, group := range patternGroups(patterns) {
		o.announce("loading " + strings.Join(group, " "))
		loaded, findings := golang.LoadConcurrent(group, config)
		pkgs = append(pkgs, loaded...)
		report.Findings = append(report.Findings, findings...)
	}
	pkgs = eachOnce(pkgs)
	reports := make([]diag.Report, len(pkgs))
	var workers sync.WaitGroup
	running := make(chan struct{}, runtime.GOMAXPROCS(0))
	for i, pkg := range pkgs {
		running <- struct{}{}
		workers.Go(func() {
			own := options
			own.Progress = func(entry string) { o.announce("scanning " + pkg.Types.Path() + ": " + entry) }
			reports[i] = scan.Package(ctx, pkg, own)
			<-running
		})
	}
	workers.Wait()
	for _, r := range reports {
		report.Add(r)
	}
	report.Findings = diag.Sorted(report.Findings)
	return report
}

// eachOnce sorts packages, and keeps one of those that patterns in several groups have named.
// Only its folder tells a package from one with the same path in another module.
func eachOnce(pkgs []*golang.Package) []*golang.Package {
	compare := func(a, b *golang.Package) int {
		return cmp.Or(cmp.Compare(a.Types.Path(), b.Types.Path()), cmp.Compare(a.Dir, b.Dir))
	}
	slices.SortStableFunc(pkgs, compare)
	return slices.CompactFunc(pkgs, func(a, b *golang.Package) bool { return compare(a, b) == 0 })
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
