package verify

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A party is a role as the program plays it, in one thread or in several.
type party struct {
	role      *protocol.Role
	positions []position
	values    map[*logic.Term]*logic.Term // for the parts of message variables
	guessed   []*logic.Term               // those of them that it has not seen, and that are inside a loop
	formulas  []*protocol.Message         // its messages that have a formula, or that one mentions
	played    bool
	endless   []*logic.Term // the paths on which it takes steps for ever

	steps []*action
	exits []*action // where its threads and functions end

	lost    bool // it has left the protocol, so its later steps are not checked
	doubted bool
	doubt   *diag.Finding // why, unless that has been reported
}

// A position is a state of the role's view, with the paths on which the role is there.
type position struct {
	state *protocol.State

	// believed is what the role can know from its own code and messages. Where it
	// has not been told of a choice, it believes several positions at once.
	believed *logic.Term

	// actual also depends on the branches that were picked. Only the link uses it.
	actual *logic.Term

	// on holds paths that cover believed, which spare the solver most questions. Nil covers all.
	on []*path
}

// apartFrom reports whether the position plainly has no run on p.
func (at position) apartFrom(p *path) bool {
	return at.on != nil && !slices.ContainsFunc(at.on, func(own *path) bool { return !own.excludes(p) })
}

// mostCovers bounds the paths that are kept for one position.
const mostCovers = 500

// A match is an event that an action performs on some paths.
type match struct {
	event protocol.Event
	when  *logic.Term
	fits  *logic.Term // the action's value is one that the event allows
	from  position
}

// An offer is a move that a role may be making.
type offer struct {
	protocol.Move
	from position
	fits *logic.Term
}

func newParty(of *protocol.Protocol, view *protocol.View) *party {
	p := &party{role: view.Role, positions: []position{{view.Start, logic.True, logic.True, nil}}, values: map[*logic.Term]*logic.Term{}}
	for _, t := range of.Transmissions {
		if t.EventOf(p.role).Role() == p.role && (len(t.Message.Value.Parts) > 0 || !t.Message.Formula.IsConst()) {
			p.formulas = append(p.formulas, t.Message)
		}
	}
	return p
}

// movedSince reports whether t, or a thread that it has forked, has taken a step of p's since the clock.
func (p *party) movedSince(clock int, t *thread) bool {
	for _, step := range slices.Backward(p.steps) {
		if step.at.clock < clock {
			break
		}
		for by := step.at.thread; by != nil; by = by.parent {
			if by == t {
				return true
			}
		}
	}
	return false
}

// current returns the positions at which p can be on t's path.
func (t *thread) current(p *party) []position {
	if len(p.positions) == 1 {
		return p.positions
	}
	return slices.DeleteFunc(slices.Clone(p.positions), func(at position) bool { return at.apartFrom(t.path) || !t.possible(at.believed) })
}

// offers returns the moves that p may be making with a step on c. It proves that
// there is one on every path, and returns nil if there is not.
func (t *thread) offers(p *party, side protocol.Side, c *protocol.Channel) []offer {
	if p == nil || p.lost {
		return nil
	}
	for speaker := t; speaker != nil; speaker = speaker.parent {
		speaker.speaks = true
	}
	for _, l := range t.loops {
		learn(t.plan, &l.roles, p.role)
	}
	var offers []offer
	var due []*logic.Term
	current := t.current(p)
	for _, at := range current {
		for _, move := range at.state.Moves() {
			if move.Event.Side == side && move.Event.Channel == c {
				offers, due = append(offers, offer{Move: move, from: at}), append(due, at.believed)
			}
		}
	}
	p.lost = !t.require(logic.Or(due...), func(values *logic.Evaluator) diag.Finding {
		verb := [...]string{"sends on", "receives from"}[side]
		if step, to := p.handedOver(c, values); step != nil {
			return diag.Findingf(diag.Ownership, t.pos, "%s %s %s, but has handed that endpoint to %s at %s", p.role, verb, c, to, step.pos.Short())
		}
		if !slices.ContainsFunc(current, func(at position) bool { return values.Holds(at.believed) }) {
			return diag.Findingf(diag.Unsupported, t.pos, "cannot tell how far %s is here, since another of its threads may still be in a loop, or have stopped", p.role)
		}
		f := diag.Findingf(diag.Protocol, t.pos, "%s %s %s out of turn: %s", p.role, verb, c, duties(believedIn(current, values)))
		if closes := func(t *protocol.Transmission) bool { return t.Channel == c && t.Message.Closes() }; side == protocol.Receive && len(believedIn(current, values)) == 0 {
			f.Fix = "if this waits for " + c.Name + " to be closed, add " + c.Name + "(close) to the protocol"
			if slices.ContainsFunc(t.session.Transmissions, closes) {
				f.Fix = "an earlier receive may have taken the close of " + c.Name + "; test for it there"
			}
		}
		return f
	})
	if p.lost {
		return nil
	}
	return offers
}

