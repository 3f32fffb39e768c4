// Package entry finds where a search of a package should start, and writes the code
// that stands for the package's users there. docs/scan.md has the rules.
//
// That code is a function in core like any other, so the search needs no notion of a
// client. For a constructor it reads:
//
//	object, err := New(any arguments)
//	if err != nil { return }
//	object.Start()
//	for as many calls as the size allows { go any one method }
//	wait for the calls that must not overlap with closing
//	object.Close()
package entry

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/golang"
	"mercurius/internal/search/code"
)

// Options say what users may do.
type Options struct {
	// AnyClient lets every exported method be called at any time.
	AnyClient bool
}

// A Package is a lowered package with the facts about it that entries need.
type Package struct {
	*golang.Whole
	Options

	callers    map[*core.Func][]*core.Func
	objects    map[*datatype.Type]*object
	classified []*object // in the order in which they were read
	tables     []table
	probed     map[*core.Func]*code.Routine
}

// An Entry is a place to start. Entries are comparable.
type Entry struct {
	Func *core.Func     // that is called
	Zero *datatype.Type // or else the pointer type whose zero value is used
	// With neither, it is the package as a whole: its variables, and its exported functions.

	// Lingers marks the function main if what its goroutines do after it has returned still counts.
	Lingers bool
}

// NewPackage returns the entries' view of a package.
func NewPackage(whole *golang.Whole, options Options) *Package {
	p := &Package{Whole: whole, Options: options, objects: map[*datatype.Type]*object{}, probed: map[*core.Func]*code.Routine{}}
	p.findCallers()
	p.findTables()
	return p
}

func (p *Package) findCallers() {
	declared, methods := map[datatype.Symbol]*core.Func{}, map[string][]*core.Func{}
	for _, f := range p.Funcs {
		if f.Parent == nil {
			declared[f.Symbol] = f
		}
		if f.Symbol.Receiver != "" {
			methods[f.Symbol.Name] = append(methods[f.Symbol.Name], f)
		}
	}
	p.callers = map[*core.Func][]*core.Func{}
	for _, caller := range p.Funcs {
		for instr := range caller.Instrs {
			var callees []*core.Func
			if instr.Op == core.OpInvoke {
				callees = slices.Clone(methods[instr.Name])
			}
			for _, f := range instr.Mentions() {
				// An instance or a wrapper has the symbol of the function that is spelt out.
				if own := declared[f.Symbol]; own != nil && f.Symbol.Name != "" && !isInit(f) {
					f = own
				}
				callees = append(callees, f)
			}
			for _, callee := range callees {
				if callee != caller && !slices.Contains(p.callers[callee], caller) {
					p.callers[callee] = append(p.callers[callee], caller)
				}
			}
		}
	}
}

func isInit(f *core.Func) bool { return f.Symbol.Name == "init" && f.Symbol.Receiver == "" }

// Name says what an entry is.
func (p *Package) Name(e Entry) string {
	switch {
	case e.Func != nil:
		return e.Func.ShortName()
	case e.Zero != nil:
		return "the zero " + e.Zero.Elem.Name
	}
	return "package " + p.Path
}

// Pos returns where an entry stands.
func (p *Package) Pos(e Entry) diag.Pos {
	switch {
	case e.Func != nil:
		return e.Func.Pos
	case e.Zero != nil:
		for _, method := range p.Methods(e.Zero) {
			if method.Pos.Known() {
				return method.Pos
			}
		}
	}
	return p.Init.Pos
}

// IsPublic reports whether code outside the package can call f, with any arguments.
func (p *Package) IsPublic(f *core.Func) bool {
	return f.IsExported() && !p.IsMain && !golang.IsTest(f.Pos.Filename())
}

func (p *Package) isMain(f *core.Func) bool {
	return p.IsMain && f != nil && f.Symbol.Name == "main" && f.Symbol.Receiver == ""
}

// StartsFresh reports whether an entry's runs begin with the package's initialisation.
func (p *Package) StartsFresh(e Entry) bool { return e == Entry{} || p.isMain(e.Func) }

// For returns the entry that runs a function.
func (p *Package) For(f *core.Func) Entry {
	if f == p.Init || isInit(f) {
		return p.Globals()
	}
	return Entry{Func: f}
}

// Globals returns the entry that holds the whole life of the package's variables.
func (p *Package) Globals() Entry {
	if i := slices.IndexFunc(p.Funcs, p.isMain); i >= 0 {
		return Entry{Func: p.Funcs[i]}
	}
	return Entry{}
}

// Above returns the entries that may hold the whole life of something that outlives a function's call.
func (p *Package) Above(f *core.Func) (entries []Entry) {
	if f.Symbol.Receiver != "" && p.IsPublic(f) {
		return p.Owners(f.Params[0].Type)
	}
	if p.IsPublic(f) {
		return nil
	}
	return p.Callers(f)
}

// IsOutermost reports whether an entry is all that other packages need to use, so that no other can take its place.
func (p *Package) IsOutermost(e Entry) bool {
	return e.Func == nil || p.isMain(e.Func) || p.IsPublic(e.Func) && e.Func.Symbol.Receiver == ""
}

