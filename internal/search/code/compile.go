package code

import (
	"math"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// LargestSmallCount is the largest constant that is never folded. The sizes of a search go up to 3,
// and one more leaves room for a constant that must stay above them.
const LargestSmallCount = 4

func (p *Program) compile() {
	if !p.Whole {
		p.findCounts()
	}
	id := int32(0)
	for _, r := range p.Routines {
		if r.Opaque {
			continue
		}
		r.compile()
		for _, s := range r.Steps {
			s.ID = id
			id++
		}
	}
}

// findCounts collects the large constants of type int that end a loop, give a size, or are passed on.
func (p *Program) findCounts() {
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			gives := s.CountsRounds || s.Op == core.OpMakeChan || s.Op == core.OpMakeSlice || s.Op == core.OpCall || s.Op == core.OpGo
			for _, arg := range s.Args {
				if n, isCount := largeInt(arg); isCount && gives && s.Relevant && r.IsUsers() {
					p.Counts = withNew(p.Counts, n)
				}
			}
		}
	}
	slices.Sort(p.Counts)
}

func largeInt(v *core.Value) (int64, bool) {
	if v.Kind != core.Constant || v.Type != datatype.IntType {
		return 0, false
	}
	n, fits := v.Term.Int64()
	return n, fits && n > LargestSmallCount
}

// findCountSources marks the arithmetic that leads to a count within r.
func (r *Routine) findCountSources() {
	sources := make([]*Step, r.Registers)
	for _, s := range r.Steps {
		if s.Result != nil {
			sources[s.Result.Index] = s
		}
	}
	var mark func(values []*core.Value)
	mark = func(values []*core.Value) {
		for _, v := range values {
			if v.Kind != core.Register || sources[v.Index] == nil {
				continue
			}
			if s := sources[v.Index]; !s.FeedsCount && (s.Op == core.OpBinary || s.Op == core.OpConvert) {
				s.FeedsCount = true
				mark(s.Args)
			}
		}
	}
	adds := func(callee *Routine) bool {
		return len(callee.Blocks) > 0 && callee.Blocks[0].Instrs[0].Op == core.OpGroupAdd
	}
	for _, s := range r.Steps {
		markAccumulation(s, sources)
		if s.Op == core.OpMakeChan || s.CountsRounds && s.Routine.Communicates || slices.ContainsFunc(s.Callees, adds) {
			mark(s.Args)
		}
	}
}

// markAccumulation marks a sum that a phi or a store puts back where its first operand came from.
func markAccumulation(s *Step, sources []*Step) {
	sourceOf := func(v *core.Value) *Step {
		if v.Kind != core.Register {
			return nil
		}
		return sources[v.Index]
	}
	s.Accumulates = s.Accumulates || s.Op == core.OpAtomic && s.Name == "Add"
	if s.Op != core.OpPhi && s.Op != core.OpStore {
		return
	}
	for _, arg := range s.Args {
		sum := sourceOf(arg)
		if sum == nil || sum.Op != core.OpBinary || sum.Name != "+" && sum.Name != "-" || arg.Type.Kind != datatype.Int {
			continue
		}
		old := sourceOf(sum.Args[0])
		sum.Accumulates = sum.Accumulates || old != nil && (old.Op == core.OpPhi || old.Op == core.OpLoad && slices.Equal(old.Places, s.Places))
	}
}

// compile drops the steps that are not in the slice, and gives each register that is left a slot.
func (r *Routine) compile() {
	r.findCountSources()
	slots := r.assignSlots()
	for _, v := range r.Func.Params {
		r.Params = append(r.Params, slots[v.Index])
	}
	for _, v := range r.Captured {
		r.Captures = append(r.Captures, slots[v.Index])
	}

	all, starts := r.blocks, make([]int32, len(r.blocks))
	r.Steps, r.blocks = nil, make([][]*Step, len(all))
	for b, steps := range all {
		starts[b] = int32(len(r.Steps))
		for _, s := range steps {
			if s.Op != core.OpPhi && (s.Relevant || s.UsesAnswer || s.Op.Terminates()) {
				r.compileStep(s, slots)
			}
		}
		r.blocks[b] = slices.Clip(r.Steps[starts[b]:])
	}
	for b, block := range r.Blocks {
		last := r.terminator(b)
		if last.Op == core.OpBranch && !last.Relevant {
			if join := r.shape.join[b]; join != exit(r.Func) {
				last.Edges = []Edge{{To: starts[join]}}
			}
			continue
		}
		for _, succ := range block.Succs {
			last.Edges = append(last.Edges, Edge{starts[succ.Index], r.moves(all[succ.Index], block, slots)})
		}
	}
	if r.Func.Recover != nil {
		r.Recover = starts[r.Func.Recover.Index]
	}
}

