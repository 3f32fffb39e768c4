package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// ownedLibraries returns the packages that are not followed, although the program owns one of their objects
// on which it can wait, such as a semaphore. Such an object is part of the program.
func (p *Program) ownedLibraries() map[string]bool {
	libraries, made := map[string]bool{}, map[*datatype.Type]bool{}
	var methodCalls []*Step
	for _, r := range p.Routines {
		for _, s := range r.Steps {
			switch f := s.libraryCallee(); {
			case f == nil:
			case f.Symbol.Receiver == "":
				made[f.Result] = true
			case s.Args[1].Type.Kind == datatype.Pointer:
				methodCalls = append(methodCalls, s)
			}
		}
	}
	isWaitedOn := func(typ *datatype.Type) bool { return typ.Kind == datatype.Channel || typ.Kind == datatype.WaitGroup }
	for _, s := range methodCalls {
		f, receiver := s.libraryCallee(), s.Args[1]
		if s.Routine.hasInMemory(receiver) && receiver.Type.Elem.Contains(isWaitedOn, false) || made[receiver.Type] && p.waitsItself(f) {
			libraries[f.Symbol.Package] = true
		}
	}
	return libraries
}

// libraryCallee returns the function that a step calls, if that is of another module and not followed.
func (s *Step) libraryCallee() *core.Func {
	if s.Op != core.OpCall && s.Op != core.OpDefer || s.Args[0].Kind != core.Function || !s.Callees[0].Opaque {
		return nil
	}
	if f := s.Callees[0].Func; f.Source == core.Library && !f.Symbol.IsStandard() {
		return f
	}
	return nil
}

// hasInMemory reports whether a pointer leads to a variable or a field.
func (r *Routine) hasInMemory(pointer *core.Value) bool {
	return slices.ContainsFunc(r.Steps, func(s *Step) bool {
		return s.Result == pointer && (s.Op == core.OpFieldAddr || s.Op == core.OpAlloc)
	})
}

// makesError reports whether a function of another module only builds or wraps an error. Whether that is nil is then no guess.
func (p *Program) makesError(f *core.Func) bool {
	if f.Symbol.IsStandard() || f.Symbol.Receiver != "" || f.Result == nil || f.Result.Name != "error" {
		return false
	}
	p.Define(f)
	boxes := map[*core.Value]bool{}
	for instr := range f.Instrs {
		boxes[instr.Result] = instr.Op == core.OpBox
	}
	for instr := range f.Instrs {
		if instr.Op == core.OpReturn && instr.Args[0].Kind != core.Zero && !boxes[instr.Args[0]] {
			return false
		}
	}
	return len(f.Blocks) <= mostAssertionBlocks
}

// waitsItself reports whether a function has a select that blocks.
func (p *Program) waitsItself(f *core.Func) bool {
	p.Define(f)
	for instr := range f.Instrs {
		if instr.Op == core.OpSelect && instr.Blocking {
			return true
		}
	}
	return false
}
