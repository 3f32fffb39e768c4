package gen

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/protocol"
)

// A signal keeps a sync line. Outside a loop it is a channel that is closed once, and inside one
// a token for each round. Within a region of the protocol it is given exactly once on every
// path: after the earlier event, or where that is ruled out. A token is likewise taken exactly once.
type signal struct {
	*protocol.Sync
	name  string
	plans []plan // the first is in use; with none left, the line must hold without a signal

	// Lines in different branches or arms share a channel if a role cannot tell which of them it is at.
	twins  []*signal // those that use this one's channel
	leader *signal   // whose channel this one uses, or nil
	paces  bool      // it keeps no line, but holds a decider back
	alone  bool      // sharing has been tried
}

// A plan is one way to place a signal.
type plan struct {
	region protocol.Sequence
	way    way

	// early lets a role wait though it may be on a path that does not need it to. All paths of the round then give the signal.
	early bool
}

// A way says who gives a signal where a choice rules its event out.
type way uint8

const (
	byDecider      way = iota // which knows it first
	byOwner                   // the event's role, once it is told: later, but it keeps the tokens of different rounds in order
	onlyAfterEvent            // no one, so the waiting role must know whether the event has come
)

func (s *signal) isToken() bool {
	return s.Loop != nil || slices.ContainsFunc(s.twins, s.rivals)
}

// rivals reports whether two lines are in different arms of an any.
func (s *signal) rivals(other *signal) bool { return s.After.Rival(other.After.Transmission) != nil }

// admits reports whether another line could use the channel of s, since each has a branch or an arm to itself.
func (s *signal) admits(other *signal) bool {
	apart := func(a, b *signal) bool {
		return !a.alone && !a.plans[0].early && holding(a.plans[0].region, b.Before.Transmission) < 0
	}
	return other.twins == nil && !s.paces && !other.paces && (s.Loop == nil) == (other.Loop == nil) && apart(s, other) && apart(other, s) &&
		(s.rivals(other) || alternatives(s.Before.Transmission, other.Before.Transmission))
}

// alternatives reports whether a and b are in different branches of a choice, or different parts of a recursion.
func alternatives(a, b *protocol.Transmission) bool {
	hasOne := func(part *protocol.LoopPart) bool { return holding(part.Body, a) >= 0 && holding(part.Body, b) < 0 }
	return a.Excludes(b) || a.Loop != nil && b.Loop.Within(a.Loop) && slices.ContainsFunc(a.Loop.Parts, hasOne)
}

// retreat takes the next way to place s.
func (s *signal) retreat() {
	if s.twins == nil {
		s.plans = s.plans[1:]
		return
	}
	for _, twin := range s.twins {
		twin.leader, twin.alone = nil, true
	}
	s.twins, s.alone = nil, true
}

// claim returns the lines that s keeps, as the protocol has them.
func (s *signal) claim() string {
	if s.paces {
		return s.Before.Name() + " before " + s.After.Role().Name + "'s next round"
	}
	var claims []string
	for _, line := range append([]*signal{s}, s.twins...) {
		claims = append(claims, line.Before.Name()+" before "+line.After.Name())
	}
	return strings.Join(claims, ", ")
}

// followsText reports whether the protocol has the earlier event in sequence before the later.
func (s *signal) followsText() bool {
	return !s.Backward() && !s.Before.Concurrent(s.After.Transmission)
}

func (g *generator) newSignals() (signals []*signal) {
	for _, line := range g.p.Syncs {
		x, y := line.Before, line.After
		inOwnOrder := x.Role() == y.Role() && !x.Concurrent(y.Transmission)
		repeated := slices.ContainsFunc(signals, func(s *signal) bool { return s.Before == x && s.After == y })
		if narrowest, widest := g.regions(line); !inOwnOrder && !repeated && !exclusive(line, narrowest) {
			s := &signal{Sync: line, name: g.names.fresh(signalName(x), "")}
			s.plans, signals = g.plans(s, narrowest, widest), append(signals, s)
			if g.paced && s.isToken() {
				signals = append(signals, g.paces(s, narrowest)...)
			}
		}
	}
	return signals
}

