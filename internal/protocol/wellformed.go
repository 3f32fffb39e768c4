package protocol

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// Rules says how well-formedness is decided.
type Rules struct {
	Solver logic.Solver
	Strict bool // allow only the paper's choices: two roles, one first channel
	Made   bool // a program's make gives the capacities that the protocol does not declare
}

// WellFormed returns the conditions that p, or what it calls, breaks. Every later
// phase needs a protocol that breaks none.
func WellFormed(p *Protocol, rules Rules) []diag.Finding {
	if !p.needsWhole() {
		if findings := rules.judge(p); len(findings) > 0 || !p.needsWhole() || len(p.Calls) == 0 {
			return findings
		}
	}
	whole, refusal := p.expand()
	if whole == nil {
		return refusal
	}
	return rules.judge(whole)
}

func (rules Rules) judge(p *Protocol) []diag.Finding {
	p.overheard = map[*Channel]bool{}
	w := (&judge{Rules: rules, alone: map[*Protocol][]diag.Finding{}, closes: map[*Protocol]closes{}, passes: map[*Protocol]bool{}, overheard: p.overheard}).newJudge(p)
	for _, c := range p.Channels {
		if call := c.Inherited; call != nil && !rules.Made {
			w.broken(call.Pos, "%s needs a channel of capacity %d here, but %s declares none and so is unbounded", call.Callee.Name, c.Capacity, c)
		}
	}
	// A role's view means little while the structure is broken.
	if w.structure(p); len(w.findings) == 0 {
		w.choices(p.Body, nil)
	}
	return diag.Sorted(w.findings)
}

type judge struct {
	Rules
	alone  map[*Protocol][]diag.Finding
	closes map[*Protocol]closes // for each protocol whose structure has been checked
	passes map[*Protocol]bool   // whether it can end with no transmission

	overheard map[*Channel]bool

	p          *Protocol
	views      map[*Role]*View
	sequels    map[*Branch]*sequel
	alikePairs map[visited]bool
	compared   int
	entered    int
	findings   []diag.Finding
}

func (w *judge) newJudge(p *Protocol) *judge {
	return &judge{Rules: w.Rules, alone: w.alone, closes: w.closes, passes: w.passes, overheard: w.overheard, p: p, views: map[*Role]*View{}, sequels: map[*Branch]*sequel{}, alikePairs: map[visited]bool{}}
}

func (w *judge) broken(pos diag.Pos, format string, args ...any) {
	w.findings = append(w.findings, w.p.Findingf(diag.IllFormed, pos, format, args...))
}

// structure checks all that does not depend on a protocol's context, once for each protocol.
func (w *judge) structure(p *Protocol) closes {
	if closed, done := w.closes[p]; done {
		return closed
	}
	w.reachable(p.Body)
	p.Body.Walk(func(step Step) {
		for _, inner := range Inside(step) {
			w.reachable(inner)
		}
		switch step := step.(type) {
		case *Transmission:
			if step.From == step.To {
				w.broken(step.Pos, "%s sends to itself; a transmission needs two roles", step.From)
			}
		case *Par:
			w.armsAreSeparate(step)
		case *Any:
			w.armsTakeTurns(step)
		case *Loop:
			w.roundsTransmit(step)
		case *Call:
			w.structure(step.Callee)
		}
	})
	for _, line := range p.Syncs {
		w.syncLine(line)
	}
	if len(p.Anys) > 0 {
		w.turnsAreFree(p)
	}
	w.closes[p] = (&closeFlow{w, map[*LoopPart]closes{}, map[*Loop]closes{}}).sequence(p.Body, closes{})
	return w.closes[p]
}

func (w *judge) reachable(steps Sequence) {
	for i := 1; i < len(steps); i++ {
		if !ends(steps[i-1]) {
			w.broken(steps[i].Position(), "no run gets here: the step before this one never comes to its end")
			return
		}
	}
}

// armsAreSeparate checks the paper's Well-Formed Concurrency:
//
//	G₁ * G₂ is well-formed iff no channel is in both G₁ and G₂
func (w *judge) armsAreSeparate(par *Par) {
	type use struct {
		arm      int
		first    Step
		reported bool
	}
	uses := map[*Channel]*use{}
	for i, arm := range par.Arms {
		arm.EachUse(func(c *Channel, step Step) {
			switch u := uses[c]; {
			case u == nil:
				uses[c] = &use{arm: i, first: step}
			case u.arm != i && !u.reported:
				u.reported = true
				w.broken(step.Position(), "the arms of a par must use separate channels, but %s is also used at %s", c, u.first.Position().Short())
			}
		})
	}
}

// roundsTransmit refuses a loop that can go round with no transmission.
func (w *judge) roundsTransmit(l *Loop) {
	const open, done = 1, 2
	state := map[*LoopPart]int{}
	var spins func(part *LoopPart) bool
	spins = func(part *LoopPart) bool {
		if state[part] != 0 {
			return state[part] == open
		}
		state[part] = open
		defer func() { state[part] = done }()
		_, jumps := w.silent(part.Body)
		return slices.ContainsFunc(jumps, func(j *Jump) bool { return j.Loop == l && j.To != nil && spins(j.To) })
	}
	if slices.ContainsFunc(l.Parts, spins) {
		w.broken(l.Pos, "this can go round for ever without a transmission")
	}
}

// silent reports whether steps can come to their end with no transmission, and
// returns the jumps that they can reach so.
func (w *judge) silent(steps Sequence) (passes bool, jumps []*Jump) {
	for _, step := range steps {
		_, isPar := step.(*Par)
		passes = isPar
		switch step := step.(type) {
		case *Jump:
			return false, append(jumps, step)
		case *Call:
			if _, known := w.passes[step.Callee]; !known {
				w.passes[step.Callee], _ = w.silent(step.Callee.Body)
			}
			passes = w.passes[step.Callee]
		}
		inner := Inside(step)
		if _, isLoop := step.(*Loop); isLoop {
			inner = inner[:1]
		}
		for _, steps := range inner {
			through, reached := w.silent(steps)
			leaves := slices.ContainsFunc(reached, func(j *Jump) bool { return j.Loop == step && j.To == nil })
			if jumps = append(jumps, reached...); isPar {
				passes = passes && through
			} else {
				passes = passes || through || leaves
			}
		}
		if !passes {
			return false, jumps
		}
	}
	return true, jumps
}

// syncLine refuses a line that puts a later transmission on a channel ahead of an
// earlier one. A later send may well come before an earlier receive.
func (w *judge) syncLine(line *Sync) {
	x, y := line.Before, line.After
	for l := x.Loop; l != line.Loop; l = l.Outer {
		if !ends(l) {
			w.broken(line.Pos, "%s waits for the last %s, but the loop at %s never ends", y.Name(), x.Name(), l.Pos.Short())
		}
	}
	later := line.Backward() && x.Transmission != y.Transmission
	if x.Channel == y.Channel && later && x.Rival(y.Transmission) == nil && (x.Side == Receive || y.Side == Send) && !x.Excludes(y.Transmission) {
		w.broken(line.Pos, "this line reverses the order of the transmissions on %s: the protocol has %s before %s", x.Channel, y.Label.Name(), x.Label.Name())
	}
}
