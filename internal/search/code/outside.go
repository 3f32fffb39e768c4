package code

import (
	"go/token"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// Code that is not followed can do what Go lets another package do with its arguments:
// follow pointers, use exported fields, call functions, and call the methods of an interface.

// A typedClass stands for the values of one type that refer to one class.
type typedClass struct {
	typ   *datatype.Type
	class *Class
}

// inner ranges over what the values of v hold or refer to. With each it gives the
// cells in which that lies, or nil if it is not in memory.
func (p *Program) inner(v typedClass, hiddenToo bool, visit func(next typedClass, cells *Class)) {
	typ, class := v.typ, v.class.find()
	yield := func(next typedClass, cells *Class) {
		if !refers(next.typ) {
			next.class = p.classes.panics // any class will do, since it has none
		}
		visit(next, cells)
	}
	switch {
	case typ.Content != nil:
		yield(typedClass{typ.Content, class}, nil)
	case typ.IsArray():
		yield(typedClass{typ.Elem, class}, nil)
	case typ.Tuple:
		for i, f := range typ.Fields {
			yield(typedClass{f.Type, class.part(i)}, nil)
		}
	case IsRecord(typ):
		for i, f := range typ.Fields {
			if hiddenToo || f.Embedded || token.IsExported(f.Name) {
				yield(typedClass{f.Type, p.Field(typ, i).Content()}, p.Field(typ, i))
			}
		}
	case typ.Kind == datatype.Pointer || typ.Kind == datatype.Slice:
		yield(typedClass{typ.Elem, class.Content()}, class)
	case typ.Kind == datatype.Map:
		yield(typedClass{typ.Key, class.part(keyPart)}, class)
		yield(typedClass{typ.Elem, class.Content()}, class)
	case typ.Kind == datatype.Interface:
		for _, t := range class.types {
			if typ.Includes(t) && !IsContext(t) {
				yield(typedClass{t, p.Boxed(t)}, nil)
			} else if typ.Includes(t) && t.Kind == datatype.Pointer && t.Elem.FieldIndex(ContextValue) >= 0 {
				cells := p.Field(t.Elem, t.Elem.FieldIndex(ContextValue))
				yield(typedClass{datatype.AnyType, cells.Content()}, nil)
			}
		}
	case typ.Kind == datatype.Func && hiddenToo:
		for _, r := range class.routines {
			for _, captured := range r.Captured {
				if !r.Opaque || r.IsSummary {
					yield(typedClass{captured.Type, r.classOf(captured)}, nil)
				}
			}
		}
	}
}

// ContextValue is the field in which the model of a context keeps a value, which whoever is handed it can get.
const ContextValue = "value"

// IsContext reports whether a type is one of the models of a context. Whoever is handed
// one can only wait for it, which changes nothing for anyone else.
func IsContext(typ *datatype.Type) bool {
	if typ.Kind == datatype.Pointer {
		typ = typ.Elem
	}
	return typ.Symbol.Package == "context" && typ.IsModel
}

// explore visits all that some values lead to, each once, until visit returns true.
func (p *Program) explore(todo []typedClass, hiddenToo bool, visit func(v typedClass, cells *Class) bool) bool {
	seen := map[typedClass]bool{}
	found := slices.ContainsFunc(todo, func(v typedClass) bool { return visit(v, nil) })
	for ; len(todo) > 0 && !found; todo = todo[1:] {
		p.inner(todo[0], hiddenToo, func(next typedClass, cells *Class) {
			found = found || visit(next, cells)
			if !seen[next] {
				seen[next] = true
				todo = append(todo, next)
			}
		})
	}
	return found
}

// Handed returns the indexes of the arguments that a call hands to code that is not followed.
func (s *Step) Handed() (first, end int) {
	first, end = s.FirstArgument(), len(s.Args)
	if callee := s.Args[s.Callee()]; callee.Kind == core.Function && callee.Func.Variadic && callee.Func.Prints() {
		if !strings.Contains(strings.ToLower(callee.Func.Symbol.Name), "scan") {
			end-- // what is printed is only read
		}
	}
	return first, end
}

// values returns some of a call's arguments. It leaves out the receiver of an invocation, since that only goes outside if it came from there.
func (s *Step) values(first, end int) (values []typedClass) {
	for i := max(first, 1); i < end; i++ {
		class := s.ClassOf(i)
		if p := s.Routine.program; s.Args[i].Kind == core.Function {
			class = &Class{routines: []*Routine{p.routine(s.Args[i].Func, s)}}
		}
		values = append(values, typedClass{s.Args[i].Type, class})
	}
	return values
}

// assertedMethods are those that the standard library looks for in any value that it is given.
var assertedMethods = []string{
	"String", "GoString", "Error", "Format", "LogValue", "WriteTo", "ReadFrom", "WriteString", "Scan", "Value", "Set",
	"MarshalJSON", "MarshalText", "MarshalBinary", "MarshalXML", "MarshalYAML", "GobEncode",
	"UnmarshalJSON", "UnmarshalText", "UnmarshalBinary", "UnmarshalXML", "UnmarshalYAML", "GobDecode",
}

// printedMethods are those that printing a value can call.
var printedMethods = assertedMethods[:5]

// findCallbacks records what a call may hand out to be called, and reports whether there is anything new.
func (p *Program) findCallbacks(s *Step) bool {
	out := s.Outside
	known := len(out.Callbacks) + len(out.Asserted)
	first, end := s.Handed()
	p.explore(s.values(first, end), false, func(v typedClass, _ *Class) bool {
		if v.typ.Kind == datatype.Func {
			for _, r := range v.class.find().routines {
				out.Callbacks = withNew(out.Callbacks, r)
			}
		}
		if v.typ.Kind == datatype.Interface && v.typ.StandIn == nil {
			out.Callbacks = p.withMethods(out.Callbacks, s, v, p.MethodNames(v.typ))
		}
		return false
	})
	if callee := s.Args[s.Callee()]; callee.Kind == core.Function && s.Op != core.OpInvoke {
		p.findAsserted(s, s.values(first, end), assertedMethods)
		p.findAsserted(s, s.values(end, len(s.Args)), printedMethods)
	}
	return len(out.Callbacks)+len(out.Asserted) > known
}

// findAsserted looks into the interface values that are arguments, or in a list of them.
func (p *Program) findAsserted(s *Step, values []typedClass, names []string) {
	for _, v := range values {
		if v.typ.Kind == datatype.Slice {
			v = typedClass{v.typ.Elem, v.class.Content()}
		}
		if v.typ.Kind == datatype.Interface && v.typ.StandIn == nil {
			s.Outside.Asserted = p.withMethods(s.Outside.Asserted, s, v, names)
		}
	}
}

// withMethods adds to a list some methods of the types that an interface value may have.
func (p *Program) withMethods(list []*Routine, s *Step, v typedClass, names []string) []*Routine {
	for _, typ := range slices.Clone(v.class.find().types) {
		for _, name := range names {
			if r := p.method(s, v.typ, typ, name); r != nil {
				list = withNew(list, r)
			}
		}
	}
	return list
}

// calledMethod returns the name of the method that a step calls, or "".
func (s *Step) calledMethod() string {
	if s.Op == core.OpInvoke {
		return s.Name
	}
	if callee := s.Args[s.Callee()]; callee.Kind == core.Function && callee.Func.Symbol.Receiver != "" {
		return callee.Func.Symbol.Name
	}
	return ""
}

// CallsMethod reports whether a call's first argument is a receiver.
func (s *Step) CallsMethod() bool { return s.calledMethod() != "" }

// findWritable records the memory that each call can change if it is not followed.
// What it is handed comes first, since its callbacks may make such calls too.
func (p *Program) findWritable() {
	var calls []*Step
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			if s.Outside != nil {
				calls = append(calls, s)
			}
		}
	}
	for _, s := range calls {
		p.explore(s.values(s.Handed()), false, func(v typedClass, cells *Class) bool {
			if cells != nil {
				s.Outside.addWritable(cells)
			}
			return false
		})
	}
	for _, s := range calls {
		for _, r := range slices.Concat(s.Outside.Callbacks, s.Outside.Asserted) {
			s.Outside.addWritable(r.written()...)
			s.Outside.RunsOwnCode = s.Outside.RunsOwnCode || len(r.written()) > 0
		}
	}
}

