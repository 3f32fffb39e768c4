package property

import (
	"slices"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/machine"
	"mercurius/internal/presburger"
	"mercurius/internal/protocol"
)

const (
	topName = "P"
	bounded = "the machine reached a bound"

	spareLead          = 12 // rounds that a replay may have to look ahead before anything happens
	mostFailuresShrunk = 100
)

var protocolLimits = machine.Limits{States: 5000, Lead: 3}

func anyProtocol(d dice) draft {
	return generateProtocol(d, recipe{name: topName, size: 2 + d.IntN(8), repeats: d.chance(45), modern: d.chance(40)})
}

// TestCheckIsExact: of a well-formed protocol, check finds a race if and only if the
// machine does; with no race, the same goes for a deadlock; and its schedules can run.
func TestCheckIsExact(t *testing.T) {
	c, solver := newTally(t), presburger.New()
	for number := 0; c.cases < *protocols; number++ {
		d := anyProtocol(diceFor(number))
		f := parse(t, d.String())
		trial := try(f, solver)
		if trial.class == diag.IllFormed || trial.class == unsettled {
			continue
		}
		c.cases++
		if c.count(string(trial.class)); trial.bounded {
			c.count(bounded)
		}
		if trial.complaint == "" {
			countForms(c, f)
			continue
		}
		if trial.class != diag.Syntax && len(c.failures) < mostFailuresShrunk {
			d.shrink(func() bool { return try(parse(t, d.String()), solver).complaint == trial.complaint })
		}
		c.disagree(number, d.String(), trial.complaint, try(parse(t, d.String()), solver).findings...)
	}
	c.share(string(verified), 25, 70)
	c.share(string(diag.Race), 20, 70)
	c.share(string(diag.Deadlock), 3, 30)
	c.share(bounded, 0, 6)
	c.share(string(diag.Unsupported), 0, 0.1)
	for _, form := range []string{"par", "choice", "close", "call", "loop", "nested loop", "recursion", "backward sync", "any", "any in a loop", "listening"} {
		c.share("with "+form, 1, 100)
	}
}

// A trial is what check and the machine make of one protocol.
type trial struct {
	class     diag.Kind
	bounded   bool
	complaint string // empty if they agree
	findings  []diag.Finding
}

func try(f file, solver logic.Solver) trial {
	t := trial{findings: f.check(topName, solver)}
	switch t.class = classOf(t.findings); t.class {
	case diag.IllFormed, unsettled:
		return t
	case diag.Syntax:
		t.complaint = "check gives " + string(t.class)
		return t
	}
	p := f.library.Expand(topName)
	m, _ := machine.ForProtocol(p)
	if t.class == diag.Unsupported {
		// Check finds no fault, so the machine must find none.
		if f := m.Explore(protocolLimits).Finding; f != nil && f.Kind != diag.Unsupported {
			t.findings, t.complaint = append(t.findings, *f), "check cannot decide, and the machine finds a "+string(f.Kind)
		}
		return t
	}
	if i := slices.IndexFunc(t.findings, func(f diag.Finding) bool { return !replays(m, p, f) }); i >= 0 {
		t.complaint, t.findings = "a "+string(t.findings[i].Kind)+" finding does not replay", t.findings[i:i+1]
		return t
	}
	result, found := m.Explore(protocolLimits), verified
	if result.Finding != nil {
		t.findings, found = append(t.findings, *result.Finding), result.Finding.Kind
	}
	// A fault that was found is real, but beyond a bound there may be a race or a deadlock.
	t.bounded = result.Partial
	if found != t.class && !(t.bounded && (found == diag.Unsupported || t.class == diag.Race)) {
		t.complaint = "check says " + string(t.class) + ", and the machine " + string(found)
	}
	return t
}

func replays(m *machine.Machine, p *protocol.Protocol, f diag.Finding) bool {
	schedule := f.Schedule()
	// Each round of lead may cost a guess at the path, so the least that will do is sought.
	for lead := 1; lead <= spareLead+2*len(schedule); lead += 1 + min(lead/spareLead, 1)*lead {
		switch ending := m.Replay(schedule, lead); {
		case f.Kind == diag.Race && ending&machine.Races != 0, f.Kind == diag.Deadlock && ending&machine.Sticks != 0:
			return true
		case f.Kind == diag.Deadlock && len(p.Loops) > 0 && ending&machine.GoesOn != 0:
			return true // roles that the deadlock does not stop may go round for ever
		}
	}
	return false
}

func countForms(c *tally, f file) {
	p, calls := f.library.Expand(topName), len(f.library.Resolve(topName).Calls) > 0
	has := map[string]bool{"call": calls, "backward sync": slices.ContainsFunc(p.Syncs, (*protocol.Sync).Backward)}
	has["listening"] = p.Listens()
	p.Body.Walk(func(step protocol.Step) {
		switch step := step.(type) {
		case *protocol.Transmission:
			has["close"] = has["close"] || step.Message.Closes()
		case *protocol.Par:
			has["par"] = true
		case *protocol.Any:
			has["any"], has["any in a loop"] = true, has["any in a loop"] || step.Loop != nil
		case *protocol.Choice:
			has["choice"] = true
		case *protocol.Loop:
			has["loop"], has["recursion"] = has["loop"] || !step.Recursive, has["recursion"] || step.Recursive
			has["nested loop"] = has["nested loop"] || step.Outer != nil
		}
	})
	for form, present := range has {
		if present {
			c.count("with " + form)
		}
	}
}
