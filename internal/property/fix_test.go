package property

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/logic"
	"mercurius/internal/machine"
	"mercurius/internal/presburger"
)

// The classes of races that no addition to the text can close.
const (
	betweenArms = "refused: a race between the arms of an any"
	deadlocks   = "refused: its own sync lines deadlock, or oppose the guard"
)

const fixed = "fixed"

// A mender takes racy protocols through fix, and judges the result.
type mender struct {
	*tally
	solver logic.Solver
	path   string
	next   int
	bare   bool // the protocols have no sync lines of their own
}

func newMender(c *tally) *mender {
	return &mender{tally: c, solver: presburger.New(), path: filepath.Join(c.TempDir(), "case.mer")}
}

// racy returns the next protocol that has a race, and no other finding.
func (m *mender) racy() draft {
	for ; ; m.next++ {
		d := anyProtocol(diceFor(m.next))
		for i := 0; m.bare && i < len(d); i++ {
			d[i].syncs = nil
		}
		findings := parse(m, d.String()).check(topName, m.solver)
		if classOf(findings) == diag.Race && !slices.ContainsFunc(findings, func(f diag.Finding) bool { return f.Kind != diag.Race }) {
			m.next++
			return d
		}
	}
}

// fix returns the repaired text, or else why there is none.
func (m *mender) fix(source string) (string, []diag.Finding) {
	write(m, m.path, source)
	report, _ := driver.Fix(io.Discard, m.path, true, driver.Options{Solver: m.solver, Protocol: topName})
	text, err := os.ReadFile(m.path)
	if err != nil {
		m.Fatal(err)
	}
	return string(text), report.Findings
}

// mend returns the repaired text of a racy protocol, and its class or else a complaint.
func (m *mender) mend(source string) (text, outcome string, findings []diag.Finding) {
	text, findings = m.fix(source)
	switch {
	case len(findings) > 0 && text != source:
		return text, "fix refuses, yet changes the file", findings
	case len(findings) > 0 && strings.Contains(findings[len(findings)-1].Message, "arms of an any"):
		return text, betweenArms, nil
	case len(findings) > 0 && strings.Contains(findings[len(findings)-1].Message, "may deadlock"):
		return text, deadlocks, nil
	case len(findings) > 0 && strings.Contains(findings[len(findings)-1].Message, "no sync line or token") && parse(m, source).library.Resolve(topName).HasBackwardSync():
		return text, deadlocks, nil
	case len(findings) > 0:
		return text, "fix refuses", findings[len(findings)-1:]
	}
	f := parse(m, text)
	if findings = f.check(topName, m.solver); len(findings) > 0 {
		return text, "check refuses the repair", findings
	}
	roles, _ := machine.ForProtocol(f.library.Expand(topName))
	if fault := roles.Explore(protocolLimits).Finding; fault != nil && fault.Kind != diag.Unsupported {
		return text, "the machine breaks the repair", []diag.Finding{*fault}
	}
	lines := strings.SplitAfter(text, "\n")
	for i, line := range lines {
		if strings.Contains(line, "sync ") && !strings.Contains(source, line) && len(parse(m, strings.Join(slices.Concat(lines[:i], lines[i+1:]), "")).check(topName, m.solver)) == 0 {
			return text, "an added line can be dropped", nil
		}
	}
	return text, fixed, nil
}

// TestFixRemovesRaces: what fix writes passes check and the machine, and needs each line that it adds.
func TestFixRemovesRaces(t *testing.T) {
	m := newMender(newTally(t))
	for ; m.cases < *protocols/20; m.cases++ {
		d := m.racy()
		text, outcome, _ := m.mend(d.String())
		if outcome == fixed && strings.Contains(text, "turn[0]") {
			m.count("with a token")
		}
		if outcome == fixed || outcome == betweenArms || outcome == deadlocks {
			m.count(outcome)
			continue
		}
		d.shrink(func() bool {
			findings := parse(t, d.String()).check(topName, m.solver)
			if classOf(findings) != diag.Race || slices.ContainsFunc(findings, func(f diag.Finding) bool { return f.Kind != diag.Race }) {
				return false
			}
			_, again, _ := m.mend(d.String())
			return again == outcome
		})
		text, _, findings := m.mend(d.String())
		m.disagree(m.next-1, text, outcome, findings...)
	}
	m.share(fixed, 60, 100)
	m.share("with a token", 5, 50)
}

// largestChained bounds the transmissions of a protocol in TestFromRaceToProgram. The repair of a larger one
// can have so many signals in its loops that verify comes to its limit.
const largestChained = 12

// TestFromRaceToProgram takes racy protocols through fix, check, the machine, gen and verify.
func TestFromRaceToProgram(t *testing.T) {
	m := newMender(newTally(t))
	m.bare = true
	generateAll(m.tally, *programs/12, func(testing.TB, int, logic.Solver) string {
		source := m.racy().String()
		if parse(t, source).library.Resolve(topName).Size() > largestChained {
			return ""
		}
		text, outcome, findings := m.mend(source)
		if outcome == fixed {
			return text
		} else if outcome != betweenArms && outcome != deadlocks {
			m.disagree(m.next-1, text, outcome, findings...)
		}
		return ""
	})
	if m.counts[declined] > m.cases/250 {
		t.Errorf("gen refuses %d of %d repaired protocols", m.counts[declined], m.cases)
	}
}
