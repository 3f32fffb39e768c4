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
		report := Run(path, Schedule{All: true, Inputs: []int{2, 1, 1}, Limits: machine.Limits{States: 10_000, Lead: 4}}, Options{Solver: presburger.New()})
		_, want, _ := strings.Cut(strings.TrimSuffix(filepath.Base(path), ".mer"), "-")
		if diag.Kind(want) == diag.Contract {
			want = string(diag.Message) // the machine checks no postcondition, so the fault shows in the next message
		}
		if len(report.Findings) != min(len(want), 1) || want != "" && report.Findings[0].Kind != diag.Kind(want) {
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
