package code

// A call that is not followed writes what it can reach while it runs. So the slice must keep
// the pointers that lead there, even if the program never reads them. Here that is the store
// of &n into the list of arguments:
//
//	rows.Scan(&n)
//	for range n { … }

// A pathGraph tells which values hold which, among all that some roots lead to.
type pathGraph struct {
	holders map[typedClass][]link
	owners  map[*Class][]typedClass // by class of cells, the values that have such cells
	kept    map[typedClass]bool
}

// A link is a value, with the cells in which it holds another. Those are nil if it is not in memory.
type link struct {
	from  typedClass
	cells *Class
}

// findPaths returns the graph of the calls that run the program's own code, or that of the others.
func (p *Program) findPaths(ownCode bool) *pathGraph {
	var todo []typedClass
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			if s.Outside != nil && s.Outside.RunsOwnCode == ownCode && len(s.Outside.classes) > 0 {
				todo = append(todo, s.values(s.Callee(), len(s.Args))...)
				todo = append(todo, typedClass{s.Args[0].Type, s.ClassOf(0)})
			}
		}
	}
	for number, v := range p.Globals {
		if ownCode {
			todo = append(todo, typedClass{v.Type, p.GlobalClass(number)})
		}
	}
	g := &pathGraph{map[typedClass][]link{}, map[*Class][]typedClass{}, map[typedClass]bool{}}
	for seen := map[typedClass]bool{}; len(todo) > 0; todo = todo[1:] {
		v := todo[0]
		if seen[v] {
			continue
		}
		seen[v] = true
		p.inner(v, ownCode, func(next typedClass, cells *Class) {
			g.owners[cells] = append(g.owners[cells], v)
			g.holders[next] = append(g.holders[next], link{v, cells})
			todo = append(todo, next)
		})
	}
	return g
}

// keepPaths makes the pointers matter that lead to what a call may write, as far as that matters.
func (sl *slicer) keepPaths(out *Outside) {
	if sl.paths[out.RunsOwnCode] == nil {
		sl.paths[out.RunsOwnCode] = sl.findPaths(out.RunsOwnCode)
	}
	g := sl.paths[out.RunsOwnCode]
	var todo []typedClass
	for _, c := range out.classes {
		if c.Matters() {
			todo = append(todo, g.owners[c]...)
			delete(g.owners, c)
		}
	}
	for ; len(todo) > 0; todo = todo[1:] {
		v := todo[0]
		if g.kept[v] {
			continue
		}
		g.kept[v] = true
		for _, l := range g.holders[v] {
			todo = append(todo, l.from)
			if l.cells != nil && refers(v.typ) {
				sl.set(&l.cells.relevant)
			}
		}
	}
}
