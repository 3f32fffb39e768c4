package property

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/machine"
	"mercurius/internal/order"
	"mercurius/internal/presburger"
	"mercurius/internal/project"
	"mercurius/internal/protocol"
)

// longestPath bounds the runs that are compared, in transmissions.
const longestPath = 5

// TestProjectionFidelity: the views of a verified protocol, put together again, allow the
// same complete runs as the protocol. That holds for each of the three kinds of view.
func TestProjectionFidelity(t *testing.T) {
	c, solver := newTally(t), presburger.New()
	for number := 0; c.cases < *protocols/10; number++ {
		d := diceFor(number)
		source := generateProtocol(d, recipe{name: topName, size: 2 + d.IntN(4), repeats: d.chance(40)}).String()
		f := parse(t, source)
		if classOf(f.check(topName, solver)) != verified {
			continue
		}
		c.cases++
		p := f.library.Expand(topName)
		m, _ := machine.ForProtocol(p)
		want := m.Runs(2 * longestPath)
		if len(want) > 1 {
			c.count("several runs")
		}
		refined := order.Refine(p)
		whole := project.Refined(refined)
		paths := pathsOf(whole)
		for kind, views := range viewsOf(refined, whole) {
			got := map[string]bool{}
			for _, path := range paths {
				path.recompose(views, got)
			}
			if difference := differ(want, slices.Sorted(maps.Keys(got))); difference != "" {
				c.disagree(number, source+difference, "the "+kind+" views have other runs")
			}
		}
	}
	c.share("several runs", 40, 100)
}

func viewsOf(r *order.Refined, whole project.Sequence) map[string][]project.Sequence {
	views := map[string][]project.Sequence{}
	for _, c := range r.Channels {
		views["channel"] = append(views["channel"], project.Channel(r, whole, c))
	}
	for _, role := range r.Roles {
		party := project.Party(whole, role)
		views["party"] = append(views["party"], party)
		for _, c := range r.Channels {
			views["endpoint"] = append(views["endpoint"], project.Endpoint(r, party, role, c))
		}
	}
	return views
}

func differ(want, got []string) string {
	for _, run := range slices.Concat(want, got) {
		if _, has := slices.BinarySearch(got, run); !has {
			return "only the protocol allows: " + run
		} else if _, has := slices.BinarySearch(want, run); !has {
			return "only the views allow: " + run
		}
	}
	return ""
}

// An eventSet has two bits for each transmission of a path: its send and its receive.
type eventSet uint64

func eventBit(index int, side protocol.Side) eventSet { return 1 << (2*index + int(side)) }

// recompose adds the runs of the path in which each view is kept to, and the channels are FIFO.
func (p *path) recompose(views []project.Sequence, runs map[string]bool) {
	r := &recomposition{path: p, needs: map[eventSet]eventSet{}, runs: runs}
	for _, view := range views {
		var guards []protocol.Event
		w := &walk{picks: p.picks, visit: func(term project.Term, at place, earlier eventSet) eventSet {
			return r.read(term, at, earlier, &guards)
		}}
		w.sequence(view, place{}, 0)
	}
	r.extend(0, nil, nil)
}

type recomposition struct {
	*path
	needs map[eventSet]eventSet // for each event that some view has, those that must be complete before it starts
	runs  map[string]bool
}

// read takes in one term of a view, and returns its events. guards holds the event
// guards that wait for their step.
func (r *recomposition) read(term project.Term, at place, earlier eventSet, guards *[]protocol.Event) (events eventSet) {
	var acts []protocol.Event
	switch term := term.(type) {
	case project.Act:
		acts = []protocol.Event{term.Event}
	case project.Transmit:
		acts = []protocol.Event{term.Event(protocol.Send), term.Event(protocol.Receive)}
	case project.Guard:
		if done, ok := term.Fact.(project.Done); ok {
			*guards = append(*guards, done.Event)
		} else if ordering, ok := term.Fact.(project.Precedes); ok {
			r.demand(ordering.Before, ordering.After, at, ordering.After.Syncs)
		}
	}
	for _, e := range acts {
		bit := eventBit(r.find(e.Transmission, at), e.Side)
		events, r.needs[bit] = events|bit, r.needs[bit]|earlier&r.eventsOf(e.Role())
		for _, guard := range *guards {
			if guard.Role() == e.Role() {
				r.demand(guard, e, at, nil)
			}
		}
	}
	if len(acts) > 0 {
		*guards = nil
	}
	return events
}

// demand makes an event wait for the instances of another: for a sync line those in the
// same round, and otherwise those that come before it on the path.
func (r *recomposition) demand(before, after protocol.Event, at place, lines []*protocol.Sync) {
	later := r.find(after.Transmission, at)
	line := slices.IndexFunc(lines, func(line *protocol.Sync) bool { return line.Before == before && line.After == after })
	for i, earlier := range r.instances {
		counts := r.instances[later].past&eventBit(i, before.Side) != 0
		if line >= 0 {
			counts = earlier.rounds[lines[line].Loop] == at.rounds[lines[line].Loop]
		}
		if counts && earlier.Transmission == before.Transmission {
			r.needs[eventBit(later, after.Side)] |= eventBit(i, before.Side)
		}
	}
}

// extend tries each next event. sent holds the messages in all queues, oldest first.
func (r *recomposition) extend(done eventSet, sent []int, run []string) {
	if len(run) == 2*len(r.instances) {
		r.runs[strings.Join(run, " ")] = true
	}
	canStart := func(bit eventSet) bool {
		needs, inView := r.needs[bit]
		return inView && done&bit == 0 && needs&^done == 0
	}
	for i, t := range r.instances {
		queue := slices.DeleteFunc(slices.Clone(sent), func(j int) bool { return r.instances[j].Channel != t.Channel })
		send, receive := eventBit(i, protocol.Send), eventBit(i, protocol.Receive)
		sending, receiving := fmt.Sprint(t.From, "@", t.label), fmt.Sprint(t.To, "@", t.label)
		switch size := t.Channel.Capacity; {
		case canStart(receive) && len(queue) > 0 && queue[0] == i:
			r.extend(done|receive, slices.DeleteFunc(slices.Clone(sent), func(j int) bool { return j == i }), append(run, receiving))
		case !canStart(send):
		case size == protocol.Unbounded || len(queue) < int(size) || t.Message.Closes():
			r.extend(done|send, append(slices.Clip(sent), i), append(run, sending))
		case size == 0 && len(queue) == 0 && canStart(receive):
			r.extend(done|send|receive, sent, append(run, sending, receiving))
		}
	}
}
