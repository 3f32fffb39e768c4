package code

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// An instance identifies a routine.
type instance struct {
	f       *core.Func
	context *Step
}

// reach finds the routines and their classes together. A call through a value can reach
// each function in that value's class, and binding it to one more merges more classes.
func (p *Program) reach(root *core.Func) {
	p.Root = p.routine(root, nil)
	var calls []*Step
	for done, grown := 0, true; grown; {
		for ; done < len(p.Routines); done++ {
			for _, s := range p.Routines[done].Steps {
				p.flow(s)
				if s.isCall() {
					calls = append(calls, s)
				}
			}
		}
		grown = false
		for _, call := range calls {
			grown = p.resolve(call) || grown
		}
		grown = grown || done < len(p.Routines)
		// Callbacks cost most to find, so they come last.
		if !grown {
			for _, call := range calls {
				grown = call.Outside != nil && p.findCallbacks(call) || grown
			}
		}
	}
	p.classes.constants = new(Class)
	p.markWithCallers(func(r *Routine) *bool { return &r.Communicates }, (*Step).communicates)
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			p.findPlaces(s)
		}
	}
}

func (s *Step) isCall() bool {
	switch s.Op {
	case core.OpCall, core.OpInvoke, core.OpGo, core.OpDefer, core.OpDeferIn, core.OpPar:
		return true
	}
	return false
}

// routine returns the routine that runs f when a step mentions it.
func (p *Program) routine(f *core.Func, from *Step) *Routine {
	key := instance{f: f}
	if f.Source == core.Model || f.Source == core.External {
		key.context = from
		for outer := from; outer != nil; outer = outer.Routine.context {
			if outer.Routine.Func == f {
				return outer.Routine // a recursion
			}
		}
	}
	if r := p.instances[key]; r != nil {
		return r
	}
	r := &Routine{Func: f, Number: len(p.Routines), program: p, context: key.context, result: new(Class)}
	p.instances[key] = r
	p.Routines = append(p.Routines, r)
	r.Opaque = !p.follows(f)
	if r.Opaque {
		return r
	}
	r.classes = make([]*Class, f.Registers)
	r.shape = shapeOf(f)
	for _, b := range f.Blocks {
		first := len(r.Steps)
		for _, instr := range b.Instrs {
			s := &Step{Instr: instr, Routine: r, block: b, InOpenLoop: r.shape.open[b.Index], CountsRounds: r.shape.tests[instr.Result]}
			r.Steps = append(r.Steps, s)
		}
		r.blocks = append(r.blocks, slices.Clip(r.Steps[first:]))
	}
	return r
}

// follows reports whether f's source is run, and if so makes sure that it has its blocks.
func (p *Program) follows(f *core.Func) bool {
	if f.Source == core.Library && !p.Whole && !p.Followed[f.Symbol.Package] && !f.IsInstance && !isContainer(f) && !p.makesError(f) {
		return false
	}
	if f.InitialisesImport {
		return false
	}
	if p.Define != nil {
		p.Define(f)
	}
	return f.Blocks[0].Instrs[0].Op != core.OpExternal
}

// isContainer reports whether f belongs to a list or a heap of the standard library, which only keeps the program's own data.
func isContainer(f *core.Func) bool { return strings.HasPrefix(f.Symbol.Package, "container/") }

// classOf returns the class of what a value refers to.
func (r *Routine) classOf(v *core.Value) *Class {
	switch v.Kind {
	case core.Register:
		if r.classes[v.Index] == nil {
			r.classes[v.Index] = new(Class)
		}
		return r.classes[v.Index].find()
	case core.Global, core.Stable:
		return r.program.GlobalClass(r.program.globalNumber(v))
	}
	if constants := r.program.classes.constants; constants != nil {
		return constants
	}
	return new(Class)
}

func (p *Program) globalNumber(v *core.Value) int {
	n, known := p.globals[v]
	if !known {
		n = len(p.Globals)
		p.globals[v] = n
		p.Globals = append(p.Globals, v)
		p.classes.global = append(p.classes.global, new(Class))
	}
	return n
}

