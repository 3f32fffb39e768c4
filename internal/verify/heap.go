package verify

import (
	"cmp"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/order"
)

// All threads work on one heap, so nobody has to say how a fork splits it. Each use of
// a resource is recorded, and at the end no two threads may have used one in conflict.

// A holding is a resource that some thread has, or has had.
type holding struct {
	entail.Holding
	site  *site
	pos   diag.Pos
	born  moment
	loops []*loop // in whose general round it came
	scope *frame  // the call with a contract that has it, or nil

	accesses []access
	gone     []departure
}

// A departure says where a resource went on some paths.
type departure struct {
	when *logic.Term
	text string
}

// A context lets a proof use a thread's facts, and keeps those that it adds.
type context struct {
	*thread
	assumed []*logic.Term
}

func (c *context) Possible(cond *logic.Term) bool {
	return !c.exhausted() && c.solve(cond).Status != logic.Unsat
}

func (c *context) Assume(fact *logic.Term, fresh ...*logic.Term) {
	c.assumed = append(c.assumed, c.assume(fact, fresh...))
}

func (c *context) Example(cond *logic.Term, values []entail.Value) string {
	return entail.Example(logic.NewEvaluator(c.solve(cond).Model, c.solver), values)
}

// A work is a proof on the part of the heap that a thread can see.
type work struct {
	*entail.Proof
	*context
	holdings []*holding // those that Heap starts with
}

