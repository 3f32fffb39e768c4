package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
)

// A frame is one call of a function. Its blocks run in the order of the layout,
// each once, on the union of the paths that arrive there.
type frame struct {
	fn     *core.Func
	caller *frame
	forked bool // no call, but the point at which a thread starts
	pos    diag.Pos
	site   *site
	entry  *path

	registers  []value
	arrivals   [][]arrival // by block
	deferred   []deferral
	outerLoops int // how many of the thread's loops are around the call

	recoversUnseen bool // it has deferred, in a loop, a call that recovers

	args           []value    // what it captured, then its parameters
	recursion      *recursion // nil unless it is a recursive call
	started, steps int        // the clock and the steps of the protocol, at its start

	env       entail.Env // of its contract
	invariant balance

	tests   []test
	returns []*path
	result  value
}

// An arrival is a jump that has been made to a block that has not run yet.
type arrival struct {
	from *core.Block
	path *path
}

// enterFunc runs a function, and leaves t on the paths on which it returns.
func (t *thread) enterFunc(c *closure, args []value, rec *recursion) value {
	f := c.fn
	t.followed[f] = true
	fr := &frame{
		fn: f, caller: t.frame, pos: t.pos, site: t.site, entry: t.path, outerLoops: len(t.loops),
		args: slices.Concat(c.captured, args), recursion: rec, started: t.clock, steps: t.session.steps,
		registers: make([]value, f.Registers), arrivals: make([][]arrival, len(f.Blocks)),
	}
	for i, r := range f.Captured {
		fr.registers[r.Index] = c.captured[i]
	}
	for i, r := range f.Params {
		fr.registers[r.Index] = args[i]
	}
	if f.Role != nil {
		defer func(before value) { t.role = before }(t.role)
		t.play(f.Role)
	}
	if f.Layout() == nil {
		t.unsupported("%s has a goto into the middle of a loop, which is not supported", f.Name)
		return value{}
	}
	if f.Contract != nil {
		defer func(before *frame) { t.scope = before }(t.scope)
		t.enterContract(fr, args)
	}
	t.frame, fr.arrivals[0] = fr, []arrival{{path: t.path}}
	if t.runItems(f.Layout().Items); f.Recover != nil && t.arrive(f.Recover) {
		t.runBlock(f.Recover)
	}
	t.frame, t.pos, t.site, t.path = fr.caller, fr.pos, fr.site, join(fr.returns, fr.entry)
	return fr.result
}

func (t *thread) runItems(items []core.Item) {
	for _, item := range items {
		if item.Loop != nil {
			t.runLoop(item.Loop)
		} else if t.arrive(item.Block) {
			t.runBlock(item.Block)
		}
	}
}

// arrive merges the states that have jumped to b. It reports whether there are any.
func (t *thread) arrive(b *core.Block) bool {
	fr := t.frame
	arrivals := fr.arrivals[b.Index]
	fr.arrivals[b.Index] = nil
	if len(arrivals) == 0 || t.exhausted() {
		return false
	}
	var paths []*path
	for _, a := range arrivals {
		paths = append(paths, a.path)
	}
	t.path = join(paths, fr.entry)
	// All phis read before any is written.
	var values []value
	for _, phi := range b.Phis() {
		var merged value
		for i, a := range arrivals {
			v := t.operand(phi.Args[slices.Index(b.Preds, a.from)])
			if i > 0 {
				v = merge(a.path.cond, v, merged)
			}
			merged = v
		}
		values = append(values, merged)
	}
	for i, phi := range b.Phis() {
		fr.registers[phi.Result.Index] = values[i]
	}
	return true
}

func (t *thread) runBlock(b *core.Block) { t.runInstrs(b, b.Instrs[len(b.Phis()):]) }

func (t *thread) runInstrs(b *core.Block, instrs []*core.Instr) {
	fr := t.frame
	for _, instr := range instrs {
		if t.clock++; t.path == nil || t.exhausted() {
			return
		}
		t.pos, t.site = instr.Pos.Or(fr.pos), t.plan.site(site{caller: fr.site, instr: instr})
		args := make([]value, len(instr.Args))
		for i, arg := range instr.Args {
			args[i] = t.operand(arg)
		}
		if t.checkRuntimePanic(instr, args); t.path == nil {
			return
		} else if instr.Op.Terminates() {
			t.leave(b, instr, args)
		} else if result := t.execute(instr, slices.Clip(args)); instr.Result != nil {
			fr.registers[instr.Result.Index] = result
		}
	}
}

func (t *thread) operand(v *core.Value) value {
	switch v.Kind {
	case core.Register:
		return t.frame.registers[v.Index]
	case core.Constant:
		return value{term: v.Term}
	case core.Zero:
		return zero(v.Type)
	case core.Function:
		return t.function(v.Func, nil)
	}
	return refer(t.global(v))
}

// leave runs the terminator of b.
func (t *thread) leave(b *core.Block, instr *core.Instr, args []value) {
	fr := t.frame
	jump := func(to *core.Block, p *path) {
		if p != nil {
			fr.arrivals[to.Index] = append(fr.arrivals[to.Index], arrival{b, p})
		}
	}
	switch instr.Op {
	case core.OpJump:
		jump(b.Succs[0], t.path)
	case core.OpBranch:
		yes, no := t.path.split(args[0].term)
		if gap := t.gap(b, instr.Args[0]); gap != nil {
			fr.tests = append(fr.tests, test{b, gap})
		}
		jump(b.Succs[0], yes)
		jump(b.Succs[1], no)
	case core.OpReturn:
		if fr.fn.Contract != nil {
			t.leaveContract(fr, args)
		}
		if len(args) > 0 && len(fr.returns) > 0 {
			fr.result = merge(t.path.cond, args[0], fr.result)
		} else if len(args) > 0 {
			fr.result = args[0]
		}
		fr.returns = append(fr.returns, t.path)
		if fr.fn.Role != nil || fr.caller == nil || fr.caller.forked {
			t.noteExit()
		}
	case core.OpPanic:
		t.panics()
	case core.OpExit:
		t.noteExit()
		t.halt()
	case core.OpPark:
		t.noteExit()
		t.keepLocks()
	}
}