// assign records that a value flows into a class, or out of it.
func (p *Program) assign(s *Step, v *core.Value, class *Class) {
	switch {
	case v == nil || !refers(v.Type):
	case v.Kind == core.Function:
		p.addRoutine(class, p.routine(v.Func, s))
	default:
		unify(s.Routine.classOf(v), class)
	}
}

// addRoutine makes r one of the functions in a class.
func (p *Program) addRoutine(class *Class, r *Routine) {
	class = class.find()
	class.routines = withNew(class.routines, r)
	if r.Opaque {
		return
	}
	unify(class.part(resultPart), r.result)
	for i, param := range r.Func.Params {
		if refers(param.Type) {
			unify(class.part(firstParam+i), r.classOf(param))
		}
	}
}

func addType(class *Class, typ *datatype.Type) {
	if typ.Kind != datatype.Interface {
		class.types = withNew(class.types, typ)
	}
}

// flow merges the classes between which a step moves a value.
func (p *Program) flow(s *Step) {
	args, result := s.Args, s.Result
	into := func(class *Class, values ...*core.Value) {
		for _, v := range values {
			p.assign(s, v, class)
		}
	}
	switch s.Op {
	case core.OpPhi, core.OpIndex, core.OpReslice, core.OpElementAddr, core.OpRange:
		into(s.ResultClass(), args...)
	case core.OpBinary:
		// An unknown value that turns out to equal another has its type from then on.
		if args[0].Type.Kind == datatype.Interface && args[0].Type.Name != "error" {
			into(s.ClassOf(0), args[1])
		}
	case core.OpConvert:
		if result != nil {
			into(s.ResultClass(), args...)
			p.unifyFields(args[0].Type, result.Type)
		}
	case core.OpStruct:
		for i, arg := range args {
			into(p.componentOf(s.ResultClass(), result.Type, i), arg)
		}
	case core.OpField:
		into(p.componentOf(s.ClassOf(0), args[0].Type, s.Index), result)
	case core.OpFieldAddr:
		into(p.Field(args[0].Type.Elem, s.Index), result)
	case core.OpBox:
		addType(s.ResultClass(), args[0].Type)
		into(p.boxedAs(s.ResultClass(), args[0].Type), args[0])
	case core.OpTest:
		addType(s.ClassOf(0), s.Type)
	case core.OpUnbox, core.OpExpect:
		addType(s.ClassOf(0), result.Type)
		into(p.boxedAs(s.ClassOf(0), result.Type), result)
	case core.OpClosure:
		p.flowIntoClosure(s)
	case core.OpLoad, core.OpRecv:
		into(s.ClassOf(0).Content(), result)
	case core.OpStore, core.OpSend:
		into(s.ClassOf(0).Content(), args[1])
	case core.OpAtomic:
		into(s.ClassOf(0).Content(), append([]*core.Value{result}, args[1:]...)...)
	case core.OpRecvOK:
		unify(s.ClassOf(0).Content(), s.ResultClass().part(0))
	case core.OpSelect:
		p.flowThroughSelect(s)
	case core.OpLookup:
		into(s.ClassOf(0).part(keyPart), args[1])
		if s.CommaOK {
			unify(s.ClassOf(0).Content(), s.ResultClass().part(0))
		} else {
			into(s.ClassOf(0).Content(), result)
		}
	case core.OpMapUpdate:
		into(s.ClassOf(0).part(keyPart), args[1])
		into(s.ClassOf(0).Content(), args[2])
	case core.OpNext:
		unify(s.ClassOf(0).part(keyPart), s.ResultClass().part(1))
		unify(s.ClassOf(0).Content(), s.ResultClass().part(2))
	case core.OpBuiltin:
		if s.Name == "append" || s.Name == "copy" {
			into(s.ClassOf(0), result, args[1])
		}
	case core.OpMakeChan, core.OpOpen:
		s.ResultClass().made = true
	case core.OpReturn:
		into(s.Routine.result, args...)
	case core.OpPanic:
		into(p.classes.panics, args...)
	case core.OpRecover:
		p.Recovers = true
		into(p.classes.panics, result)
	case core.OpExit:
		p.Exits = true
	case core.OpTryLock:
		p.TriesLocks = true
	}
	for _, arg := range args {
		if arg.Kind == core.Function {
			p.routine(arg.Func, s)
		}
	}
}

