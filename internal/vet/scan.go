package vet

import (
	"context"
	"maps"
	"os"
	"slices"

	"mercurius/internal/driver"
	"mercurius/internal/driver/cache"
	"mercurius/internal/golang"
	"mercurius/internal/search/scan"
)

// scan reports what the scan command finds in u's package, without its tests.
//
// go vet may keep only the result that rests on u's own files: that there is nothing to scan. Its key does
// not tell a dependency from a package that is asked for, so to keep more, every dependency would have
// to be scanned. The other results are left to scan's own cache.
func (u *unit) scan(flags map[string]string) error {
	files := u.nonTestFiles()
	if len(files) == 0 || !golang.ConcernsScan(files, slices.Collect(maps.Values(u.ImportMap))) {
		return os.WriteFile(u.VetxOutput, nil, 0o666)
	}
	if u.VetxOnly {
		return nil
	}
	if err := adoptBuildFlags(flags); err != nil {
		return err
	}
	results, err := cache.FromEnvironment()
	if err != nil {
		return err
	}
	config := golang.Config{Tags: flags["tags"]}
	report := driver.Scan(context.Background(), u.patterns(), config, scan.Options{}, driver.Options{Cache: results})
	if len(report.Findings) == 0 {
		return nil
	}
	return u.write(report, flags["json"] == "true")
}
