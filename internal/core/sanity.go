package core

import (
	"errors"
	"fmt"
	"slices"

	"mercurius/internal/datatype"
)

// Sanity returns an error if f breaks a rule that the verifier and the machine
// rely on. That is always a bug in whatever lowered it.
func (f *Func) Sanity() error {
	defined := make([]bool, f.Registers)
	for _, r := range slices.Concat(f.Captured, f.Params) {
		defined[r.Index] = true
	}
	var errs []error
	for instr := range f.Instrs {
		if r := instr.Result; r != nil {
			if r.Kind != Register || r.Type == nil || defined[r.Index] {
				errs = append(errs, fmt.Errorf("%s: %s: the result is not a new, typed register", f.Name, instr))
			}
			defined[r.Index] = true
		}
	}
	if len(f.Blocks) == 0 || len(f.Blocks[0].Preds) > 0 {
		errs = append(errs, fmt.Errorf("%s: no entry block", f.Name))
	}
	for i, b := range f.Blocks {
		if b.Index != i || len(b.Instrs) == 0 {
			errs = append(errs, fmt.Errorf("%s: block %d is empty or misnumbered", f.Name, i))
		}
		for j, instr := range b.Instrs {
			if fault := f.fault(b, j, defined); fault != "" {
				errs = append(errs, fmt.Errorf("%s: b%d: %s: %s", f.Name, i, instr, fault))
			}
		}
	}
	return errors.Join(errs...)
}

func (f *Func) fault(b *Block, i int, defined []bool) string {
	instr := b.Instrs[i]
	shape := shapes[instr.Op]
	undefined := func(v *Value) bool { return v.Type == nil || v.Kind == Register && !defined[v.Index] }
	switch {
	case len(instr.Args) < shape.least || shape.most >= 0 && len(instr.Args) > shape.most:
		return "wrong number of arguments"
	case shape.result != maybe && (instr.Result != nil) != (shape.result == always):
		return "wrong number of results"
	case slices.ContainsFunc(instr.Args, undefined):
		return "an argument is undefined"
	case instr.Op.Terminates() != (i == len(b.Instrs)-1):
		return "a block must end with its only terminator"
	case instr.Op.Terminates() && len(b.Succs) != map[Op]int{OpJump: 1, OpBranch: 2}[instr.Op]:
		return "wrong number of successors"
	case !f.typed(b, i):
		return "the operands do not fit the operation"
	}
	return ""
}

func (f *Func) typed(b *Block, i int) bool {
	instr := b.Instrs[i]
	is := func(arg int, kind datatype.Kind) bool { return instr.Args[arg].Type.Kind == kind }
	switch instr.Op {
	case OpPhi:
		return len(instr.Args) == len(b.Preds) && (i == 0 || b.Instrs[i-1].Op == OpPhi)
	case OpField:
		return instr.Index < len(instr.Args[0].Type.Fields)
	case OpFieldAddr:
		return is(0, datatype.Pointer) && instr.Index < len(instr.Args[0].Type.Elem.Fields)
	case OpStruct:
		return len(instr.Args) == len(instr.Result.Type.Fields)
	case OpClosure:
		return len(instr.Args) == len(instr.Func.Captured)
	case OpLoad, OpStore, OpGroupAdd, OpGroupWait, OpGroupGo:
		return is(0, datatype.Pointer)
	case OpLock, OpTryLock, OpUnlock, OpOnce:
		return is(0, datatype.Pointer) && instr.Args[0].Type.Elem.Lock
	case OpTest, OpUnbox, OpExpect, OpInvoke:
		return is(0, datatype.Interface)
	case OpSend, OpRecv, OpRecvOK, OpClose, OpDispose:
		return is(0, datatype.Channel)
	case OpSelect:
		return !slices.ContainsFunc(instr.Cases, func(c Case) bool { return !is(c.Channel, datatype.Channel) || c.Value >= len(instr.Args) })
	case OpLookup, OpMapUpdate:
		return is(0, datatype.Map)
	case OpMakeSlice:
		return instr.Result.Type.Kind == datatype.Slice
	case OpCountDown, OpAwait:
		return is(0, datatype.Latch)
	case OpBranch, OpAssert:
		return is(0, datatype.Bool)
	case OpCall, OpDefer, OpGo:
		callee := instr.Args[0]
		return is(0, datatype.Func) && (callee.Kind != Function || len(callee.Func.Params) == len(instr.Args)-1)
	case OpReturn:
		return (len(instr.Args) == 1) == (f.Result != nil)
	}
	return true
}