// componentOf returns the class of what a field of a struct or a tuple refers to.
func (p *Program) componentOf(whole *Class, typ *datatype.Type, i int) *Class {
	if typ.Tuple {
		return whole.part(i)
	}
	return p.Field(typ, i).Content()
}

// boxedAs returns the class of a value of a type that is put into an interface value, or taken out.
func (p *Program) boxedAs(iface *Class, typ *datatype.Type) *Class {
	if typ.Kind == datatype.Interface {
		return iface
	}
	return p.Boxed(typ)
}

func (p *Program) flowIntoClosure(s *Step) {
	r := p.routine(s.Func, s)
	s.Callees = []*Routine{r}
	p.addRoutine(s.ResultClass(), r)
	for i, arg := range s.Args {
		if !r.Opaque {
			p.assign(s, arg, r.classOf(r.Captured[i]))
		}
	}
}

// FirstReceived is the part of a select's result that holds what its first receive gives.
const FirstReceived = 2

func (p *Program) flowThroughSelect(s *Step) {
	received := FirstReceived
	for _, c := range s.Cases {
		content := s.ClassOf(c.Channel).Content()
		if c.Sends {
			p.assign(s, s.Args[c.Value], content)
		} else {
			unify(content, s.ResultClass().part(received))
			received++
		}
	}
}

// resolve binds a call to the callees that are known by now, and reports whether there are new ones.
func (p *Program) resolve(s *Step) bool {
	known := len(s.Callees)
	callee := s.Args[s.Callee()]
	switch {
	case s.Op == core.OpPar:
		for i := range s.Args {
			for _, r := range s.ClassOf(i).routines {
				s.Callees = withNew(s.Callees, r)
			}
		}
		return len(s.Callees) > known
	case s.Op == core.OpInvoke:
		p.resolveMethods(s)
	case callee.Kind == core.Function:
		p.bind(s, p.routine(callee.Func, s))
	default:
		for _, r := range slices.Clone(s.ClassOf(s.Callee()).routines) {
			p.bind(s, r)
		}
	}
	isFollowed := callee.Kind == core.Function && s.Op != core.OpInvoke && !s.Callees[0].Opaque
	if !isFollowed && !p.Whole && s.Outside == nil {
		s.Outside = &Outside{Writable: map[*Class]bool{}, Closes: s.calledMethod() == "Close"}
		if s.Outside.Closes {
			p.closables[s.Args[s.FirstArgument()].Type] = true
		}
	}
	return len(s.Callees) > known
}

func (p *Program) resolveMethods(s *Step) {
	if s.methods == nil {
		s.methods = map[*datatype.Type]*Routine{}
	}
	iface := s.Args[0].Type
	if iface.StandIn != nil {
		addType(s.ClassOf(0), iface.StandIn)
	}
	for _, typ := range slices.Clone(s.ClassOf(0).types) {
		if _, tried := s.methods[typ]; tried {
			continue
		}
		s.methods[typ] = p.method(s, iface, typ, s.Name)
		if r := s.methods[typ]; r != nil {
			p.bind(s, r)
		}
	}
}

// method returns a method of a type that is inside an interface value, or nil if it cannot be there.
func (p *Program) method(s *Step, iface, typ *datatype.Type, name string) *Routine {
	if !iface.Includes(typ) {
		return nil
	}
	f := p.Method(typ, name)
	if f == nil {
		return nil
	}
	r := p.routine(f, s)
	if !r.Opaque && refers(typ) {
		unify(p.Boxed(typ), r.classOf(f.Params[0]))
	}
	return r
}

