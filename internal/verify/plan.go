package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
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
	opaque   map[*site]bool              // channels outside the protocol whose values are not followed
	renewed  map[*protocol.Channel]bool  // channels of the protocol that are made several times
	locked   map[*site]bool              // mutexes that are both locked and copied
	blind    map[*site]bool              // each Once whose functions are not followed
	refuted  map[candidate]bool
	loops    map[*site]*loopPlan

	trustsPools   bool // take private business that loops to finish, where following it has left the matter open
	followsPanics bool // those of the runtime too, where they can be recovered from
	hasty         bool // take long computations to give any value; only to find a proof
	skipped       bool // it has done so
	rich          bool // also guess invariants that relate two values
	bound         int  // if positive, follow only the runs in which no loop has more rounds; only to find a fault
	patient       bool // a receive lets the other threads run first, until its message has been sent
	trustsMemory  bool // take memory that has escaped to keep its value; only to tell whether a finding rests on that

	views   map[*protocol.Role]*protocol.View
	parts   map[*logic.Term]*site
	outside map[datatype.Kind]*site

	editions map[*protocol.Channel]*logic.Term

	candidates map[string][]*core.Func
	traits     map[*core.Func]*traits
	sizes      map[*core.Func]int // in instructions, with calls expanded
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
		opaque: map[*site]bool{}, refuted: map[candidate]bool{}, loops: map[*site]*loopPlan{},
		renewed: map[*protocol.Channel]bool{}, locked: map[*site]bool{}, blind: map[*site]bool{}, editions: map[*protocol.Channel]*logic.Term{},
		views: map[*protocol.Role]*protocol.View{}, parts: map[*logic.Term]*site{}, outside: map[datatype.Kind]*site{},
		candidates: map[string][]*core.Func{}, traits: map[*core.Func]*traits{}, sizes: map[*core.Func]int{},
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

func (p *plan) giveUpOn(once *cell) { p.blind[once.site], p.changed = true, true }

// editionOf returns the name under which a role keeps the edition of c that was named last.
func (p *plan) editionOf(c *protocol.Channel) *logic.Term {
	if p.editions[c] == nil {
		p.editions[c] = logic.NewVar("edition of "+c.Name, logic.Int)
	}
	return p.editions[c]
}

// A loopPlan is what is known of one loop, or of one recursion.
type loopPlan struct {
	plain     bool // no constant counts its rounds, and its first does not communicate, so one general round will do
	uncounted bool // a constant counts its rounds, but there are too many to run one by one

	byContract bool // it is a recursion whose contract says what it does to the heap

	changes  []*site // the older resources that it writes, gives up or unfolds
	varies   []*site // the older cells that it writes
	leaks    []*site // the older cells that escape in it
	moving   []*site // its variables that hold references and do change
	messages []*site // its variables that can hold a received interface value
	roles    []*protocol.Role
	states   []*protocol.State // in which those roles can be at its head
	reads    []*site           // the older cells that it reads, if the plan is rich
	parts    []*logic.Term     // of the message variables that it sets
}

func (p *plan) loop(at *site) *loopPlan {
	if p.loops[at] == nil {
		p.loops[at] = &loopPlan{}
	}
	return p.loops[at]
}

// learn adds an item to one of the plan's lists.
func learn[T comparable](p *plan, list *[]T, item T) {
	if !slices.Contains(*list, item) {
		*list, p.changed = append(*list, item), true
	}
}

// siteFor returns a site that stands for a key, and is not in the program.
func siteFor[K comparable](sites map[K]*site, key K) *site {
	if sites[key] == nil {
		sites[key] = &site{}
	}
	return sites[key]
}

func (p *plan) view(of *protocol.Protocol, role *protocol.Role) *protocol.View {
	if p.views[role] == nil {
		p.views[role] = of.View(role)
	}
	return p.views[role]
}
