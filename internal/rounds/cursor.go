package rounds

import (
	"slices"

	"mercurius/internal/protocol"
)

// The protocol is unrolled on demand, a transmission at a time, into a window of
// those that are not yet complete. A choice is guessed as it is unrolled, and the
// guess is dropped if the role that decides does otherwise. The arms of a par
// are unrolled one after the other. Those of an any are too, in an order that is guessed.

// An instruction is a step of the protocol, laid out in a line.
type instruction struct {
	step    protocol.Step  // a transmission, a choice, the start of a par or an any, or a jump; or nil
	closes  *protocol.Loop // whose round ends here
	serves  bool           // it picks the next arm of the innermost any
	targets []int          // where to go on: each branch; each arm, and then the exit; or a jump's part, and then its loop's exit
}

type compiler struct {
	code  []instruction
	parts map[*protocol.LoopPart]int
	exits map[*protocol.Loop]int
}

func compile(p *protocol.Protocol) []instruction {
	c := &compiler{parts: map[*protocol.LoopPart]int{}, exits: map[*protocol.Loop]int{}}
	c.sequence(p.Body)
	for i, instr := range c.code {
		jump, ok := instr.step.(*protocol.Jump)
		switch {
		case ok && jump.To != nil:
			c.code[i].targets = []int{c.parts[jump.To], c.exits[jump.Loop]}
		case ok:
			c.code[i].targets = []int{c.exits[jump.Loop]}
		case instr.targets == nil:
			c.code[i].targets = []int{i + 1}
		}
	}
	return c.code
}

func (c *compiler) sequence(steps protocol.Sequence) {
	for _, step := range steps {
		switch step := step.(type) {
		case *protocol.Choice:
			at := len(c.code)
			c.code = append(c.code, instruction{step: step})
			var ends []int
			for _, branch := range step.Branches {
				c.code[at].targets = append(c.code[at].targets, len(c.code))
				c.sequence(branch.Body)
				ends, c.code = append(ends, len(c.code)), append(c.code, instruction{})
			}
			for _, end := range ends {
				c.code[end].targets = []int{len(c.code)}
			}
		case *protocol.Any:
			at := len(c.code) + 1
			c.code = append(c.code, instruction{step: step}, instruction{serves: true})
			for _, arm := range step.Arms {
				c.code[at].targets = append(c.code[at].targets, len(c.code))
				c.sequence(arm)
				c.code = append(c.code, instruction{targets: []int{at}})
			}
			c.code[at].targets = append(c.code[at].targets, len(c.code))
		case *protocol.Loop:
			for _, part := range step.Parts {
				c.parts[part] = len(c.code)
				c.sequence(part.Body)
				c.sequence(protocol.Sequence{&protocol.Jump{Loop: step}})
			}
			c.exits[step] = len(c.code)
		case *protocol.Jump:
			c.code = append(c.code, instruction{step: step, closes: step.Loop})
		default:
			c.code = append(c.code, instruction{step: step})
			c.sequence(slices.Concat(protocol.Inside(step)...))
		}
	}
}

// An item is a transmission in the window, or a marker between two.
type item struct {
	t      *protocol.Transmission
	starts protocol.Step  // a par or an any
	closes *protocol.Loop // the end of a round

	done  [2]bool
	lacks knowledge        // what its message does not tell
	lines []*protocol.Sync // that it must wait for
	late  bool             // the later event of one of its sync lines has already happened

	number int // its index in the unrolled path; no part of the state
}

// mostIdleJumps bounds the rounds that are guessed while no thread moves.
const mostIdleJumps = 2

// extend returns the ways to unroll one more transmission, or to get to the end.
// With abandon, it returns only those that leave a loop unfinished instead of going round.
func (x *explorer) extend(s *state, abandon bool) (next []*state) {
	for s = s.clone(); s.cursor < len(x.code); {
		instr := x.code[s.cursor]
		s.cursor = instr.targets[0]
		if instr.closes != nil {
			s.closeRound(instr.closes)
		}
		if instr.serves {
			return x.serve(s, instr.targets, abandon)
		}
		switch step := instr.step.(type) {
		case *protocol.Any:
			s.window, s.turns = append(s.window, item{starts: step}), append(slices.Clip(s.turns), turn{step, step.Waiting()})
		case *protocol.Transmission:
			s.unroll(step)
			return s.unless(abandon)
		case *protocol.Par:
			s.window = append(s.window, item{starts: step})
		case *protocol.Choice:
			for i, target := range instr.targets {
				branch := s.clone()
				branch.cursor, branch.history = target, &history{earlier: s.history, decides: true, decision: i}
				next = append(next, x.extend(branch, abandon)...)
			}
			return next
		case *protocol.Jump:
			if step.To == nil {
				break
			}
			s.history = &history{earlier: s.history, decides: true}
			if s.idleJumps++; abandon {
				s.cursor, s.abandoned, s.history.decision, abandon = instr.targets[1], include(s.abandoned, step.Loop), int(protocol.Abandon), false
			} else if s.idleJumps > mostIdleJumps+len(x.Protocol.Loops) {
				x.giveUp("a step runs ahead of a loop whose rounds it does not wait for")
				return nil
			}
		}
	}
	return s.unless(abandon)
}

