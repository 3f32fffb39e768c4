package protocol

import (
	"slices"
	"strings"

	"mercurius/internal/diag"
)

// A sequel is what follows a step: the rest of each sequence around it, innermost first.
type sequel struct {
	steps Sequence
	outer *sequel
	after *Loop // the loop that steps follow, if they do
}

// choices checks the choices in steps. It enters a call only if the callee's
// choices cannot be followed on their own, since what comes after the call may
// tell their branches apart.
func (w *judge) choices(steps Sequence, rest *sequel) {
	for i, step := range steps {
		if _, plain := step.(*Transmission); plain {
			continue
		}
		after := &sequel{steps: steps[i+1:], outer: rest}
		switch step := step.(type) {
		case *Loop:
			after.after = step
		case *Choice:
			for _, branch := range step.Branches {
				w.sequels[branch] = after
			}
			w.choice(step)
		case *Any:
			after = nil // no one role sends what comes after an arm
			w.turns(step)
		case *Call:
			if len(w.judgeAlone(step.Callee)) == 0 {
				break
			} else if w.entered++; w.entered > mostCallsEntered {
				w.findings = append(w.findings, w.judgeAlone(step.Callee)...)
			} else {
				w.choices(step.Body(), after)
			}
		}
		for _, inner := range Inside(step) {
			w.choices(inner, after)
		}
	}
}

// mostCallsEntered bounds the calls whose choices are judged in their context.
const mostCallsEntered = 10_000

// judgeAlone returns what is wrong with the choices of a protocol that nothing follows.
func (w *judge) judgeAlone(p *Protocol) []diag.Finding {
	findings, done := w.alone[p]
	if !done {
		inner := w.newJudge(p)
		inner.choices(p.Body, nil)
		findings = diag.Sorted(inner.findings)
		w.alone[p] = findings
	}
	return findings
}

// opening returns the transmissions that can come first in a branch, looking past its end if need be.
func (w *judge) opening(b *Branch) []*Transmission {
	o := &opener{seen: map[*sequel]bool{}, heads: map[*LoopPart]bool{}}
	o.from(&sequel{steps: b.Body, outer: w.sequels[b]})
	return o.first
}

type opener struct {
	first []*Transmission
	seen  map[*sequel]bool
	heads map[*LoopPart]bool
}

func (o *opener) from(at *sequel) {
	for ; at != nil && len(at.steps) == 0; at = at.outer {
		if o.seen[at] {
			return
		}
		o.seen[at] = true
	}
	if at == nil || o.seen[at] {
		return
	}
	o.seen[at] = true
	after := &sequel{steps: at.steps[1:], outer: at.outer}
	switch step := at.steps[0].(type) {
	case *Transmission:
		o.first = union(o.first, []*Transmission{step})
	case *Call:
		if step.Callee.outlined().size == 0 {
			o.from(after)
		} else {
			o.from(&sequel{steps: step.Body(), outer: after})
		}
	case *Loop:
		after.after = step
		o.from(&sequel{steps: step.Parts[0].Body, outer: after})
	case *Jump:
		for after.after != step.Loop {
			after = after.outer
		}
		if step.To == nil {
			o.from(after)
		} else if !o.heads[step.To] {
			o.heads[step.To] = true
			o.from(&sequel{steps: step.To.Body, outer: after})
		}
	default:
		// An empty arm of a par opens nothing, unless all are empty.
		inner := Inside(step)
		if _, isPar := step.(*Par); isPar {
			inner = slices.DeleteFunc(slices.Clone(inner), func(arm Sequence) bool { return len(arm) == 0 })
		}
		for _, steps := range inner {
			o.from(&sequel{steps: steps, outer: after})
		}
		if len(inner) == 0 {
			o.from(after)
		}
	}
}

func union(a, b []*Transmission) []*Transmission {
	for _, t := range b {
		if !slices.Contains(a, t) {
			a = append(a, t)
		}
	}
	return a
}

// choice checks that one role decides c, and that every other role can follow.
func (w *judge) choice(c *Choice) {
	acts := false
	Sequence{c}.EachRole(func(*Role) { acts = true })
	if !acts && !slices.ContainsFunc(c.Branches, diverts) {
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
			c.Decider = decider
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
		opening := w.opening(branch)
		for _, t := range opening {
			if !slices.Contains(senders, t.From) && (branch.Index == 0 || slices.Contains(deciders, t.From)) {
				senders = append(senders, t.From)
			}
		}
		switch {
		case len(opening) == 0:
			w.broken(branch.Pos, "branch %d is empty and nothing follows it, so no message tells the branches apart", branch.Index+1)
			return nil
		case len(senders) == 0:
			other := opening[0]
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
		first = union(first, w.opening(branch))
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
	Sequence{c}.EachRole(func(role *Role) {
		if role != lead.From && role != lead.To && len(w.findings) == before {
			w.broken(c.Pos, "only %s and %s may act in the branches of a strict choice, but %s does too", lead.From, lead.To, role)
		}
	})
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
