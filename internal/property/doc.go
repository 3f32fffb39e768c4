// Package property holds the random tests in which the machine judges the verifier.
// It has no code but its tests.
//
// Each case comes from the seed and its own number, and a failure prints it as source
// text. The defaults are quick. A long run is
//
//	go test ./internal/property -v -timeout 0 -protocols 100000 -programs 10000 -seed 2
package property
