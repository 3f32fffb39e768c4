package logic

// A Solver decides pure formulas. It need not be safe for concurrent use.
type Solver interface {
	// Check reports whether some values of its free variables make f true.
	Check(f *Term) Result
}

// A Status is a solver's answer.
type Status uint8

const (
	Unknown Status = iota
	Sat
	Unsat
)

func (s Status) String() string { return [...]string{"unknown", "sat", "unsat"}[s] }

// A Result is a solver's answer with its evidence.
type Result struct {
	Status Status
	Model  Model  // for Sat
	Reason string // for Unknown: a clause for users, as in "the formula is not linear"
}

// A Model gives constants to variables. One that it leaves out is Zero.
type Model map[*Term]*Term

// An Evaluator computes the values of terms in one model.
type Evaluator struct {
	model  Model
	solver Solver
	values map[*Term]*Term

	// Undecided is the solver's reason if it could not decide a quantifier.
	// Such a quantifier counts as false.
	Undecided string
}

// NewEvaluator returns an evaluator that gives quantifiers to the solver.
func NewEvaluator(model Model, solver Solver) *Evaluator {
	return &Evaluator{model: model, solver: solver, values: map[*Term]*Term{}}
}

// Holds reports whether f is true.
func (e *Evaluator) Holds(f *Term) bool { return e.Value(f) == True }

// Value returns the constant that t stands for.
func (e *Evaluator) Value(t *Term) *Term {
	if t.IsConst() {
		return t
	}
	value, ok := e.values[t]
	if !ok {
		value = e.compute(t)
		e.values[t] = value
	}
	return value
}

func (e *Evaluator) compute(t *Term) *Term {
	switch t.Op {
	case OpVar:
		if value, ok := e.model[t]; ok {
			return value
		}
		return Zero(t.Sort)
	case OpExists:
		values := map[*Term]*Term{}
		for _, v := range FreeVars(t) {
			values[v] = e.Value(v)
		}
		result := e.solver.Check(Substitute(t.Args[0], values))
		if result.Status == Unknown {
			e.Undecided = result.Reason
		}
		return Truth(result.Status == Sat)
	}
	args := make([]*Term, len(t.Args))
	for i, arg := range t.Args {
		args[i] = e.Value(arg)
	}
	return rebuild(t, args)
}

// Check asks the solver about f, unless f is a constant.
func Check(solver Solver, f *Term) Result {
	switch f {
	case True:
		return Result{Status: Sat}
	case False:
		return Result{Status: Unsat}
	}
	return solver.Check(f)
}
