package golang

import (
	"slices"
	"strings"
)

// For a test the go command builds variants of packages, with paths like "p [p.test]".
// One test binary has each package only once, so among its own imports a variant can
// go by the plain path, which is also the one that export data uses.

func plainPath(path string) string {
	plain, _, _ := strings.Cut(path, " [")
	return plain
}

func plainPaths(paths []string) (plain []string) {
	for _, path := range paths {
		plain = append(plain, plainPath(path))
	}
	return plain
}

// withTests replaces each package that has tests of its own by the variant with them,
// and leaves out the generated main packages.
func withTests(named []*listing) []*listing {
	replaced := map[string]bool{}
	for _, l := range named {
		if l.ForTest != "" {
			replaced[plainPath(l.ImportPath)] = true
			replaced[l.ForTest+".test"] = true
		}
	}
	return slices.DeleteFunc(named, func(l *listing) bool { return replaced[l.ImportPath] })
}

// binaryOf returns root, last, with all that it imports, under their plain paths.
func binaryOf(root *listing, all []*listing) (listings []*listing) {
	for _, l := range all {
		if l != root && !slices.Contains(root.Deps, l.ImportPath) {
			continue
		}
		plain := *l
		plain.ImportPath, plain.Imports, plain.Deps = plainPath(l.ImportPath), plainPaths(l.Imports), plainPaths(l.Deps)
		plain.ImportMap = map[string]string{}
		for written, meant := range l.ImportMap {
			plain.ImportMap[written] = plainPath(meant)
		}
		listings = append(listings, &plain)
	}
	return listings
}
