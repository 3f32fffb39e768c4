// Package fix makes protocols race-free, by adding sync lines and token messages to their text.
//
// It takes one open guard at a time, writes down the repairs that could close it, has each
// judged as a text of its own, and keeps the one that leaves the fewest guards open. At the
// end it drops whatever the others have made needless. So it knows where a repair may go,
// and nothing of why one works.
package fix

import (
	"cmp"
	"errors"
	"slices"

	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// An Input is a file whose protocols are well-formed.
type Input struct {
	File    *syntax.File
	Decls   []syntax.Decl // with those that it imports
	Library *protocol.Library
	Solver  logic.Solver

	// Resolve returns the protocols to repair, as another text for the file has them.
	// It returns nil unless that text has no fault and they are well-formed.
	Resolve func(text string) []*protocol.Protocol
}

// A Result is a text in which no guard is open.
type Result struct {
	Text          string
	Lines, Tokens int
}

var (
	errTooLarge  = errors.New("the search for a repair passed its limit")
	errDeadlocks = errors.New("the sync lines that it has may deadlock, and no addition mends that")
)

// A Stuck is a guard that no repair closes.
type Stuck struct{ order.Open }

func (s Stuck) Error() string {
	return "no sync line or token was found that puts " + s.Before.Name() + " before " + s.After.Name()
}

// mostJudged bounds the bytes of all the texts that are judged, and the steps of the prover on them.
const mostJudged = 200_000_000

// Repair returns the file's text with its races closed.
func Repair(in Input) (Result, error) {
	f := &fixer{Input: in, outline: newOutline(in)}
	now := f.judge(patch{})
	if now == nil && f.judged <= mostJudged {
		return Result{}, errDeadlocks
	}
	for now != nil && len(now.guards) > 0 && f.judged <= mostJudged {
		next := f.close(now, now.guards[0])
		if next == nil && f.judged <= mostJudged {
			return Result{}, Stuck{now.guards[0].Open}
		}
		now = next
	}
	if now != nil {
		now = f.pruned(now)
	}
	if now == nil || f.judged > mostJudged {
		return Result{}, errTooLarge
	}
	return Result{now.text, len(now.lines), len(now.tokens)}, nil
}

type fixer struct {
	Input
	*outline
	judged int
}

// A trial is a patch with what it leaves open.
type trial struct {
	patch
	text    string
	guards  []guard // a callee's before its callers', and then by their later events
	between int     // how many of them are between rounds
}

type guard struct {
	order.Open
	protocol string
	between  bool
}

// judge returns nil for a patch that breaks the file, or lets it deadlock.
func (f *fixer) judge(p patch) *trial {
	text, ok := f.render(p)
	if f.judged += len(text); !ok || f.judged > mostJudged {
		return nil
	}
	protocols := f.Resolve(text)
	if protocols == nil {
		return nil
	}
	t := &trial{patch: p, text: text}
	slices.SortStableFunc(protocols, func(a, b *protocol.Protocol) int { return f.height[a.Name] - f.height[b.Name] })
	for _, resolved := range protocols {
		open, work, decided := order.Outstanding(resolved, f.Solver)
		if f.judged += work; !decided {
			return nil
		}
		slices.SortStableFunc(open, func(a, b order.Open) int { return a.After.Label.Compare(&b.After.Label) })
		for _, o := range open {
			if t.guards = append(t.guards, guard{o, resolved.Name, o.BetweenRounds(resolved)}); t.guards[len(t.guards)-1].between {
				t.between++
			}
		}
	}
	return t
}

// compare puts the trial that leaves less to do first. A token is more to do than a line.
func (t *trial) compare(other *trial) int {
	return cmp.Or(t.between-other.between, len(t.guards)-len(other.guards))
}

// close returns the best trial that closes g, or nil.
func (f *fixer) close(now *trial, g guard) *trial {
	x, y := f.locate(now.patch, g.protocol, g.Before, g.After)
	if plain := (line{x.owner, x.event, y.event}); !g.between && x.owner == y.owner && !slices.ContainsFunc(now.lines, plain.equals) {
		// The plain line is progress even if it only shows that the guard is open between rounds too.
		best := f.judge(now.with(patch{lines: []line{plain}}))
		rival := now
		if best != nil && best.compare(now) < 0 {
			rival = best
		}
		if wider := f.best(now, rival, f.widerLines(now, g)); wider != nil || best != nil {
			return cmp.Or(wider, best)
		}
	}
	return f.closeByToken(now, x, y, g.Before.Rival(g.After.Transmission) != nil)
}

// best returns the first of the additions that leaves least to do, if that is less than rival does.
func (f *fixer) best(now, rival *trial, additions []patch) (best *trial) {
	for _, addition := range additions {
		if t := f.judge(now.with(addition)); t != nil && t.compare(cmp.Or(best, rival)) < 0 {
			best = t
		}
	}
	return best
}

// mostEnds bounds the events that are tried at each end of a line.
const mostEnds = 8

// widerLines returns lines that may close other guards along with g: from an event of theirs
// that is no earlier than g's first, to one that is no later than its second.
func (f *fixer) widerLines(now *trial, g guard) (lines []patch) {
	var befores, afters []protocol.Event
	add := func(ends *[]protocol.Event, e protocol.Event) {
		inside := g.Before.Label.Compare(&e.Label) <= 0 && e.Label.Compare(&g.After.Label) <= 0
		if inside && len(*ends) < mostEnds && !slices.Contains(*ends, e) {
			*ends = append(*ends, e)
		}
	}
	for _, other := range now.guards {
		if other.protocol == g.protocol && len(now.guards) > 1 {
			add(&befores, other.Before)
			add(&befores, other.Before.Peer())
			add(&afters, other.After)
			add(&afters, other.After.Peer())
		}
	}
	for _, before := range befores {
		for _, after := range afters {
			x, y := f.locate(now.patch, g.protocol, before, after)
			if x.owner == y.owner && before.Label.Compare(&after.Label) < 0 {
				lines = append(lines, patch{lines: []line{{x.owner, x.event, y.event}}})
			}
		}
	}
	return lines
}

// pruned drops tokens and lines for as long as no guard opens.
func (f *fixer) pruned(now *trial) *trial {
	for dropped := true; dropped; {
		dropped = false
		for i := len(now.tokens) + len(now.lines) - 1; i >= 0; i-- {
			if t := f.judge(now.without(i)); t != nil && len(t.guards) == 0 {
				now, dropped, i = t, true, min(i, len(t.tokens)+len(t.lines))
			}
		}
	}
	return now
}
