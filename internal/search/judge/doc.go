// Package judge holds the search to Go's own runtime. It has only tests:
//
//   - Single runs of Go's own test programs, and of those in testdata/runs, must end as they do in Go.
//   - For random programs, and those in testdata/searches.go, the search must list every outcome
//     that the compiled program shows, and its reductions must lose none.
//
// A longer run with other programs is
//
//	go test ./internal/search/judge -slow -programs 5000 -seed 100000 -timeout 1h
package judge