// A turn is an any that is being unrolled, with the arms that have not been.
type turn struct {
	*protocol.Any
	waiting []int
}

// serve is extend where the innermost any picks its next arm.
func (x *explorer) serve(s *state, targets []int, abandon bool) (next []*state) {
	outer, now := s.turns[:len(s.turns)-1], s.turns[len(s.turns)-1]
	if len(now.waiting) == 0 {
		s.turns, s.cursor = outer, targets[len(now.Arms)]
		return x.extend(s, abandon)
	}
	for _, arm := range now.waiting {
		s := s.clone()
		s.turns = append(slices.Clip(outer), turn{now.Any, protocol.Without(now.waiting, arm)})
		s.cursor, s.history = targets[arm], &history{earlier: s.history, decides: true, decision: arm}
		next = append(next, x.extend(s, abandon)...)
	}
	return next
}

func (s *state) unless(refused bool) []*state {
	if refused {
		return nil
	}
	return []*state{s}
}

func (s *state) closeRound(l *protocol.Loop) {
	over := func(line *protocol.Sync) bool { return line.Loop == l }
	s.signalled, s.passed = slices.DeleteFunc(slices.Clone(s.signalled), over), slices.DeleteFunc(slices.Clone(s.passed), over)
	s.window = append(s.window, item{closes: l})
}

// unroll puts a transmission at the end of the window.
func (s *state) unroll(t *protocol.Transmission) {
	s.window = append(s.window, item{t: t, number: s.unrolled})
	s.unrolled++
	last := len(s.window) - 1
	for _, line := range t.Syncs {
		if line.Before.Transmission == t {
			s.signalled, s.window[last].late = include(s.signalled, line), s.window[last].late || slices.Contains(s.passed, line)
		}
		for i := range s.window {
			if it := &s.window[i]; it.t == line.After.Transmission && slices.Contains(s.signalled, line) && s.sameRound(i, last, line) {
				it.lines = include(it.lines, line)
			}
		}
	}
}

func include[T comparable](set []T, member T) []T {
	if slices.Contains(set, member) {
		return set
	}
	return append(slices.Clip(set), member)
}

// sameRound reports whether no round of a line's loop ends between two places in the window.
func (s *state) sameRound(i, j int, line *protocol.Sync) bool {
	return line.Loop == nil || !slices.ContainsFunc(s.window[min(i, j):max(i, j)], func(it item) bool { return it.closes == line.Loop })
}

// tidy drops what is complete, and the markers that then part nothing. It returns
// the pars and anys that start with nothing left before them.
func (s *state) tidy() (entered []protocol.Step) {
	var kept []item
	sinceTransmission := 0
	for _, it := range s.window {
		repeats := func(other item) bool { return other.starts == it.starts && other.closes == it.closes }
		switch {
		case it.t != nil && it.done != [2]bool{true, true}:
			kept = append(kept, it)
			sinceTransmission = len(kept)
		case it.t == nil && len(kept) > 0 && !slices.ContainsFunc(kept[sinceTransmission:], repeats):
			kept = append(kept, it)
		case it.starts != nil && len(kept) == 0:
			entered = append(entered, it.starts)
		}
	}
	s.window = kept
	return entered
}

// precedes reports whether the role of the event at j must first complete the one at i, which is earlier.
func (s *state) precedes(i, j int) bool {
	par := s.window[i].t.Fork(s.window[j].t)
	return par == nil || slices.ContainsFunc(s.window[i:j], func(it item) bool { return it.starts == par })
}

// due reports whether the role of an event in the window has completed all that comes before it.
func (s *state) due(j int, side protocol.Side) bool {
	role := s.window[j].t.Event(side).Role()
	for i, it := range s.window[:j] {
		if it.t != nil && it.t.EventOf(role).Role() == role && !it.done[it.t.EventOf(role).Side] && s.precedes(i, j) {
			return false
		}
	}
	return true
}

// inTurn reports whether everything that must come before an event in the window is complete.
func (s *state) inTurn(j int, side protocol.Side) bool {
	own := &s.window[j]
	for i, it := range s.window {
		if it.t == nil {
			continue
		} else if i < j && it.t.Channel == own.t.Channel && !it.done[side] {
			return false
		}
		for _, line := range own.lines {
			if line.After.Side == side && it.t == line.Before.Transmission && !it.done[line.Before.Side] && s.sameRound(i, j, line) {
				return false
			}
		}
	}
	return s.due(j, side)
}
