package property

import (
	"maps"
	"slices"
)

// blocks returns every list of statements in p that is not empty.
func (p *plan) blocks() (all []*code) {
	var visit func(c *code)
	visit = func(c *code) {
		if len(*c) > 0 {
			all = append(all, c)
		}
		for _, s := range *c {
			for i := range s.blocks {
				visit(&s.blocks[i])
			}
		}
	}
	for _, f := range slices.Concat(p.roles, p.helpers) {
		visit(&f.body)
	}
	return all
}

// A spot is a statement in its list.
type spot struct {
	in *code
	at int
}

func (s spot) statement() *statement { return (*s.in)[s.at] }

func (s spot) replace(with ...*statement) {
	*s.in = slices.Concat((*s.in)[:s.at], with, (*s.in)[s.at+1:])
}

// somewhere picks a statement that has one of the actions.
func (p *plan) somewhere(d dice, actions ...action) (spot, bool) {
	var spots []spot
	for _, c := range p.blocks() {
		for i, s := range *c {
			if slices.Contains(actions, s.action) {
				spots = append(spots, spot{c, i})
			}
		}
	}
	if len(spots) == 0 {
		return spot{}, false
	}
	return pick(d, spots), true
}

// mutate makes one change, which may or may not break p, and returns its name.
func (p *plan) mutate(d dice, inGo bool) string {
	for {
		actions := pick(d, [][]action{{sendAction, receiveAction}, {sendAction, receiveAction, callAction, continueAction, breakAction}, {notifyAction}, {waitAction}})
		target, found := p.somewhere(d, actions...)
		if name := pick(d, mutations); found && p.apply(d, name, target, inGo) {
			return name
		} else if len(p.blocks()) == 0 {
			return ""
		}
	}
}

var mutations = []string{"drop", "swap", "move", "duplicate", "conditional", "thread", "value", "channel", "capacity", "count", "lock", "unlock", "copy"}

// mutexes are the ways to lock, as the start of a method's name.
var mutexes = []string{"plain.", "plain.", "rw.", "rw.R"}

// apply reports whether the mutation fits its target.
func (p *plan) apply(d dice, mutation string, target spot, inGo bool) bool {
	s := target.statement()
	jumps := s.action >= continueAction
	switch {
	case mutation == "drop":
		target.replace()
	case mutation == "swap" && target.at > 0:
		(*target.in)[target.at], (*target.in)[target.at-1] = (*target.in)[target.at-1], s
	case mutation == "move" && !jumps && s.action != callAction:
		to := target.in
		if d.chance(40) {
			to = pick(d, p.blocks())
		}
		target.replace()
		*to = slices.Insert(slices.Clone(*to), d.IntN(len(*to)+1), s)
	case mutation == "duplicate":
		target.replace(s, s)
	case mutation == "lock" && inGo:
		for range 1 + d.IntN(3) {
			c := pick(d, p.blocks())
			from := d.IntN(len(*c))
			if to := from + 1 + d.IntN(len(*c)-from); (*c)[from:to].jumpless() {
				*c = slices.Concat((*c)[:from], code{{action: lockedAction, mutex: pick(d, mutexes), blocks: []code{slices.Clone((*c)[from:to])}}}, (*c)[to:])
			}
		}
	case mutation == "unlock":
		locked, found := p.somewhere(d, lockedAction)
		if !found {
			return false
		}
		s := locked.statement()
		end := d.IntN(len(s.blocks[0]) + 1)
		locked.replace(append(code{{action: lockedAction, mutex: pick(d, []string{s.mutex, pick(d, mutexes)}), blocks: []code{s.blocks[0][:end:end]}}}, s.blocks[0][end:]...)...)
	case mutation == "copy" && s.action == notifyAction && s.signal.means != byFork:
		to := pick(d, p.blocks())
		*to = slices.Insert(slices.Clone(*to), d.IntN(len(*to)+1), s)
	case mutation == "conditional":
		target.replace(&statement{action: maybeAction, blocks: []code{{s}}})
	case mutation == "thread" && !jumps && inGo:
		target.replace(&statement{action: detachAction, blocks: []code{{s}}})
	case mutation == "thread" && !jumps && target.at > 0 && (*target.in)[target.at-1:target.at].jumpless():
		earlier := spot{target.in, target.at - 1}
		target.replace()
		earlier.replace(&statement{action: forkAction, blocks: []code{{earlier.statement()}, {s}}})
	case mutation == "value" && s.action == sendAction:
		target.replace(&statement{action: sendAction, channel: s.channel, message: pick(d, slices.Sorted(maps.Keys(samples)))})
	case mutation == "channel" && s.channel != nil && len(p.Channels) > 1:
		target.replace(&statement{action: s.action, channel: pick(d, p.Channels), message: s.message})
	case mutation == "capacity" && s.channel != nil && inGo:
		p.capacities[s.channel.Index] = d.IntN(4)
	case mutation == "count" && s.signal != nil && s.signal.means != byFork && (inGo || s.signal.means == byLatch):
		s.signal.count = max(s.signal.count+pick(d, []int{-1, 1}), 0)
	default:
		return false
	}
	return true
}
