package verify

import (
	"slices"

	"mercurius/internal/logic"
)

// A path is the condition under which a thread is at some point of its code.
//
// Paths form a tree, in which a branch splits a path in two. Where branches meet
// the halves give way to their parent again, so a condition is as long as the
// code is deep, and most questions about two paths need no solver.
type path struct {
	cond    *logic.Term
	step    *logic.Term // what cond adds to its parent's; nil for a union
	parent  *path
	depth   int
	sibling *path   // the other half of parent
	parts   []*path // for a union of paths that are not the halves of one
	dead    bool    // the program ends on this path, so its sibling stands for both
}

// split returns the parts of p on which cond holds and fails. An empty part is nil.
func (p *path) split(cond *logic.Term) (yes, no *path) {
	switch cond {
	case logic.True:
		return p, nil
	case logic.False:
		return nil, p
	}
	yes = &path{cond: logic.And(p.cond, cond), step: cond, parent: p, depth: p.depth + 1}
	no = &path{cond: logic.And(p.cond, logic.Not(cond)), step: logic.Not(cond), parent: p, depth: p.depth + 1, sibling: yes}
	yes.sibling = no
	return yes, no
}

// kill marks p as dead, and with it whatever has no living half left, below root.
func (p *path) kill(root *path) {
	if p.depth <= root.depth {
		return
	}
	p.dead = true
	for _, part := range p.parts {
		part.kill(root)
	}
	if p.sibling != nil && p.sibling.dead {
		p.parent.kill(root)
	}
}

// within reports whether p is plainly a part of q.
func (p *path) within(q *path) bool {
	for p.depth > q.depth {
		p = p.parent
	}
	return p == q
}

// excludes reports whether p and q plainly have no run in common.
func (p *path) excludes(q *path) bool {
	for p.depth > q.depth {
		p = p.parent
	}
	for q.depth > p.depth {
		q = q.parent
	}
	for p.parent != q.parent {
		p, q = p.parent, q.parent
	}
	return p.sibling == q
}

// given returns p's condition, for a run that is known to be on q.
func (p *path) given(q *path) *logic.Term {
	switch {
	case q.within(p):
		return logic.True
	case q.excludes(p):
		return logic.False
	}
	return p.cond
}

// join returns the union of disjoint paths within ceiling, or nil if there are none.
func join(paths []*path, ceiling *path) *path {
	paths = pairUp(slices.DeleteFunc(slices.Clone(paths), func(p *path) bool { return p == nil }), ceiling)
	if len(paths) == 0 {
		return nil
	}
	for opened := paths; ; {
		if len(opened) == 1 {
			return opened[0]
		}
		i := slices.IndexFunc(opened, func(p *path) bool { return p.parts != nil })
		if i < 0 {
			break
		}
		opened = pairUp(slices.Concat(opened[:i], opened[i+1:], opened[i].parts), ceiling)
	}
	union := &path{parent: paths[0].parent, parts: paths}
	var conds []*logic.Term
	for _, p := range paths {
		conds = append(conds, p.cond)
		for !p.within(union.parent) {
			union.parent = union.parent.parent
		}
	}
	union.cond, union.depth = logic.Or(conds...), union.parent.depth+1
	return union
}

// pairUp replaces both halves of a path by that path, for as long as it can.
func pairUp(paths []*path, ceiling *path) []*path {
	var kept []*path
	for _, p := range paths {
		for p.sibling != nil && p.depth > ceiling.depth {
			if i := slices.Index(kept, p.sibling); i >= 0 {
				kept = slices.Delete(kept, i, i+1)
			} else if !p.sibling.dead {
				break
			}
			p = p.parent
		}
		kept = append(kept, p)
	}
	return kept
}

// steps returns the conditions of the branches that lead to p, and their opposites.
func (p *path) steps() (steps []*logic.Term) {
	seen := map[*path]bool{}
	for todo := []*path{p}; len(todo) > 0; todo = todo[1:] {
		if at := todo[0]; at != nil && !seen[at] {
			seen[at], todo = true, append(append(todo, at.parent), at.parts...)
			if at.step != nil {
				steps = append(steps, at.step, at.sibling.step)
			}
		}
	}
	return steps
}
