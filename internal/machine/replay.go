package machine

import (
	"maps"
	"slices"
	"strings"

	"mercurius/internal/diag"
)

// An Ending is a set of ways in which a schedule can end. There can be several, since
// a schedule need not tell the whole path. None means that it cannot run.
type Ending uint8

const (
	Races    Ending = 1 << iota // its last event, and no other, takes a wrong message
	Sticks                      // nothing can move, and a role is unfinished
	Finishes                    // every role is finished
	GoesOn                      // something can move
)

// A front is the states that one sequence of a protocol's events can lead to.
type front struct {
	ending Ending
	next   map[string]*successors // by the events of one move
}

type successors struct {
	events []string
	states []state
	races  bool
}

// mostHidden bounds the work between two events, so that a schedule which cannot run fails, and does not fill the memory.
const mostHidden = 2_000_000

// advance takes all the moves that no one can see, and groups the others by their events.
func advance(states []state, lead int) front {
	f := front{next: map[string]*successors{}}
	seen := map[string]bool{}
	for spent := 0; len(states) > 0 && spent < mostHidden; states = states[1:] {
		key := string(states[0].appendKey(nil))
		spent += 1 + len(key)/16
		if seen[key] || states[0].lead() > lead {
			continue
		}
		seen[key] = true
		moves := states[0].moves()
		if len(moves) == 0 && states[0].end() == nil {
			f.ending |= Finishes
		} else if len(moves) == 0 {
			f.ending |= Sticks
		}
		for _, option := range moves {
			if m := option(); m.steps == nil {
				states = append(states, m.next)
			} else {
				f.add(m)
			}
		}
	}
	return f
}

func (f *front) add(m move) {
	events := diag.Finding{Steps: m.trace()}.Schedule()
	name := strings.Join(events, " ")
	if f.ending |= GoesOn; f.next[name] == nil {
		f.next[name] = &successors{events: events}
	}
	if s := f.next[name]; m.fault != nil {
		s.races = true
	} else {
		s.states = append(s.states, m.next)
	}
}

// Replay runs the events of a schedule on a protocol's machine. lead is as in Limits.
func (m *Machine) Replay(schedule []string, lead int) Ending {
	return replay([]state{m.start}, schedule, lead)
}

func replay(states []state, schedule []string, lead int) (ending Ending) {
	f := advance(states, lead)
	if len(schedule) == 0 {
		return f.ending
	}
	for _, s := range f.next {
		if n := len(s.events); n <= len(schedule) && slices.Equal(s.events, schedule[:n]) {
			if ending |= replay(s.states, schedule[n:], lead); s.races && n == len(schedule) {
				ending |= Races
			}
		}
	}
	return ending
}

// Runs lists the schedules of a protocol's machine that finish with at most the given
// number of events, each as its events with blanks between them, in sorted order.
func (m *Machine) Runs(longest int) []string {
	runs := map[string]bool{}
	var extend func(states []state, schedule []string)
	extend = func(states []state, schedule []string) {
		f := advance(states, longest/2) // a round has at least two events
		if f.ending&Finishes != 0 {
			runs[strings.Join(schedule, " ")] = true
		}
		for _, s := range f.next {
			if len(schedule)+len(s.events) <= longest {
				extend(s.states, slices.Concat(schedule, s.events))
			}
		}
	}
	extend([]state{m.start}, nil)
	return slices.Sorted(maps.Keys(runs))
}
