package main

import (
	"strings"
	"testing"
	"time"

	"mercurius/internal/diag"
)

func TestStatusLineGivesWayToOutput(t *testing.T) {
	var screen strings.Builder
	status := &statusLine{to: &screen, width: 16}
	status.set("checking \x1b[2Ja long name")
	status.show(3 * time.Second)
	newOutput(&screen, status).Write([]byte("done\n"))
	if goesOn, want := status.show(4*time.Second), eraseLine+"3s  checking \uFFFD["+eraseLine+"done\n"; goesOn || screen.String() != want {
		t.Errorf("got %q and %v, want %q", &screen, goesOn, want)
	}
}

func TestColour(t *testing.T) {
	report := diag.Report{Findings: []diag.Finding{diag.Findingf(diag.Race, diag.Start("p.mer"), "too soon")}}
	var plain, coloured strings.Builder
	newOutput(&plain, &statusLine{}).writeText(report)
	(&output{to: &coloured, palette: diag.Coloured, status: &statusLine{}}).writeText(report)
	if plain.String() != "p.mer:1:1: race: too soon\nfailed: 1 finding\n" || !strings.Contains(coloured.String(), "\x1b[1;31mrace\x1b[0m: too soon") {
		t.Errorf("got %q off a terminal, and %q on one", &plain, &coloured)
	}
}