func believedIn(positions []position, values *logic.Evaluator) []protocol.Move {
	var moves []protocol.Move
	for _, at := range positions {
		if values.Holds(at.believed) {
			moves = append(moves, at.state.Moves()...)
		}
	}
	return moves
}

func duties(moves []protocol.Move) string {
	if len(moves) == 0 {
		return "it has no step left"
	}
	return "its next step is to " + acts(moves)
}

// acts lists what the moves do, each with its place in the protocol.
func acts(moves []protocol.Move) string {
	var texts []string
	for _, move := range moves[:min(len(moves), mostValuesShown)] {
		if text := fmt.Sprintf("%s (%s)", move.Event.Act(), move.Event.Pos.Short()); !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	return strings.Join(texts, " or ")
}

// advance moves p on, on t's path, and adds the step to t's summary.
func (t *thread) advance(p *party, offers []offer, a *action) {
	here := t.path.cond
	var next []position
	// Some offer is known to fit, so if all lead to one state the role is there.
	certain := !slices.ContainsFunc(offers, func(o offer) bool { return o.Next != offers[0].Next })
	for _, o := range offers {
		taken := logic.And(here, o.from.actual, o.When)
		a.matches = append(a.matches, match{o.Event, logic.And(taken, o.Event.Happens()), o.fits, o.from})
		believed := logic.And(here, o.from.believed, o.fits)
		if certain {
			next = append(next, position{o.Next, here, taken, []*path{t.path}})
		} else if t.solve(believed).Status != logic.Unsat {
			next = append(next, position{o.Next, believed, taken, []*path{t.path}})
		}
	}
	t.relocate(p, next)
	t.session.started, t.session.steps = append(t.session.started, here), t.session.steps+1
	a.kind = stepping
	t.act(a).party = p
	t.waitHolding(a)
	p.steps = append(p.steps, a)
}

// relocate gives p new positions on t's path, and keeps its old ones elsewhere.
func (t *thread) relocate(p *party, here []position) {
	elsewhere := logic.Not(t.path.cond)
	for _, at := range p.positions {
		if at.apartFrom(t.path) {
			here = append(here, at)
			continue
		}
		rest := position{at.state, logic.And(at.believed, elsewhere), logic.And(at.actual, elsewhere), nil}
		for _, own := range at.on {
			if !own.within(t.path) {
				rest.on = append(rest.on, own)
			}
		}
		if (at.on == nil || rest.on != nil) && t.solve(rest.believed).Status != logic.Unsat {
			here = append(here, rest)
		}
	}
	var next []position
	for _, at := range here {
		if i := slices.IndexFunc(next, func(other position) bool { return other.state == at.state }); i >= 0 {
			next[i].believed, next[i].actual = logic.Or(next[i].believed, at.believed), logic.Or(next[i].actual, at.actual)
			if next[i].on = slices.Concat(next[i].on, at.on); at.on == nil || len(next[i].on) == len(at.on) || len(next[i].on) > mostCovers {
				next[i].on = nil
			}
		} else {
			next = append(next, at)
		}
	}
	if len(next) == 1 {
		next[0] = position{next[0].state, logic.True, logic.True, nil}
	}
	if len(next) > 0 {
		p.positions = next
	}
}

// closeIsDue returns the paths on which t's role may send the message that closes c.
func (t *thread) closeIsDue(c *protocol.Channel) *logic.Term {
	var due []*logic.Term
	for _, o := range t.role.options {
		p, _ := o.target.(*party)
		if p == nil {
			continue
		}
		for _, at := range p.positions {
			closes := func(m protocol.Move) bool {
				return m.Event.Channel == c && m.Event.Side == protocol.Send && m.Event.Message.Closes()
			}
			if slices.ContainsFunc(at.state.Moves(), closes) {
				due = append(due, logic.And(o.when, at.believed))
			}
		}
	}
	if isDue := logic.Or(due...); !t.program.Collected || !t.possible(logic.Not(isDue)) {
		return logic.True
	} else if t.possible(isDue) {
		return isDue
	}
	return logic.False
}
