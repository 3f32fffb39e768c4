// Package verify proves that a program follows its protocol.
//
// It works in two steps, so that cost grows with the size of the code and not
// with its interleavings.
//
// First each thread is executed once, symbolically, with the states of its
// branches merged as soon as they meet. A role is checked alone against its view
// of the protocol: it knows of a message only what the protocol says. What is
// left of a thread is its summary, the actions that others can observe, each with
// the paths on which it happens.
//
// Then the link joins the summaries in one graph of package order, and asks it
// about races, deadlocks, and every ordering that the first step took on trust.
// Summaries that repeat go to package rounds first, which takes them to a fixed
// point, and gives the link the run to look at if it finds anything amiss.
package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A Result is what was found from one entry of a program.
type Result struct {
	Findings []diag.Finding
	Followed map[*core.Func]bool // the functions that were executed

	Capacities []protocol.Capacity // of the protocol's channels, as the program makes them
}

// Entry verifies the runs that start at entry, whatever its arguments. Its
// protocol must be well-formed, and have its calls filled in.
func Entry(program *core.Program, entry *core.Func, theory *entail.Theory) Result {
	return attempts{program: program, entry: entry, solver: theory.Solver, theory: theory}.result()
}

// Resized is Entry as if the protocol's channels were made with other capacities. One that is unbounded stays as it is made.
func Resized(program *core.Program, entry *core.Func, theory *entail.Theory, capacities []protocol.Capacity) Result {
	return attempts{program: program, entry: entry, solver: theory.Solver, theory: theory, resized: capacities}.result()
}

func (a attempts) result() Result {
	first := newPlan()
	first.hasty = true
	x := a.settle(first)
	// A skipped value can make an object look too vague to follow, and hide its faults.
	if first.skipped && (len(x.findings) > 0 || slices.ContainsFunc(x.objects, func(o *object) bool { return o.ignored })) {
		x = a.settle(newPlan())
	}
	x = a.sparingImports(a.secondOpinion(x)).despitePanics()
	for i := range x.findings {
		x.findings[i].Protocol = x.session.Name
	}
	return Result{diag.Sorted(x.findings), x.followed, x.capacities(protocol.Unbounded)}
}

// mostSteps bounds the instructions of one execution.
const mostSteps = 2_000_000

// An execution is one symbolic pass over all the threads of a program.
type execution struct {
	attempts
	plan    *plan
	session *session
	facts   facts

	threads []*thread
	paused  []*thread
	actions []*action
	objects []*object
	cells   []*cell
	mutexes []*object
	stored  map[string][]*object // the channels that have been put in an owned struct, by its address
	cellsAt map[*site][]*cell
	globals map[*core.Value]*cell
	lengths map[*logic.Term]*logic.Term // of strings

	heap        []*holding
	orderClaims []orderClaim
	heapFailed  bool
	endless     []*logic.Term // the paths on which some thread never ends

	clock         int // counts instructions and facts
	addresses     int
	epoch         int  // advances whenever memory that has escaped may have changed
	reread        bool // escaped memory has been read again, and taken to have changed
	followsPool   bool // the link has to follow private business that loops
	suspectsPanic bool // and it could not rule out that this goes wrong other than by blocking
	generalised   bool // some loop has had a general round
	linked        bool // the findings are the link's, which come with a run
	replayed      bool // the summaries are one run, in which the order of locks is fixed
	cutShort      bool // the summaries are the start of one run

	onceCalls    []*onceCall
	guarded      []*logic.Term // the values that have been read from shared memory under a mutex
	unbalanced   diag.Pos      // where code that is not followed may lock without unlocking, or the reverse
	locksBlindly bool          // code that is not followed may lock a mutex
	unfollowed   *diag.Finding // names something that could order two roles, and is left out

	recoverable diag.Pos                 // where the runtime can first panic under a recover
	unmodelled  map[*logic.Term]diag.Pos // the results of operations that the logic has no terms for

	leakedMessage   diag.Pos   // where a received interface value first goes where it is not followed
	blindAssertions []diag.Pos // type assertions on values that may come from there

	madeUp      map[*logic.Term]bool // the variables of general rounds; true for one that counts by ones
	refutations []refutation

	followed map[*core.Func]bool
	findings []diag.Finding
}

func newExecution(a attempts, plan *plan) *execution {
	return &execution{
		attempts: a, plan: plan, session: newSession(a.entry, plan),
		facts:   facts{about: map[*logic.Term][]*fact{}},
		cellsAt: map[*site][]*cell{}, globals: map[*core.Value]*cell{}, lengths: map[*logic.Term]*logic.Term{},
		unmodelled: map[*logic.Term]diag.Pos{}, stored: map[string][]*object{}, madeUp: map[*logic.Term]bool{}, followed: map[*core.Func]bool{},
	}
}

func (x *execution) exhausted() bool {
	if ration, ok := x.solver.(*rationed); ok && ration.left < 0 {
		return true
	}
	return x.clock > mostSteps || x.plan.bound > 0 && x.clock > mostBoundedSteps
}

func (x *execution) run() {
	everywhere := &path{cond: logic.True}
	main := &thread{execution: x, root: everywhere, path: everywhere, pos: x.entry.Pos, site: x.plan.root}
	main.start(func() {
		var args []value
		from := outside
		if x.entry.Contract != nil {
			from = tracked
		}
		// With no session to follow it, what a contract does not cover is not checked.
		main.speaks = x.isAlone() && !x.reached && x.plan.isFollowed(x.entry)
		for _, param := range x.entry.Params {
			args = append(args, x.arbitrary(param.Type, param.Name, from))
		}
		if result := main.enterFunc(&closure{fn: x.entry}, args, nil); main.path != nil {
			main.pos = x.returnPos()
			if x.isAlone() && x.entry.Result != nil {
				result = x.unowned(result, x.entry.Result, false)
			}
			main.escape(result, loss{reason: "is returned by the function that is being verified"})
		}
	})
	x.schedule()
	if !x.exhausted() {
		main.path = everywhere
		main.resolveWatches()
		x.checkOnces()
		x.classifyObjects()
		x.classifyMutexes()
		x.checkLeakedMessage()
		x.checkFinished()
		x.checkFreed()
	}
}

// returnPos returns the entry's last return.
func (x *execution) returnPos() (pos diag.Pos) {
	for instr := range x.entry.Instrs {
		if instr.Op == core.OpReturn && !(pos.Known() && x.entry.Recover != nil) {
			pos = instr.Pos
		}
	}
	return pos.Or(x.entry.Pos)
}

func (x *execution) report(f diag.Finding) { x.findings = append(x.findings, f) }

func (x *execution) hasUnsupported() bool {
	return slices.ContainsFunc(x.findings, func(f diag.Finding) bool { return f.Kind == diag.Unsupported })
}
