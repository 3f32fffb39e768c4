package verify

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A select whose cases all receive from the protocol's channels is a step of the protocol.
// The role is checked in each case that is due, and the link proves that no other case can
// find a message. Any other select is not followed, and must keep clear of the protocol.

// An ear is a channel on which a receive waits, on some paths.
type ear struct {
	when    *logic.Term
	channel *protocol.Channel
}

// A selectCase is one object that a case of a select can be about.
type selectCase struct {
	index  int
	when   *logic.Term
	object *object
	sends  bool
}

func (t *thread) selectAmong(instr *core.Instr, args []value) value {
	t.resolveWatches()
	var cases []selectCase
	for i, c := range instr.Cases {
		for _, option := range t.feasible(args[c.Channel]) {
			if o, ok := option.target.(*object); ok {
				cases = append(cases, selectCase{i, option.when, o, c.Sends})
			}
		}
		if c.Sends {
			t.escape(args[c.Value], loss{reason: "is sent by a select"})
		}
	}
	obstacle := obstacleIn(cases, instr.Blocking)
	if i := slices.IndexFunc(cases, func(c selectCase) bool { return c.object.channel != nil }); i < 0 {
		t.selectAside(cases, instr.Blocking, obstacle)
	} else if obstacle != "" {
		t.unsupported("%s is used in %s, which is not supported for a channel of the protocol", cases[i].object.name, obstacle)
	} else {
		return t.asParty(cases[i].object, func(p *party) value { return t.selectStep(p, cases, instr) })
	}
	return t.anyCase(instr)
}

// obstacleIn names what keeps a select from being a step of the protocol, or returns "".
func obstacleIn(cases []selectCase, blocks bool) string {
	has := func(is func(selectCase) bool) bool { return slices.ContainsFunc(cases, is) }
	switch {
	case !blocks:
		return "a select with a default"
	case has(func(c selectCase) bool { return c.object.kind == timer }):
		return "a select with a timer"
	case has(func(c selectCase) bool { return c.object.cancels }):
		return "a select with context cancellation"
	case has(func(c selectCase) bool { return c.sends }):
		return "a select with a send"
	case has(func(c selectCase) bool { return c.object.channel == nil }):
		return "a select with a channel outside the protocol"
	}
	return ""
}

// selectAside gives up on the order that a select outside the protocol gives.
func (t *thread) selectAside(cases []selectCase, blocks bool, name string) {
	blocks = blocks && !slices.ContainsFunc(cases, func(c selectCase) bool { return c.object.kind == timer && c.when == logic.True })
	for _, c := range cases {
		switch o := c.object; {
		case o.kind == timer || o.foreign && !blocks:
		case o.foreign:
			t.foreignOperation("this select waits for " + o.origin())
			t.waitHolding(nil)
		case blocks:
			t.blur(o, "is used in "+strings.TrimSuffix(name, " with a channel outside the protocol"))
			t.waitHolding(t.act(&action{kind: waiting, object: o}))
		default:
			t.blur(o, "is used in "+name)
		}
		c.object.offered = c.object.offered || c.sends
	}
}

// anyCase returns a result of a select in which any case has run. Its first field is that case, or -1 for default.
func (t *thread) anyCase(instr *core.Instr) value {
	result := t.unknown(instr.Result.Type, "select")
	cases := int64(len(instr.Cases))
	first := int64(-1)
	if instr.Blocking {
		first = 0
	}
	result.fields[0].term = logic.Add(below(logic.Number(cases-first)), logic.Number(first))
	return result
}

func (t *thread) selectStep(p *party, cases []selectCase, instr *core.Instr) value {
	if p == nil || p.lost {
		return t.anyCase(instr)
	}
	current := t.current(p)
	var ears []ear
	var due []*logic.Term
	for _, c := range cases {
		ears, due = append(ears, ear{c.when, c.object.channel}), append(due, logic.And(c.when, receivesOn(current, c.object.channel)))
	}
	p.lost = !t.require(logic.Or(due...), func(values *logic.Evaluator) diag.Finding {
		return diag.Findingf(diag.Protocol, t.pos, "%s waits in this select out of turn: %s", p.role, duties(believedIn(current, values)))
	})
	if p.lost || !t.hearsAll(p, ears) {
		return t.anyCase(instr)
	}
	var picks value
	for i := range cases {
		picked := logic.And(due[i], logic.Implies(logic.Or(due[i+1:]...), logic.NewVar("selected", logic.Bool)))
		picks.options = append(picks.options, option{picked, &cases[i]})
	}
	return t.across(picks, func(to target) value {
		c, result := to.(*selectCase), zero(instr.Result.Type)
		got := t.receiveMessage(t.standIn(c.object), instr.Result.Type.Fields[2+c.index].Type, ears)
		result.fields[0].term, result.fields[1], result.fields[2+c.index] = logic.Number(int64(c.index)), got.fields[1], got.fields[0]
		return result
	})
}

// receivesOn returns the paths on which a role at one of the positions may receive on c.
func receivesOn(positions []position, c *protocol.Channel) *logic.Term {
	var ways []*logic.Term
	for _, at := range positions {
		if slices.ContainsFunc(at.state.Moves(), func(m protocol.Move) bool { return m.Event.Side == protocol.Receive && m.Event.Channel == c }) {
			ways = append(ways, at.believed)
		}
	}
	return logic.Or(ways...)
}

// hearsAll proves that a role which waits on some channels misses no branch.
func (t *thread) hearsAll(p *party, ears []ear) bool {
	if !t.session.Listens() {
		return true
	}
	for _, at := range t.current(p) {
		for _, move := range at.state.Moves() {
			heard := []*logic.Term{logic.Truth(move.Event.Side == protocol.Send), logic.Not(at.believed)}
			for _, e := range ears {
				if e.channel == move.Event.Channel || len(besides(at, move.Event, e.channel)) > 0 {
					heard = append(heard, e.when)
				}
			}
			p.lost = !t.require(logic.Or(heard...), func(*logic.Evaluator) diag.Finding {
				f := diag.Findingf(diag.Protocol, t.pos, "%s does not listen on %s here, but its next step may be to %s", p.role, move.Event.Channel, acts([]protocol.Move{move}))
				f.Fix = "wait in a select, with a case for each channel on which a branch opens"
				return f
			})
			if p.lost {
				return false
			}
		}
	}
	return true
}

// besides returns the receives on c that are due at a position, in another arm of a par than e.
func besides(at position, e protocol.Event, c *protocol.Channel) (events []protocol.Event) {
	for i := 0; at.state != nil && i < len(at.state.Moves()); i++ {
		if other := at.state.Moves()[i].Event; other.Side == protocol.Receive && other.Channel == c && other.Concurrent(e.Transmission) {
			events = append(events, other)
		}
	}
	return events
}

// listening returns the other channels of a step's select: those that it must not find a
// message on, and those from which it can take one for another arm of a par.
func (a *action) listening() (listens, instead []*protocol.Channel) {
	for _, e := range a.ears {
		alone := func(m match) bool { return besides(m.from, m.event, e.channel) == nil }
		switch {
		case e.channel == a.object.channel:
		case slices.ContainsFunc(a.matches, alone):
			listens = append(listens, e.channel)
		case e.when == logic.True:
			instead = append(instead, e.channel)
		}
	}
	return listens, instead
}

func (a *action) mayTakeInstead(c *protocol.Channel) bool {
	return slices.ContainsFunc(a.matches, func(m match) bool { return besides(m.from, m.event, c) != nil })
}
