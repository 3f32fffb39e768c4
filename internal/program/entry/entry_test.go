package entry_test

import (
	"slices"
	"testing"

	"mercurius/internal/golang/golangtest"
	"mercurius/internal/program/entry"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

const source = `package example

type Queue struct{ jobs chan int }

func New() *Queue {
	q := &Queue{jobs: newJobs()}
	go q.work()
	return q
}

func newJobs() chan int { return make(chan int) }

func (q *Queue) work() {
	for range q.jobs {
	}
}

func (q *Queue) Put(job int) { q.jobs <- job }

func (q *Queue) Close() { close(q.jobs) }

func Double(n int) int { return 2 * n }
`

func TestCandidatesMakeAChannelOrAGoroutine(t *testing.T) {
	p := entry.NewPackage(golangtest.Lower(t, source), entry.Options{})

	if got := names(p, p.Candidates()); !slices.Equal(got, []string{"New", "newJobs"}) {
		t.Errorf("the candidates are %v, want New and newJobs", got)
	}
}

func TestAboveLeadsToTheConstructor(t *testing.T) {
	p := entry.NewPackage(golangtest.Lower(t, source), entry.Options{})

	// It is the caller of the one, and makes the receiver of the other.
	for _, name := range []string{"newJobs", "Put"} {
		above := p.Above(golangtest.Func(t, p.Whole, name))
		if got := names(p, above); !slices.Equal(got, []string{"New"}) {
			t.Errorf("above %s is %v, want New", name, got)
		}
	}
}

func TestClientClosesAfterItsCalls(t *testing.T) {
	env := client(t, entry.Options{})

	result := explore.All(env, budget)

	if !result.Finished || len(result.Witnesses) > 0 {
		t.Errorf("the result is %+v, want a finished search with no fault", result)
	}
	for _, name := range []string{"Put", "Close"} {
		isCalled := func(r *code.Routine) bool { return r.Symbol.Name == name && env.Entered[r.Number] }
		if !slices.ContainsFunc(env.Routines, isCalled) {
			t.Errorf("the client never calls %s", name)
		}
	}
}

func TestAnyClientCallsAfterClosing(t *testing.T) {
	result := explore.All(client(t, entry.Options{AnyClient: true}), budget)

	panicsInPut := func(w explore.Witness) bool {
		pos := w.Pos()
		return w.Stop != nil && pos.File.Line(int(pos.Line)) == "func (q *Queue) Put(job int) { q.jobs <- job }"
	}
	if !slices.ContainsFunc(result.Witnesses, panicsInPut) {
		t.Error("no run sends on the closed channel")
	}
}

const budget = 1_000_000

// client prepares the client of New, which makes up to two calls at once.
func client(t *testing.T, options entry.Options) *interp.Env {
	p := entry.NewPackage(golangtest.Lower(t, source), options)
	root := p.Root(p.For(golangtest.Func(t, p.Whole, "New")))
	program := code.Prepare(p.Program, root, code.Config{})
	return interp.NewEnv(program, interp.Options{Limit: 2})
}

// names returns those of some entries, sorted.
func names(p *entry.Package, entries []entry.Entry) (sorted []string) {
	for _, e := range entries {
		sorted = append(sorted, p.Name(e))
	}
	slices.Sort(sorted)
	return sorted
}