// assignSlots returns the slot of each register. Those that are used only in their own block, as most are,
// share slots with those of other blocks. That keeps small the frames that a search copies.
func (r *Routine) assignSlots() []int32 {
	home := make([]*core.Block, len(r.needs)) // nil for a register that outlives its block
	for _, s := range r.Steps {
		if s.Result != nil && s.Op != core.OpPhi {
			home[s.Result.Index] = s.block
		}
	}
	for _, s := range r.Steps {
		for _, arg := range s.Args {
			if arg.Kind == core.Register && (s.Op == core.OpPhi || home[arg.Index] != s.block) {
				home[arg.Index] = nil
			}
		}
	}
	slots := slices.Repeat([]int32{NoSlot}, len(r.needs))
	for i, need := range r.needs {
		if need != 0 && home[i] == nil {
			slots[i] = int32(r.Slots)
			r.Slots++
		}
	}
	next := slices.Repeat([]int{r.Slots}, len(r.Blocks))
	for i, need := range r.needs {
		if need != 0 && home[i] != nil {
			slots[i] = int32(next[home[i].Index])
			next[home[i].Index]++
		}
	}
	r.Slots = slices.Max(next)
	return slots
}

func (r *Routine) compileStep(s *Step, slots []int32) {
	s.Number, s.Slot = int32(len(r.Steps)), NoSlot
	r.Steps = append(r.Steps, s)
	if s.Result != nil {
		s.Slot = slots[s.Result.Index]
	}
	if s.Outside != nil {
		s.Outside.Changes = s.writesOutside()
		s.Outside.Repeats = s.Slot != NoSlot && s.repeats()
	}
	s.Operands = make([]Operand, len(s.Args))
	for i, arg := range s.Args {
		if s.Relevant {
			s.Operands[i] = r.operand(s, arg, slots)
		}
	}
	s.Places = slices.DeleteFunc(slices.Clone(s.Places), func(c *Class) bool { return !c.Matters() })
}

// moves returns what sets the phis among some steps on the way from a block.
func (r *Routine) moves(steps []*Step, from *core.Block, slots []int32) (moves []Move) {
	for _, phi := range steps {
		if phi.Op == core.OpPhi && slots[phi.Result.Index] != NoSlot {
			source := phi.Args[slices.Index(phi.block.Preds, from)]
			moves = append(moves, Move{slots[phi.Result.Index], r.operand(phi, source, slots)})
		}
	}
	return moves
}

func (r *Routine) operand(s *Step, v *core.Value, slots []int32) Operand {
	p := r.program
	switch v.Kind {
	case core.Register:
		if slots[v.Index] != NoSlot {
			return Operand{Register, int64(slots[v.Index])}
		}
	case core.Function:
		return Operand{Function, int64(p.routine(v.Func, s).Number)}
	case core.Global, core.Stable:
		isConstant := v.Kind == core.Stable && (v.NonNil || v.Term != nil && v.Imported)
		p.SharesGlobals = p.SharesGlobals || !isConstant
		return Operand{Global, int64(p.globalNumber(v))}
	case core.Constant:
		if n, isLarge := largeInt(v); isLarge && r.IsUsers() && slices.Contains(p.Counts, n) {
			return Operand{Count, n}
		}
		return p.Constant(v)
	}
	return Operand{}
}

// Constant returns the operand for a constant, or for the known value of a global.
func (p *Program) Constant(v *core.Value) Operand {
	switch term := v.Term; {
	case term == nil:
		return Operand{Number, int64(math.Float64bits(v.Float))}
	case term == logic.True:
		return Operand{Number, 1}
	case term == logic.False:
		return Operand{}
	case term.Sort == logic.String:
		return Operand{Text, p.TextNumber(term.Name)}
	case term.Value.IsInt64():
		return Operand{Number, term.Value.Int64()}
	case p.Collected:
		return Operand{Number, int64(term.Value.Uint64())}
	}
	return Operand{Huge, p.TextNumber(v.Term.Value.String())}
}
