package core

import "slices"

// A Region is a function's body or one of its loops. Its items are in an order
// in which every jump goes forward, except those back to a loop's head.
type Region struct {
	Head    *Block
	Items   []Item
	Outlive []*Value        // the registers that a loop sets and the code after it uses
	has     map[*Block]bool // nil for the body
}

// An Item is a block, or a loop inside a region.
type Item struct {
	Block *Block
	Loop  *Region
}

// Has reports whether b is inside the loop r.
func (r *Region) Has(b *Block) bool { return r.has[b] }

// Layout returns f's reachable blocks as nested loops. It returns nil if some
// loop can be entered at two places, as goto allows.
func (f *Func) Layout() *Region {
	if f.layout != nil {
		return f.layout
	}
	order, latches := search(f.Blocks[0])
	loops := map[*Block]*Region{}
	for head, from := range latches {
		if loops[head] = loopAt(head, from); loops[head].Has(f.Blocks[0]) {
			return nil
		}
	}
	f.layout = &Region{Head: f.Blocks[0]}
	// A head comes before its loop's blocks, so the innermost loop of a block is the last one met that has it.
	var met []*Region
	for _, b := range order {
		within := f.layout
		for _, loop := range slices.Backward(met) {
			if loop.Has(b) {
				within = loop
				break
			}
		}
		if loop := loops[b]; loop != nil {
			within.Items = append(within.Items, Item{Loop: loop})
			within, met = loop, append(met, loop)
		}
		within.Items = append(within.Items, Item{Block: b})
	}
	for _, loop := range met {
		loop.Outlive = outliving(loop, order)
	}
	return f.layout
}

func outliving(loop *Region, blocks []*Block) (registers []*Value) {
	set := map[*Value]bool{}
	for _, b := range blocks {
		for _, instr := range b.Instrs {
			if loop.Has(b) && instr.Result != nil {
				set[instr.Result] = true
			}
		}
	}
	for _, b := range blocks {
		for i := 0; !loop.Has(b) && i < len(b.Instrs); i++ {
			for _, arg := range b.Instrs[i].Args {
				if set[arg] {
					set[arg], registers = false, append(registers, arg)
				}
			}
		}
	}
	return registers
}

// search returns the blocks in reverse postorder, and the sources of the jumps back to each head.
func search(entry *Block) (order []*Block, latches map[*Block][]*Block) {
	latches = map[*Block][]*Block{}
	seen, open := map[*Block]bool{}, map[*Block]bool{}
	var visit func(b *Block)
	visit = func(b *Block) {
		seen[b], open[b] = true, true
		// Last successor first, so that the order is that of the text.
		for _, succ := range slices.Backward(b.Succs) {
			if open[succ] {
				latches[succ] = append(latches[succ], b)
			} else if !seen[succ] {
				visit(succ)
			}
		}
		open[b] = false
		order = append(order, b)
	}
	visit(entry)
	slices.Reverse(order)
	return order, latches
}

// loopAt returns the blocks that reach a latch without passing head.
func loopAt(head *Block, latches []*Block) *Region {
	loop := &Region{Head: head, has: map[*Block]bool{head: true}}
	for todo := slices.Clone(latches); len(todo) > 0; todo = todo[1:] {
		if !loop.has[todo[0]] {
			loop.has[todo[0]] = true
			todo = append(todo, todo[0].Preds...)
		}
	}
	return loop
}
