package code

import "slices"

// Live returns the slots that may be read from s on. The others are no part of a state.
func (s *Step) Live() []int32 {
	if s.live == nil {
		r := s.Routine
		if r.liveIn == nil {
			r.findLive()
		}
		s.live = []int32{}
		for slot := range r.liveBefore(s).members {
			s.live = append(s.live, int32(slot))
		}
	}
	return s.live
}

func (r *Routine) findLive() {
	r.liveIn = make([]Set, len(r.blocks))
	for changed := true; changed; {
		changed = false
		for b, steps := range slices.Backward(r.blocks) {
			changed = r.liveIn[b].Union(r.liveBefore(steps[0])) || changed
		}
	}
}

func (r *Routine) liveBefore(first *Step) (live Set) {
	read := func(live *Set, operand Operand) {
		if operand.Kind == Register {
			live.add(int(operand.Value))
		}
	}
	steps := r.blocks[first.block.Index]
	for _, edge := range steps[len(steps)-1].Edges {
		after := slices.Clone(r.liveIn[r.Steps[edge.To].block.Index])
		needed := slices.DeleteFunc(slices.Clone(edge.Moves), func(m Move) bool { return !after.Has(int(m.To)) })
		for _, move := range needed {
			after.remove(int(move.To))
		}
		for _, move := range needed {
			read(&after, move.From)
		}
		live.Union(after)
	}
	for _, s := range slices.Backward(steps[first.Number-steps[0].Number:]) {
		if s.Slot != NoSlot {
			live.remove(int(s.Slot))
		}
		for _, operand := range s.Operands {
			read(&live, operand)
		}
	}
	if r.Func.Recover != nil {
		live.Union(r.liveIn[r.Func.Recover.Index])
	}
	return live
}
