package machine

import (
	"math/big"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// Two facts about a function's text keep the number of states down, and neither
// changes what a run can do. A register that is never read again is no part of a
// state. And a cell that no two threads can race on is no reason to switch threads.

// A routine is a function with those facts.
type routine struct {
	*core.Func
	index   int
	users   [][]*core.Instr // by register
	liveIn  []*big.Int      // by block, after its phis
	liveAt  map[*core.Instr][]int
	private map[*core.Instr]bool // for each OpAlloc that has run
}

func (p *program) routine(f *core.Func) *routine {
	if r := p.routines[f]; r != nil {
		return r
	}
	r := &routine{Func: f, index: len(p.routines), users: make([][]*core.Instr, f.Registers), liveAt: map[*core.Instr][]int{}, private: map[*core.Instr]bool{}}
	p.routines[f] = r
	for instr := range f.Instrs {
		for _, arg := range instr.Args {
			if arg.Kind == core.Register {
				r.users[arg.Index] = append(r.users[arg.Index], instr)
			}
		}
	}
	for range f.Blocks {
		r.liveIn = append(r.liveIn, new(big.Int))
	}
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(f.Blocks) {
			if live := r.liveBefore(b, len(b.Phis())); live.Cmp(r.liveIn[b.Index]) != 0 {
				r.liveIn[b.Index], changed = live, true
			}
		}
	}
	return r
}

// liveBefore returns the registers that may be read from an instruction of b on.
func (r *routine) liveBefore(b *core.Block, at int) *big.Int {
	set := func(live *big.Int, bit uint, values ...*core.Value) {
		for _, v := range values {
			if v != nil && v.Kind == core.Register {
				live.SetBit(live, v.Index, bit)
			}
		}
	}
	live := new(big.Int)
	for _, succ := range b.Succs {
		edge := new(big.Int).Set(r.liveIn[succ.Index])
		for _, phi := range succ.Phis() {
			set(edge, 0, phi.Result)
		}
		for _, phi := range succ.Phis() {
			set(edge, 1, phi.Args[slices.Index(succ.Preds, b)])
		}
		live.Or(live, edge)
	}
	for _, instr := range slices.Backward(b.Instrs[at:]) {
		set(live, 0, instr.Result)
		set(live, 1, instr.Args...)
	}
	return live
}

// live returns the registers of a frame that may yet be read.
func (f *frame) live() []int {
	registers, known := f.routine.liveAt[f.instr()]
	if !known {
		live := f.routine.liveBefore(f.block, f.at)
		for i := range live.BitLen() {
			if live.Bit(i) == 1 {
				registers = append(registers, i)
			}
		}
		f.routine.liveAt[f.instr()] = registers
	}
	return registers
}

// isPrivate reports whether the cell that f is about to allocate is safe from races:
// it stays in this call, or else closures capture it and no one writes it after that.
func (p *program) isPrivate(f *frame) bool {
	alloc := f.instr()
	private, known := f.routine.private[alloc]
	if !known {
		u := usage{program: p}
		u.follow(f.routine, alloc.Result)
		rest := f.block.Instrs[f.at:]
		if i := slices.IndexFunc(rest, func(instr *core.Instr) bool { return slices.Contains(u.captures, instr) }); i >= 0 {
			rest = rest[:i]
		}
		late := func(store *core.Instr) bool { return !slices.Contains(rest, store) }
		private = !u.escapes && (len(u.captures) == 0 || !slices.ContainsFunc(u.stores, late))
		f.routine.private[alloc] = private
	}
	return private
}

// A usage is what the text does with an address.
type usage struct {
	*program
	stores, captures []*core.Instr
	escapes          bool
}

func (u *usage) follow(r *routine, address *core.Value) {
	for _, user := range r.users[address.Index] {
		switch {
		case user.Op == core.OpLoad || user.Op == core.OpBind:
		case user.Op == core.OpStore && user.Args[1] != address:
			u.stores = append(u.stores, user)
		case user.Op == core.OpFieldAddr:
			u.follow(r, user.Result)
		case user.Op == core.OpClosure:
			u.captures = append(u.captures, user)
			for i, arg := range user.Args {
				if arg == address {
					u.follow(u.routine(user.Func), user.Func.Captured[i])
				}
			}
		default:
			u.escapes = true
		}
	}
}

// isTailCall reports whether f has nothing left to do but return what its call does.
func (f *frame) isTailCall() bool {
	call, next := f.instr(), f.block.Instrs[f.at+1]
	for b, hops := f.block, 0; next.Op == core.OpJump && hops < len(f.routine.Blocks); hops++ {
		b = b.Succs[0]
		next = b.Instrs[0]
	}
	return call.Op == core.OpCall && len(f.deferred) == 0 && next.Op == core.OpReturn && (len(next.Args) == 0 || next.Args[0] == call.Result)
}

// The work around a new thread, or the function of a Once, is done by small functions, so that it is made of
// ordinary steps. Each takes a latch, a wait group or the state of a Once, and a function to run.
var (
	runArm     = glue(true, core.OpCountDown)
	runInGroup = glue(true, core.OpGroupAdd, core.Const(logic.Number(-1), datatype.IntType))
	joinArms   = glue(false, core.OpAwait)
)

func glue(calls bool, last core.Op, args ...*core.Value) *core.Func {
	f := &core.Func{}
	f.Params = []*core.Value{f.NewRegister("", datatype.LatchType), f.NewRegister("", core.FuncType)}
	b := f.NewBlock()
	if calls {
		b.Add(core.Instr{Op: core.OpCall, Args: f.Params[1:]})
	}
	b.Add(core.Instr{Op: last, Args: append(f.Params[:1:1], args...)})
	b.End(core.Instr{Op: core.OpReturn})
	return f
}
