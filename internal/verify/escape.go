package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A loss is a way in which a value goes where it is not followed.
type loss struct {
	reason     string // to follow the value's name: "is passed to reflect.ValueOf"
	concurrent bool   // what gets the value may use it at any later time
	shownOnly  bool   // what gets the value makes no type assertion on it, and never hands it back
	pos        diag.Pos
}

// reach calls visit once for each target that can be reached from v. It goes on
// through a target if visit says so.
func reach(v value, seen map[target]bool, visit func(target) bool) {
	for _, field := range v.fields {
		reach(field, seen, visit)
	}
	for _, o := range v.options {
		if o.target == nil || seen[o.target] {
			continue
		}
		if seen[o.target] = true; !visit(o.target) {
			continue
		}
		switch to := o.target.(type) {
		case *box:
			reach(to.content, seen, visit)
		case *closure:
			reach(value{fields: to.captured}, seen, visit)
		case *cell:
			for _, field := range to.fields {
				reach(refer(field), seen, visit)
			}
			reach(to.content, seen, visit)
		}
	}
}

// reaches reports whether the values lead to a target that is wanted.
func reaches(values []value, wanted func(target) bool) (found bool) {
	reach(value{fields: values}, map[target]bool{}, func(to target) bool {
		found = found || wanted(to)
		return !found
	})
	return found
}

// matters reports whether the values lead to anything that the proof is about.
func matters(values ...value) bool {
	return reaches(values, func(to target) bool {
		switch to := to.(type) {
		case *object:
			return !to.foreign
		case *mystery:
			return to.inMessage
		case *cell:
			return to.region != nil
		}
		return false
	})
}

// escape gives up on everything that can be reached from v.
func (t *thread) escape(v value, how loss) {
	if v.fields == nil && v.options == nil {
		return
	}
	how.pos = t.pos
	t.escapeUnseen(v, how, map[target]bool{})
}

func (t *thread) escapeUnseen(v value, how loss, seen map[target]bool) {
	reach(v, seen, func(to target) bool {
		switch to := to.(type) {
		case *object:
			t.loseObject(to, how)
		case *mystery:
			if to.inMessage && !how.shownOnly && !t.leakedMessage.Known() {
				t.leakedMessage = t.pos
			}
			if !how.shownOnly || slices.ContainsFunc(t.session.types, t.hasMethods) {
				t.escapeUnseen(referAll(to.channels), how, seen)
			}
			t.loseOwned(t.holdsOwned(to), "a message that may hold owned memory", how)
		case *cell:
			t.loseCell(to, how)
		case *box:
			t.mayCallBack(to.typ)
		case *closure:
			t.loseClosure(to, how, seen)
			return false
		}
		return true
	})
}

func (t *thread) loseCell(c *cell, how loss) {
	if c.region != nil {
		t.loseOwned(logic.Not(logic.Eq(c.region.base, logic.Nil)), "a pointer into a "+c.region.typ.Name, how)
	}
	if c.handedOut = c.handedOut || c.typ.Lock; c.site == nil || c.typ.Kind == datatype.Struct {
		return
	}
	for _, l := range t.loops {
		if !c.escaped && c.born < l.entered {
			learn(t.plan, &l.leaks, c.site)
		}
		if how.concurrent && c.born < l.entered {
			t.plan.markVolatile(c) // what gets it in one round can write it in the next
		}
	}
	if !c.escaped {
		t.access(c, true)
	}
	c.escaped, c.epoch = true, staleEpoch
	c.volatile = c.volatile || how.concurrent
}

// loseClosure lets a function run at any time. A variable that it only reads
// keeps its value, though what that refers to is lost, now and when it changes.
func (t *thread) loseClosure(c *closure, how loss, seen map[target]bool) {
	if c.fn == nil {
		return
	}
	if t.mayRun(c.fn); t.plan.traitsOf(c.fn).inert && !t.reachesOwned(refer(c)) {
		return
	}
	how.concurrent = true
	for i, captured := range c.captured {
		if variable, ok := captured.sole().(*cell); ok && variable.region == nil && onlyReads(c.fn, c.fn.Captured[i]) {
			variable.expose(how)
			captured = variable.snapshot()
		}
		t.escapeUnseen(captured, how, seen)
	}
}

