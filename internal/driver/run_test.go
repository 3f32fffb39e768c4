package driver

import (
	"path/filepath"
	"strings"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/machine"
	"mercurius/internal/presburger"
)

// TestRunExamples: of each example in core, the machine says what its name does.
func TestRunExamples(t *testing.T) {
	paths, _ := filepath.Glob("../../examples/core/*.mer")
	if len(paths) == 0 {
		t.Fatal("no examples")
	}
	for _, path := range paths {
		report := Run(path, Schedule{All: true, Limits: machine.Limits{States: 10_000, Lead: 4}}, Options{Solver: presburger.New()})
		races := len(report.Findings) == 1 && report.Findings[0].Kind == diag.Race
		if races != strings.HasSuffix(path, "-race.mer") || !races && report.Verdict() != diag.Verified {
			t.Errorf("%s: %v", path, report.Findings)
		}
	}
}

// TestRunSeeds: a seed repeats its schedule, and seeds differ.
func TestRunSeeds(t *testing.T) {
	run := func(seed uint64) string {
		var text strings.Builder
		Run("../../examples/core/mailbox-race.mer", Schedule{Seed: seed}, Options{Solver: presburger.New()}).WriteText(&text)
		return text.String()
	}
	const seeds = 30
	failures := 0
	for seed := range uint64(seeds) {
		if first, second := run(seed), run(seed); first != second {
			t.Errorf("seed %d gives\n%s\nand then\n%s", seed, first, second)
		} else if first != "" {
			failures++
		}
	}
	if failures == 0 || failures == seeds {
		t.Errorf("%d of %d seeds meet the race", failures, seeds)
	}
}
