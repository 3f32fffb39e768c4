package fix

import (
	"fmt"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// A race may also go with a change to the channels. Each is tried on a variant of the protocol,
// and is named only if it closes that guard, opens no other, and brings no deadlock.

const (
	// mostAdvised bounds the findings of one protocol that get such repairs.
	mostAdvised = 50
	// mostAdvice bounds the transmissions of all the variants that are tried for them.
	mostAdvice = 200_000
	// mostCalled bounds the transmissions that calls add to such a protocol. A short file can have many that are long.
	mostCalled = 500
)

// An Adviser adds repairs to the race findings of a protocol.
type Adviser struct {
	Protocol   *protocol.Protocol
	Capacities []protocol.Capacity
	Solver     logic.Solver

	// Confirms reports whether a program is rid of a finding, and gets no other, with other capacities. It may be nil.
	Confirms func([]protocol.Capacity, diag.Finding) bool

	open  map[writtenGuard]bool // the guards that are open with no change
	spent int
}

// A writtenGuard is a guard as the text has it.
type writtenGuard struct {
	before, after diag.Pos
	side          protocol.Side
}

func asWritten(o order.Open) writtenGuard {
	return writtenGuard{o.Before.Pos, o.After.Pos, o.After.Side}
}

// Advise changes the findings in place. An Adviser advises once.
func (a *Adviser) Advise(findings []diag.Finding) {
	if a.Protocol != nil && a.Protocol.Size()-len(a.Protocol.Transmissions) > mostCalled {
		return
	}
	var base []order.Open
	for i := range findings[:min(len(findings), mostAdvised)] {
		if findings[i].Kind != diag.Race || !findings[i].Guard[0].Known() {
			continue
		} else if a.open == nil {
			base, _ = a.outstanding(protocol.Change{Capacities: a.Capacities})
			a.open = map[writtenGuard]bool{}
			for _, o := range base {
				a.open[asWritten(o)] = true
			}
		}
		if j := slices.IndexFunc(base, func(o order.Open) bool { return isAbout(o, findings[i]) }); j >= 0 {
			for _, repair := range a.repairs(base[j], findings[i]) {
				findings[i].Fix += ", or " + repair
			}
		}
	}
}

func isAbout(o order.Open, f diag.Finding) bool {
	return f.Guard == [2]diag.Pos{o.Before.Pos, o.After.Pos} || o.Before.Message.Closes() && f.Guard == [2]diag.Pos{o.After.Pos, o.Before.Pos}
}

func (a *Adviser) outstanding(change protocol.Change) ([]order.Open, bool) {
	if a.spent += a.Protocol.Size(); a.spent > mostAdvice {
		return nil, false
	}
	variant := a.Protocol.Variant(change)
	if variant == nil || len(protocol.WellFormed(variant, protocol.Rules{Solver: a.Solver, Made: true})) > 0 {
		return nil, false
	}
	open, _, decided := order.Outstanding(variant, a.Solver)
	return open, decided
}

func (a *Adviser) repairs(guard order.Open, f diag.Finding) (repairs []string) {
	works := func(change protocol.Change) bool {
		open, decided := a.outstanding(change)
		return decided && !slices.ContainsFunc(open, func(o order.Open) bool {
			return isAbout(o, f) || !a.open[asWritten(o)]
		})
	}
	before, after := guard.Before.Transmission, guard.After.Transmission
	for _, t := range []*protocol.Transmission{after, before} {
		own := protocol.Change{Capacities: append(slices.Clip(a.Capacities), a.Capacities[t.Channel.Index]), Moved: t.Pos, To: len(a.Capacities)}
		if before.Channel == after.Channel && works(own) {
			repairs = append(repairs, fmt.Sprintf("give %s a channel of its own", describe(t, t == after)))
			break
		}
	}
	if before.Channel != after.Channel && works(protocol.Change{Capacities: a.Capacities, Moved: after.Pos, To: before.Channel.Index}) {
		repairs = append(repairs, fmt.Sprintf("send both messages on %s", before.Channel))
	}
	for _, c := range a.Protocol.Channels {
		if a.spent > mostAdvice {
			break
		}
		// The largest that works is the least change. Few work above 1 unless the next below the old one does.
		for _, size := range slices.Compact([]protocol.Capacity{a.Capacities[c.Index] - 1, 1, 0}) {
			smaller := slices.Clone(a.Capacities)
			smaller[c.Index] = size
			shrinks := size >= 0 && (size < a.Capacities[c.Index] || a.Capacities[c.Index] == protocol.Unbounded)
			if shrinks && works(protocol.Change{Capacities: smaller}) && (a.Confirms == nil || a.Confirms(smaller, f)) {
				return append(repairs, fmt.Sprintf("give %s a capacity of %d", c, size))
			}
		}
	}
	return repairs
}

// describe names t's message where a bare type would read badly.
func describe(t *protocol.Transmission, reported bool) string {
	if t.Message.Value.Name != "" || t.Label.Alias != "" {
		return t.Noun()
	} else if reported {
		return "this message"
	}
	return "the message at " + t.Pos.Short()
}
