package presburger

// A step is roughly one operation on one coefficient. Whatever allocates costs
// more, so that the budget bounds memory as well as time.
const (
	stepsPerNode     = 60 // visiting a term, or making a variable or a clause
	stepsPerMonomial = 10 // storing one
)

// deepest keeps recursive walks far from Go's limit on the stack.
const deepest = 100_000

// A surrender is the reason for an Unknown. It travels by panic, since every
// loop of the solver can run out of steps, and never leaves the package.
type surrender string

const (
	outOfSteps surrender = "the solver ran out of steps"
	tooDeep    surrender = "the formula is nested too deeply"
	notLinear  surrender = "the formula is not linear"
)

// A budget meters the work of one Check.
type budget struct {
	spent, limit int
	depth        int
}

func (b *budget) spend(steps int) {
	b.spent += steps
	if b.spent > b.limit {
		panic(outOfSteps)
	}
}

// store pays for a newly made sum, and returns it.
func (b *budget) store(s sum) sum {
	b.spend(s.weight() + stepsPerMonomial*(1+len(s.terms)))
	return s
}

// enter pays for a visit to a term, which lasts until leave.
func (b *budget) enter() {
	b.spend(stepsPerNode)
	if b.depth++; b.depth > deepest {
		panic(tooDeep)
	}
}

func (b *budget) leave() { b.depth-- }

// attempt runs work with at most so many further steps. It returns the reason
// why the work was abandoned, or "" if it was finished.
func (b *budget) attempt(steps int, work func()) (reason surrender) {
	limit := b.limit
	b.limit = b.spent + min(steps, limit-b.spent)
	defer func() {
		b.limit = limit
		switch r := recover().(type) {
		case nil:
		case surrender:
			reason = r
		default:
			panic(r)
		}
	}()
	work()
	return ""
}
