package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// A function with a contract is proved once, and a call knows only the contract. But
// no contract says when its function takes its steps, which the guards depend on. So one
// that communicates is also followed at each call, with only the memory that it requires.

// Contract proves a function against its contract. reached says that a session has
// followed it, and so has checked whatever else it does with channels and signals. The
// result is zero if that has proved all there is.
func Contract(program *core.Program, f *core.Func, reached bool, theory *entail.Theory) Result {
	a := attempts{program: program, entry: f, solver: theory.Solver, theory: theory, reached: reached}
	if reached && newPlan().isFollowed(f) && !f.Contract.HasEndpoint() {
		return Result{}
	}
	return a.result()
}

// isFollowed reports whether the calls of a function with a contract are followed.
func (p *plan) isFollowed(f *core.Func) bool {
	traits := p.traitsOf(f)
	takesPart := slices.ContainsFunc(f.Params, func(v *core.Value) bool { return synchronises(v.Type) })
	return f.Protocol == nil && (takesPart || synchronises(f.Result) || traits.playsRole || traits.usesGlobalSync || traits.namesEvents)
}

// isAlone reports whether x proves a contract, with no session.
func (x *execution) isAlone() bool { return x.entry.Contract != nil && x.entry.Protocol == nil }

// bindAll gives each variable its value in env.
func bindAll(env entail.Env, variables []*formula.Variable, values []value) entail.Env {
	for i, v := range variables {
		for j := 0; v != nil && j < len(v.Parts); j++ {
			part := v.Parts[j]
			env.Terms[part.Term] = values[i].part(v.Type, part.Path, part.Term.Sort)
		}
	}
	return env
}

// An obligation is a formula that a thread has to show.
type obligation struct {
	*formula.Assertion
	env       entail.Env
	values    []value
	endpoints entail.EndpointUse
	what      string // as in "the precondition of f"
}

// showAll proves an obligation, and returns the work that has taken its resources.
func (t *thread) showAll(o obligation) *work {
	w := t.startWork()
	if w.Endpoints = o.endpoints; o.endpoints == entail.Checked && o.HasEndpoint() {
		w.lendEndpoints()
	}
	w.prove(w.Take(o.Assertion, o.env, t.path.cond), o.values, func(gap entail.Gap) diag.Finding {
		return diag.Findingf(diag.Contract, t.pos, "%s may fail: %s (%s) is not shown", o.what, gap.Text, gap.Pos.Short())
	})
	t.claimOrder(o.Orderings, o.what)
	return w
}

func (t *thread) gainAll(a *formula.Assertion, env entail.Env, endpoints entail.EndpointUse) {
	w := t.startWork()
	w.Endpoints = endpoints
	w.Produce(a, env, t.path.cond)
	w.gain()
}

// callByContract gives a callee what it requires, and gains what it ensures.
func (t *thread) callByContract(c *closure, args []value, result *datatype.Type) (returned value) {
	contract, name := c.fn.Contract, c.fn.Name
	env, endpoints := bindAll(entail.EmptyEnv(), contract.Params, args), entail.Moved
	followed := t.plan.isFollowed(c.fn) && !(t.isAlone() && contract.HasEndpoint())
	if followed {
		endpoints = entail.Checked
	}
	t.showAll(obligation{contract.Requires, env, args, endpoints, "the precondition of " + name}).give("was given to " + name)
	if followed {
		t.passed = env.Clone()
		returned = t.follow(c, args, c.fn.Result)
		t.passed = entail.Env{}
	} else if t.stepOver(c, args, contract); c.fn.Result != nil {
		returned = t.arbitrary(c.fn.Result, "result of "+name, tracked)
	}
	if t.path != nil {
		t.gainAll(contract.Ensures, bindAll(env, []*formula.Variable{contract.Result}, []value{returned}), endpoints)
	}
	if result == nil {
		return value{}
	}
	return returned
}