// Users returns the entries for the package's own callers of a public constructor, but for those that only pass its result on.
func (p *Package) Users(constructor *core.Func) (entries []Entry) {
	made := slices.DeleteFunc(results(constructor), func(typ *datatype.Type) bool { return !p.IsObject(typ) || !typ.Contains(isWaitedOn, true) })
	if !p.IsPublic(constructor) || constructor.Symbol.Receiver != "" || len(made) == 0 {
		return nil
	}
	for _, caller := range p.callers[constructor] {
		if !returns(caller, made[0].Elem) || touches(caller, made[0]) {
			entries = append(entries, p.For(caller))
		}
	}
	return entries
}

// touches reports whether a function uses a field or a method of a type.
func touches(f *core.Func, typ *datatype.Type) bool {
	for instr := range f.Instrs {
		isUse := instr.Op == core.OpFieldAddr || instr.Op == core.OpCall || instr.Op == core.OpGo || instr.Op == core.OpDefer
		if isUse && slices.ContainsFunc(instr.Args, func(v *core.Value) bool { return v.Type == typ }) {
			return true
		}
	}
	return false
}

// Callers returns the entries for the functions that mention one.
func (p *Package) Callers(f *core.Func) (entries []Entry) {
	for _, caller := range p.callers[f] {
		entries = append(entries, p.For(caller))
	}
	return entries
}

// IsObject reports whether a type points to a struct that the package declares.
func (p *Package) IsObject(typ *datatype.Type) bool {
	return typ.Kind == datatype.Pointer && typ.Elem.Kind == datatype.Struct && typ.Elem.Symbol.Package == p.Path
}

// Owners returns the entries that make the values of a type, or those that it points to: its constructors, or else its zero value.
func (p *Package) Owners(named *datatype.Type) (entries []Entry) {
	if named.Kind == datatype.Pointer {
		named = named.Elem
	}
	var hidden []Entry
	for _, f := range p.Funcs {
		switch {
		case !makes(f, named) && !returns(f, named) || f.Symbol.Receiver == named.Symbol.Name:
		case p.IsPublic(f) && returns(f, named):
			entries = append(entries, Entry{Func: f})
		case makes(f, named):
			hidden = append(hidden, p.For(f))
		}
	}
	// A constructor that calls another can do nothing that the other cannot with any arguments.
	wraps := func(e Entry) bool {
		return slices.ContainsFunc(entries, func(inner Entry) bool { return slices.Contains(p.callers[inner.Func], e.Func) })
	}
	switch innermost := slices.DeleteFunc(slices.Clone(entries), wraps); {
	case len(innermost) > 0:
		return innermost
	case len(entries) > 0:
		return entries
	case isExported(named) && !p.IsMain && !slices.ContainsFunc(hidden, func(e Entry) bool { return e.Func != nil && setsUp(e.Func, named) }):
		return []Entry{{Zero: p.PointerTo(named)}}
	}
	// A value that is part of another is made with that.
	var wholes []*datatype.Type
	for _, f := range p.Funcs {
		for instr := range f.Instrs {
			if instr.Op == core.OpFieldAddr && instr.Result.Type.Elem == named && !slices.Contains(wholes, instr.Args[0].Type) {
				wholes = append(wholes, instr.Args[0].Type)
				hidden = append(hidden, p.Owners(instr.Args[0].Type)...)
			}
		}
	}
	return hidden
}

// setsUp reports whether a function that makes a struct returns it, or gives it a channel. Its zero value is then of no use.
func setsUp(f *core.Func, named *datatype.Type) bool {
	for instr := range f.Instrs {
		if instr.Op == core.OpMakeChan {
			return true
		}
	}
	return returns(f, named)
}

func results(f *core.Func) []*datatype.Type {
	switch {
	case f == nil || f.Result == nil:
		return nil
	case !f.Result.Tuple:
		return []*datatype.Type{f.Result}
	}
	var types []*datatype.Type
	for _, field := range f.Result.Fields {
		types = append(types, field.Type)
	}
	return types
}

func returns(f *core.Func, named *datatype.Type) bool {
	return slices.ContainsFunc(results(f), func(typ *datatype.Type) bool {
		return typ.Symbol == named.Symbol || typ.Kind == datatype.Pointer && typ.Elem.Symbol == named.Symbol
	})
}

func makes(f *core.Func, named *datatype.Type) bool {
	for instr := range f.Instrs {
		if instr.Op == core.OpAlloc && instr.OnHeap && instr.Result.Type.Elem.Symbol == named.Symbol {
			return true
		}
	}
	return false
}

// Root returns the function that runs an entry, under the eye of its client. It has no parameters.
func (p *Package) Root(e Entry) *core.Func {
	b := newBuilder(nil)
	c := client{Package: p}
	if p.StartsFresh(e) {
		b.call(p.Init.Value(), nil)
	} else {
		p.fillTables(b)
	}
	switch {
	case p.isMain(e.Func):
		b.call(e.Func.Value(), nil)
		if !e.Lingers {
			b.block.End(core.Instr{Op: core.OpExit})
			b.block = nil
		}
	case e.Func != nil:
		c.runFunc(b, e.Func)
	case e.Zero != nil:
		c.serve(b, p.objectOf(e.Zero, nil), b.emit(core.Instr{Op: core.OpAlloc, Name: "the " + e.Zero.Elem.Name}, e.Zero))
	default:
		c.serve(b, p.packageObject(), nil)
	}
	return b.finish()
}
