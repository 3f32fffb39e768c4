package protocol

import (
	"slices"

	"mercurius/internal/diag"
)

// An Any runs its arms one after another, in the order in which their first messages arrive.
//
// In a well-formed one each arm opens with a transmission, all of them to one
// receiver on one channel, from a sender that acts in no other arm.
type Any struct {
	Place
	Pos  diag.Pos
	Arms []Sequence

	ears map[[2]int]*Ears // by the arm that is served, and one that still waits
}

// An AnyArm names one arm of an any.
type AnyArm struct {
	Any   *Any
	Index int
}

func (a *Any) Position() diag.Pos { return a.Pos }

// Opening returns the first transmission of an arm of a well-formed any.
func (a *Any) Opening(arm int) *Transmission { return a.Arms[arm][0].(*Transmission) }

// Waiting returns the indexes of all arms.
func (a *Any) Waiting() []int {
	all := make([]int, len(a.Arms))
	for i := range all {
		all[i] = i
	}
	return all
}

// Without returns the arms that still wait once one of them is served.
func Without(waiting []int, served int) []int {
	return slices.DeleteFunc(slices.Clone(waiting), func(arm int) bool { return arm == served })
}

// Depth returns how many anys are around a.
func (a *Any) Depth() (depth int) {
	for arm := a.AnyArm; arm != nil; arm = arm.Any.AnyArm {
		depth++
	}
	return depth
}

// ArmOf returns the index of the arm of a that holds t, or -1.
func (t *Transmission) ArmOf(a *Any) int {
	for arm := t.AnyArm; arm != nil; arm = arm.Any.AnyArm {
		if arm.Any == a {
			return arm.Index
		}
	}
	return -1
}

// Rival returns the any in whose different arms t and other are, or nil.
func (t *Transmission) Rival(other *Transmission) *Any {
	for arm := t.AnyArm; arm != nil; arm = arm.Any.AnyArm {
		if i := other.ArmOf(arm.Any); i == arm.Index {
			return nil
		} else if i >= 0 {
			return arm.Any
		}
	}
	return nil
}

// armsTakeTurns checks the form of an any.
func (w *judge) armsTakeTurns(a *Any) {
	arms := map[*Role]int{} // of the opening senders
	for i, arm := range a.Arms {
		if len(arm) == 0 {
			w.broken(a.Pos, "each arm of an any must open with a message, but arm %d is empty", i+1)
			return
		}
		t, ok := arm[0].(*Transmission)
		switch {
		case !ok || t.Message.Closes():
			w.broken(arm[0].Position(), "each arm of an any must open with one message, which is not a close")
			return
		case t.To != a.Opening(0).To:
			w.broken(t.Pos, "the arms of an any must open with messages to one receiver, but these go to %s and %s", a.Opening(0).To, t.To)
		case t.Channel != a.Opening(0).Channel:
			w.broken(t.Pos, "the arms of an any must open on one channel, but these open on %s and %s", a.Opening(0).Channel, t.Channel)
			w.findings[len(w.findings)-1].Fix = "arms on separate channels need no turns: use par"
		case !arm.Ends():
			w.broken(t.Pos, "this arm never comes to its end, so the others may never be served")
		}
		if _, again := arms[t.From]; !again {
			arms[t.From] = i
		}
	}
	for i, arm := range a.Arms {
		arm.EachRole(func(role *Role) {
			if own, opens := arms[role]; opens && own != i {
				w.broken(arm[0].Position(), "%s opens arm %d of this any, so it may not act in arm %d", role, own+1, i+1)
			}
		})
	}
}

// mostViewStates bounds the states that the anys of a protocol give one role's view.
const mostViewStates = 2_000_000

// viewSize bounds the states of any role's view of steps.
func viewSize(steps Sequence) (size int) {
	for _, step := range steps {
		copies := 1
		if a, ok := step.(*Any); ok {
			copies = max(len(a.Arms), 1<<(min(len(a.Arms), mostArmsTracked)-1))
		}
		for _, inner := range Inside(step) {
			size = min(size+copies*viewSize(inner), mostViewStates)
		}
		size++
	}
	return size
}

// turnsAreFree refuses what would fix the order of the arms of an any, or make it too large to judge.
func (w *judge) turnsAreFree(p *Protocol) {
	refuse := func(pos diag.Pos, what string) {
		w.findings = append(w.findings, w.p.Findingf(diag.Unsupported, pos, "%s is not supported", what))
	}
	for _, line := range p.Syncs {
		if line.Before.Rival(line.After.Transmission) != nil {
			refuse(line.Pos, "a sync line from one arm of an any to another")
		} else if line.Backward() {
			refuse(line.Pos, "a sync line that points against the text, in a protocol with an any,")
		}
	}
	if viewSize(p.Body) >= mostViewStates {
		refuse(p.Anys[0].Pos, "an any with so many arms, or with others nested so deeply in it,")
	}
}
