package entry

import (
	"slices"

	"mercurius/internal/core"
)

// An entry that does not start with the package's initialisation still needs its tables of
// functions, since a call through one is otherwise a call of code that is not known:
//
//	var handlers = []func(*Session, header) error{typeData: (*Session).handleData, …}
//
// Such a table never changes, so the client copies the instructions that fill it.

// A table is a global with the instructions of the initialiser that give it its value.
type table struct {
	global *core.Value
	instrs []*core.Instr
}

// findTables keeps those that are made of functions and constants alone, and takes the mark from the others.
func (p *Package) findTables() {
	all := slices.Collect(p.Init.Instrs)
	for last, store := range all {
		if store.Op != core.OpStore || !store.Args[0].IsTable {
			continue
		}
		instrs, isPlain := filling(all[:last+1])
		store.Args[0].IsTable = isPlain
		if isPlain {
			p.tables = append(p.tables, table{store.Args[0], instrs})
		}
	}
}

// filling returns those of some instructions that make the value which the last one stores.
func filling(instrs []*core.Instr) (kept []*core.Instr, isPlain bool) {
	store := instrs[len(instrs)-1]
	needed := map[*core.Value]bool{store.Args[1]: true}
	fills := func(instr *core.Instr) bool {
		return slices.Contains([]core.Op{core.OpElementAddr, core.OpStore, core.OpMapUpdate}, instr.Op) && needed[instr.Args[0]]
	}
	for known := 0; known < len(needed); {
		known, kept = len(needed), nil
		for _, instr := range instrs {
			if instr != store && !needed[instr.Result] && !fills(instr) {
				continue
			}
			kept = append(kept, instr)
			for _, v := range append([]*core.Value{instr.Result}, instr.Args...) {
				if v != nil && v.Kind == core.Register {
					needed[v] = true
				}
			}
		}
	}
	plain := []core.Op{core.OpAlloc, core.OpElementAddr, core.OpStore, core.OpReslice, core.OpMakeMap, core.OpMapUpdate, core.OpConvert}
	return kept, !slices.ContainsFunc(kept, func(instr *core.Instr) bool { return !slices.Contains(plain, instr.Op) })
}

// fillTables copies the instructions that fill the tables.
func (p *Package) fillTables(b *builder) {
	for _, t := range p.tables {
		copies := map[*core.Value]*core.Value{}
		for _, instr := range t.instrs {
			args := slices.Clone(instr.Args)
			for i, arg := range args {
				if arg.Kind == core.Register {
					args[i] = copies[arg]
				}
			}
			if instr.Result == nil {
				b.do(instr.Op, args...)
			} else {
				copies[instr.Result] = b.emit(core.Instr{Op: instr.Op}, instr.Result.Type, args...)
			}
		}
	}
}
