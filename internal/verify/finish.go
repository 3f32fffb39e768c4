package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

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
		if w := s.foreign; (s.channels[i] == nil || s.channels[i].unmade) && w != nil && w.instr.Channel == c {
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
	for _, o := range s.channels {
		if o != nil && len(x.findings) == 0 {
			x.checkDisposed(o)
		}
	}
}

func (x *execution) checkPartyFinished(p *party, started *logic.Term) {
	if move, neglected := p.neglectedArm(); neglected {
		x.blame(p, diag.Findingf(diag.Leak, p.exits[0].pos, "%s stays in this loop for ever, and no thread of its will %s", p.role, acts([]protocol.Move{move})))
		return
	}
	finished := slices.Clone(p.endless)
	for _, at := range p.positions {
		if at.state.Finishes() != logic.False {
			finished = append(finished, at.believed)
		}
	}
	result := x.solveAtEnd(logic.And(started, logic.Not(logic.Or(finished...))))
	if result.Status != logic.Unsat {
		x.refutations = append(x.refutations, refutation{logic.True, logic.Or(finished...)})
	}
	values := logic.NewEvaluator(result.Model, x.solver)
	moves := believedIn(p.positions, values)
	for i := 0; len(moves) == 0 && i < len(p.positions); i++ {
		moves = p.positions[i].state.Moves()
	}
	left := acts(moves)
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

// neglectedArm finds a step that p never takes, in an arm of a par beside one that it repeats for ever.
func (p *party) neglectedArm() (protocol.Move, bool) {
	if len(p.endless) == 0 {
		return protocol.Move{}, false
	}
	for _, at := range p.positions {
		for _, move := range at.state.Moves() {
			// Taking another branch in the same arm is no neglect.
			inArm := func(m match) bool {
				return slices.ContainsFunc(at.state.Moves(), func(other protocol.Move) bool {
					return other.Event == m.event && !other.Event.Concurrent(move.Event.Transmission)
				})
			}
			if !slices.ContainsFunc(p.steps, func(a *action) bool { return slices.ContainsFunc(a.matches, inArm) }) {
				return move, true
			}
		}
	}
	return protocol.Move{}, false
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
