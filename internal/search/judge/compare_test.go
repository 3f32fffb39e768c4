package judge

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"mercurius/internal/program/entry"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// A trial is what one program has shown.
type trial struct {
	compiled, searched outcomes
	states, reduced    int // of the unreduced search, and of the sliced one
}

// try compares a program's runs in Go with its unreduced search, and that with the reduced ones.
// It returns false if the program is too large to search.
func try(t *testing.T, b binary, pkg *entry.Package, p program) (trial, bool) {
	whole := prepare(pkg, p, code.Config{Whole: true})
	all := searchAll(t, whole, interp.Options{Unreduced: true})
	if !all.Finished {
		return trial{}, false
	}
	compiled := b.run(t, p, *runs)
	if missed := compiled.minus(all.outcomes.mapped(outcome.withoutLine)); len(missed) > 0 {
		t.Errorf("Go shows %v, but the search lists only %v", missed, all.outcomes)
	}
	checkWitnesses(t, "unreduced", all)

	reduced := searchAll(t, whole, interp.Options{})
	checkReduction(t, "reduced", all.outcomes, reduced.outcomes)
	checkWitnesses(t, "reduced", reduced)

	sliced := searchAll(t, prepare(pkg, p, code.Config{}), interp.Options{})
	checkSlice(t, all.outcomes.mapped(outcome.withoutResult), sliced.outcomes.mapped(outcome.withoutResult))
	checkWitnesses(t, "sliced", sliced)
	return trial{compiled, all.outcomes, all.States, sliced.States}, true
}

// checkReduction states what a reduction keeps:
//
//   - It invents no outcome.
//   - It keeps every outcome at rest, with its result and the lines of all blocked goroutines.
//   - If some run ends in a fault, so does one of its own.
//
// It need not keep every fault. A fault ends the run, so of two independent ones it may only come to the first.
func checkReduction(t *testing.T, name string, all, reduced outcomes) {
	if invented := reduced.minus(all); len(invented) > 0 {
		t.Errorf("only the %s search lists %v", name, invented)
	}
	checkNothingLost(t, name, all, reduced)
}

func checkNothingLost(t *testing.T, name string, all, reduced outcomes) {
	if lost := all.where(outcome.rests).minus(reduced); len(lost) > 0 {
		t.Errorf("the %s search loses %v, and lists %v", name, lost, reduced)
	}
	if faults := all.where(outcome.faults); len(faults) > 0 && !reduced.has(outcome.faults) {
		t.Errorf("the %s search loses all of %v", name, faults)
	}
}

// checkSlice is checkReduction but for two things. A slice may drop a crash, and then its runs
// go on where Go's do not. And it stops a run at a mix-up, which then has to be reported.
func checkSlice(t *testing.T, all, sliced outcomes) {
	switch {
	case sliced.has(outcome.mixesUp): // checkWitnesses asks for the report
	case all.has(outcome.crashes):
		checkNothingLost(t, "sliced", all, sliced)
	default:
		checkReduction(t, "sliced", all, sliced)
	}
}

// checkWitnesses holds what a search reports to the outcomes that it has met.
func checkWitnesses(t *testing.T, name string, s search) {
	if !s.Finished {
		t.Errorf("the %s search does not finish", name)
	}
	for o := range s.outcomes {
		if !o.crashes() && o.withoutResult() != (outcome{}) && !slices.ContainsFunc(s.Witnesses, o.isShownBy) {
			t.Errorf("the %s search meets %v, but does not report it", name, o)
		}
	}
	for _, w := range s.Witnesses {
		if !s.outcomes.has(func(o outcome) bool { return o.isShownBy(w) }) {
			t.Errorf("the %s search reports line %d, where no run goes wrong", name, w.Pos().Line)
		}
	}
}

// isShownBy reports whether a witness stands at o's panic, or at one of its blocked goroutines.
func (o outcome) isShownBy(w explore.Witness) bool {
	line := int(w.Pos().Line)
	return o.line == line || slices.Contains(strings.Fields(o.blocked), strconv.Itoa(line))
}
