package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/formula"
)

// traits describe a function together with all that it mentions. They stand in
// for it where it is not followed.
type traits struct {
	playsRole      bool
	usesGlobalSync bool // it mentions a global that holds a channel or a wait group
	claims         bool // it has a contract, an assertion or an invariant
	panics         bool
	locks, unlocks bool
	waits          bool
	usesHeap       bool             // it makes, frees or follows a pointer, in core
	namesEvents    bool             // one of its formulas names an event or an endpoint
	asserts        diag.Pos         // one of its type assertions, if it has any
	stores         []*datatype.Type // what it writes, other than its own variables and those it captures

	// inert is set if it only reads what it is given, and hands none of it on.
	inert bool
}

func (p *plan) traitsOf(f *core.Func) *traits {
	if p.traits[f] != nil {
		return p.traits[f]
	}
	own := &traits{inert: !refers(f.Result)}
	seen := map[*core.Func]bool{f: true}
	for todo := []*core.Func{f}; len(todo) > 0; todo = todo[1:] {
		own.add(todo[0])
		for instr := range todo[0].Instrs {
			for _, callee := range instr.Mentions() {
				// Another session's roles are its own.
				if own.inert = own.inert && callee.Protocol == nil; !seen[callee] && callee.Protocol == nil {
					seen[callee], todo = true, append(todo, callee)
				}
			}
		}
	}
	own.playsRole = own.playsRole && f.Protocol == nil
	p.traits[f] = own
	return own
}

func (tr *traits) add(f *core.Func) {
	tr.playsRole = tr.playsRole || f.Role != nil
	if c := f.Contract; c != nil {
		tr.claims, tr.namesEvents = true, tr.namesEvents || speaksOfSession(c.Requires) || speaksOfSession(c.Ensures)
	}
	local := map[*core.Value]bool{}
	for instr := range f.Instrs {
		tr.playsRole = tr.playsRole || instr.Role != nil || instr.Op == core.OpRole || instr.Op == core.OpOpen
		tr.claims = tr.claims || instr.Op == core.OpAssert || instr.Statement != nil
		tr.namesEvents = tr.namesEvents || instr.Statement != nil && speaksOfSession(instr.Statement.Assertion)
		tr.locks, tr.unlocks = tr.locks || instr.Op == core.OpLock, tr.unlocks || instr.Op == core.OpUnlock
		tr.waits = tr.waits || slices.Contains([]core.Op{core.OpRecv, core.OpRecvOK, core.OpGroupWait}, instr.Op) || instr.Op == core.OpSelect && instr.Blocking
		tr.panics = tr.panics || instr.Op == core.OpPanic
		tr.usesHeap = tr.usesHeap || instr.Op == core.OpFree || instr.Op == core.OpAlloc && instr.OnHeap ||
			instr.Op == core.OpFieldAddr && !local[instr.Args[0]] && !slices.Contains(f.Captured, instr.Args[0])
		tr.usesGlobalSync = tr.usesGlobalSync || slices.ContainsFunc(instr.Args, isGlobalSync)
		switch op := instr.Op; {
		case op == core.OpAlloc || (op == core.OpFieldAddr || op == core.OpElementAddr) && local[instr.Args[0]]:
			local[instr.Result] = true
		case op == core.OpStore && !local[instr.Args[0]]:
			if tr.inert = false; !slices.Contains(f.Captured, instr.Args[0]) {
				tr.stores = append(tr.stores, leaves(instr.Args[1].Type)...)
			}
		case op == core.OpExpect:
			tr.inert, tr.asserts = false, tr.asserts.Or(instr.Pos)
		case op == core.OpCall:
			tr.inert = tr.inert && instr.Args[0].Kind == core.Function
		case op == core.OpForeign || op == core.OpPrint:
			tr.inert = tr.inert && !slices.ContainsFunc(instr.Args, func(arg *core.Value) bool { return refers(arg.Type) })
		case op > core.OpCall && op != core.OpRunDefers && !op.Terminates():
			tr.inert = false
		}
	}
}

func speaksOfSession(a *formula.Assertion) bool { return len(a.Orderings) > 0 || a.HasEndpoint() }

// owesProof reports whether f has something to prove wherever it runs. A session is proved on its own.
func (x *execution) owesProof(f *core.Func) bool {
	traits := x.plan.traitsOf(f)
	return f.Protocol == nil && (traits.claims || !x.program.Collected && (traits.asserts.Known() || traits.usesHeap))
}

// leaves returns the types of the cells that make up a value.
func leaves(typ *datatype.Type) []*datatype.Type {
	if typ.Kind != datatype.Struct {
		return []*datatype.Type{typ}
	}
	var types []*datatype.Type
	for _, field := range typ.Fields {
		types = append(types, leaves(field.Type)...)
	}
	return types
}

// refers reports whether a value of the type can lead to other memory.
func refers(typ *datatype.Type) bool {
	return typ != nil && slices.ContainsFunc(leaves(typ), func(leaf *datatype.Type) bool {
		return !leaf.Kind.IsOpaque() && !slices.Contains([]datatype.Kind{datatype.Bool, datatype.Int, datatype.String, datatype.Undeclared}, leaf.Kind)
	})
}

func (p *plan) sizeOf(f *core.Func) int {
	if _, started := p.sizes[f]; !started {
		p.sizes[f] = 0
		size := 0
		for instr := range f.Instrs {
			size++
			for _, callee := range instr.Mentions() {
				size = min(size+p.sizeOf(callee), mostSteps)
			}
		}
		p.sizes[f] = size
	}
	return p.sizes[f]
}

func isGlobalSync(v *core.Value) bool {
	return (v.Kind == core.Global || v.Kind == core.Stable) && synchronises(v.Type)
}

// synchronises reports whether a value of the type can lead to a channel, a wait group or a latch.
func synchronises(typ *datatype.Type) bool {
	seen := map[*datatype.Type]bool{}
	var visit func(typ *datatype.Type) bool
	visit = func(typ *datatype.Type) bool {
		if typ == nil || seen[typ] {
			return false
		}
		seen[typ] = true
		return typ.Kind == datatype.Channel || typ.Kind == datatype.WaitGroup || typ.Kind == datatype.Latch || visit(typ.Elem) ||
			slices.ContainsFunc(typ.Fields, func(field datatype.Field) bool { return visit(field.Type) })
	}
	return visit(typ)
}
