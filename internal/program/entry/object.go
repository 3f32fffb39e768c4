package entry

import (
	"slices"
	"strings"
	"unicode"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/golang"
	"mercurius/internal/search/code"
)

// An object is what a client may do with the values of one type, as the code shows it.
type object struct {
	typ      *datatype.Type // nil for the package
	setters  []*method      // that only write its fields, with no synchronisation, and so must come before it is shared
	starters []*method
	closers  []*method
	others   []*method

	hasRules bool // some method has a client directive
}

func (o *object) hasMethods() bool { return len(o.starters)+len(o.closers)+len(o.others) > 0 }

// madeBy returns what is left for a client to do with an object that a constructor may already have started.
func (o *object) madeBy(constructor *code.Routine) *object {
	startsIt := func(s *code.Step) bool {
		return slices.ContainsFunc(o.starters, func(m *method) bool { return isCallOf(s, m.Func) })
	}
	if len(o.starters) == 0 || !slices.ContainsFunc(stepsOf(constructor), startsIt) {
		return o
	}
	started := *o
	started.starters = nil
	return &started
}

// A method is an exported method, or a function that takes the object.
type method struct {
	*core.Func
	routine *code.Routine
	rule    golang.Rule

	asks       bool    // it tests whether the object is closed, so it may overlap with closing
	exclusive  bool    // it writes the object with no synchronisation
	background bool    // a starter that runs until the object is closed
	second     *method // that the client calls after it, as Release after Acquire
}

// pairs lists the names of methods that are evidently used together. The rest of their names must agree.
var pairs = [][2]string{
	{"Acquire", "Release"}, {"TryAcquire", "Release"}, {"Lock", "Unlock"}, {"TryLock", "Unlock"}, {"RLock", "RUnlock"}, {"TryRLock", "RUnlock"},
	{"Add", "Done"}, {"Begin", "End"}, {"Start", "End"}, {"Enter", "Leave"}, {"Enter", "Exit"},
	{"Take", "Return"}, {"Borrow", "Return"}, {"Ref", "Unref"},
	{"Subscribe", "Unsubscribe"}, {"Register", "Unregister"}, {"Register", "Deregister"}, {"Watch", "Unwatch"}, {"Pause", "Resume"},
}

var (
	closingVerbs = []string{"Close", "Stop", "Shutdown"}

	// endingVerbs name a closing method only if that takes no argument, and is not the second of a pair.
	endingVerbs = []string{"Release", "Destroy", "Dispose", "Terminate", "Disconnect", "Unsubscribe", "Quit"}
)

// hasVerb reports whether a name starts with one of some words.
func hasVerb(name string, verbs ...string) bool {
	return slices.ContainsFunc(verbs, func(verb string) bool {
		rest, has := strings.CutPrefix(name, verb)
		return has && (rest == "" || unicode.IsUpper(rune(rest[0])))
	})
}

// objectOf reads what a client may do with a type, whose values a constructor makes. That may be nil.
func (p *Package) objectOf(typ *datatype.Type, constructor *core.Func) *object {
	if o := p.objects[typ]; o != nil {
		return o
	}
	funcs := slices.DeleteFunc(p.Methods(typ), func(f *core.Func) bool { return f.Symbol.Package == "sync" })
	for _, f := range p.Funcs {
		if p.IsPublic(f) && f.Symbol.Receiver == "" && objectParam(f, typ) >= 0 {
			funcs = append(funcs, f)
		}
	}
	p.objects[typ] = p.classify(typ, constructor, funcs)
	return p.objects[typ]
}

// objectParam returns the index of the first parameter of a type, or -1.
func objectParam(f *core.Func, typ *datatype.Type) int {
	return slices.IndexFunc(f.Params, func(v *core.Value) bool { return v.Type == typ })
}

