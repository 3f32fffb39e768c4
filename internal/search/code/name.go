package code

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// Findings speak of values as the source does, as far as the instructions show it.

// nameOf returns an expression for a value of r, or "".
func (r *Routine) nameOf(v *core.Value) string {
	switch {
	case v.Kind == core.Function:
		return v.Func.ShortName()
	case v.Kind != core.Register:
		return v.Name
	}
	for instr := range r.Instrs {
		switch {
		case instr.Result != v:
		case instr.Op == core.OpFieldAddr || instr.Op == core.OpField && !instr.Args[0].Type.Tuple:
			of := instr.Args[0].Type
			if instr.Op == core.OpFieldAddr {
				of = of.Elem
			}
			whole, field := r.nameOf(instr.Args[0]), of.Fields[instr.Index]
			if whole == "" {
				return field.Name
			} else if field.Embedded {
				return whole
			}
			return whole + "." + field.Name
		case v.Name == "" && (instr.Op == core.OpLoad || instr.Op == core.OpConvert || instr.Op == core.OpBox):
			return r.nameOf(instr.Args[0])
		case instr.Op == core.OpAlloc:
			return instr.Name
		}
	}
	return v.Name
}

// ResultName returns the variable that a step's result goes to, or "".
func (s *Step) ResultName() string {
	if s.Result == nil {
		return ""
	}
	return s.Result.Name
}

// ReceiverName returns an expression for the first argument of a call, such as the mutex of a Lock.
func (s *Step) ReceiverName() string {
	if s.isCall() && s.FirstArgument() < len(s.Args) {
		if name := s.Routine.nameOf(s.Args[s.FirstArgument()]); name != "" {
			return name
		}
	}
	return "what is used at " + s.Pos.Short()
}

// CalleeName returns an expression for what a step calls.
func (s *Step) CalleeName() string {
	name := s.Routine.nameOf(s.Args[s.Callee()])
	switch {
	case s.Op == core.OpInvoke && name == "":
		return s.Name
	case s.Op == core.OpInvoke:
		return name + "." + s.Name
	case name == "":
		return "the function that is called at " + s.Pos.Short()
	}
	return name
}

// DescribeResult names one of the results of a call.
func (s *Step) DescribeResult(i int) string {
	typ := s.Result.Type
	if typ.Tuple {
		typ = typ.Fields[i].Type
	}
	if typ.Name == "error" {
		return "the error of " + s.CalleeName()
	}
	return "the result of " + s.CalleeName()
}

// ReturnsError reports whether the last result of a call is an error.
func (s *Step) ReturnsError() bool {
	typ := s.Result.Type
	if typ.Tuple {
		typ = typ.Fields[len(typ.Fields)-1].Type
	}
	return typ.Name == "error"
}

// GivesOnlyError reports whether a call has no argument but its receiver, and no result but an error, as Err has.
func (s *Step) GivesOnlyError() bool {
	return len(s.Args) == s.FirstArgument()+1 && s.Result != nil && s.Result.Type.Name == "error"
}

// SplitsAtText reports whether s calls strings.Split with a constant separator that is not empty, and so gets at least one part.
func (s *Step) SplitsAtText() bool {
	if s.Op != core.OpCall || s.Args[0].Func == nil || s.Args[0].Func.Symbol != (datatype.Symbol{Package: "strings", Name: "Split"}) {
		return false
	}
	separator := s.Args[2]
	return separator.Kind == core.Constant && separator.Term.Name != ""
}

// MustHold reports whether s is a type assertion whose failure would just end the process.
func (s *Step) MustHold() bool { return s.Op == core.OpExpect && !s.Routine.Guarded }

// SendsLike reports whether two steps can send on the same channel.
func (s *Step) SendsLike(other *Step) bool {
	return slices.ContainsFunc(s.SentOn(), func(c *Class) bool { return slices.Contains(other.SentOn(), c) })
}

// SentOn returns the classes of the channels on which a step can send.
func (s *Step) SentOn() (classes []*Class) {
	if s.Op == core.OpSend {
		return []*Class{s.ClassOf(0)}
	}
	for _, c := range s.Cases {
		if c.Sends {
			classes = append(classes, s.ClassOf(c.Channel))
		}
	}
	return classes
}

// ReturnsCommunication reports whether calling r can give a channel, or something else that communicates.
func (r *Routine) ReturnsCommunication() bool {
	return r.Func.Result != nil && !r.Opaque && r.Holds(r.Func.Result, r.result)
}

// Holds reports whether a value of a type and a class may lead to something that communicates.
func (r *Routine) Holds(typ *datatype.Type, class *Class) bool {
	return r.program.holdsCommunication(typedClass{typ, class})
}

// HoldsBoxed is Holds for the values of a type that are inside an interface.
func (r *Routine) HoldsBoxed(typ *datatype.Type) bool { return r.Holds(typ, r.program.Boxed(typ)) }

// Parks reports whether s is meant to wait for ever, as select {} and <-make(chan T) are.
func (s *Step) Parks() bool {
	if s.Op != core.OpRecv {
		return s.Op == core.OpPark
	}
	i := slices.Index(s.block.Instrs, s.Instr)
	return i > 0 && s.block.Instrs[i-1].Op == core.OpMakeChan && s.block.Instrs[i-1].Result == s.Args[0] && s.block.Instrs[i-1].Name == ""
}
