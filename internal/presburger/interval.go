package presburger

// An interval is a range of integers, with an end on each side.
type interval [2]end

type end struct {
	value  integer
	exists bool
}

func between(low, high integer) interval { return interval{{low, true}, {high, true}} }

// plusScaled returns the range of a + k*b, for a in i and b in j.
func (i interval) plusScaled(k integer, j interval) interval {
	for s := range i {
		other := j[side(s).scaled(k)]
		if i[s].exists = i[s].exists && other.exists; i[s].exists {
			i[s].value = i[s].value.add(k.mul(other.value))
		}
	}
	return i
}

func (i interval) floor(k integer) interval {
	for s := range i {
		i[s].value = i[s].value.floor(k)
	}
	return i
}

// hull returns the least interval that contains both.
func (i interval) hull(j interval) interval {
	for s := range i {
		if !j[s].exists || i[s].exists && side(s).beyond(j[s].value, i[s].value) {
			i[s] = j[s]
		}
	}
	return i
}

func (i interval) intersect(j interval) interval {
	for s := range i {
		if !i[s].exists || j[s].exists && side(s).beyond(i[s].value, j[s].value) {
			i[s] = j[s]
		}
	}
	return i
}

func (c *column) interval() interval {
	low, high := c.bounds[lower], c.bounds[upper]
	return interval{{low.value, low.exists}, {high.value, high.exists}}
}

// interval returns a range for s from the present bounds of its unknowns, and
// those of its form as a whole.
func (p *problem) interval(s sum) interval {
	p.budget.spend(3 * s.weight())
	offset := between(s.constant, s.constant)
	result := offset
	for _, m := range s.terms {
		result = result.plusScaled(m.coefficient, p.columns[m.x].interval())
	}
	if len(s.terms) > 1 {
		factor, form := s.primitive()
		if x, ok := p.findForm(form); ok {
			result = result.intersect(offset.plusScaled(factor, p.columns[x].interval()))
		}
	}
	return result
}

// mostSupposed limits how much of a large condition intervalIf reads.
const mostSupposed = 32

// intervalIf returns a range that s keeps to where the condition holds.
func (p *problem) intervalIf(condition literal, s sum) interval {
	supposed := []literal{condition}
	for i := 0; i < len(supposed); i++ {
		p.tighten(supposed[i], len(p.trail))
		if inputs := p.inputs[supposed[i]]; len(supposed)+len(inputs) <= mostSupposed {
			supposed = append(supposed, inputs...)
		}
	}
	result := p.interval(s)
	p.loosen(len(p.trail))
	return result
}

// confine asserts that s lies in the interval.
func (p *problem) confine(s sum, i interval) {
	if i[lower].exists {
		p.require(p.nonPositive(s.neg().shift(i[lower].value)))
	}
	if i[upper].exists {
		p.require(p.nonPositive(s.shift(i[upper].value.neg())))
	}
}
