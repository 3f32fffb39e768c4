package protocol

import (
	"maps"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// Rules says how well-formedness is decided.
type Rules struct {
	Solver logic.Solver
	Strict bool // allow only the paper's choices: two roles, one first channel
}

// WellFormed returns the conditions that p breaks. Every later phase needs a
// protocol that breaks none.
func WellFormed(p *Protocol, rules Rules) []diag.Finding {
	w := &judge{p: p, Rules: rules, views: map[*Role]*View{}, openings: map[*Branch][]*Transmission{}}
	for _, t := range p.Transmissions {
		if t.From == t.To {
			w.broken(t.Pos, "%s sends to itself; a transmission needs two roles", t.From)
		}
	}
	w.channels(p.Body, map[*Channel]*Transmission{})
	for _, line := range p.Syncs {
		w.syncLine(line)
	}
	// A role's view means little while one of its channels is misused.
	if len(w.findings) == 0 {
		w.opening(p.Body, nil)
		for _, c := range p.Choices {
			w.choice(c)
		}
	}
	return w.findings
}

type judge struct {
	Rules
	p        *Protocol
	views    map[*Role]*View
	openings map[*Branch][]*Transmission
	findings []diag.Finding
}

func (w *judge) broken(pos diag.Pos, format string, args ...any) {
	w.findings = append(w.findings, w.p.Findingf(diag.IllFormed, pos, format, args...))
}

// channels checks that concurrent arms share no channel, and that nothing
// follows a close. It adds to closed the closes that steps may perform.
func (w *judge) channels(steps Sequence, closed map[*Channel]*Transmission) {
	for _, step := range steps {
		switch step := step.(type) {
		case *Transmission:
			if closer := closed[step.Channel]; closer != nil {
				w.broken(step.Pos, "nothing may follow the close of %s at %s", step.Channel, closer.Pos.Short())
			} else if step.Message.Closes() {
				closed[step.Channel] = step
			}
		case *Par:
			if w.armsAreSeparate(step) {
				w.channels(slices.Concat(step.Arms...), closed)
			}
		case *Choice:
			before := maps.Clone(closed)
			for _, branch := range step.Branches {
				inBranch := maps.Clone(before)
				w.channels(branch.Body, inBranch)
				maps.Copy(closed, inBranch)
			}
		}
	}
}

// armsAreSeparate checks the paper's Well-Formed Concurrency:
//
//	G₁ * G₂ is well-formed iff no channel is in both G₁ and G₂
func (w *judge) armsAreSeparate(par *Par) bool {
	type use struct {
		arm      int
		first    *Transmission
		reported bool
	}
	uses, separate := map[*Channel]*use{}, true
	for i, arm := range par.Arms {
		arm.Each(func(t *Transmission) {
			switch u := uses[t.Channel]; {
			case u == nil:
				uses[t.Channel] = &use{arm: i, first: t}
			case u.arm != i && !u.reported:
				u.reported, separate = true, false
				w.broken(t.Pos, "the arms of a par must use separate channels, but %s is also used at %s", t.Channel, u.first.Pos.Short())
			}
		})
	}
	return separate
}

// syncLine refuses a line that puts a later transmission on a channel ahead of an
// earlier one. A later send may well come before an earlier receive.
func (w *judge) syncLine(line *Sync) {
	x, y := line.Before, line.After
	if x.Channel == y.Channel && x.Index > y.Index && (x.Side == Receive || y.Side == Send) && !exclusive(x.Transmission, y.Transmission) {
		w.broken(line.Pos, "this line reverses the order of the transmissions on %s: the protocol has %s before %s", x.Channel, y.Label(), x.Label())
	}
}

// exclusive reports whether no path has both a and b.
func exclusive(a, b *Transmission) bool {
	for branch := a.Branch; branch != nil; branch = branch.Choice.Outer {
		if other := b.BranchOf(branch.Choice); other != nil {
			return other != branch
		}
	}
	return false
}

// opening returns the transmissions that can come first in steps, looking past
// an empty sequence to those that follow it. It records them for every branch.
func (w *judge) opening(steps Sequence, follow []*Transmission) []*Transmission {
	for _, step := range slices.Backward(steps) {
		var first []*Transmission
		switch step := step.(type) {
		case *Transmission:
			first = []*Transmission{step}
		case *Par:
			for _, arm := range step.Arms {
				if len(arm) > 0 {
					first = union(first, w.opening(arm, follow))
				}
			}
		case *Choice:
			for _, branch := range step.Branches {
				w.openings[branch] = w.opening(branch.Body, follow)
				first = union(first, w.openings[branch])
			}
		}
		if len(first) > 0 {
			follow = first
		}
	}
	return follow
}

func union(a, b []*Transmission) []*Transmission {
	all := slices.Concat(a, b)
	slices.SortFunc(all, func(s, t *Transmission) int { return s.Index - t.Index })
	return slices.Compact(all)
}

// choice checks that one role decides c, and that every other role can follow.
func (w *judge) choice(c *Choice) {
	if c.First == c.End {
		return
	}
	deciders := w.deciders(c)
	if len(deciders) == 0 || w.Strict && !w.isStrict(c) {
		return
	}
	// Where a par opens every branch, any of its senders could be the one that decides.
	var first []diag.Finding
	for _, decider := range deciders {
		findings := w.followers(c, decider)
		if len(findings) == 0 {
			return
		} else if first == nil {
			first = findings
		}
	}
	w.findings = append(w.findings, first...)
}

// deciders returns the roles that send a first message in every branch.
func (w *judge) deciders(c *Choice) []*Role {
	var deciders []*Role
	for _, branch := range c.Branches {
		var senders []*Role
		for _, t := range w.openings[branch] {
			if !slices.Contains(senders, t.From) && (branch.Index == 0 || slices.Contains(deciders, t.From)) {
				senders = append(senders, t.From)
			}
		}
		switch {
		case len(w.openings[branch]) == 0:
			w.broken(branch.Pos, "branch %d is empty and nothing follows it, so no message tells the branches apart", branch.Index+1)
			return nil
		case len(senders) == 0:
			other := w.openings[branch][0]
			w.broken(c.Pos, "one role must decide a choice, but %s sends first in branch 1 and %s in branch %d (%s)",
				strings.Join(Names(deciders), " or "), other.From, branch.Index+1, other.Pos.Short())
			return nil
		}
		deciders = senders
	}
	return deciders
}

// isStrict checks the paper's Well-Formed Choice: the first transmissions have
// (a) one channel, (b) one sender, (c) one receiver and (d) exclusive messages,
// and (e) only those two roles act in the branches.
func (w *judge) isStrict(c *Choice) bool {
	var first []*Transmission
	for _, branch := range c.Branches {
		first = union(first, w.openings[branch])
	}
	lead, before := first[0], len(w.findings)
	for i, t := range first {
		switch {
		case t.Channel != lead.Channel:
			w.broken(t.Pos, "a strict choice has one first channel, but this one has %s and %s", lead.Channel, t.Channel)
		case t.From != lead.From:
			w.broken(t.Pos, "a strict choice has one first sender, but this one has %s and %s", lead.From, t.From)
		case t.To != lead.To:
			w.broken(t.Pos, "a strict choice has one first receiver, but this one has %s and %s", lead.To, t.To)
		default:
			w.excludes(t, first[:i])
		}
	}
	for _, t := range w.p.Transmissions[c.First:c.End] {
		if (t.From != lead.From || t.To != lead.To) && (t.From != lead.To || t.To != lead.From) && len(w.findings) == before {
			w.broken(t.Pos, "only %s and %s may act in the branches of a strict choice", lead.From, lead.To)
		}
	}
	return len(w.findings) == before
}

func (w *judge) excludes(t *Transmission, others []*Transmission) {
	for _, other := range others {
		compare := comparison{solver: w.Solver, role: t.To}
		if value, overlap := compare.overlap(other.Message, t.Message); compare.undecided != "" {
			w.findings = append(w.findings, w.p.Findingf(diag.Unsupported, t.Pos, "cannot decide whether the first messages overlap: %s", compare.undecided))
		} else if overlap {
			w.broken(t.Pos, "the first messages of a strict choice must exclude each other, but %s fits this one and the one at %s", value, other.Pos.Short())
		}
	}
}
