package core

import (
	"slices"

	"mercurius/internal/datatype"
)

// OnlyComputes reports whether f plainly returns, and does nothing but compute with numbers, bools and strings.
func (f *Func) OnlyComputes() bool {
	if f.computes == nil {
		f.computes = new(false) // which is also the answer for a recursion
		*f.computes = f.Contract == nil && f.Role == nil && f.Protocol == nil && f.Layout() != nil && f.Layout().counts() && !slices.ContainsFunc(f.Blocks, (*Block).hasEffect)
	}
	return *f.computes
}

// hasEffect reports whether b does more than compute with numbers, bools and strings.
func (b *Block) hasEffect() bool {
	return slices.ContainsFunc(b.Instrs, func(instr *Instr) bool {
		args := instr.Args
		switch instr.Op {
		case OpCall:
			if args[0].Kind != Function || !args[0].Func.OnlyComputes() {
				return true
			}
			args = args[1:]
		case OpPhi, OpUnary, OpBinary, OpConvert, OpLen, OpCompute, OpBounds, OpJump, OpBranch, OpReturn:
		default:
			return true
		}
		return slices.ContainsFunc(args, func(v *Value) bool {
			return v.Kind == Global || v.Kind == Stable || !slices.Contains([]datatype.Kind{datatype.Int, datatype.Bool, datatype.String}, v.Type.Kind)
		})
	})
}

// counts reports whether each loop inside r is left once a counter has passed a fixed limit.
func (r *Region) counts() bool {
	return !slices.ContainsFunc(r.Items, func(item Item) bool { return item.Loop != nil && !(item.Loop.hasCounter() && item.Loop.counts()) })
}

// hasCounter reports whether each round of r moves an int toward a fixed limit, and tests it there.
func (r *Region) hasCounter() bool {
	sources := map[*Value]*Instr{}
	for b := range r.has {
		for _, instr := range b.Instrs {
			sources[instr.Result] = instr
		}
	}
	// step returns what v adds a constant to, and the sign of that constant.
	step := func(v *Value) (*Value, int) {
		if sum := sources[v]; sum != nil && sum.Op == OpBinary && sum.Args[1].Kind == Constant && v.Type.Kind == datatype.Int && (sum.Name == "+" || sum.Name == "-") {
			return sum.Args[0], sum.Args[1].Term.Value.Sign() * map[string]int{"+": 1, "-": -1}[sum.Name]
		}
		return v, 0
	}
	latches := slices.DeleteFunc(slices.Clone(r.Head.Preds), func(b *Block) bool { return !r.Has(b) })
	// Every round passes the head, and the only jump back.
	return len(latches) == 1 && slices.ContainsFunc([]*Block{r.Head, latches[0]}, func(b *Block) bool {
		last := b.Instrs[len(b.Instrs)-1]
		if last.Op != OpBranch || r.Has(b.Succs[1]) {
			return false
		}
		test := sources[last.Args[0]]
		if test == nil || test.Op != OpBinary || sources[test.Args[1]] != nil {
			return false
		}
		counter, _ := step(test.Args[0])
		phi := sources[counter]
		if phi == nil || phi.Op != OpPhi || !slices.Contains(r.Head.Instrs, phi) {
			return false
		}
		from, sign := step(phi.Args[slices.Index(r.Head.Preds, latches[0])])
		return from == counter && counter.Type == datatype.IntType && sign != 0 && sign == map[string]int{"<": 1, "<=": 1, ">": -1, ">=": -1}[test.Name]
	})
}
