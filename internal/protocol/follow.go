package protocol

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// This file decides whether a role can follow a choice that another decides, or
// the order of the arms of an any.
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

func (w *judge) view(role *Role) *View {
	if w.views[role] == nil {
		w.views[role] = w.p.View(role)
	}
	return w.views[role]
}

func (w *judge) follower(c *Choice, role *Role) []diag.Finding {
	f := confusion{judge: w, step: c, noun: "branch", role: role}
	return f.among(w.view(role).forksAt(c), func(branch, _ int) *Ears { return &c.Branches[branch].Ears })
}

// turns checks that each role that acts in several arms of an any can follow their order.
func (w *judge) turns(a *Any) {
	arms := make([]int, len(w.p.Roles))
	for _, arm := range a.Arms {
		counted := map[*Role]bool{}
		arm.EachRole(func(role *Role) { counted[role] = true })
		for role := range counted {
			arms[role.Index]++
		}
	}
	for _, role := range w.p.Roles {
		if f := (confusion{judge: w, step: a, noun: "arm", role: role}); arms[role.Index] > 1 {
			w.findings = append(w.findings, f.among(w.view(role).forks[a], a.earsFor)...)
		}
	}
}

// A confusion is the search for a point where role must tell two branches, or two arms, apart, and cannot.
type confusion struct {
	*judge
	step          Step
	noun          string
	role          *Role
	first, second int // from 1
}

// among compares the alternatives of some states in pairs. ears says where to note
// what the role listens on in one of them, for the sake of another.
func (f *confusion) among(forks []*State, ears func(own, other int) *Ears) (undecided []diag.Finding) {
	for _, fork := range forks {
		for j, b := range fork.alternatives {
			for i, a := range fork.alternatives[:j] {
				first, second := i, j
				if fork.waiting != nil {
					first, second = fork.waiting[i], fork.waiting[j]
				}
				f.first, f.second = first+1, second+1
				f.overhear(a, b, func() *Ears { return ears(first, second) })
				f.overhear(b, a, func() *Ears { return ears(second, first) })
				if finding := f.search(a, b); finding != nil && (finding.Kind == diag.IllFormed || f.compared > mostComparisons) {
					return []diag.Finding{*finding}
				} else if finding != nil && undecided == nil {
					undecided = []diag.Finding{*finding}
				}
			}
		}
	}
	return undecided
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
		if finding := f.payloads(p); finding != nil {
			return finding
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
	finding := f.p.Findingf(diag.Unsupported, f.step.Position(), "cannot decide whether %s can tell which %s it is in: %s", f.role, f.noun, fmt.Sprintf(format, args...))
	return &finding
}

// alike checks that the role may send the same messages in both states, waits for
// one in both or in neither, and is finished in both or in neither.
func (f *confusion) alike(p pair, compare *comparison) *diag.Finding {
	onlyA := unmatched(p.a, p.b, func(a, b *Message) bool { return compare.equivalent(a, b) })
	onlyB := unmatched(p.b, p.a, func(b, a *Message) bool { return compare.equivalent(a, b) })
	only := slices.Concat(onlyA, onlyB)
	finishAlike := (p.a.Finishes() == logic.False) == (p.b.Finishes() == logic.False)
	switch {
	case len(only) == 0 && finishAlike:
		return nil
	case finishAlike && !hasSide(only, Send) && hasSide(p.a.Moves(), Receive) && hasSide(p.b.Moves(), Receive):
		if !p.a.inSeveralArms() && !p.b.inSeveralArms() {
			return nil
		}
		finding := f.p.Findingf(diag.Unsupported, f.step.Position(),
			"%s would have to listen on several channels for several arms of a par, to tell %s %d from %[2]s %[4]d, which is not supported", f.role, f.noun, f.first, f.second)
		finding.Fix = "send it one message before the par"
		return &finding
	}
	reason := cmp.Or(p.reason, "no message tells it which was picked")
	first, second := fmt.Sprint(f.noun, " ", f.first), fmt.Sprint(f.noun, " ", f.second)
	finding := f.p.Findingf(diag.IllFormed, f.step.Position(), "%s cannot tell %s from %s: %s", f.role, first, second, reason)
	finding.Detail = fmt.Sprintf("%s must %s in %s, and %s in %s", f.role, duty(onlyA, p.a), first, duty(onlyB, p.b), second)
	finding.Fix = fmt.Sprintf("send %s a message that differs between them, in its channel, its type or its formula", f.role)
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
			f.overhear(a.Next, b.Next, func() *Ears { return &a.Event.Ears })
			f.overhear(b.Next, a.Next, func() *Ears { return &b.Event.Ears })
			reason := p.reason
			if reason == "" && a.Event.Side == Receive {
				reason = fmt.Sprintf("%s on %s fits both", value, a.Event.Channel)
			}
			next = append(next, pair{a.Next, b.Next, p.same.with(b.Event.Message.Value, a.Event.Message.Value), reason})
		}
	}
	return next
}