// mayRun accounts for what a function can do when it runs without being followed.
func (t *thread) mayRun(f *core.Func) {
	traits := t.plan.traitsOf(f)
	if traits.playsRole {
		t.foreignOperation(f.Name + " plays a role, and may run from here without being followed")
	} else if traits.usesGlobalSync {
		t.foreignOperation("code that uses a package-level channel or wait group may run from here without being followed")
	}
	if t.mayLock(traits); traits.claims {
		t.unsupported("%s may run from here without being followed, so what is claimed in it cannot be checked", f.Name)
	}
	t.mayChange(traits)
}

// mayChange accounts for the type assertions and the writes of code that is not followed.
func (t *thread) mayChange(traits *traits) {
	if traits.asserts.Known() {
		t.blindAssertions = append(t.blindAssertions, traits.asserts)
	}
	for _, typ := range traits.stores {
		t.plan.markVolatile(t.outside(typ))
	}
}

// show passes a value to code that prints or scans it. That code calls methods,
// writes through a pointer to a number or a string, and does nothing else.
func (t *thread) show(v value, how loss) {
	for _, o := range v.options {
		var inner target
		if b, ok := o.target.(*box); ok && !t.hasMethods(b.typ) {
			inner = b.content.sole()
		}
		if c, ok := inner.(*cell); ok && c.region != nil && len(v.options) == 1 && !slices.ContainsFunc(leaves(c.typ), t.hasMethods) {
			t.showOwned(c)
		} else if ok && c.content.term != nil && c.content.options == nil && len(v.options) == 1 {
			t.store(c, t.unknown(c.typ, c.name))
		} else if b, ok := o.target.(*box); !(ok && t.isPlain(b.typ)) && (matters(refer(o.target)) || reachesCells(refer(o.target))) {
			t.foreign([]value{refer(o.target)}, how, nil)
		} else if ok {
			t.mayCallBack(b.typ)
		}
	}
}

// isPlain reports whether showing a value of the type runs none of the program's code, and follows no pointer.
func (t *thread) isPlain(typ *datatype.Type) bool {
	if typ.Kind == datatype.Struct {
		return !t.hasMethods(typ) && !slices.ContainsFunc(typ.Fields, func(field datatype.Field) bool { return !t.isPlain(field.Type) })
	}
	return (typ.Kind == datatype.Channel || !refers(typ)) && !t.hasMethods(typ)
}

// formatters are the methods that printing and scanning call.
var formatters = []string{"String", "Error", "Format", "GoString", "Scan", "LogValue"}

func (t *thread) hasMethods(typ *datatype.Type) bool {
	return t.program.Method != nil && typ != datatype.CloseType && typ.Kind != datatype.Interface && slices.ContainsFunc(formatters, func(name string) bool { return t.program.Method(typ, name) != nil })
}

// reachesCells reports whether the values lead to the program's own memory, or to a function.
func reachesCells(values ...value) bool {
	return reaches(values, func(to target) bool {
		c, isCell := to.(*cell)
		_, isFunc := to.(*closure)
		return isFunc || isCell && (c.site != nil || c.region != nil)
	})
}

// checkLeakedMessage refuses a type assertion that a message may reach unseen.
func (x *execution) checkLeakedMessage() {
	if x.leakedMessage.Known() && len(x.blindAssertions) > 0 {
		x.report(diag.Findingf(diag.Unsupported, x.leakedMessage,
			"a message goes from here to code or memory that is not followed, so the type assertion at %s cannot be checked", x.blindAssertions[0].Short()))
	}
}

// snapshot returns c's content without reading it.
func (c *cell) snapshot() value {
	v := c.content
	if c.fields != nil {
		v = value{}
		for _, field := range c.fields {
			v.fields = append(v.fields, field.snapshot())
		}
	}
	return v
}

// expose records that code which is not followed can read c from now on.
func (c *cell) expose(how loss) {
	c.exposed = &how
	for _, field := range c.fields {
		field.expose(how)
	}
}

// onlyReads reports whether f does nothing with a pointer but load from it.
func onlyReads(f *core.Func, pointer *core.Value) bool {
	for instr := range f.Instrs {
		for i, arg := range instr.Args {
			switch {
			case arg != pointer || instr.Op == core.OpLoad:
			case instr.Op == core.OpFieldAddr && onlyReads(f, instr.Result):
			case instr.Op == core.OpClosure && onlyReads(instr.Func, instr.Func.Captured[i]):
			default:
				return false
			}
		}
	}
	return true
}
