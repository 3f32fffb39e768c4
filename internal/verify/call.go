package verify

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

const (
	// largestIncidental bounds the expanded size of a call that is followed only
	// for the value that it computes.
	largestIncidental = 20_000

	// deepestCall bounds the nesting of calls, forks included.
	deepestCall = 5000
)

// concerns reports whether a call can touch anything that the proof is about.
func (t *thread) concerns(c *closure, args []value) bool {
	if c.fn != nil && (t.plan.traitsOf(c.fn).playsRole || t.plan.traitsOf(c.fn).usesGlobalSync || t.owesProof(c.fn)) {
		return true
	}
	return matters(append(args, refer(c))...)
}

// call follows a call where it can. result is nil if the call gives no value.
func (t *thread) call(callee value, args []value, result *datatype.Type) value {
	return t.across(callee, func(to target) value {
		c, ok := to.(*closure)
		if !ok {
			t.crash()
			return value{}
		}
		if c.fn != nil && c.fn.Contract != nil {
			return t.callByContract(c, args, result)
		}
		return t.follow(c, args, result)
	})
}

func (t *thread) follow(c *closure, args []value, result *datatype.Type) value {
	if c.fn != nil && t.spares(c.fn) {
		return t.foreign(slices.Concat(args, c.captured), loss{reason: "is passed to " + c.fn.Name}, result)
	} else if t.skips(c, args) && result != nil {
		t.plan.skipped = true
		return t.unknown(result, "result")
	} else if obstacle := t.obstacle(c, args); obstacle != "" {
		return t.callBlindly(c, args, obstacle, result)
	} else if earlier := t.earlierCall(c, args); earlier != nil {
		return t.recurse(earlier, c, args, result)
	}
	return t.enterFunc(c, args, nil)
}

// skips reports whether a hasty plan does without the value of a call.
func (t *thread) skips(c *closure, args []value) bool {
	const smallest = 20 // instructions
	return t.plan.hasty && !t.frame.mayRecover() && c.fn != nil && c.fn.OnlyComputes() && t.plan.sizeOf(c.fn) >= smallest &&
		slices.ContainsFunc(args, func(arg value) bool { return arg.term != nil && !arg.term.IsConst() })
}

func (t *thread) callBlindly(c *closure, args []value, obstacle string, result *datatype.Type) value {
	if c.fn == nil {
		t.mayCall("")
	} else if t.refusePanicOf(c.fn); t.owesProof(c.fn) {
		t.unsupported("what is claimed in %s cannot be checked", obstacle)
		return t.foreign(nil, loss{}, result)
	} else if t.mayLock(t.plan.traitsOf(c.fn)); t.plan.traitsOf(c.fn).inert && !t.reachesOwned(args...) {
		args = nil
	}
	return t.foreign(append(args, refer(c)), loss{reason: "is passed to " + obstacle}, result)
}

// mayCall accounts for the program's own functions that an unknown callee may be.
func (t *thread) mayCall(method string) {
	if t.locksBlindly || strings.HasSuffix(method, "Lock") {
		t.mayLock(&traits{locks: true, unlocks: true})
	}
	if _, known := t.plan.candidates[method]; !known {
		t.plan.candidates[method] = t.program.Candidates(method)
	}
	for _, f := range t.plan.candidates[method] {
		// A function that plays a role was reported where it was lost, if it was.
		if traits := t.plan.traitsOf(f); !traits.playsRole && len(f.Captured) == 0 && !t.spares(f) {
			t.mayRun(f)
		}
	}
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
	depth, forked := 0, false
	for fr := t.frame; fr != nil; fr = fr.caller {
		depth, forked = depth+1, forked || fr.forked
		switch {
		case depth > deepestCall:
			return "calls of " + c.fn.Name + " that nest too deeply"
		case !fr.runs(c, args):
		case forked:
			return c.fn.Name + ", which starts a thread that calls it again"
		case t.plan.traitsOf(c.fn).inert && !t.owesProof(c.fn) && !t.reachesOwned(args...) || !t.concerns(c, args):
			return "a recursive call of " + c.fn.Name
		}
	}
	return ""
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
			t.crash()
			return value{}
		case *box:
			if method := t.program.Method(to.typ, name); method != nil {
				return t.call(t.function(method, nil), append([]value{to.content}, args...), result)
			}
		}
		t.mayCall(name)
		if name == "Done" && result != nil && result.Kind == datatype.Channel {
			t.foreign([]value{refer(to)}, loss{reason: "is used as a context"}, nil)
			return refer(&object{name: "the context", address: logic.NewVar("done", logic.Pointer), foreign: true, cancels: true})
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
		return ok && (t.concerns(c, args) || reachesMutex(append(args, refer(c))...))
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
