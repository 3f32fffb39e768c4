package machine

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// mostTransmissions bounds a protocol, since a step takes time in proportion to it.
const mostTransmissions = 20_000

// A script is a well-formed protocol with no calls, and what has been read off its text.
type script struct {
	*protocol.Protocol
	folds    map[protocol.Step]*fold
	rests    map[string]protocol.Sequence // of anys, by their arms
	buffered int                          // the sum of the declared capacities
}

func newScript(p *protocol.Protocol) (*script, *diag.Finding) {
	if len(p.Transmissions) > mostTransmissions {
		return nil, faultf(diag.Unsupported, p.Pos, "%s has more than %d transmissions with its calls filled in, which is too many to run", p.Name, mostTransmissions)
	}
	s := &script{Protocol: p, folds: map[protocol.Step]*fold{}, rests: map[string]protocol.Sequence{}}
	for _, c := range p.Channels {
		s.buffered += max(int(c.Capacity), 0)
	}
	return s, nil
}

// A fold is text that no one has had to enter yet: a choice, an any, a loop, or the next
// round of one. A choice that can jump takes the rest of its round with it.
type fold struct {
	index int
	steps protocol.Sequence
	ends  bool

	byRole  []*outlook
	byEvent map[sought]*outlook
}

// foldAt returns the fold that starts with the first of the steps.
func (s *script) foldAt(steps protocol.Sequence) *fold {
	f := s.folds[steps[0]]
	if f == nil {
		f = &fold{index: len(s.folds), steps: steps[:1], byRole: make([]*outlook, len(s.Roles)), byEvent: map[sought]*outlook{}}
		if _, isChoice := steps[0].(*protocol.Choice); isChoice && jumps(steps[0]) {
			f.steps = steps
		}
		f.ends = f.look(nil, func(*protocol.Transmission) bool { return false }).passes
		s.folds[steps[0]] = f
	}
	return f
}

// without returns what is left of an any once an arm has been served.
func (s *script) without(a *protocol.Any, served int) protocol.Sequence {
	arms := slices.Delete(slices.Clone(a.Arms), served, served+1)
	var key []byte
	for _, arm := range arms {
		key = appendInts(key, arm[0].(*protocol.Transmission).Index)
	}
	if len(arms) == 1 {
		return arms[0]
	} else if s.rests[string(key)] == nil {
		s.rests[string(key)] = protocol.Sequence{&protocol.Any{Pos: a.Pos, Arms: arms}}
	}
	return s.rests[string(key)]
}

// jumps reports whether a step holds a jump of the loop around it.
func jumps(step protocol.Step) bool {
	if c, ok := step.(*protocol.Choice); ok {
		return slices.ContainsFunc(c.Branches, func(b *protocol.Branch) bool { return slices.ContainsFunc(b.Body, jumps) })
	}
	_, isJump := step.(*protocol.Jump)
	return isJump
}

// An outlook says where a search through a fold can stop.
type outlook struct {
	first  []*protocol.Transmission // those that some path meets before any other that is looked for
	passes bool                     // some path comes to the end and meets none
}

// forRole looks for the transmissions that a role takes part in.
func (f *fold) forRole(role *protocol.Role) *outlook {
	if f.byRole[role.Index] == nil {
		f.byRole[role.Index] = f.look(nil, func(t *protocol.Transmission) bool { return t.From == role || t.To == role })
	}
	return f.byRole[role.Index]
}

// sought is a transmission within the current round of a loop or, with no loop, anywhere.
type sought struct {
	transmission *protocol.Transmission
	within       *protocol.Loop
}

func (f *fold) forTransmission(s sought) *outlook {
	if f.byEvent[s] == nil {
		f.byEvent[s] = f.look(s.within, func(t *protocol.Transmission) bool { return t == s.transmission })
	}
	return f.byEvent[s]
}

// look searches f, but not past the current round of within.
func (f *fold) look(within *protocol.Loop, wanted func(*protocol.Transmission) bool) *outlook {
	s := &search{within: within, wanted: wanted}
	falls, leaves := s.through(f.steps, map[*protocol.LoopPart]bool{})
	return &outlook{s.first, falls || leaves}
}

type search struct {
	within *protocol.Loop
	wanted func(*protocol.Transmission) bool
	first  []*protocol.Transmission
}

// through reports whether a path that meets nothing can fall off the end of steps, and
// whether one can leave the loop around them. entered holds that loop's parts that were searched.
func (s *search) through(steps protocol.Sequence, entered map[*protocol.LoopPart]bool) (falls, leaves bool) {
	for _, step := range steps {
		falls = true
		switch step := step.(type) {
		case *protocol.Transmission:
			if falls = !s.wanted(step); !falls && !slices.Contains(s.first, step) {
				s.first = append(s.first, step)
			}
		case *protocol.Par, *protocol.Any:
			for _, arm := range protocol.Inside(step) {
				armFalls, _ := s.through(arm, nil)
				falls = falls && armFalls
			}
		case *protocol.Choice:
			falls = false
			for _, branch := range step.Branches {
				branchFalls, branchLeaves := s.through(branch.Body, entered)
				falls, leaves = falls || branchFalls, leaves || branchLeaves
			}
		case *protocol.Loop:
			falls = s.enter(step.Parts[0], map[*protocol.LoopPart]bool{})
		case *protocol.Jump:
			return false, step.To == nil || step.Loop == s.within || s.enter(step.To, entered) || leaves
		}
		if !falls {
			return false, leaves
		}
	}
	return true, leaves
}

// enter reports whether a path that meets nothing leads from a part out of its loop.
func (s *search) enter(part *protocol.LoopPart, entered map[*protocol.LoopPart]bool) bool {
	if entered[part] {
		return false
	}
	entered[part] = true
	falls, leaves := s.through(part.Body, entered)
	return falls || leaves
}
