// Package machine is the executable semantics: it runs the roles of a protocol, or
// a program under the eye of its protocol, and stops at the first thing that goes wrong.
// A program's own steps are taken by package interp.
//
// It is the judge of the verifier, so it shares no reasoning with it. It derives no
// orderings and no views. It only takes steps.
package machine

import (
	"math/rand/v2"

	"mercurius/internal/diag"
	"mercurius/internal/search/interp"
)

// A Machine is a protocol or a program that is ready to run.
type Machine struct {
	start    state
	env      *interp.Env // nil for a protocol
	pos      diag.Pos
	protocol string
}

// A state is a moment in a run. It never changes.
type state interface {
	// moves returns all that can happen next, always in the same order.
	moves() []option

	// end returns what is wrong with a run that stops here, if anything is.
	end() *diag.Finding

	// appendKey identifies the state: two with one key have the same futures.
	appendKey(key []byte) []byte

	// lead is how many rounds of a loop are under way, beyond what declared buffers hold.
	lead() int

	// owed returns the routes on which something must still happen in every run.
	owed() routeSet
}

// An option works out a move. One run takes few of those that it is offered.
type option func() move

// A move leads to a state, or else to a fault.
type move struct {
	next   state
	fault  *diag.Finding
	serves routeSet
	effort int                // what a long computation on the way counts for against a limit
	steps  func() []diag.Step // nil for a move that no one can see
}

// A routeSet has a bit for each channel with a sender and a receiver. Past four of each they share bits.
type routeSet uint64

func (m move) trace() []diag.Step {
	if m.steps == nil {
		return nil
	}
	return m.steps()
}

// A Result is what came of one run, or of all.
type Result struct {
	// Finding is nil if nothing went wrong. Its kind is Unsupported if no fault was
	// found, but a limit was reached or something could not be executed.
	Finding *diag.Finding

	States  int  // how many were visited
	Partial bool // a search that went on to its end had to leave some runs out
}

// report completes a finding with the moves that led to it.
func (m *Machine) report(f *diag.Finding, path []func() []diag.Step) *diag.Finding {
	whole := *f
	whole.Pos, whole.Protocol = f.Pos.Or(m.pos), m.protocol
	for _, steps := range path {
		whole.Steps = append(whole.Steps, move{steps: steps}.trace()...)
	}
	return &whole
}

func faultf(kind diag.Kind, pos diag.Pos, format string, args ...any) *diag.Finding {
	f := diag.Findingf(kind, pos, format, args...)
	return &f
}

// bulk is what a large state counts for against a limit besides itself, so that a limit
// bounds time and memory too.
func bulk(key []byte) int { return len(key) / 512 }

const (
	// MostSteps bounds one run.
	MostSteps = 100_000

	// optionsPerStep is how many of them count as a step, where there are very many threads.
	optionsPerStep = 64
)

// Sample takes one schedule, which the seed decides.
func (m *Machine) Sample(seed uint64) Result {
	if m.env != nil {
		m.env.Unreduced = true // one run cannot learn which memory is racy, and start again
	}
	random := rand.New(rand.NewPCG(seed, 0))
	var path []func() []diag.Step
	var key []byte
	for at, spent := m.start, 0; spent < MostSteps; spent += 1 + bulk(key) {
		moves := at.moves()
		if len(moves) == 0 {
			if fault := at.end(); fault != nil {
				return Result{Finding: m.report(fault, path), States: len(path)}
			}
			return Result{States: len(path)}
		}
		taken := moves[random.IntN(len(moves))]()
		if path = append(path, taken.steps); taken.fault != nil {
			return Result{Finding: m.report(taken.fault, path), States: len(path)}
		}
		at, spent = taken.next, spent+taken.effort+len(moves)/optionsPerStep
		key = at.appendKey(key[:0])
	}
	return Result{Finding: m.report(faultf(diag.Unsupported, m.pos, "the run had not ended at its limit of %d steps; nothing went wrong until then", MostSteps), nil), States: len(path)}
}
