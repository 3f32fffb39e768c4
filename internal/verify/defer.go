package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
)

// A deferral is a call that runs when its function returns.
type deferral struct {
	callee value
	args   []value
	path   *path
	instr  *core.Instr
}

func (t *thread) deferCall(instr *core.Instr, callee value, args []value) {
	if fr := t.frame; len(t.loops) > fr.outerLoops {
		fr.recoversUnseen = fr.recoversUnseen || slices.ContainsFunc(callee.options, recovers)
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

// An unwinding is a panic on its way up, as one frame's deferred calls run.
type unwinding struct {
	frame     *frame
	recovered []*path
}

// panics runs a call of panic. One that nothing can recover from ends the program,
// and is assumed not to happen.
func (t *thread) panics() {
	start, outer := t.frame, t.panicking
	defer func() { t.frame, t.panicking = start, outer }()
	for fr := start; t.path != nil && fr.mayRecover(); fr = fr.caller {
		if fr.recoversUnseen || len(t.loops) > fr.outerLoops && fr != start {
			t.unsupported("a panic that may be recovered from across a loop is not supported")
			break
		}
		t.frame, t.panicking = fr, &unwinding{frame: fr}
		t.runDeferred()
		entry, recovered := t.path, join(t.panicking.recovered, fr.entry)
		if entry == nil || recovered == nil {
			continue
		}
		resumes, goesOn := entry.split(recovered.given(entry))
		if t.path = goesOn; resumes != nil {
			fr.arrivals[fr.fn.Recover.Index] = append(fr.arrivals[fr.fn.Recover.Index], arrival{path: resumes})
		}
	}
	if t.path != nil {
		t.halt()
	}
}

// refusePanicOf accounts for a panic in a call that is not followed.
func (t *thread) refusePanicOf(f *core.Func) {
	if t.plan.traitsOf(f).panics && t.frame.mayRecover() {
		t.unsupported("a panic that may be recovered from, in %s, whose call is not followed, is not supported", f.Name)
	}
}

// mayRecover reports whether fr, or a caller in its thread, has deferred a call of recover.
func (fr *frame) mayRecover() bool {
	for ; fr != nil && !fr.forked; fr = fr.caller {
		if fr.recoversUnseen || slices.ContainsFunc(fr.deferred, func(d deferral) bool { return slices.ContainsFunc(d.callee.options, recovers) }) {
			return true
		}
	}
	return false
}

func recovers(o option) bool {
	c, ok := o.target.(*closure)
	return ok && c.fn != nil && callsRecover(c.fn)
}

func callsRecover(f *core.Func) bool {
	for instr := range f.Instrs {
		// A method value is a wrapper with no source, around the function that is deferred.
		if instr.Op == core.OpRecover || !f.Pos.Known() && slices.ContainsFunc(instr.Mentions(), callsRecover) {
			return true
		}
	}
	return false
}

// recover stops a panic if a deferred function calls it directly.
func (t *thread) recover() value {
	caller := t.frame.caller
	for caller != nil && caller.fn != nil && !caller.fn.Pos.Known() {
		caller = caller.caller
	}
	if t.panicking == nil || caller != t.panicking.frame {
		return refer(nil)
	}
	if slices.ContainsFunc(t.panicking.recovered, func(p *path) bool { return !p.excludes(t.path) }) {
		return t.unknown(datatype.AnyType, "recovered")
	}
	t.panicking.recovered = append(t.panicking.recovered, t.path)
	return t.unknownFor(&core.Value{Name: "recovered", NonNil: true}, datatype.AnyType)
}
