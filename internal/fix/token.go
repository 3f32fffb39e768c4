package fix

import (
	"slices"

	"mercurius/internal/syntax"
)

// A sync line speaks of one round, and cannot name an event inside a recursion. A message can
// carry order further, but both its roles must know that it is due, and so it cannot go just anywhere.
//
// The simplest is from the role of the earlier event to that of the later. Failing that it is between any
// two roles, and lines tie it to the events. Failing that there are two: one that ends
// the earlier event's round, and one that starts the later's.

// mostPairs bounds the pairs of tokens that are tried for one guard.
const mostPairs = 400

func (f *fixer) closeByToken(now *trial, x, y place, rivals bool) *trial {
	// No line can lead from one arm of an any to another.
	first, second := x, y
	if rivals {
		first, second = place{}, place{}
	}
	var direct, exits, entries []patch
	for _, sites := range f.sitesAfter(now.patch, x) {
		direct = append(direct, f.bridge(now.patch, sites, x.role(x.actual), x.role(y.actual)))
		exits = append(exits, f.bridges(now.patch, sites, x, second)...)
	}
	for _, at := range f.sitesBefore(now.patch, y) {
		direct = append(direct, f.bridge(now.patch, []site{at}, y.role(x.actual), y.role(y.actual)))
		entries = append(entries, f.bridges(now.patch, []site{at}, first, y)...)
	}
	if best := f.best(now, now, direct); best != nil {
		return best
	}
	breaks := func(addition patch) bool { return f.judge(now.with(addition)) == nil }
	exits, entries = slices.DeleteFunc(exits, breaks), slices.DeleteFunc(entries, breaks)
	if best := f.best(now, now, slices.Concat(exits, entries)); best != nil {
		return best
	}
	// Those at the ends of rounds are the likeliest, and come last.
	for i := range min(len(exits)*len(entries), mostPairs) {
		both := exits[len(exits)-1-i/len(entries)].with(entries[len(entries)-1-i%len(entries)])
		if best := f.best(now, now, []patch{both}); best != nil {
			return best
		}
	}
	return nil
}

// bridge returns a token at each site, with a line from each event that comes before it and to each that comes after.
func (f *fixer) bridge(base patch, sites []site, from, to string, events ...place) (p patch) {
	for _, at := range sites {
		t := &token{at, &syntax.Transmission{From: syntax.Name{Text: from}, To: syntax.Name{Text: to}}}
		p.tokens = append(p.tokens, t)
		steps := f.numbered(base.with(p), at.owner)
		for i, e := range events {
			if e.owner != at.owner || e.inRecursion {
				continue
			}
			switch earlier := slices.Index(steps, e.path[0]) < slices.Index(steps, syntax.Step(t.step)); {
			case i == 0 && earlier && e.event.role != from:
				p.lines = append(p.lines, line{at.owner, e.event, event{from, []syntax.Step{t.step}}})
			case i == 1 && !earlier && e.event.role != to:
				p.lines = append(p.lines, line{at.owner, event{to, []syntax.Step{t.step}}, e.event})
			}
		}
	}
	return p
}

// bridges returns a bridge for each two roles.
func (f *fixer) bridges(base patch, sites []site, x, y place) (all []patch) {
	for _, from := range sites[0].owner.Roles {
		for _, to := range sites[0].owner.Roles {
			if from != to {
				all = append(all, f.bridge(base, sites, from.Text, to.Text, x, y))
			}
		}
	}
	return all
}

// around returns the sites of the steps that hold an event, innermost first.
func (f *fixer) around(base patch, e place) (sites []site) {
	at := f.sites[e.path[0]]
	if i := slices.IndexFunc(base.tokens, func(t *token) bool { return t.step == e.path[0] }); i >= 0 {
		at = base.tokens[i].site
	}
	for ; at.in != nil && f.isOwn(at.owner); at = f.sites[f.holders[at.in]] {
		sites = append(sites, at)
	}
	return sites
}

// sitesAfter returns where a token can follow an event. Several sites together stand for the end of a recursion's round.
func (f *fixer) sitesAfter(base patch, e place) (groups [][]site) {
	for _, at := range f.around(base, e) {
		groups = append(groups, []site{{at.owner, at.in, min(at.index+1, len(at.in.Steps))}})
		if _, isLoop := f.holders[at.in].(*syntax.Loop); isLoop && at.index+1 < len(at.in.Steps) {
			groups = append(groups, []site{{at.owner, at.in, len(at.in.Steps)}})
		}
	}
	var calls []site
	for _, step := range f.numbered(patch{}, e.owner) {
		if call, ok := step.(*syntax.Invoke); ok && f.isOwn(e.owner) && f.Library.Calls(call.Protocol.Text, e.owner.Name.Text) {
			calls = append(calls, f.sites[step])
		}
	}
	if len(calls) > 0 {
		groups = append(groups, calls)
	}
	return groups
}

// sitesBefore returns where a token can precede an event.
func (f *fixer) sitesBefore(base patch, e place) (sites []site) {
	for _, at := range f.around(base, e) {
		_, isLoop := f.holders[at.in].(*syntax.Loop)
		if sites = append(sites, at); at.index > 0 && (isLoop || at.in == at.owner.Body) {
			sites = append(sites, site{at.owner, at.in, 0})
		}
	}
	return sites
}
