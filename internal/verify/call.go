package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/protocol"
)

const (
	// largestIncidental bounds the expanded size of a call that is followed only
	// for the value that it computes.
	largestIncidental = 20_000

	// deepestCall bounds the nesting of calls, forks included.
	deepestCall = 500
)

// traits describe a function together with all that it mentions.
type traits struct {
	playsRole      bool
	usesGlobalSync bool // it mentions a global that holds a channel or a wait group
}

func (p *plan) traitsOf(f *core.Func) *traits {
	if p.traits[f] != nil {
		return p.traits[f]
	}
	own := &traits{}
	seen := map[*core.Func]bool{f: true}
	for todo := []*core.Func{f}; len(todo) > 0; todo = todo[1:] {
		own.playsRole = own.playsRole || todo[0].Role != nil
		for instr := range todo[0].Instrs {
			own.playsRole = own.playsRole || instr.Role != nil || instr.Op == core.OpRole || instr.Op == core.OpOpen
			own.usesGlobalSync = own.usesGlobalSync || slices.ContainsFunc(instr.Args, isGlobalSync)
			for _, callee := range instr.Mentions() {
				// Another session's roles are its own.
				if !seen[callee] && callee.Protocol == nil {
					seen[callee], todo = true, append(todo, callee)
				}
			}
		}
	}
	own.playsRole = own.playsRole && f.Protocol == nil
	p.traits[f] = own
	return own
}

func (p *plan) sizeOf(f *core.Func) int {
	if _, started := p.sizes[f]; !started {
		p.sizes[f] = 0
		size := 0
		for instr := range f.Instrs {
			size++
			for _, callee := range instr.Mentions() {
				size = min(size+p.sizeOf(callee), mostSteps)
			}
		}
		p.sizes[f] = size
	}
	return p.sizes[f]
}

func isGlobalSync(v *core.Value) bool {
	return (v.Kind == core.Global || v.Kind == core.Stable) && synchronises(v.Type, map[*datatype.Type]bool{})
}

func synchronises(typ *datatype.Type, seen map[*datatype.Type]bool) bool {
	if typ == nil || seen[typ] {
		return false
	}
	seen[typ] = true
	return typ.Kind == datatype.Channel || typ.Kind == datatype.WaitGroup || synchronises(typ.Elem, seen) ||
		slices.ContainsFunc(typ.Fields, func(field datatype.Field) bool { return synchronises(field.Type, seen) })
}

// concerns reports whether a call can touch anything that the proof is about.
func (t *thread) concerns(c *closure, args []value) bool {
	if c.fn != nil && (t.plan.traitsOf(c.fn).playsRole || t.plan.traitsOf(c.fn).usesGlobalSync) {
		return true
	}
	return matters(append(args, refer(c))...)
}

// call follows a call where it can. result is nil if the call gives no value.
func (t *thread) call(callee value, args []value, result *datatype.Type) value {
	return t.across(callee, func(to target) value {
		c, ok := to.(*closure)
		if !ok {
			t.halt()
			return value{}
		}
		if obstacle := t.obstacle(c, args); obstacle != "" {
			return t.foreign(append(args, refer(c)), loss{reason: "is passed to " + obstacle}, result)
		}
		return t.enterFunc(c, args)
	})
}

// obstacle names a callee that is not followed, with the reason. It is "" for one that is.
func (t *thread) obstacle(c *closure, args []value) string {
	switch {
	case c.fn == nil:
		return "a function that is not known here"
	case c.fn.Protocol != nil:
		return c.fn.Name + ", which starts another session"
	case c.fn.Layout() == nil:
		return c.fn.Name + ", whose goto enters a loop in the middle"
	case t.plan.sizeOf(c.fn) > largestIncidental && !t.concerns(c, args):
		return c.fn.Name + ", which is too large to follow"
	}
	depth := 0
	for fr := t.frame; fr != nil; fr = fr.caller {
		if depth++; fr.fn == c.fn && c.fn.Pos.Known() && !fr.rebinds(c, args) || depth > deepestCall {
			return "a recursive call of " + c.fn.Name
		}
	}
	return ""
}

