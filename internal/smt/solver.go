// Package smt decides formulas with an external SMT-LIB solver, which unlike
// the built-in one can reason about products of variables.
package smt

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"mercurius/internal/logic"
)

// defaultTimeout is the Timeout of a new Solver.
const defaultTimeout = 10 * time.Second

// A Solver implements logic.Solver with one long-lived process. A process that
// fails in any way is ended, and the next Check starts another.
type Solver struct {
	// Timeout is how long one Check may wait before it answers Unknown.
	Timeout time.Duration

	name, path string
	dialect    dialect
	process    *process // nil until a Check needs it
}

// A dialect is what differs from one solver to another.
type dialect struct {
	flags           []string
	checkQuantified string
}

const checkSat = "(check-sat)"

func dialectOf(path string) dialect {
	switch base := strings.ToLower(filepath.Base(path)); {
	case strings.HasPrefix(base, "z3"):
		// After a push, z3's plain check-sat no longer eliminates quantifiers.
		// Its qe tactic does, but in 4.8 it wrongly refutes some formulas with mod.
		return dialect{[]string{"-in"}, "(check-sat-using default)"}
	case strings.HasPrefix(base, "cvc5"):
		return dialect{[]string{"--lang=smt2", "--incremental"}, checkSat}
	}
	return dialect{nil, checkSat}
}

// New starts the solver with the given name: z3, cvc5, or the path of a program
// that reads SMT-LIB from its standard input. The caller must Close it.
func New(name string) (*Solver, error) {
	path, err := exec.LookPath(name)
	if errors.Is(err, exec.ErrNotFound) {
		return nil, fmt.Errorf("the SMT solver %q is not on PATH; install it, or give its path", name)
	}
	s := &Solver{Timeout: defaultTimeout, name: filepath.Base(name), path: path, dialect: dialectOf(name)}
	if err == nil {
		s.process, err = start(path, s.dialect.flags)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot run the SMT solver %q: %w", name, cause(err))
	}
	return s, nil
}

// Fresh returns a solver like s, which starts a process of its own when it needs one.
func (s *Solver) Fresh() *Solver {
	return &Solver{Timeout: s.Timeout, name: s.name, path: s.path, dialect: s.dialect}
}

// cause strips the wrappers that repeat the program's name.
func cause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

// Close ends the process.
func (s *Solver) Close() {
	if s.process != nil {
		s.process.stop()
		s.process = nil
	}
}

// Check reports whether some values of its free variables make f true.
func (s *Solver) Check(f *logic.Term) logic.Result {
	q, err := newQuery(f)
	if err != nil {
		return logic.Result{Reason: err.Error()}
	}
	result, err := s.ask(q)
	if err != nil {
		s.Close()
		if errors.Is(err, errTimeout) {
			err = fmt.Errorf("%w within %v", err, s.Timeout)
		}
		return logic.Result{Reason: s.name + " " + err.Error()}
	}
	return result
}

// ask puts a query to the process. An error is a clause about the solver.
func (s *Solver) ask(q *query) (result logic.Result, err error) {
	if s.process == nil {
		if s.process, err = start(s.path, s.dialect.flags); err != nil {
			return result, fmt.Errorf("could not be started: %w", cause(err))
		}
	}
	// Each query has a level of its own, which the next one discards.
	setup, check := "(pop 1)\n", checkSat
	if s.process.exchanges == 0 {
		setup = "(set-option :print-success false)\n(set-option :produce-models true)\n(set-logic ALL)\n"
	}
	if q.quantified {
		check = s.dialect.checkQuantified
	}
	deadline := time.Now().Add(s.Timeout)
	answer, err := s.process.exchange(setup+"(push 1)\n"+q.script+check, deadline)
	switch {
	case err != nil:
		return result, err
	case answer == "unsat":
		return logic.Result{Status: logic.Unsat}, nil
	case answer == "unknown":
		return logic.Result{Reason: s.name + " could not decide the formula"}, nil
	case answer != "sat":
		return result, unexpected(answer)
	}
	model, err := s.fetchModel(q, deadline)
	if err != nil {
		return result, err
	}
	if q.isCheapToEvaluate() && !logic.NewEvaluator(model, s).Holds(q.formula) {
		return result, errors.New("gave a model that does not satisfy the formula")
	}
	return logic.Result{Status: logic.Sat, Model: model}, nil
}

func (s *Solver) fetchModel(q *query, deadline time.Time) (logic.Model, error) {
	if len(q.free) == 0 {
		return logic.Model{}, nil
	}
	answer, err := s.process.exchange(q.valueRequest(), deadline)
	if err != nil {
		return nil, err
	}
	model, ok := q.parseModel(answer)
	if !ok {
		return nil, unexpected(answer)
	}
	return model, nil
}

func unexpected(answer string) error {
	return fmt.Errorf("gave an unexpected answer: %s", excerpt(answer))
}

// excerpt quotes the start of a solver's output, which may be any bytes.
func excerpt(output string) string { return fmt.Sprintf("%.120q", output) }