// repeats reports whether a call that gives no error comes after another with the same callee and arguments.
// Code that is not followed may answer differently, but it is more likely a pure function or a getter.
func (s *Step) repeats() bool {
	if s.Result == nil || s.ReturnsError() || len(s.Args) <= s.FirstArgument() {
		return false
	}
	for instr := range s.Routine.Instrs {
		if instr == s.Instr {
			break
		}
		if instr.Op == s.Op && instr.Name == s.Name && slices.EqualFunc(instr.Args, s.Args, s.Routine.readAlike) {
			return true
		}
	}
	return false
}

// readAlike reports whether two values have the same expression in the source.
func (r *Routine) readAlike(a, b *core.Value) bool {
	if a.Kind == core.Constant && b.Kind == core.Constant {
		return r.program.Constant(a) == r.program.Constant(b)
	}
	return a == b || a.Type == b.Type && r.nameOf(a) != "" && r.nameOf(a) == r.nameOf(b)
}

// written returns the memory that r or its callees write.
func (r *Routine) written() []*Class {
	if r.writes != nil {
		return r.writes
	}
	classes, seen := map[*Class]bool{}, map[*Routine]bool{r: true}
	r.writes = []*Class{}
	for todo := []*Routine{r}; len(todo) > 0; todo = todo[1:] {
		for _, s := range todo[0].Steps {
			for _, c := range s.writes() {
				if !classes[c] {
					classes[c] = true
					r.writes = append(r.writes, c)
				}
			}
		}
		for callee := range todo[0].callees {
			if !seen[callee] {
				seen[callee] = true
				todo = append(todo, callee)
			}
		}
	}
	return r.writes
}

