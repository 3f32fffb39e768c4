package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/protocol"
)

// A plan is what earlier executions of an entry have learnt.
//
// An execution starts from hopeful guesses: that no cell is raced on, that a loop
// changes nothing, that every candidate invariant holds. Where it finds a guess
// wrong it changes the plan, and its results are thrown away. A plan only grows,
// so this ends, with an execution whose guesses were all checked.
type plan struct {
	changed bool

	root  *site
	sites map[site]*site

	volatile map[*site]bool              // cells on which threads race
	channels map[*site]*protocol.Channel // makes whose channel is used before the session names it
	varies   map[*site][]*site           // by loop, the older cells that it writes
	leaks    map[*site][]*site           // by loop, the older cells that escape in it
	refuted  map[candidate]bool

	traits map[*core.Func]*traits
	sizes  map[*core.Func]int // in instructions, with calls expanded
}

// A site is a place in the program with the calls that lead to it. It is the same
// in every execution.
type site struct {
	caller *site
	instr  *core.Instr
	field  int // from 1, for a field of the cell at caller
}

func newPlan() *plan {
	return &plan{
		root: &site{}, sites: map[site]*site{},
		volatile: map[*site]bool{}, channels: map[*site]*protocol.Channel{},
		varies: map[*site][]*site{}, leaks: map[*site][]*site{}, refuted: map[candidate]bool{},
		traits: map[*core.Func]*traits{}, sizes: map[*core.Func]int{},
	}
}

func (p *plan) site(s site) *site {
	if p.sites[s] == nil {
		p.sites[s] = &s
	}
	return p.sites[s]
}

func (p *plan) markVolatile(c *cell) {
	if c.site != nil && !p.volatile[c.site] {
		p.volatile[c.site], p.changed = true, true
	}
}

// note adds a cell to a loop's entry in varies or leaks.
func (p *plan) note(cells map[*site][]*site, loop *site, c *cell) {
	if !slices.Contains(cells[loop], c.site) {
		cells[loop], p.changed = append(cells[loop], c.site), true
	}
}