// rebinds reports whether a call of fr's own function gives it other functions to
// work with, as when one helper wraps a callback that uses the same helper.
func (fr *frame) rebinds(c *closure, args []value) bool {
	for i, param := range c.fn.Params {
		now, isFunc := args[i].sole().(*closure)
		before, wasFunc := fr.registers[param.Index].sole().(*closure)
		if isFunc && wasFunc && now.fn != before.fn {
			return true
		}
	}
	return false
}

// foreign hands values to code that is not followed.
func (t *thread) foreign(args []value, how loss, result *datatype.Type) value {
	t.escape(value{fields: args}, how)
	t.epoch++
	if result == nil {
		return value{}
	}
	return t.unknown(result, "result")
}

// invoke calls a method of an interface value.
func (t *thread) invoke(receiver value, name string, args []value, result *datatype.Type) value {
	return t.across(receiver, func(to target) value {
		switch to := to.(type) {
		case nil:
			t.halt()
			return value{}
		case *box:
			if method := t.program.Method(to.typ, name); method != nil {
				return t.call(t.function(method, nil), append([]value{to.content}, args...), result)
			}
		}
		return t.foreign(append(args, refer(to)), loss{reason: "is passed to method " + name + " of a value whose type is not known here"}, result)
	})
}

func (x *execution) function(f *core.Func, captured []value) value {
	return refer(&closure{fn: f, captured: captured, address: x.newAddress(f.Name)})
}

// spawn starts a call in a new thread, and then runs finish in that thread. A
// thread that can touch nothing of the proof's is not followed.
func (t *thread) spawn(role *protocol.Role, callee value, args []value, finish func(*thread)) {
	concerned := slices.ContainsFunc(callee.options, func(o option) bool {
		c, ok := o.target.(*closure)
		return ok && t.concerns(c, args)
	})
	if role == nil && !concerned && finish == nil {
		t.foreign(append(args, callee), loss{reason: "is passed to a goroutine", concurrent: true}, nil)
		return
	}
	t.fork(role, func(child *thread) {
		child.frame = &frame{caller: t.frame, forked: true}
		child.call(callee, args, nil)
		if finish != nil && child.path != nil {
			finish(child)
		}
	})
}

// A deferral is a call that runs when its function returns.
type deferral struct {
	callee value
	args   []value
	path   *path
	instr  *core.Instr
}

func (t *thread) deferCall(instr *core.Instr, callee value, args []value) {
	if len(t.loops) > t.frame.outerLoops {
		t.foreign(append(args, callee), loss{reason: "is used by a defer inside a loop", concurrent: true}, nil)
		return
	}
	t.frame.deferred = append(t.frame.deferred, deferral{callee, args, t.path, instr})
}

func (t *thread) runDeferred() {
	fr, returning := t.frame, t.site
	for _, d := range slices.Backward(fr.deferred) {
		entry := t.path
		if entry == nil {
			return
		}
		var skipped *path
		if t.path, skipped = entry.split(d.path.given(entry)); t.path != nil {
			t.pos, t.site = d.instr.Pos.Or(fr.pos), t.plan.site(site{caller: returning, instr: d.instr})
			t.call(d.callee, d.args, nil)
		}
		t.path = join([]*path{t.path, skipped}, entry)
	}
}

// panics ends the program, unless a deferred call could recover.
func (t *thread) panics() {
	for fr := t.frame; fr != nil && !fr.forked; fr = fr.caller {
		for _, d := range fr.deferred {
			if slices.ContainsFunc(d.callee.options, recovers) {
				t.unsupported("a panic that may be recovered is not supported")
			}
		}
	}
	t.halt()
}

func recovers(o option) bool {
	c, ok := o.target.(*closure)
	if !ok || c.fn == nil {
		return ok
	}
	for instr := range c.fn.Instrs {
		// A method value or a thunk is a wrapper with no source, around the function that is deferred.
		if instr.Op == core.OpRecover || !c.fn.Pos.Known() && (instr.Op == core.OpCall || instr.Op == core.OpInvoke) {
			return true
		}
	}
	return false
}
