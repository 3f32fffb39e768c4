package protocol

import (
	"fmt"
	"maps"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// This file decides whether a role can follow a choice that another decides.
//
// It determinises the role's view a pair of states at a time. The pair starts
// at two branches. While no message has told them apart, the role must be able
// to act alike in both; and each step that looks the same in both leads to
// another such pair. Pairs suffice because acting alike is transitive, and
// there are only quadratically many of them.

// mostComparisons bounds the work on one protocol: the pairs of moves that are
// compared, and pairCost for each pair of states.
const mostComparisons, pairCost = 30_000_000, 100

// followers returns a finding for each role that cannot follow c.
func (w *judge) followers(c *Choice, decider *Role) []diag.Finding {
	// A branch that jumps, or never ends, also bears on roles that have no part in it.
	roles := w.p.Roles
	if !slices.ContainsFunc(c.Branches, diverts) {
		roles = nil
		Sequence{c}.EachRole(func(role *Role) { roles = append(roles, role) })
		slices.SortFunc(roles, func(a, b *Role) int { return a.Index - b.Index })
	}
	var findings []diag.Finding
	for _, role := range slices.Compact(slices.Clone(roles)) {
		if role != decider {
			findings = append(findings, w.follower(c, role)...)
		}
	}
	return findings
}

func diverts(b *Branch) bool {
	found := false
	b.Body.Walk(func(step Step) { found = found || !ends(step) })
	return found
}

func (w *judge) follower(c *Choice, role *Role) []diag.Finding {
	if w.views[role] == nil {
		w.views[role] = w.p.View(role)
	}
	at := w.views[role].stateAt(c)
	if at == nil {
		return nil
	}
	branches := at.alternatives
	var undecided []diag.Finding
	for j := range branches {
		for i := range j {
			f := confusion{judge: w, choice: c, role: role, first: i + 1, second: j + 1}
			finding := f.search(branches[i], branches[j])
			if finding != nil && finding.Kind == diag.IllFormed {
				return []diag.Finding{*finding}
			} else if finding != nil && undecided == nil {
				undecided = []diag.Finding{*finding}
			}
		}
	}
	return undecided
}

// A confusion is the search for a point where role must tell two branches apart, and cannot.
type confusion struct {
	*judge
	choice        *Choice
	role          *Role
	first, second int
}

// A pair is two states that the role cannot tell apart.
type pair struct {
	a, b   *State
	same   *renaming
	reason string // the first message on the way that fits both branches
}

func (f *confusion) search(a, b *State) *diag.Finding {
	var undecided *diag.Finding
	seen, queued := map[visited]bool{}, map[visited]bool{}
	for todo := []pair{{a: a, b: b}}; len(todo) > 0; todo = todo[1:] {
		p := todo[0]
		key := visited{p.a, p.b, p.same.key()}
		if p.a == p.b || seen[key] || f.alikePairs[key] {
			continue
		}
		seen[key] = true
		if f.compared += pairCost + len(p.a.Moves())*len(p.b.Moves()); f.compared > mostComparisons {
			return f.unsupported("the comparison of its states passed its limit")
		}
		compare := &comparison{solver: f.Solver, role: f.role, same: p.same}
		finding := f.alike(p, compare)
		for _, next := range f.successors(p, compare) {
			if key := (visited{next.a, next.b, next.same.key()}); !seen[key] && !f.alikePairs[key] && !queued[key] {
				queued[key], todo = true, append(todo, next)
			}
		}
		switch {
		case compare.undecided != "":
			return f.unsupported("%s", compare.undecided)
		case finding != nil && finding.Kind == diag.IllFormed:
			return finding
		case undecided == nil:
			undecided = finding
		}
	}
	if undecided == nil {
		maps.Copy(f.alikePairs, seen)
	}
	return undecided
}

type visited struct {
	a, b *State
	same string
}

func (f *confusion) unsupported(format string, args ...any) *diag.Finding {
	finding := f.p.Findingf(diag.Unsupported, f.choice.Pos, "cannot decide whether %s can follow this choice: %s", f.role, fmt.Sprintf(format, args...))
	return &finding
}

// alike checks that the role may send the same messages in both states, waits on
// the same channels, and is finished in both or in neither.
func (f *confusion) alike(p pair, compare *comparison) *diag.Finding {
	onlyA := unmatched(p.a, p.b, func(a, b *Message) bool { return compare.equivalent(a, b) })
	onlyB := unmatched(p.b, p.a, func(b, a *Message) bool { return compare.equivalent(a, b) })
	only := slices.Concat(onlyA, onlyB)
	finishAlike := (p.a.Finishes() == logic.False) == (p.b.Finishes() == logic.False)
	switch {
	case len(only) == 0 && finishAlike:
		return nil
	case finishAlike && !hasSide(only, Send) && hasSide(p.a.Moves(), Receive) && hasSide(p.b.Moves(), Receive):
		finding := f.p.Findingf(diag.Unsupported, f.choice.Pos,
			"%s would have to listen on several channels at once to tell branch %d from branch %d, which is not supported", f.role, f.first, f.second)
		finding.Fix = "open the branches on one channel"
		return &finding
	}
	reason := "no message tells it which was picked"
	if p.reason != "" {
		reason = p.reason
	}
	finding := f.p.Findingf(diag.IllFormed, f.choice.Pos, "%s cannot tell branch %d from branch %d: %s", f.role, f.first, f.second, reason)
	finding.Detail = fmt.Sprintf("%s must %s in branch %d, and %s in branch %d", f.role, duty(onlyA, p.a), f.first, duty(onlyB, p.b), f.second)
	finding.Fix = fmt.Sprintf("send %s a message that differs between the branches, in its type or its formula", f.role)
	return &finding
}

// unmatched returns the moves of s that other has no counterpart for.
func unmatched(s, other *State, equivalent func(own, other *Message) bool) []Move {
	var only []Move
	for _, move := range s.Moves() {
		matches := func(m Move) bool {
			return samePort(move.Event, m.Event) && (m.Event.Side == Receive || equivalent(move.Event.Message, m.Event.Message))
		}
		if !slices.ContainsFunc(other.Moves(), matches) {
			only = append(only, move)
		}
	}
	return only
}

func samePort(a, b Event) bool { return a.Side == b.Side && a.Channel == b.Channel }

func hasSide(moves []Move, side Side) bool {
	return slices.ContainsFunc(moves, func(m Move) bool { return m.Event.Side == side })
}

// duty says what the role must do in s, preferring a move that only s has.
func duty(only []Move, s *State) string {
	if len(only) == 0 && s.Finishes() != logic.False {
		return "do nothing more"
	}
	e := slices.Concat(only, s.Moves())[0].Event
	return fmt.Sprintf("%s (%s)", e.Act(), e.Pos.Short())
}

func (f *confusion) successors(p pair, compare *comparison) []pair {
	var next []pair
	for _, a := range p.a.Moves() {
		for _, b := range p.b.Moves() {
			if !samePort(a.Event, b.Event) || a.Next == b.Next {
				continue
			}
			value, overlap := compare.overlap(a.Event.Message, b.Event.Message)
			if !overlap {
				continue
			}
			reason := p.reason
			if reason == "" && a.Event.Side == Receive {
				reason = fmt.Sprintf("%s on %s fits both", value, a.Event.Channel)
			}
			next = append(next, pair{a.Next, b.Next, p.same.with(b.Event.Message.Value, a.Event.Message.Value), reason})
		}
	}
	return next
}
