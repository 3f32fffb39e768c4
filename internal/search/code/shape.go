package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// A shape is the facts about a function's blocks that slicing needs.
//
// Block b is control dependent on a branch if one way out of the branch surely leads to b
// and the other may not. That is read off the tree of post-dominators, which is found as
// in Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm", on the reversed graph.
type shape struct {
	join        []int   // by block, its immediate post-dominator, or exit
	controllers [][]int // by block, the blocks on whose branch it depends
	endless     []int   // blocks of loops that nothing leaves, which count as leading to the exit
	open        []bool  // by block, whether it is in a loop that no count ends
	tests       map[*core.Value]bool
}

// exit is the one block to which all returns and panics lead.
func exit(f *core.Func) int { return len(f.Blocks) }

func shapeOf(f *core.Func) *shape {
	s := &shape{controllers: make([][]int, len(f.Blocks)), open: make([]bool, len(f.Blocks)), tests: map[*core.Value]bool{}}
	s.findJoins(f)
	for _, b := range f.Blocks {
		for _, succ := range b.Succs {
			for at := succ.Index; len(b.Succs) > 1 && at != s.join[b.Index] && at != exit(f); at = s.join[at] {
				s.controllers[at] = withNew(s.controllers[at], b.Index)
			}
		}
	}
	if len(f.Blocks) > 1 {
		s.findLoops(f)
	}
	return s
}

func (s *shape) findJoins(f *core.Func) {
	rank := make([]int, len(f.Blocks)+1) // in a postorder of the reversed graph, from 1
	var order []*core.Block
	var visit func(b *core.Block)
	visit = func(b *core.Block) {
		rank[b.Index] = -1
		for _, pred := range b.Preds {
			if rank[pred.Index] == 0 {
				visit(pred)
			}
		}
		order = append(order, b)
		rank[b.Index] = len(order)
	}
	for _, b := range f.Blocks {
		if len(b.Succs) == 0 {
			visit(b)
		}
	}
	for _, b := range slices.Backward(f.Blocks) {
		isLatch := slices.ContainsFunc(b.Succs, func(succ *core.Block) bool { return succ.Index <= b.Index })
		if rank[b.Index] == 0 && isLatch {
			s.endless = append(s.endless, b.Index)
			visit(b)
		}
	}
	rank[exit(f)] = len(order) + 1

	const unset = -1
	s.join = slices.Repeat([]int{unset}, len(f.Blocks))
	meet := func(a, b int) int {
		for a != b {
			if rank[a] < rank[b] {
				a = s.join[a]
			} else {
				b = s.join[b]
			}
		}
		return a
	}
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(order) {
			join := unset
			if len(b.Succs) == 0 || slices.Contains(s.endless, b.Index) {
				join = exit(f)
			}
			for _, succ := range b.Succs {
				switch {
				case s.join[succ.Index] == unset:
				case join == unset:
					join = succ.Index
				default:
					join = meet(join, succ.Index)
				}
			}
			changed = changed || join != s.join[b.Index]
			s.join[b.Index] = join
		}
	}
}

func (s *shape) findLoops(f *core.Func) {
	layout := f.Layout()
	if layout == nil {
		s.open = slices.Repeat([]bool{true}, len(f.Blocks))
		return
	}
	var visit func(r *core.Region, open bool)
	visit = func(r *core.Region, open bool) {
		for _, item := range r.Items {
			if item.Loop != nil {
				counted := s.findTests(item.Loop)
				visit(item.Loop, open || !counted)
			} else {
				s.open[item.Block.Index] = open
			}
		}
	}
	visit(layout, false)
}

// findTests records the comparisons of integers by which a loop is entered or goes round.
// It reports whether the loop has one, or else ranges over a map or a string.
func (s *shape) findTests(loop *core.Region) (counted bool) {
	for _, b := range append([]*core.Block{loop.Head}, loop.Head.Preds...) {
		leaves := slices.ContainsFunc(b.Succs, func(succ *core.Block) bool { return !loop.Has(succ) })
		if len(b.Succs) < 2 || !leaves {
			continue
		}
		condition := b.Instrs[len(b.Instrs)-1].Args[0]
		for _, instr := range b.Instrs {
			if instr.Result == condition && IsOrdering(instr) {
				s.tests[condition] = true
			}
			counted = counted || loop.Has(b) && (s.tests[condition] || instr.Op == core.OpNext)
		}
	}
	return counted
}

// IsOrdering reports whether instr tests which of two integers is the larger.
func IsOrdering(instr *core.Instr) bool {
	return instr.Op == core.OpBinary && instr.Args[0].Type.Kind == datatype.Int && slices.Contains([]string{"<", "<=", ">", ">="}, instr.Name)
}