// startWork puts t's own resources first.
func (t *thread) startWork() *work {
	w := &work{context: &context{thread: t}}
	w.Proof = &entail.Proof{Theory: t.theory, Context: w.context}
	for _, h := range t.heap {
		if h.Held() != logic.False && (h.scope == t.scope || h.Pred.Kind == formula.Endpoint) {
			w.holdings = append(w.holdings, h)
		}
	}
	distance := func(h *holding) int {
		if h.born.thread == t {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(w.holdings, func(a, b *holding) int { return distance(a) - distance(b) })
	for _, h := range w.holdings {
		h.Near, h.Far = t.isNear(h), !t.follows(h.born)
		w.Heap = append(w.Heap, h.Holding)
	}
	if slices.ContainsFunc(t.loops, func(l *loop) bool {
		return !l.byContract && len(l.recursing) > 0 && t.possible(logic.Or(l.recursing...))
	}) {
		t.unsupported("memory that is owned is used after a recursive call; give the function a contract")
	}
	return w
}

// isNear reports whether t was the last to use h, and has started no thread since that still runs.
func (t *thread) isNear(h *holding) bool {
	last := h.accesses[len(h.accesses)-1]
	return last.at.clock > max(t.born, t.sharedAt) && t.follows(last.at) && (!last.gives || h.born.thread == t)
}

// commit writes the proof's heap back. It returns a holding for each chunk, and the ones that have changed.
func (w *work) commit() (all map[*entail.Chunk]*holding, changed map[*entail.Chunk]bool) {
	t := w.thread
	all, changed = map[*entail.Chunk]*holding{}, map[*entail.Chunk]bool{}
	for i, now := range w.Heap {
		if i < len(w.holdings) {
			h := w.holdings[i]
			if all[h.Chunk], changed[h.Chunk] = h, h.Amount != now.Amount; changed[h.Chunk] {
				t.noteChange(h)
			}
			h.Amount = now.Amount
			continue
		}
		parent := all[now.Parent]
		if now.Lent || now.Parent != nil && !changed[now.Parent] {
			continue // it only stood in for the session's, or was unfolded in an attempt that failed
		}
		h := &holding{Holding: now, site: t.site, pos: t.pos, born: t.now(), loops: slices.Clone(t.loops), scope: t.scope}
		if parent != nil {
			h.pos, h.born, h.accesses = parent.pos, parent.born, slices.Clone(parent.accesses)
		} else {
			t.use(h, access{write: true})
		}
		// What is known of new memory rests on its neighbours' being there.
		for _, other := range w.holdings {
			if other.Near && other.Pred.Kind != formula.Endpoint && h.Pred.Kind != formula.Endpoint {
				t.use(other, access{})
			}
		}
		t.heap, all[h.Chunk], changed[h.Chunk] = append(t.heap, h), h, true
	}
	return all, changed
}

// give commits a proof that has taken resources. where ends the phrase "it …".
func (w *work) give(where string) {
	all, changed := w.commit()
	for _, d := range w.Draws {
		if h := all[d.Chunk]; changed[d.Chunk] {
			// What it has read was covered by the share that it now gives.
			for i, a := range h.accesses {
				h.accesses[i].gives = a.gives || !a.write && a.at.thread == w.thread
			}
			w.use(h, access{gives: true, write: w.Context.Possible(logic.And(d.When, logic.Not(h.Held())))})
			h.gone = append(h.gone, departure{d.When, where + " at " + w.pos.Short()})
		}
	}
}

// gain commits a proof that has produced resources, and tells the link of their facts.
func (w *work) gain() {
	if w.commit(); len(w.assumed) > 0 {
		w.act(&action{kind: marking, fact: logic.And(w.assumed...)})
	}
}

func (t *thread) use(h *holding, a access) {
	a.mark, a.at, a.pos, a.rounds = t.here(), t.now(), t.pos, t.forkedInLoop(h.born.clock)
	if n := len(h.accesses); n == 0 || h.accesses[n-1].mark != a.mark || a.write || a.gives != h.accesses[n-1].gives {
		h.accesses = append(h.accesses, a)
	}
}

// prove demands that a proof works on all of t's path. explain words the gap if it does not.
// values are those that the formula speaks of.
func (w *work) prove(works *logic.Term, values []value, explain func(entail.Gap) diag.Finding) bool {
	t := w.thread
	if works == t.path.cond {
		return true
	}
	holds := t.require(works, func(model *logic.Evaluator) diag.Finding {
		gap := w.GapIn(model)
		if gap.Missing && gap.Address != nil {
			gap.Detail = t.whereabouts(gap.Address, model)
		}
		f := explain(gap)
		switch f.Detail = cmp.Or(f.Detail, gap.Detail); {
		case w.Undecided != "":
			f = diag.Findingf(diag.Unsupported, f.Pos, "%s, so this cannot be ruled out: %s", w.Undecided, f.Message)
		case gap.Missing && t.hasStranger(values):
			f = diag.Findingf(diag.Unsupported, f.Pos, "a pointer here comes from code or memory that is not followed, so its owner is not known")
		}
		return f
	})
	if !holds {
		t.spoil()
	}
	return holds
}

// spoil drops t's later faults, which may only come of the heap that this one has left.
func (t *thread) spoil() {
	t.heapFailed, t.spoilt = true, true
	if p := t.soleParty(); p != nil {
		p.doubted = true
	}
}

// whereabouts says what has become of the memory at an address, in a model.
func (t *thread) whereabouts(address *logic.Term, model *logic.Evaluator) string {
	if !t.possible(logic.Not(logic.Eq(address, logic.Nil))) {
		return "the pointer is nil"
	}
	text := ""
	for _, h := range t.heap {
		starts := slices.ContainsFunc(h.Pred.Roots, func(root int) bool {
			return logic.Same(h.Args[root], address) || !t.possible(logic.Not(logic.Eq(h.Args[root], address)))
		})
		for _, d := range h.gone {
			if starts && model.Holds(d.when) {
				text = "it " + d.text
			}
		}
		if amount := model.Value(h.Amount).Value; starts && amount.Sign() > 0 && amount.Cmp(t.theory.Whole.Value) < 0 {
			share := "only " + t.theory.Share(amount) + " of it is held here"
			if len(h.gone) > 0 {
				share += "; a part " + h.gone[len(h.gone)-1].text
			}
			return share
		}
	}
	if text == "" && t.possible(logic.Eq(address, logic.Nil)) {
		return "the pointer can be nil, or point to memory that no message or contract has given it"
	}
	return cmp.Or(text, "no message or contract has given it that memory")
}

// lost returns the first resource among those that t picks which may still hold something, or nil.
// Go collects memory, so there only an endpoint can be lost.
func (x *execution) lost(picks func(*holding) bool, possible func(*logic.Term) bool) *holding {
	for _, h := range x.heap {
		if picks(h) && (!x.program.Collected || h.Pred.Kind == formula.Endpoint) && possible(x.theory.Occupied(h.Holding)) {
			return h
		}
	}
	return nil
}

func (h *holding) String() string {
	if h.Pred.Kind == formula.Endpoint {
		return "the endpoint with " + h.Rest.String() + " left to do"
	}
	return cmp.Or(h.Claimed(), "the new "+h.Pred.Name)
}

// checkFreed reports memory that is left at the end of a run.
func (x *execution) checkFreed() {
	if len(x.findings) > 0 || x.heapFailed {
		return
	}
	var result logic.Result
	h := x.lost(func(h *holding) bool { return h.scope == nil }, func(left *logic.Term) bool {
		result = x.solveAtEnd(logic.And(left, logic.Not(logic.Or(x.endless...))))
		return result.Status != logic.Unsat
	})
	if h != nil {
		x.heapFailed = true
		x.owe(order.Answer{Undecided: result.Reason}, diag.Findingf(diag.Leak, h.pos, "%s, which %s gets here, is never freed on some path", h, h.accesses[0].mark.who()))
	}
}

// checkOwners reports a resource that two threads use in conflict. In core only a fork or a
// join parts them. In Go ordered decides, since there a wait group or a signal is the join.
func (x *execution) checkOwners(ordered func(earlier, later *action) bool) {
	apart := func(earlier, later *action) bool {
		return earlier.loop == nil && later.loop == nil && x.solveAtEnd(logic.And(earlier.path.cond, later.path.cond)).Status == logic.Unsat ||
			x.program.Collected && ordered(earlier, later)
	}
	for i := 0; i < len(x.heap) && len(x.findings) == 0; i++ {
		earlier, later, races := conflict(x.heap[i].accesses, apart)
		if !races {
			continue
		} else if x.program.Collected && !x.plan.patient && !x.repeats() {
			x.plan.patient, x.plan.changed = true, true
			return
		}
		f := diag.Findingf(diag.Ownership, later.pos, "%s %s %s while another thread has it", later.mark.who(), later.verb(), x.heap[i])
		f.Detail = "that one " + earlier.verb() + " it at " + earlier.pos.Short()
		if x.program.Collected && (x.repeats() || len(x.mutexes) > 0) {
			f = diag.Findingf(diag.Unsupported, f.Pos, "the order that locks and repeated waits give to owned memory is not followed, so this cannot be ruled out: %s", f.Message)
		}
		x.report(f)
	}
}

func (a access) verb() string {
	if a.gives {
		return "gives up"
	} else if a.write {
		return "writes"
	}
	return "reads"
}
