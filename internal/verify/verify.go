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
package verify

import (
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// mostExecutions bounds how often one entry is executed with a better plan.
const mostExecutions = 100

// A Result is what was found from one entry of a program.
type Result struct {
	Findings []diag.Finding
	Followed map[*core.Func]bool // the functions that were executed
}

// Entry verifies the runs that start at entry, whatever its arguments. Its
// protocol must be well-formed.
func Entry(program *core.Program, entry *core.Func, solver logic.Solver) Result {
	if p := entry.Protocol; p != nil && !p.Flat() {
		return Result{Findings: []diag.Finding{p.Findingf(diag.Unsupported, p.Loops[0].Pos, "a program for a protocol that repeats is not supported")}}
	}
	plan := newPlan()
	for range mostExecutions {
		plan.changed = false
		x := newExecution(program, entry, solver, plan)
		x.run()
		var l *link
		if !plan.changed && !x.exhausted() {
			l = x.link()
			l.checkSharing()
		}
		if plan.changed && !x.exhausted() {
			continue
		}
		if x.exhausted() {
			x.findings = []diag.Finding{diag.Findingf(diag.Unsupported, entry.Pos,
				"%s is too large to follow: with its calls expanded it has more than %d instructions", entry.Name, mostSteps)}
		} else if len(x.findings) == 0 {
			x.findings = l.check()
		}
		for i := range x.findings {
			x.findings[i].Protocol = x.session.Name
		}
		return Result{diag.Sorted(x.findings), x.followed}
	}
	return Result{Findings: []diag.Finding{diag.Findingf(diag.Unsupported, entry.Pos, "the analysis of %s did not settle", entry.Name)}}
}

// mostSteps bounds the instructions of one execution.
const mostSteps = 2_000_000

// An execution is one symbolic pass over all the threads of a program.
type execution struct {
	program *core.Program
	entry   *core.Func
	solver  logic.Solver
	plan    *plan
	session *session
	facts   facts

	threads []*thread
	paused  []*thread
	actions []*action
	objects []*object
	cells   []*cell
	cellsAt map[*site][]*cell
	globals map[*core.Value]*cell
	lengths map[*logic.Term]*logic.Term // of strings

	clock         int // counts instructions and facts
	addresses     int
	epoch         int  // advances whenever memory that has escaped may have changed
	leakedMessage bool // a received interface value has gone where it is not followed

	followed map[*core.Func]bool
	findings []diag.Finding
}

func newExecution(program *core.Program, entry *core.Func, solver logic.Solver, plan *plan) *execution {
	return &execution{
		program: program, entry: entry, solver: solver, plan: plan, session: newSession(entry),
		facts:   facts{about: map[*logic.Term][]*fact{}},
		cellsAt: map[*site][]*cell{}, globals: map[*core.Value]*cell{}, lengths: map[*logic.Term]*logic.Term{},
		followed: map[*core.Func]bool{},
	}
}

func (x *execution) exhausted() bool { return x.clock > mostSteps }

func (x *execution) run() {
	everywhere := &path{cond: logic.True}
	main := &thread{execution: x, root: everywhere, path: everywhere, pos: x.entry.Pos, site: x.plan.root, held: logic.Number(0)}
	main.start(func() {
		var args []value
		for _, param := range x.entry.Params {
			args = append(args, x.unknown(param.Type, param.Name))
		}
		main.enterFunc(&closure{fn: x.entry}, args)
	})
	x.schedule()
	if !x.exhausted() {
		main.path = everywhere
		main.resolveWatches()
		x.classifyObjects()
		x.checkFinished()
	}
}

func (x *execution) report(f diag.Finding) { x.findings = append(x.findings, f) }

func (x *execution) hasUnsupported() bool {
	return slices.ContainsFunc(x.findings, func(f diag.Finding) bool { return f.Kind == diag.Unsupported })
}