// packageObject treats the exported functions that lead to the package's channels and wait groups as the methods of one object.
func (p *Package) packageObject() *object {
	mentions := func(wanted func(*core.Value) bool) []*core.Func {
		return slices.DeleteFunc(slices.Clone(p.Funcs), func(f *core.Func) bool { return !slices.ContainsFunc(ownGlobals(f), wanted) })
	}
	todo := mentions(func(v *core.Value) bool {
		return mayCommunicate(v.Type.Elem) && !v.IsTable && v.Type.Elem.Name != "error"
	})
	// Their settings matter too.
	var settings []*core.Value
	for _, f := range todo {
		settings = append(settings, ownGlobals(f)...)
	}
	todo = append(todo, mentions(func(v *core.Value) bool { return v.Kind == core.Global && slices.Contains(settings, v) })...)
	users := map[*core.Func]bool{}
	for ; len(todo) > 0; todo = todo[1:] {
		if !users[todo[0]] {
			users[todo[0]] = true
			todo = append(todo, p.callers[todo[0]]...)
		}
	}
	unused := func(f *core.Func) bool { return !users[f] || !p.IsPublic(f) }
	return p.classify(nil, p.Init, slices.DeleteFunc(slices.Clone(p.Funcs), unused))
}

// ownGlobals returns the variables of the package that a function mentions. Those of the initialiser do not count.
func ownGlobals(f *core.Func) (globals []*core.Value) {
	for instr := range f.Instrs {
		for _, v := range instr.Args {
			if (v.Kind == core.Global || v.Kind == core.Stable) && !v.Imported && !isInit(f) {
				globals = append(globals, v)
			}
		}
	}
	return globals
}

// probe analyses a call of each function, and returns their routines.
func (p *Package) probe(funcs []*core.Func) []*code.Routine {
	b := newBuilder(nil)
	p.fillTables(b)
	for _, f := range funcs {
		var args []*core.Value
		for _, param := range f.Params {
			args = append(args, b.unknown(param.Name, param.Type))
		}
		b.emit(core.Instr{Op: core.OpCall}, nil, append([]*core.Value{f.Value()}, args...)...)
	}
	analysis := code.Analyse(p.Program, b.finish(), code.Config{})
	var routines []*code.Routine
	for _, s := range analysis.Root.Steps {
		if s.Op == core.OpCall {
			routines = append(routines, s.Callees[0])
		}
	}
	return routines
}

func (p *Package) classify(typ *datatype.Type, constructor *core.Func, funcs []*core.Func) *object {
	probed := slices.Clone(funcs)
	if constructor != nil {
		probed = append(probed, constructor)
	}
	routines := p.probe(probed)
	o := &object{typ: typ}
	p.classified = append(p.classified, o)
	var methods []*method
	for i, f := range funcs {
		m := &method{Func: f, routine: routines[i]}
		if rule, has := p.Rules[f.Symbol]; has && !p.AnyClient {
			m.rule, o.hasRules = rule, true
		}
		if m.matters(typ) && !m.rule.Has(golang.RuleNever) && (p.AnyClient || !p.isOwnBusiness(m)) {
			methods = append(methods, m)
		}
	}
	if p.AnyClient {
		for _, m := range methods {
			m.asks = true
		}
		o.others = methods
		return o
	}
	methods = pairUp(methods)
	o.sort(methods)
	closing := closingOf(o.closers)
	for _, m := range methods {
		closes := slices.Contains(o.closers, m)
		asks := m.rule.Has(golang.RuleAnyTime) || closing.isAskedBy(m.routine, closes) || closes && usesOnce(m.routine)
		m.asks = asks && !m.rule.Has(golang.RuleBeforeClose, golang.RuleCloseOnce)
		m.exclusive = m.rule.Has(golang.RuleSerial) || typ != nil && writesUnsynchronised(m.routine, typ)
	}
	return o
}

// sort gives each method its place in an object's life.
func (o *object) sort(methods []*method) {
	closers := slices.DeleteFunc(slices.Clone(methods), func(m *method) bool { return m.starts() || !m.closes() })
	for _, m := range methods {
		switch {
		case m.starts():
			m.background = waitsInLoop(m.routine)
			o.starters = append(o.starters, m)
		case m.closes() || slices.ContainsFunc(closers, m.alwaysCalls):
			o.closers = append(o.closers, m)
		case o.typ != nil && m.second == nil && len(m.rule.Words) == 0 && onlySets(m.routine) && writesUnsynchronised(m.routine, o.typ):
			o.setters = append(o.setters, m)
		default:
			o.others = append(o.others, m)
		}
	}
}