// FirstArgument returns the index of the argument of a call that is the callee's first parameter.
func (s *Step) FirstArgument() int {
	if s.Op == core.OpInvoke {
		return 0
	}
	return s.Callee() + 1
}

func (p *Program) bind(s *Step, r *Routine) {
	args := s.Args[s.FirstArgument():]
	if slices.Contains(s.Callees, r) || len(args) != len(r.Func.Params) {
		return
	}
	s.Callees = append(s.Callees, r)
	if r.Opaque {
		return
	}
	for i, arg := range args {
		if i > 0 || s.Op != core.OpInvoke {
			p.assign(s, arg, r.classOf(r.Func.Params[i]))
		}
	}
	p.assign(s, s.Result, r.result)
}

// markWithCallers sets a flag of each routine that has some kind of step, and of those that call, start or defer it.
func (p *Program) markWithCallers(flag func(*Routine) *bool, has func(*Step) bool) {
	callers := map[*Routine][]*Routine{}
	var todo []*Routine
	for _, r := range p.Routines {
		for callee := range r.callees {
			callers[callee] = append(callers[callee], r)
		}
		if slices.ContainsFunc(r.Steps, has) {
			todo = append(todo, r)
		}
	}
	for ; len(todo) > 0; todo = todo[1:] {
		if marked := flag(todo[0]); !*marked {
			*marked = true
			todo = append(todo, callers[todo[0]]...)
		}
	}
}

// callees ranges over the routines that r may call, start or defer.
func (r *Routine) callees(yield func(*Routine) bool) {
	for _, s := range r.Steps {
		for _, callee := range s.Callees {
			if s.Op != core.OpClosure && !yield(callee) {
				return
			}
		}
	}
}

func (s *Step) communicates() bool {
	switch s.Op {
	case core.OpGo, core.OpMakeChan, core.OpSend, core.OpRecv, core.OpRecvOK, core.OpClose, core.OpSelect, core.OpPark,
		core.OpGroupAdd, core.OpGroupWait, core.OpLock, core.OpTryLock, core.OpUnlock, core.OpGoexit:
		return true
	case core.OpPrimitive:
		return slices.Contains([]string{"Shut", "Arm", "Disarm", "Excuse", "Signal", "Reserve", "Assume", "Note", "Serves"}, s.Name)
	}
	return false
}

func (s *Step) synchronises() bool { return s.Op == core.OpAtomic || s.isMemoryPoint() }

// isMemoryPoint reports whether s is the point before a model's read or write.
func (s *Step) isMemoryPoint() bool {
	return s.Op == core.OpPrimitive && (s.Name == "Read" || s.Name == "Write")
}

// findPlaces records the memory that a step reads or writes.
func (p *Program) findPlaces(s *Step) {
	switch s.Op {
	case core.OpLoad, core.OpStore:
		s.Places, s.Writes = p.places(s.Args[0].Type.Elem, s.ClassOf(0)), s.Op == core.OpStore
	case core.OpAtomic, core.OpPrimitive:
		if s.synchronises() {
			s.Places, s.Writes = []*Class{s.ClassOf(0)}, !strings.HasPrefix(s.Name, "Load") && s.Name != "Read"
		}
	case core.OpLookup, core.OpMapUpdate, core.OpRange, core.OpNext, core.OpLen:
		if s.Op == core.OpNext || s.Args[0].Type.Kind == datatype.Map {
			s.Places, s.Writes = []*Class{s.ClassOf(0)}, s.Op == core.OpMapUpdate
		}
	case core.OpBuiltin:
		if slices.Contains([]string{"append", "copy", "clear", "delete"}, s.Name) {
			s.Places, s.Writes = []*Class{s.ClassOf(0)}, true
			if typ := s.Args[0].Type; typ.Kind == datatype.Slice {
				s.Places = p.places(typ.Elem, s.ClassOf(0))
			}
			if s.Name == "append" && s.Result != nil {
				s.Places = p.places(s.Result.Type.Elem, s.ResultClass()) // the first argument may be nil
			}
		}
	}
}