// stepOver accounts for what a call can do that its contract does not speak of.
func (t *thread) stepOver(c *closure, args []value, contract *formula.Contract) {
	traits := t.plan.traitsOf(c.fn)
	if t.program.Collected {
		t.mayChange(traits)
		t.mayLock(traits)
		t.refusePanicOf(c.fn)
	}
	for i, arg := range args {
		if typ := c.fn.Params[i].Type; !traits.inert && !(typ.Kind == datatype.Channel && contract.HasEndpoint()) || t.reachesOwned(arg) {
			t.escape(t.unowned(arg, typ, false), loss{reason: "is passed to " + c.fn.Name + ", which is known only by its contract"})
		}
	}
	t.epoch++
}

// enterContract starts a call with what it requires, and nothing else.
func (t *thread) enterContract(fr *frame, args []value) {
	contract := fr.fn.Contract
	fr.env, t.passed, t.scope = bindAll(t.passed.Clone(), contract.Params, args), entail.Env{}, fr
	fr.env.Fix(contract.Second)
	for _, v := range contract.Logical {
		for _, part := range v.Parts {
			if fr.env.Terms[part.Term] == nil {
				fr.env.Terms[part.Term] = logic.NewVar(part.Term.Name, part.Term.Sort)
			}
		}
	}
	if t.gainAll(contract.Requires, fr.env, t.endpointUse()); fr.caller == nil && len(contract.Requires.Orderings) > 0 && !t.isAlone() {
		t.unsupported("an event in the precondition of a session is not supported")
	}
}

// endpointUse says how the function that t is in treats the endpoints in its own formulas.
func (t *thread) endpointUse() entail.EndpointUse {
	switch {
	case t.isAlone() && (t.scope.caller == nil || !t.scope.fn.Contract.HasEndpoint()):
		return entail.Moved
	case t.scope != nil && t.scope.fn.Contract.HasEndpoint():
		return entail.Trusted // it has been proved alone
	}
	return entail.Checked
}

// leaveContract proves, at a return, what a function ensures, and that it drops nothing.
func (t *thread) leaveContract(fr *frame, results []value) {
	contract, env := fr.fn.Contract, fr.env.Clone()
	if len(results) > 0 {
		bindAll(env, []*formula.Variable{contract.Result}, results)
	}
	t.showAll(obligation{contract.Ensures, env, slices.Concat(results, fr.args), t.endpointUse(), "the postcondition of " + fr.fn.Name}).give("was returned")
	isLeft := func(h *holding) bool { return h.scope == fr && (h.Pred.Kind != formula.Endpoint || fr.caller == nil) }
	if h := t.lost(isLeft, t.possible); h != nil {
		t.fail(diag.Findingf(diag.Leak, t.pos, "%s can return with %s (%s), which its postcondition does not claim", fr.fn.Name, h, h.pos.Short()))
		t.spoil()
	}
}

// claim runs an assertion or an invariant that is a formula.
func (t *thread) claim(instr *core.Instr, args []value) {
	env := func() entail.Env {
		around := entail.Env{}
		if t.scope != nil {
			around = t.scope.env
		}
		return bindAll(around.Clone(), instr.Statement.Names, args)
	}
	o := obligation{instr.Statement.Assertion, env(), args, t.endpointUse(), instr.Name}
	switch {
	case instr.Op == core.OpClaim:
		t.showAll(o).look()
	case t.frame.invariant != owed:
		t.showAll(o).give("was left to the invariant")
	}
	if instr.Op == core.OpInvariant && t.frame.invariant != paying {
		t.frame.invariant = settled
		t.gainAll(o.Assertion, env(), o.endpoints)
	}
}

// look ends a proof that only checks. It has read what it would have taken.
func (w *work) look() {
	for i, h := range w.holdings {
		if w.Heap[i].Amount != h.Amount {
			w.use(h, access{})
		}
	}
}

// A balance says where a frame stands with the invariant at a loop's head.
type balance uint8

const (
	settled balance = iota // the next run of the head gives the invariant, and gains it again
	paying                 // it only gives it
	owed                   // it only gains it
)

// payInvariant gives up what the invariant at a loop's head claims, if it has one.
func (t *thread) payInvariant(head *core.Block) bool {
	last := slices.IndexFunc(head.Instrs, func(instr *core.Instr) bool { return instr.Op == core.OpInvariant })
	if last >= 0 {
		t.frame.invariant = paying
		t.runInstrs(head, head.Instrs[len(head.Phis()):last+1])
		t.frame.invariant = settled
	}
	return last >= 0
}
