package abstract_test

import (
	"slices"
	"testing"

	"mercurius/internal/core"
	"mercurius/internal/golang/golangtest"
	"mercurius/internal/prove/abstract"
)

const source = `package example

func lookUp(m map[string]int) int { return m["key"] }

func register(m map[string]chan int, c chan int) { m["key"] = c }

func allocate(n int) []int { return make([]int, n) }

func forward(in, out chan int) { out <- <-in + 1 }
`

func TestFuncReplacesWhatIsNotFollowed(t *testing.T) {
	pkg := golangtest.Lower(t, source)
	cases := []struct {
		name    string
		lowered core.Op
		want    []core.Op
	}{
		{"lookUp", core.OpLookup, []core.Op{core.OpCompute}},
		{"register", core.OpMapUpdate, []core.Op{core.OpForeign}},
		{"allocate", core.OpMakeSlice, []core.Op{core.OpBounds, core.OpSlice}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f := golangtest.Func(t, pkg, c.name)
			if find(f, c.lowered) == nil {
				t.Fatalf("there is no %s to replace in\n%s", c.lowered, f)
			}

			abstract.Func(pkg.Program, f)

			if err := f.Sanity(); err != nil {
				t.Error(err)
			}
			if find(f, c.lowered) != nil {
				t.Errorf("%s is left in\n%s", c.lowered, f)
			}
			for _, op := range c.want {
				if find(f, op) == nil {
					t.Errorf("there is no %s in\n%s", op, f)
				}
			}
		})
	}
}

// The prover must see that the channel goes where it cannot follow.
func TestFuncHandsOverWhatAMapKeeps(t *testing.T) {
	pkg := golangtest.Lower(t, source)
	f := golangtest.Func(t, pkg, "register")
	channel := f.Params[1]

	abstract.Func(pkg.Program, f)

	foreign := find(f, core.OpForeign)
	if foreign == nil || !slices.Contains(foreign.Args, channel) {
		t.Errorf("the channel is not handed over in\n%s", f)
	}
}

func TestFuncKeepsCommunicationAndArithmetic(t *testing.T) {
	pkg := golangtest.Lower(t, source)
	f := golangtest.Func(t, pkg, "forward")
	before := f.String()

	abstract.Func(pkg.Program, f)

	if after := f.String(); after != before {
		t.Errorf("the function was\n%sand has become\n%s", before, after)
	}
}

// find returns the first instruction with an operation, or nil.
func find(f *core.Func, op core.Op) *core.Instr {
	for instr := range f.Instrs {
		if instr.Op == op {
			return instr
		}
	}
	return nil
}