// isOwnBusiness reports whether a method comes from an embedded type of another package, and this one defers it,
// as a goroutine does to say that it has ended.
func (p *Package) isOwnBusiness(m *method) bool {
	if m.Symbol.Package == p.Path || hasVerb(m.Symbol.Name, closingVerbs...) {
		return false
	}
	for _, f := range p.Funcs {
		for instr := range f.Instrs {
			if instr.Op == core.OpDefer && instr.Args[0].Func != nil && instr.Args[0].Func.Symbol == m.Symbol {
				return true
			}
		}
	}
	return false
}

// matters reports whether a call of a method of some type can bear on communication.
func (m *method) matters(of *datatype.Type) bool {
	if m.routine.Opaque {
		return false
	}
	givesMore := func(typ *datatype.Type) bool { return typ != of && typ.Contains(isWaitedOn, true) }
	return m.routine.Communicates || len(m.rule.Words) > 0 || hasVerb(m.Symbol.Name, closingVerbs...) || len(writes(m.routine)) > 0 ||
		slices.ContainsFunc(results(m.Func), givesMore) || m.routine.ReturnsCommunication() || handsOut(m.routine)
}

// pairUp gives each method that opens a pair its second, and returns the methods without those.
func pairUp(methods []*method) []*method {
	seconds := map[*method]bool{}
	for _, first := range methods {
		for _, pair := range pairs {
			if !hasVerb(first.Symbol.Name, pair[0]) {
				continue
			}
			// AcquireN goes with ReleaseN, or else with Release.
			for _, name := range []string{pair[1], pair[1] + strings.TrimPrefix(first.Symbol.Name, pair[0])} {
				if i := slices.IndexFunc(methods, func(m *method) bool { return m.Symbol.Name == name }); i >= 0 {
					first.second = methods[i]
				}
			}
		}
		// A Done that gives a channel is for waiting, and undoes nothing.
		if first.second != nil && first.second.Symbol.Name == "Done" && first.second.Result != nil {
			first.second = nil
		}
		if i := slices.IndexFunc(methods, func(m *method) bool { return m.rule.After == first.Symbol.Name }); i >= 0 {
			first.second = methods[i]
		}
		seconds[first.second] = true
	}
	return slices.DeleteFunc(slices.Clone(methods), func(m *method) bool { return seconds[m] })
}

// starts reports whether m is the method that sets an object going.
func (m *method) starts() bool {
	takesTask := slices.ContainsFunc(m.Params, func(v *core.Value) bool { return v.Type.Kind == datatype.Func })
	switch name := m.Symbol.Name; {
	case m.rule.Has(golang.RuleStart, golang.RuleClose, golang.RuleCloseOnce):
		return m.rule.Has(golang.RuleStart)
	case name == "Start":
		return !takesTask || launches(m.routine) && waitsInLoop(m.routine)
	case slices.Contains([]string{"Run", "Serve", "ListenAndServe", "Loop"}, name):
		return (!takesTask || strings.HasSuffix(name, "Serve")) && waitsInLoop(m.routine)
	case slices.Contains([]string{"Init", "Open", "Connect"}, name):
		givesObject := func(typ *datatype.Type) bool { return typ.Name != "error" && mayCommunicate(typ) }
		return launches(m.routine) && !slices.ContainsFunc(results(m.Func), givesObject)
	}
	return launchesForGood(m.routine)
}

// closes reports whether m ends an object's life: by its name, or because it closes one of the object's channels for good.
func (m *method) closes() bool {
	if m.rule.Has(golang.RuleClose, golang.RuleCloseOnce) {
		return true
	}
	isNamedSo := hasVerb(m.Symbol.Name, closingVerbs...) || len(m.Params) == 1 && hasVerb(m.Symbol.Name, endingVerbs...)
	return isNamedSo && !slices.ContainsFunc(results(m.Func), isWaitedOn) || closesField(m.routine)
}

// alwaysCalls reports whether m calls another method before it first branches, or defers it.
func (m *method) alwaysCalls(other *method) bool {
	for _, instr := range m.Blocks[0].Instrs {
		if (instr.Op == core.OpCall || instr.Op == core.OpDefer) && instr.Args[0].Func != nil && instr.Args[0].Func.Symbol == other.Symbol {
			return true
		}
	}
	return false
}
