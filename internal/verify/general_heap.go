package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// A round must leave the heap in the shape in which it found it, apart from what its
// invariant claims. The contents of the older resources that it changes are variables of the loop.

// A kept is an older resource that a round changes, with its amount at the head.
type kept struct {
	*holding
	amount *logic.Term
}

func (t *thread) noteChange(h *holding) {
	for _, l := range t.loops {
		switch {
		case l.byContract || slices.Contains(h.loops, l):
		case h.Pred.Kind == formula.Endpoint:
			t.unsupported("a step on a contract's endpoint in a loop whose invariant does not claim it is not supported")
		case slices.Contains(l.changes, h.site) && !t.plan.changed && !slices.ContainsFunc(l.kept, func(k kept) bool { return k.holding == h }):
			t.unsupported("a loop that takes over memory from a thread that runs beside it is not supported")
		default:
			learn(t.plan, &l.changes, h.site)
		}
	}
}

// varies reports whether an argument of a resource says what is in it, and not which it is.
func varies(h *holding, i int) bool {
	return h.Pred.Kind == formula.Memory && i > 0 || h.Pred.Kind == formula.Defined && h.Args[i].Sort != logic.Pointer
}

func (t *thread) heapVariables(l *loop) (variables []*variable) {
	for _, h := range t.heap {
		if !slices.Contains(l.changes, h.site) || h.scope != t.scope || !t.possible(h.Held()) {
			continue
		}
		l.kept = append(l.kept, kept{h, h.Amount})
		for i, arg := range h.Args {
			if varies(h, i) {
				variables = append(variables, &variable{
					site: t.plan.site(site{caller: h.site, field: -1 - len(variables)}), name: h.Pred.Name, typ: datatype.OfSort(arg.Sort), isPart: true,
					get: func() value { return value{term: h.Args[i]} },
					set: func(v value) { h.Args[i] = logic.Ite(t.path.cond, v.term, h.Args[i]) },
				})
			}
		}
	}
	return variables
}

// restoreHeap takes back, at the end of a round, each resource that the next one starts with.
func (t *thread) restoreHeap(l *loop) {
	if l.byContract || len(t.heap) == 0 {
		return
	}
	if len(l.kept) > 0 {
		t.takeKept(l)
	}
	if h := t.lost(func(h *holding) bool { return slices.Contains(h.loops, l) }, t.possible); h != nil && !t.plan.changed {
		t.fail(diag.Findingf(diag.Leak, h.pos, "%s is neither freed nor claimed by an invariant when the loop at %s goes round", h, t.pos.Short()))
		t.spoil()
	}
}

func (t *thread) takeKept(l *loop) {
	w, contents := t.startWork(), make([][]*logic.Term, len(l.kept))
	for i, k := range l.kept {
		args := slices.Clone(k.Args)
		for j := range args {
			if varies(k.holding, j) {
				args[j] = nil
			}
		}
		var works *logic.Term
		on := logic.And(t.path.cond, entail.Holding{Amount: k.amount}.Held())
		contents[i], works = w.Obtain(formula.Source{}, k.Pred, args, k.amount, on)
		w.prove(logic.Implies(on, works), nil, func(entail.Gap) diag.Finding {
			return diag.Findingf(diag.Ownership, t.pos, "this loop can go round without %s (%s), which it needs", k.holding, k.pos.Short())
		})
	}
	w.commit()
	for i, k := range l.kept {
		for j := range k.Args {
			if varies(k.holding, j) {
				k.Args[j] = logic.Ite(t.path.cond, contents[i][j], k.Args[j])
			}
		}
	}
}
