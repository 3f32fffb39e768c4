package property

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/project"
	"mercurius/internal/protocol"
)

// A path is one way through a protocol to its end, along which any view can be read.
type path struct {
	picks     map[decision]int
	instances []instance
}

// A decision is a choice in one round.
type decision struct {
	*protocol.Choice
	round string
}

// An instance is a transmission in one round.
type instance struct {
	*protocol.Transmission
	place
	label string
	past  eventSet // what the text puts before it
}

// A place is a round of each loop around some step.
type place struct {
	round  string
	rounds map[*protocol.Loop]string

	// In a recursion, prefix stands for the first few numbers of each label.
	prefix   []int
	replaced int
}

func (at place) relabel(l *protocol.Label) []int {
	return slices.Concat(at.prefix, l.Path()[at.replaced:])
}

func (p *path) find(t *protocol.Transmission, at place) int {
	return slices.IndexFunc(p.instances, func(in instance) bool { return in.Transmission == t && in.round == at.round })
}

func (p *path) eventsOf(role *protocol.Role) (events eventSet) {
	for i, t := range p.instances {
		if e := t.EventOf(role); e.Role() == role {
			events |= eventBit(i, e.Side)
		}
	}
	return events
}

// pathsOf returns the paths of a refined protocol that end within longestPath transmissions.
func pathsOf(whole project.Sequence) (paths []*path) {
	for todo := []map[decision]int{{}}; len(todo) > 0; todo = todo[1:] {
		p := &path{picks: todo[0]}
		w := &walk{picks: p.picks}
		w.visit = func(term project.Term, at place, earlier eventSet) eventSet {
			t, ok := term.(project.Transmit)
			if !ok {
				return 0
			}
			label := strings.ReplaceAll(list(at.relabel(&t.Label), strconv.Itoa), ", ", ".")
			p.instances = append(p.instances, instance{t.Transmission, at, label, earlier})
			w.stopped = len(p.instances) > longestPath
			return eventBit(len(p.instances)-1, protocol.Send) | eventBit(len(p.instances)-1, protocol.Receive)
		}
		if w.sequence(whole, place{}, 0); !w.stopped {
			paths = append(paths, p)
		}
		for i := 0; w.open.Choice != nil && i < len(w.open.Branches); i++ {
			todo = append(todo, maps.Clone(p.picks))
			todo[len(todo)-1][w.open] = i
		}
	}
	return paths
}

// A walk reads a view along a path. It stops at a choice that has no pick.
type walk struct {
	picks map[decision]int

	// visit is given each simple term with the events that the view puts before it, and returns its own.
	visit func(term project.Term, at place, earlier eventSet) eventSet

	stopped bool
	open    decision
}

// sequence returns the events up to its end, and the jump that ended it, if one did.
func (w *walk) sequence(s project.Sequence, at place, earlier eventSet) (_ eventSet, jump *protocol.Jump) {
	for i := 0; i < len(s) && jump == nil && !w.stopped; i++ {
		switch term := s[i].(type) {
		case project.Par:
			before := earlier
			for _, arm := range term.Arms {
				events, _ := w.sequence(arm, at, before)
				earlier |= events
			}
		case project.Choice:
			if picked, ok := w.picks[decision{term.Of, at.round}]; ok {
				earlier, jump = w.sequence(term.Branches[picked], at, earlier)
			} else {
				w.stopped, w.open = true, decision{term.Of, at.round}
			}
		case project.Loop:
			earlier = w.loop(term, at, earlier)
		case project.Jump:
			jump = term.Jump
		default:
			earlier |= w.visit(term, at, earlier)
		}
	}
	return earlier, jump
}

func (w *walk) loop(l project.Loop, outer place, earlier eventSet) eventSet {
	at, part := outer, l.Of.Parts[0]
	for number, call := 1, part.Prefix; ; number++ {
		if call != nil {
			at.prefix, at.replaced = at.relabel(call), len(part.Prefix.Path())
		}
		at.round = fmt.Sprint(outer.round, ".", number)
		at.rounds = map[*protocol.Loop]string{l.Of: at.round}
		maps.Copy(at.rounds, outer.rounds)
		var jump *protocol.Jump
		if earlier, jump = w.sequence(l.Parts[slices.Index(l.Of.Parts, part)], at, earlier); jump == nil || jump.To == nil {
			return earlier
		}
		part, call = jump.To, jump.Label
	}
}
