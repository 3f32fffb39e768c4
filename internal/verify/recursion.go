package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/entail"
	"mercurius/internal/logic"
)

// A recursion that communicates, or has something to prove, is a loop whose variables are its arguments. Its
// first calls are followed one by one, and then a general call stands for the rest.
// A recursive call inside that one ends the round. What its callers still have to
// do runs with an unknown result, and must not communicate.

// A recursion is what a frame knows if it is a recursive call.
type recursion struct {
	*progress
	site    *site
	general *loop   // nil while calls are followed one by one
	next    []value // the arguments of the call that ends the round
	results []value // what those calls gave
}

// runs reports whether fr is a call of the same function on the same channels,
// memory and functions. One with others is followed as any call is.
func (fr *frame) runs(c *closure, args []value) bool {
	return fr.fn == c.fn && c.fn.Pos.Known() && slices.EqualFunc(fr.args, slices.Concat(c.captured, args), sameThings)
}

func sameThings(a, b value) bool {
	x, y := a.sole(), b.sole()
	f, isFunc := x.(*closure)
	g, alsoFunc := y.(*closure)
	_, isObject := x.(*object)
	switch {
	case isFunc && alsoFunc:
		return f.fn == g.fn
	case isObject || a.fields == nil && matters(a) && !isMessage(a) && !isOwnedPointer(a):
		return x == y
	}
	return slices.EqualFunc(a.fields, b.fields, sameThings)
}

func isOwnedPointer(v value) bool {
	return !slices.ContainsFunc(v.options, func(o option) bool {
		c, ok := o.target.(*cell)
		return o.target != nil && (!ok || c.region == nil)
	})
}

func isMessage(v value) bool {
	return slices.ContainsFunc(v.options, func(o option) bool {
		_, ok := o.target.(*mystery)
		return ok
	})
}

// earlierCall returns the innermost frame that a call repeats, or nil.
func (t *thread) earlierCall(c *closure, args []value) *frame {
	for fr := t.frame; fr != nil && !fr.forked; fr = fr.caller {
		if fr.runs(c, args) {
			return fr
		}
	}
	return nil
}

func (t *thread) recurse(earlier *frame, c *closure, args []value, result *datatype.Type) value {
	rec := earlier.recursion
	switch {
	case !t.possible(logic.True):
		t.path.kill(t.root)
		t.path = nil
		return value{}
	case rec != nil && rec.general != nil:
		return t.endRound(rec, args, result)
	case rec == nil:
		rec = &recursion{progress: t.newProgress(t.site), site: t.site}
		rec.rounds, rec.started, rec.steps = 1, earlier.started, earlier.steps
	}
	if t.plan.bound > 0 && rec.rounds >= t.plan.bound && earlier.entry != t.path {
		t.halt()
		return value{}
	}
	// Each call has a count of its own, since a function may call itself twice.
	own := *rec.progress
	if rec = (&recursion{progress: &own, site: rec.site}); t.another(rec.progress, t.counts(rec.progress, earlier.tests)) {
		return t.enterFunc(c, args, rec)
	}
	return t.generalCall(&recursion{progress: rec.progress, site: t.site}, c, args, result)
}

func (t *thread) generalCall(rec *recursion, c *closure, args []value, result *datatype.Type) value {
	rec.next = slices.Clone(args)
	var variables []*variable
	for i, param := range c.fn.Params {
		variables = append(variables, &variable{
			site: t.plan.site(site{caller: rec.site, field: -1 - i}), name: param.Name, typ: param.Type,
			get: func() value { return rec.next[i] },
			set: func(v value) { rec.next[i] = v },
		})
	}
	entry := t.path
	t.plan.loop(rec.site).byContract, t.passed = c.fn.Contract != nil, entail.Env{}
	l := t.generalise(rec.site, variables, nil)
	rec.general = l
	returned := t.enterFunc(c, slices.Clone(rec.next), rec)
	t.leaveGeneralRound(l)
	recursing := logic.Or(l.recursing...)
	if recursing == logic.False {
		return returned
	}
	// The deepest call's result is the whole's only if every caller passes it on.
	passedOn := returned.term != nil && returned.options == nil && t.path != nil
	for i := 0; passedOn && i < len(rec.results); i++ {
		passedOn = !t.possible(logic.And(l.recursing[i], logic.Not(logic.Eq(returned.term, rec.results[i].term))))
	}
	for i, holds := range resultBounds(returned, result) {
		if c := rec.bound(i); t.path != nil && !t.plan.refuted[c] && t.possible(logic.Not(holds)) {
			t.plan.refuted[c], t.plan.changed = true, true
		}
	}
	if result != nil && !passedOn && t.path != nil {
		t.escape(t.unowned(returned, result, false), loss{reason: "is returned by a recursive call"})
		returned = t.recursiveResult(rec, result)
	}
	var last *path
	if t.path != nil && t.possible(logic.Not(recursing)) {
		last, t.path = t.path.split(logic.Not(recursing))
	} else {
		t.path = entry
	}
	if t.path != nil {
		t.dropRound(l, last != nil)
	}
	t.path = join([]*path{last}, entry)
	return returned
}

// endRound stands for a recursive call inside the general one.
func (t *thread) endRound(rec *recursion, args []value, result *datatype.Type) (returned value) {
	l := rec.general
	if t.afterRecursion() {
		t.unsupported("a function that calls itself twice cannot be followed here")
	}
	rec.next = slices.Clone(args)
	t.repeat(l)
	// The deeper calls may have changed whatever a round changes.
	for _, v := range l.variables[len(args):] {
		if !v.isPart {
			v.set(t.anyRound(l, v))
		}
	}
	if t.epoch++; result != nil {
		returned = t.recursiveResult(rec, result)
	}
	l.recursing, rec.results = append(l.recursing, t.path.cond), append(rec.results, returned)
	return returned
}

// resultBounds returns the guesses at what holds of a recursive function's result.
func resultBounds(v value, typ *datatype.Type) []*logic.Term {
	if typ == nil || typ.Kind != datatype.Int || v.term == nil {
		return nil
	}
	return []*logic.Term{logic.Le(logic.Number(0), v.term), logic.Le(logic.Number(1), v.term)}
}

func (rec *recursion) bound(i int) candidate { return candidate{loop: rec.site, relation: i} }

// recursiveResult returns any result that keeps the guesses which stand.
func (t *thread) recursiveResult(rec *recursion, typ *datatype.Type) value {
	v := t.arbitrary(typ, "result", tracked)
	for _, made := range logic.FreeVars(v.terms()...) {
		t.madeUp[made] = false
	}
	for i, holds := range resultBounds(v, typ) {
		if !t.plan.refuted[rec.bound(i)] {
			v.term = logic.Ite(holds, v.term, logic.Number(1))
		}
	}
	return v
}

// afterRecursion reports whether t may be in a caller's rest, after the call that ended a round.
func (t *thread) afterRecursion() bool {
	return slices.ContainsFunc(t.loops, func(l *loop) bool { return len(l.recursing) > 0 && t.possible(logic.Or(l.recursing...)) })
}
