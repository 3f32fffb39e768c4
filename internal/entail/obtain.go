package entail

import (
	"cmp"
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// A want is a resource that is being looked for.
type want struct {
	pred *formula.Pred
	args []*logic.Term // nil for one that is not known
	keys []int         // the arguments that a chunk must share

	left  *logic.Term   // the amount that is still to be found
	short *logic.Term   // the paths on which that is more than none
	found []*logic.Term // the arguments of what has been found
	begun *logic.Term   // the paths on which some has
}

// A Draw is a chunk that has supplied a resource on some paths.
type Draw struct {
	*Chunk
	When *logic.Term
	Held *logic.Term // the paths on which there was any of it

	index  int
	before *logic.Term // its amount
}

// keys returns the known arguments. If they say which memory it is, it leaves out those that the memory decides.
func (t *Theory) keys(pred *formula.Pred, args []*logic.Term) (keys []int) {
	isAnchored := len(pred.Roots) > 0 && !slices.ContainsFunc(pred.Roots, func(root int) bool { return args[root] == nil })
	for i, arg := range args {
		if arg != nil && !(isAnchored && t.isOutput(pred, i)) {
			keys = append(keys, i)
		}
	}
	return keys
}

// Obtain removes an amount of one resource, some of whose arguments are known. It
// returns the arguments that it has, and the paths on which it is held.
func (p *Proof) Obtain(source formula.Source, pred *formula.Pred, args []*logic.Term, amount, on *logic.Term) ([]*logic.Term, *logic.Term) {
	w := &want{pred: pred, args: args, keys: p.keys(pred, args), left: amount, short: on, found: make([]*logic.Term, len(args)), begun: logic.False}
	gaps := len(p.gaps)
	// What merely may be at the same address is the last resort, since it splits every later term.
	for _, sure := range []bool{true, false} {
		if !sure && !p.isSurelyAmong(w) {
			break
		}
		for p.draw(w, sure); w.short != logic.False && pred.Kind == formula.Memory && args[0] != nil && p.unfold(args[0], w.short, sure); {
			p.draw(w, sure)
		}
		if sure && w.short != logic.False && pred.Kind == formula.Defined {
			p.fold(w, args)
		}
	}
	// If it is held with other numbers, those are what to report.
	if loose := w.keysOnly(); p.depth == 0 && w.short != logic.False && pred.Kind == formula.Defined && !pred.Pure && !slices.Equal(loose, args) {
		p.fold(w, loose)
	}
	p.sumUp(gaps, source, w.short)
	gap := Gap{Source: source, Missing: !pred.Pure}
	if len(pred.Roots) > 0 {
		gap.Address = args[pred.Roots[0]]
	}
	for i, arg := range args {
		if slices.Contains(w.keys, i) {
			w.found[i] = arg
		} else if w.found[i] == nil {
			w.found[i] = p.newVar("_", argumentSort(pred, i))
		}
	}
	return w.found, p.demand(on, logic.Not(w.short), gap)
}

// keysOnly returns w's arguments without the others.
func (w *want) keysOnly() []*logic.Term {
	args := make([]*logic.Term, len(w.args))
	for _, i := range w.keys {
		args[i] = w.args[i]
	}
	return args
}

// isOpen reports whether an argument that says which memory it is was not given.
func (w *want) isOpen(i int) bool {
	return w.args[i] == nil && argumentSort(w.pred, i) == logic.Pointer && (i == 0 || w.pred.Kind == formula.Defined)
}

func argumentSort(pred *formula.Pred, i int) logic.Sort {
	switch {
	case pred.Kind == formula.Defined:
		return pred.Params[i].Sort
	case pred.Kind == formula.SecondOrder:
		return logic.Int
	case i == 0:
		return logic.Pointer
	}
	sort, _ := pred.Leaves[i-1].Type.Sort()
	return sort
}

// supply records that on some paths an amount has been found, with the given arguments.
func (p *Proof) supply(w *want, when, left *logic.Term, args []*logic.Term) {
	for i, arg := range args {
		if w.found[i] != nil {
			arg = logic.Ite(w.begun, w.found[i], arg)
		}
		w.found[i] = arg
	}
	w.begun, w.left = logic.Or(w.begun, when), choose(when, left, w.left)
	if isNone(left) {
		w.short = p.without(w.short, when)
	} else {
		w.short = p.without(w.short, logic.Not(positive(w.left)))
	}
}

// matches returns the condition under which h is what is wanted.
func (w *want) matches(h Holding) *logic.Term {
	if h.Pred != w.pred || slices.ContainsFunc(w.keys, func(i int) bool { return h.Args[i].Sort != w.args[i].Sort }) {
		return logic.False
	}
	var same []*logic.Term
	for _, i := range w.keys {
		same = append(same, logic.Eq(h.Args[i], w.args[i]))
	}
	return logic.And(same...)
}

// isSurelyAmong reports whether, wherever some of w is lacking, one holding or another has its address.
func (p *Proof) isSurelyAmong(w *want) bool {
	var some []*logic.Term
	for _, h := range p.Heap {
		if some = append(some, logic.And(h.Held(), w.matches(h))); w.pred.Kind == formula.Memory && w.args[0] != nil {
			some = append(some, logic.And(h.Held(), h.startsAt(w.args[0])))
		}
	}
	return w.short != logic.False && !p.possible(w.short, logic.Not(logic.Or(some...)))
}

// draw takes what it can from the chunks of the same resource.
func (p *Proof) draw(w *want, sure bool) {
	for _, l := range p.byLikeness(w.matches) {
		if w.short == logic.False {
			return
		}
		h := p.Heap[l.index]
		if !p.rejoins(w.pred) {
			l.same = logic.And(l.same, logic.Le(w.left, h.Amount))
		}
		for i, found := range w.found {
			if found != nil && w.isOpen(i) {
				l.same = logic.And(l.same, logic.Implies(w.begun, logic.Eq(found, h.Args[i])))
			}
		}
		here := p.overlap(h, l.same, w.short, sure)
		if here == logic.False {
			continue
		}
		held, left := p.settled(h.Amount, here), p.settled(w.left, here)
		part := p.settled(logic.Ite(logic.Le(left, held), left, held), here)
		p.Draws = append(p.Draws, Draw{h.Chunk, here, h.Held(), l.index, h.Amount})
		if !w.pred.Pure {
			p.Heap[l.index].Amount = choose(here, minus(held, part), h.Amount)
		}
		for i := 1; w.pred.Kind == formula.Memory && w.begun != logic.False && i < len(h.Args); i++ {
			p.assume(logic.And(here, w.begun), logic.Eq(w.found[i], h.Args[i])) // two shares of one struct agree
		}
		p.supply(w, here, minus(left, part), h.Args)
	}
}

func minus(a, b *logic.Term) *logic.Term {
	if a == b {
		return none
	}
	return logic.Sub(a, b)
}

const (
	// mostFolds bounds the predicates that one proof folds, and deepestFold their nesting.
	// One that claims no memory can go on for ever, so it stops sooner.
	mostFolds, deepestFold, deepestPureFold = 4000, 600, 64

	// mostWork bounds the total size of the questions after which a proof still folds and unfolds.
	mostWork = 150_000
)

// fold makes the rest of a predicate out of what its body claims.
func (p *Proof) fold(w *want, args []*logic.Term) {
	if p.folds++; p.folds > mostFolds || p.work > mostWork || p.depth > deepestFold || w.pred.Pure && p.depth > deepestPureFold {
		p.Undecided = cmp.Or(p.Undecided, "folding "+w.pred.Name+" passed its limit")
		return
	}
	on, env := w.short, bodyEnv(w.pred, args)
	for i, param := range w.pred.Params {
		if w.isOpen(i) || !p.rejoins(w.pred) {
			on = logic.And(on, logic.Not(w.begun))
		}
		// A bound that nothing has fixed is chosen once all that is asked of it is known.
		if args[i] == nil && !w.isOpen(i) && p.rejoins(w.pred) && !p.isOutput(w.pred, i) && p.depth == 0 {
			env.Terms[param] = logic.NewVar(param.Name, param.Sort)
			p.guessed = append(p.guessed, env.Terms[param])
		}
	}
	works := p.attempt(on, func() *logic.Term { return p.take(w.pred.Body, env, on, p.settled(w.left, on)) })
	if works == logic.False {
		return
	}
	var found []*logic.Term
	for _, param := range w.pred.Params {
		found = append(found, env.closed(param, p.newVar))
	}
	p.supply(w, works, none, found)
}

// Access finds an amount of a struct and leaves it in the heap. It returns the
// struct's address and leaves, and the paths on which it is held. Draws are the chunks that hold it.
func (p *Proof) Access(pred *formula.Pred, address, amount, on *logic.Term) ([]*logic.Term, *logic.Term) {
	args := make([]*logic.Term, 1+len(pred.Leaves))
	args[0], p.Draws = address, nil
	// Other shares of the struct must learn its fields now, or their own pointers could not be matched later.
	for again := !logic.Same(p.Whole, logic.Number(1)); again; {
		again = p.unfold(address, on, true)
	}
	found, works := p.Obtain(formula.Source{}, pred, args, amount, on)
	for _, d := range slices.Backward(p.Draws) {
		p.Heap[d.index].Amount = d.before
	}
	if len(p.Draws) == 1 && !logic.Same(p.Whole, logic.Number(1)) {
		p.agreeWith(p.Draws[0])
	}
	return found, works
}

// agreeWith tells the other shares of a struct what has been read from one. They were not
// told at the start if another thread unfolded them.
func (p *Proof) agreeWith(read Draw) {
	for i, h := range p.Heap {
		if i == read.index || !h.Near || h.Pred != read.Pred || isNone(h.Amount) {
			continue
		} else if here := p.overlap(h, logic.Eq(h.Args[0], read.Args[0]), read.When, true); here != logic.False {
			for field := 1; field < len(h.Args); field++ {
				p.assume(here, logic.Eq(read.Args[field], h.Args[field]))
			}
			p.Draws = append(p.Draws, Draw{h.Chunk, here, h.Held(), i, h.Amount})
		}
	}
}
