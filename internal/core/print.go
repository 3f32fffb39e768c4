package core

import (
	"fmt"
	"strings"
)

// String returns f's printed form.
func (f *Func) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "func %s", f.Name)
	if len(f.Captured) > 0 {
		fmt.Fprintf(&b, "[%s]", declare(f.Captured))
	}
	fmt.Fprintf(&b, "(%s)", declare(f.Params))
	if f.Result != nil {
		fmt.Fprintf(&b, " %s", f.Result)
	}
	if f.Role != nil {
		fmt.Fprintf(&b, " as %s", f.Role)
	}
	b.WriteString("\n")
	for _, block := range f.Blocks {
		fmt.Fprintf(&b, "b%d:\n", block.Index)
		for _, instr := range block.Instrs {
			fmt.Fprintf(&b, "\t%s", instr)
			if instr.Op.Terminates() {
				for _, succ := range block.Succs {
					fmt.Fprintf(&b, " b%d", succ.Index)
				}
			}
			b.WriteString("\n")
		}
	}
	return b.String()
}

func declare(registers []*Value) string {
	var parts []string
	for _, r := range registers {
		parts = append(parts, fmt.Sprintf("%s %s", r, r.Type))
	}
	return strings.Join(parts, ", ")
}

func (instr *Instr) String() string {
	var words []string
	if instr.Result != nil {
		words = append(words, declare([]*Value{instr.Result}), "=")
	}
	words = append(words, instr.Op.String())
	if instr.Name != "" {
		words = append(words, fmt.Sprintf("%q", instr.Name))
	}
	if instr.Op == OpField || instr.Op == OpFieldAddr {
		words = append(words, fmt.Sprintf("#%d", instr.Index))
	} else if instr.Blocking {
		words = append(words, "blocking")
	}
	switch {
	case instr.Type != nil:
		words = append(words, instr.Type.Name)
	case instr.Func != nil:
		words = append(words, instr.Func.Name)
	case instr.Role != nil:
		words = append(words, instr.Role.Name)
	case instr.Channel != nil:
		words = append(words, instr.Channel.Name)
	}
	for _, c := range instr.Cases {
		words = append(words, map[bool]string{false: "recv", true: "send"}[c.Sends])
	}
	for _, e := range instr.Events {
		words = append(words, e.String())
	}
	for _, arg := range instr.Args {
		words = append(words, arg.String())
	}
	return strings.Join(words, " ")
}

func (v *Value) String() string {
	switch v.Kind {
	case Register:
		return fmt.Sprintf("r%d", v.Index)
	case Constant:
		if v.Term == nil {
			return fmt.Sprint(v.Float)
		}
		return v.Term.String()
	case Zero:
		return "zero(" + v.Type.Name + ")"
	case Function:
		return v.Func.Name
	}
	return "&" + v.Name
}
