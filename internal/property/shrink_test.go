package property

import "slices"

// shrink makes d as small as single deletions can, while it still fails.
func (d *draft) shrink(fails func() bool) {
	for before := ""; before != d.String(); {
		before = d.String()
		for _, def := range *d {
			deleteEach(&def.syncs, 0, fails)
			def.body.shrink(fails)
		}
		for i := len(*d) - 1; i > 0; i-- {
			attempt(d, slices.Delete(slices.Clone(*d), i, i+1), fails)
		}
	}
}

func (b *block) shrink(fails func() bool) {
	deleteEach((*[]*node)(b), 0, fails)
	for i := 0; i < len(*b); i++ {
		n := (*b)[i]
		deleteEach(&n.blocks, 2, fails)
		for j := range n.blocks {
			n.blocks[j].shrink(fails)
		}
		for _, inner := range n.blocks {
			if attempt(b, slices.Concat((*b)[:i], inner, (*b)[i+1:]), fails) {
				break
			}
		}
	}
}

// deleteEach tries to do without each item in turn, but keeps at least least.
func deleteEach[T any](items *[]T, least int, fails func() bool) {
	for i := len(*items) - 1; i >= 0 && len(*items) > least; i-- {
		attempt(items, slices.Delete(slices.Clone(*items), i, i+1), fails)
	}
}

// attempt keeps a change if the case still fails with it.
func attempt[T any](place *T, changed T, fails func() bool) bool {
	before := *place
	if *place = changed; fails() {
		return true
	}
	*place = before
	return false
}
