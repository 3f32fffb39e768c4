package judge

import (
	"slices"
	"testing"
)

// A census counts what the random programs have shown, so that agreement on them means something.
type census struct {
	programs, searched         int
	sound, blocking, faulting  int
	varied, variedInGo, shrunk int
	listed, shown              int // outcomes
	uses                       map[feature]int
}

func (c *census) add(p program, result trial) {
	tally := func(counter *int, holds bool) {
		if holds {
			*counter++
		}
	}
	all := result.searched
	c.searched++
	c.listed += len(all.mapped(outcome.withoutLine))
	c.shown += len(result.compiled)
	tally(&c.sound, !all.has(func(o outcome) bool { return o.blocks() || !o.rests() }))
	tally(&c.blocking, all.has(outcome.blocks))
	tally(&c.faulting, all.has(outcome.faults))
	tally(&c.varied, len(all) > 1)
	tally(&c.variedInGo, len(result.compiled) > 1)
	tally(&c.shrunk, result.reduced < result.states)
	for f := range p.uses {
		c.uses[f]++
	}
}

// fewestCounted is the number of programs from which their shares say something.
const fewestCounted = 120

func (c *census) check(t *testing.T) {
	t.Logf("%d programs; Go shows %d of the %d outcomes that the search lists", c.programs, c.shown, c.listed)
	atLeast := func(percent, n int, what string) {
		t.Logf("%d %s", n, what)
		if c.programs >= fewestCounted && 100*n < percent*c.programs {
			t.Errorf("fewer than %d%% of the programs %s", percent, what)
		}
	}
	atLeast(80, c.searched, "are small enough to search")
	atLeast(20, c.sound, "never go wrong")
	atLeast(20, c.blocking, "can block")
	atLeast(4, c.faulting, "can panic in communication")
	atLeast(15, c.varied, "have several outcomes")
	atLeast(5, c.variedInGo, "show several outcomes in Go")
	atLeast(60, c.shrunk, "have fewer states when reduced")
	for _, f := range featuresOf(slices.Concat(starts, control, safe, risky)) {
		atLeast(3, c.uses[f], "use "+string(f))
	}
}