// writes returns the memory that a step writes, itself or by code that is not followed.
func (s *Step) writes() []*Class {
	switch {
	case s.Writes:
		return s.Places
	case s.Outside != nil:
		return s.Outside.classes
	}
	return nil
}

func (out *Outside) addWritable(classes ...*Class) {
	for _, c := range classes {
		if !out.Writable[c] {
			out.Writable[c] = true
			out.classes = append(out.classes, c)
		}
	}
}

// holdsCommunication reports whether a value may lead to a channel that the program
// made, a wait group, a lock, or a function that communicates. Each search settles all that it meets.
func (p *Program) holdsCommunication(start typedClass) bool {
	if holds, known := p.holds[start]; known {
		return holds
	}
	holders := map[typedClass][]typedClass{}
	var found []typedClass
	p.holds[start] = false
	for todo := []typedClass{start}; len(todo) > 0; todo = todo[1:] {
		v := todo[0]
		if v.communicates() {
			found = append(found, v)
			continue
		}
		p.inner(v, true, func(next typedClass, _ *Class) {
			holds, known := p.holds[next]
			holders[next] = append(holders[next], v)
			switch {
			case holds:
				found = append(found, v)
			case !known:
				p.holds[next] = false
				todo = append(todo, next)
			}
		})
	}
	for ; len(found) > 0; found = found[1:] {
		if !p.holds[found[0]] {
			p.holds[found[0]] = true
			found = append(found, holders[found[0]]...)
		}
	}
	return p.holds[start]
}

func (v typedClass) communicates() bool {
	switch v.typ.Kind {
	case datatype.Channel:
		return v.class.find().made
	case datatype.Func:
		return slices.ContainsFunc(v.class.find().routines, func(r *Routine) bool { return r.Communicates })
	}
	return IsLockOrGroup(v.typ)
}