// paces returns a signal from the later event of s to each decider that can rule out the earlier one. A
// decider that ran ahead could else give the next round's token before this round's had been given.
func (g *generator) paces(s *signal, region protocol.Sequence) (paces []*signal) {
	paced := []*protocol.Role{nil, s.Before.Role(), s.After.Role()}
	for b := s.Before.Branch; b != nil && b.Choice.Loop == s.Loop; b = b.Choice.Branch {
		decider := b.Choice.Decider
		first := slices.IndexFunc(g.p.Transmissions, func(t *protocol.Transmission) bool { return t.From == decider && t.BranchOf(b.Choice) != nil })
		if first >= 0 && !slices.Contains(paced, decider) {
			line := &protocol.Sync{Pos: s.Pos, Before: s.After, After: g.p.Transmissions[first].Event(protocol.Send), Loop: s.Loop}
			paces = append(paces, &signal{Sync: line, name: g.names.fresh(signalName(s.After), ""), plans: []plan{{region, byOwner, false}}, paces: true})
			paced = append(paced, decider)
		}
	}
	return paces
}

// plans returns the ways to place a signal, the plainest first.
func (g *generator) plans(s *signal, narrowest, widest protocol.Sequence) []plan {
	first, second := byDecider, byOwner
	if s.isToken() != g.contrary {
		first, second = second, first
	}
	plans := []plan{{narrowest, first, false}, {narrowest, second, false}}
	if s.followsText() {
		place := 1
		if g.sparing {
			place = 0
		}
		plans = slices.Insert(plans, place, plan{narrowest, onlyAfterEvent, false})
	}
	if g.sparing {
		return plans
	}
	return append(plans, plan{widest, first, true}, plan{widest, second, true})
}

// signalName returns a name such as titleSent.
func signalName(e protocol.Event) string {
	noun := e.Label.Alias
	if noun == "" {
		if noun = e.Message.Value.Name; noun == "" || noun == "_" {
			noun = fmt.Sprint("step", e.Index+1)
		}
	}
	return unexported(noun) + [...]string{protocol.Send: "Sent", protocol.Receive: "Received"}[e.Side]
}

// exclusive reports whether no round has both events of a line. region is the narrowest that holds them.
func exclusive(line *protocol.Sync, region protocol.Sequence) bool {
	first, second := line.Before.Transmission, line.After.Transmission
	if line.Backward() {
		first, second = second, first
	}
	for steps := region; ; {
		i := holding(steps, first)
		choice, ok := steps[i].(*protocol.Choice)
		if !ok {
			return false
		}
		if steps = first.BranchOf(choice).Body; second.BranchOf(choice) != nil || !steps.Ends() {
			return true
		}
	}
}

// holding returns the index of the step that holds t, or -1.
func holding(steps protocol.Sequence, t *protocol.Transmission) int {
	return slices.IndexFunc(steps, func(step protocol.Step) bool {
		return step == t || slices.ContainsFunc(protocol.Inside(step), func(inner protocol.Sequence) bool { return holding(inner, t) >= 0 })
	})
}

// regions returns the narrowest and the widest stretch of one round that hold both events of a line.
func (g *generator) regions(line *protocol.Sync) (narrowest, widest protocol.Sequence) {
	for inner := []protocol.Sequence{g.p.Body}; len(inner) > 0; {
		steps := inner[0]
		x, y := holding(steps, line.Before.Transmission), holding(steps, line.After.Transmission)
		if inner = inner[1:]; x < 0 || y < 0 {
			continue
		}
		if narrowest = steps[min(x, y):]; widest == nil {
			widest = steps
		}
		if inner = nil; x == y {
			inner = protocol.Inside(steps[x])
		}
		if loop, ok := steps[x].(*protocol.Loop); ok && x == y && line.Loop.Within(loop) {
			widest = nil
		}
	}
	return narrowest, widest
}
