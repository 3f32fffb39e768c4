package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A loop is executed for one round that stands for any round.
//
// Whatever the loop changes is unknown at its head, except for an invariant. That
// is the largest set of simple candidates that hold on entry and that a round
// keeps, found by dropping those that fail (the Houdini method). Loops are assumed
// to end, so the code that follows takes the round to be the last.
type loop struct {
	thread  *thread
	site    *site
	entered int // the clock
}

// A variable is a register or a cell that a loop changes.
type variable struct {
	site    *site
	name    string
	typ     *datatype.Type
	get     func() value
	set     func(value)
	initial value
}

// A candidate is a guess at an invariant: one of the relations of a variable in a loop.
type candidate struct {
	loop, variable *site
	relation       int
}

// relations returns what might stay true of v, if it now holds current.
func (v variable) relations(current value) []*logic.Term {
	now, first := current.term, v.initial.term
	switch v.typ.Kind {
	case datatype.Bool, datatype.String:
		return []*logic.Term{logic.Eq(now, first)}
	case datatype.Int, datatype.Slice:
		return []*logic.Term{logic.Le(first, now), logic.Le(now, first), logic.Le(logic.Number(0), now), logic.Le(logic.Number(1), now)}
	}
	return nil
}

func (t *thread) runLoop(region *core.Region) {
	fr, head := t.frame, region.Head
	if !t.arrive(head) {
		return
	}
	l := &loop{thread: t, site: t.plan.site(site{caller: fr.site, instr: head.Instrs[0], field: -1}), entered: t.now().clock}
	t.pos = loopPos(region).Or(fr.pos)
	variables, held := t.loopVariables(l, head), t.held
	t.generalise(l, variables)

	t.loops = append(t.loops, l)
	t.runBlock(head)
	t.runItems(region.Items[1:])
	t.loops = t.loops[:len(t.loops)-1]

	t.pos = loopPos(region).Or(fr.pos)
	ends := t.canLeave(region)
	// The head's registers keep the values of the last round for the code that follows.
	last := slices.Clone(fr.registers)
	if !t.arrive(head) {
		return
	}
	t.checkInvariant(l, variables)
	fr.registers = last
	if t.possible(logic.Not(logic.Eq(t.held, held))) {
		t.unsupported("a round of a loop that does not unlock what it locks is not supported")
	}
	if ends {
		t.halt()
	} else {
		t.noteExit()
	}
}

func (v variable) loss() loss {
	return loss{reason: "is kept in " + v.name + ", which changes from one round of a loop to the next"}
}

func (t *thread) loopVariables(l *loop, head *core.Block) []variable {
	var variables []variable
	fr := t.frame
	for _, phi := range phis(head) {
		r := phi.Result
		variables = append(variables, variable{
			site: t.plan.site(site{caller: fr.site, instr: phi}), name: r.Name, typ: r.Type,
			get: func() value { return fr.registers[r.Index] },
			set: func(v value) { fr.registers[r.Index] = v },
		})
	}
	for _, at := range t.plan.leaks[l.site] {
		for _, c := range t.cellsAt[at] {
			t.escape(refer(c), loss{reason: "is kept in " + c.name + ", which escapes in a loop", concurrent: true})
		}
	}
	for _, at := range t.plan.varies[l.site] {
		for _, c := range t.cellsAt[at] {
			if !c.escaped {
				variables = append(variables, variable{
					site: at, name: c.name, typ: c.typ,
					get: func() value { return c.content },
					set: func(v value) { t.store(c, v) },
				})
			}
		}
	}
	for i := range variables {
		variables[i].initial = variables[i].get()
	}
	return variables
}

// generalise turns the state on entry into the state at the start of any round.
func (t *thread) generalise(l *loop, variables []variable) {
	t.epoch++
	var invariant, introduced []*logic.Term
	for _, v := range variables {
		t.escape(v.initial, v.loss())
		current := t.unknown(v.typ, v.name)
		onEntry := v.relations(v.initial)
		for i, relation := range v.relations(current) {
			// A candidate that fails on entry has not been relied on, so the plan need not change.
			c := candidate{l.site, v.site, i}
			if t.plan.refuted[c] = t.plan.refuted[c] || t.possible(logic.Not(onEntry[i])); !t.plan.refuted[c] {
				invariant, introduced = append(invariant, relation), append(introduced, current.term)
			}
		}
		v.set(current)
	}
	if len(invariant) > 0 {
		t.act(&action{kind: marking, fact: t.assume(logic.And(invariant...), introduced...)})
	}
}

// checkInvariant runs at the end of a round.
func (t *thread) checkInvariant(l *loop, variables []variable) {
	for _, v := range variables {
		t.escape(v.get(), v.loss())
		for i, relation := range v.relations(v.get()) {
			if c := (candidate{l.site, v.site, i}); !t.plan.refuted[c] && t.possible(logic.Not(relation)) {
				t.plan.refuted[c], t.plan.changed = true, true
			}
		}
	}
}

// canLeave reports whether the round that has just run can leave the loop. If
// not, assuming that it does would prove anything.
func (t *thread) canLeave(region *core.Region) bool {
	for i, arrivals := range t.frame.arrivals {
		for _, a := range arrivals {
			if region.Has(a.from) && !region.Has(t.frame.fn.Blocks[i]) && t.solve(a.path.cond).Status != logic.Unsat {
				return true
			}
		}
	}
	return false
}

// loopPos returns the earliest position in a loop.
func loopPos(region *core.Region) (first diag.Pos) {
	for _, item := range region.Items {
		if item.Loop != nil {
			continue
		}
		for _, instr := range item.Block.Instrs {
			if instr.Op != core.OpPhi && instr.Pos.Known() && (!first.Known() || instr.Pos.Compare(first) < 0) {
				first = instr.Pos
			}
		}
	}
	return first
}
