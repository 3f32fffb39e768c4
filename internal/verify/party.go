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
	played    bool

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
}

// A match is an event that an action performs on some paths.
type match struct {
	event protocol.Event
	when  *logic.Term
	fits  *logic.Term // the action's value is one that the event allows
}

// An offer is a move that a role may be making.
type offer struct {
	protocol.Move
	from position
	fits *logic.Term
}

func newParty(p *protocol.Protocol, role *protocol.Role) *party {
	return &party{role: role, positions: []position{{p.View(role).Start, logic.True, logic.True}}, values: map[*logic.Term]*logic.Term{}}
}

// current returns the positions at which p can be on t's path.
func (t *thread) current(p *party) []position {
	if len(p.positions) == 1 {
		return p.positions
	}
	return slices.DeleteFunc(slices.Clone(p.positions), func(at position) bool { return !t.possible(at.believed) })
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
	if len(t.loops) > 0 {
		t.unsupported("a step of the protocol inside a loop is not supported")
		p.lost = t.possible(logic.True)
		return nil
	}
	if t.possible(t.holdsLock()) {
		t.unsupported("a step of the protocol while a mutex is locked is not supported")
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
		return diag.Findingf(diag.Protocol, t.pos, "%s %s %s out of turn: %s", p.role, verb, c, duties(believedIn(current, values)))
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
	add := func(at position) {
		if i := slices.IndexFunc(next, func(other position) bool { return other.state == at.state }); i >= 0 {
			next[i].believed, next[i].actual = logic.Or(next[i].believed, at.believed), logic.Or(next[i].actual, at.actual)
		} else {
			next = append(next, at)
		}
	}
	// Some offer is known to fit, so if all lead to one state the role is there.
	certain := !slices.ContainsFunc(offers, func(o offer) bool { return o.Next != offers[0].Next })
	for _, o := range offers {
		taken := logic.And(here, o.from.actual, o.When)
		a.matches = append(a.matches, match{o.Event, logic.And(taken, o.Event.Happens()), o.fits})
		believed := logic.And(here, o.from.believed, o.fits)
		if certain {
			add(position{o.Next, here, taken})
		} else if t.solve(believed).Status != logic.Unsat {
			add(position{o.Next, believed, taken})
		}
	}
	for _, at := range p.positions {
		elsewhere := logic.Not(here)
		if believed := logic.And(at.believed, elsewhere); t.solve(believed).Status != logic.Unsat {
			add(position{at.state, believed, logic.And(at.actual, elsewhere)})
		}
	}
	if len(next) == 1 {
		next[0].believed, next[0].actual = logic.True, logic.True
	}
	if len(next) > 0 {
		p.positions = next
	}
	t.session.started = append(t.session.started, here)
	a.kind = stepping
	t.act(a).party = p
	p.steps = append(p.steps, a)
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

func (t *thread) noteExit() {
	for _, o := range t.role.options {
		if p, ok := o.target.(*party); ok {
			p.exits = append(p.exits, &action{at: t.now(), path: t.path, pos: t.pos})
		}
	}
}

// checkFinished reports the roles that can end with steps left, in a run in which
// the session gets under way at all.
func (x *execution) checkFinished() {
	s := x.session
	for i, c := range s.Channels {
		if w := s.foreign; s.channels[i] == nil && w != nil && w.instr.Channel == c {
			x.report(diag.Findingf(diag.Unsupported, w.pos, "%s is not made by this session, so other code may be using it", c))
		}
	}
	if x.hasUnsupported() {
		return // what was not followed may hold the missing steps
	}
	started := logic.Or(s.started...)
	if x.solveAtEnd(started).Status == logic.Unsat {
		started = logic.True
	}
	for _, p := range s.parties {
		if !p.lost && (p.played || !x.entry.Partial) {
			x.checkPartyFinished(p, started)
		}
	}
}

func (x *execution) checkPartyFinished(p *party, started *logic.Term) {
	var finished []*logic.Term
	for _, at := range p.positions {
		if at.state.Finishes() != logic.False {
			finished = append(finished, at.believed)
		}
	}
	result := x.solveAtEnd(logic.And(started, logic.Not(logic.Or(finished...))))
	values := logic.NewEvaluator(result.Model, x.solver)
	left := acts(believedIn(p.positions, values))
	switch {
	case result.Status == logic.Unknown:
		x.report(diag.Findingf(diag.Unsupported, x.session.pos, "cannot decide whether %s finishes its part: %s", p.role, result.Reason))
	case result.Status == logic.Unsat:
	case !p.played:
		x.blame(p, diag.Findingf(diag.Leak, x.session.pos, "no thread plays %s, which has to %s", p.role, left))
	default:
		x.blame(p, diag.Findingf(diag.Leak, p.exitIn(values).Or(x.session.pos), "%s can end here with its part unfinished: it has yet to %s", p.role, left))
	}
}

// exitIn returns where p ends in a run, after its last step.
func (p *party) exitIn(values *logic.Evaluator) diag.Pos {
	last := 0
	for _, step := range p.steps {
		if values.Holds(step.path.cond) {
			last = step.at.clock
		}
	}
	for _, exit := range p.exits {
		if exit.at.clock > last && values.Holds(exit.path.cond) {
			return exit.pos
		}
	}
	return diag.Pos{}
}
