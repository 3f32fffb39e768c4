package entry

import (
	"go/token"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/golang"
)

// Candidates returns the smallest entries: the functions that make a channel, a wait group,
// a timer or a goroutine. The search finds out whether that outlives them.
func (p *Package) Candidates() (entries []Entry) {
	for _, f := range p.Funcs {
		if e := p.For(f); (p.creates(f) || golang.IsTestFunc(f) && p.leadsToCreation(f)) && !slices.Contains(entries, e) {
			entries = append(entries, e)
		}
	}
	if slices.ContainsFunc(p.Funcs, usesSharedGlobal) && !slices.Contains(entries, p.Globals()) {
		entries = append(entries, p.Globals())
	}
	return entries
}

// A method that waits for a wait group leads to the entry that makes its receiver, even if that is just a zero value.
var groupWait = datatype.Symbol{Package: "sync", Receiver: "WaitGroup", Name: "Wait"}

func (p *Package) creates(f *core.Func) bool {
	waits, setsTimer := false, false
	for instr := range f.Instrs {
		switch instr.Op {
		case core.OpMakeChan, core.OpGo:
			return true
		case core.OpRecv, core.OpRecvOK, core.OpSelect:
			waits = true
		case core.OpAlloc:
			if instr.Result.Type.Elem.Contains(isGroupOrCond, false) && objectParam(f, instr.Result.Type.Elem) < 0 {
				return true
			}
		case core.OpCall:
			callee := instr.Args[0].Func
			if callee != nil && (p.startsGoroutine(callee) || f.Symbol.Receiver != "" && callee.Symbol == groupWait) {
				return true
			}
			setsTimer = setsTimer || callee != nil && callee.Source == core.Model && slices.Contains([]string{"time", "context"}, callee.Symbol.Package)
		}
	}
	return waits && setsTimer
}

// startsGoroutine reports whether a function of a library or a model runs what it is given in a goroutine, or makes a Cond.
func (p *Package) startsGoroutine(f *core.Func) bool {
	if f.Source == core.Model {
		return slices.Contains([]string{"AfterFunc", "WaitGroupGo", "NewCond"}, f.Symbol.Name)
	}
	if f.Source != core.Library || !slices.ContainsFunc(f.Params, func(v *core.Value) bool { return v.Type.Kind == datatype.Func }) {
		return false
	}
	p.Program.Define(f)
	for instr := range f.Instrs {
		if instr.Op == core.OpGo {
			return true
		}
	}
	return false
}

// leadsToCreation reports whether f mentions, directly or not, a function that creates something.
func (p *Package) leadsToCreation(f *core.Func) bool {
	seen := map[*core.Func]bool{}
	todo := slices.DeleteFunc(slices.Clone(p.Funcs), func(g *core.Func) bool { return !p.creates(g) })
	for ; len(todo) > 0; todo = todo[1:] {
		if !seen[todo[0]] {
			seen[todo[0]] = true
			todo = append(todo, p.callers[todo[0]]...)
		}
	}
	return seen[f]
}

func isGroupOrCond(typ *datatype.Type) bool {
	return typ.Kind == datatype.WaitGroup || typ.Symbol == datatype.Symbol{Package: "sync", Name: "Cond"}
}

// isWaitedOn reports whether a goroutine can wait on a value of a type for what another does.
func isWaitedOn(typ *datatype.Type) bool { return typ.Kind == datatype.Channel || isGroupOrCond(typ) }

// isSharedGlobal reports whether v is a variable of the package on which goroutines can wait.
func isSharedGlobal(v *core.Value) bool {
	return (v.Kind == core.Global || v.Kind == core.Stable) && !v.Imported && v.Type.Elem.Contains(isWaitedOn, false)
}

func usesSharedGlobal(f *core.Func) bool {
	for instr := range f.Instrs {
		if slices.ContainsFunc(instr.Args, isSharedGlobal) {
			return true
		}
	}
	return false
}

func isExported(typ *datatype.Type) bool { return token.IsExported(typ.Symbol.Name) }
