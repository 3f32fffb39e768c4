package golang_test

import (
	"path/filepath"
	"slices"
	"testing"

	"mercurius/internal/golang"
	"mercurius/internal/golang/golangtest"
)

const onDisk = `package example

func Saved() {}
`

// Only this text has an import and a channel, so the go command and the choice of packages must both see it.
const inEditor = `package example

import "time"

func Edited() chan time.Duration { return make(chan time.Duration) }
`

func TestOverlayReplacesAFile(t *testing.T) {
	path := golangtest.File(t, onDisk)
	config := golang.Config{Overlay: map[string][]byte{path: []byte(inEditor)}}

	pkgs, findings := golang.LoadConcurrent([]string{filepath.Dir(path)}, config)

	if len(pkgs) != 1 || len(findings) > 0 {
		t.Fatalf("%d packages were loaded, with the findings %v", len(pkgs), findings)
	}
	if names := pkgs[0].Types.Scope().Names(); !slices.Equal(names, []string{"Edited"}) {
		t.Errorf("the package declares %v, want only Edited", names)
	}
}

func TestErrorInOverlayStandsInItsFile(t *testing.T) {
	const faulty = "var c chan missing"
	path := golangtest.File(t, onDisk)
	config := golang.Config{Overlay: map[string][]byte{path: []byte("package example\n\n" + faulty + "\n")}}

	_, findings := golang.LoadConcurrent([]string{filepath.Dir(path)}, config)

	if len(findings) != 1 {
		t.Fatalf("the findings are %v, want one", findings)
	}
	pos := findings[0].Pos
	if filepath.Base(pos.Filename()) != filepath.Base(path) {
		t.Errorf("the error is in %s, want %s", pos.Filename(), path)
	}
	if line := pos.File.Line(int(pos.Line)); line != faulty {
		t.Errorf("the error shows the line %q, want %q", line, faulty)
	}
}
