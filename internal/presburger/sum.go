package presburger

import (
	"encoding/binary"
	"slices"
)

// An unknown is an integer variable, numbered from 0.
type unknown int32

type monomial struct {
	coefficient integer // never 0
	x           unknown
}

// A sum is an immutable linear expression, with its terms in order of unknown.
type sum struct {
	terms    []monomial
	constant integer
}

func constant(k integer) sum { return sum{constant: k} }

func single(x unknown) sum { return sum{terms: []monomial{{one, x}}} }

func (s sum) isConstant() bool { return len(s.terms) == 0 }

// coefficient returns the factor of x in s, which is 0 if x does not occur.
func (s sum) coefficient(x unknown) integer {
	low, high := 0, len(s.terms)
	for low < high {
		if middle := (low + high) / 2; s.terms[middle].x < x {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if low < len(s.terms) && s.terms[low].x == x {
		return s.terms[low].coefficient
	}
	return zero
}

// combine returns j*a + k*b, for j and k other than 0.
func combine(j integer, a sum, k integer, b sum) sum {
	result := constant(j.mul(a.constant).add(k.mul(b.constant)))
	p, q := a.terms, b.terms
	if len(q) == 0 && j == one {
		result.terms = p
		return result
	}
	result.terms = make([]monomial, 0, len(p)+len(q))
	for len(p) > 0 || len(q) > 0 {
		var m monomial
		switch {
		case len(q) == 0 || len(p) > 0 && p[0].x < q[0].x:
			if m, p = p[0], p[1:]; j != one {
				m.coefficient = j.mul(m.coefficient)
			}
		case len(p) == 0 || q[0].x < p[0].x:
			m, q = monomial{k.mul(q[0].coefficient), q[0].x}, q[1:]
		default:
			m = monomial{j.mul(p[0].coefficient).add(k.mul(q[0].coefficient)), p[0].x}
			p, q = p[1:], q[1:]
		}
		if m.coefficient != zero {
			result.terms = append(result.terms, m)
		}
	}
	return result
}

// total adds up the sums pairwise, so that many cost less than quadratic time.
func total(sums []sum, b *budget) sum {
	switch len(sums) {
	case 0:
		return sum{}
	case 1:
		return sums[0]
	}
	half := len(sums) / 2
	return b.store(total(sums[:half], b).plus(total(sums[half:], b)))
}

func (s sum) plus(t sum) sum { return combine(one, s, one, t) }

func (s sum) minus(t sum) sum { return combine(one, s, minusOne, t) }

func (s sum) shift(k integer) sum { return sum{s.terms, s.constant.add(k)} }

func (s sum) neg() sum { return s.times(minusOne) }

func (s sum) times(k integer) sum {
	if k == zero {
		return sum{}
	}
	return combine(k, s, one, sum{})
}

// quo divides every number in s by k, rounding toward zero.
func (s sum) quo(k integer) sum {
	if k == one {
		return s
	}
	result := sum{make([]monomial, 0, len(s.terms)), s.constant.quo(k)}
	for _, m := range s.terms {
		if q := m.coefficient.quo(k); q != zero {
			result.terms = append(result.terms, monomial{q, m.x})
		}
	}
	return result
}

// divide writes s as k*whole + rest, for a positive k. The coefficients of rest
// are smaller than k in size, and its constant lies from 0 to k-1.
func (s sum) divide(k integer) (whole, rest sum) {
	whole = sum{s.quo(k).terms, s.constant.floor(k)}
	return whole, combine(one, s, k.neg(), whole)
}

// filter returns the sum of the terms that keep accepts, with no constant.
func (s sum) filter(keep func(monomial) bool) sum {
	return sum{terms: slices.DeleteFunc(slices.Clone(s.terms), func(m monomial) bool { return !keep(m) })}
}

// without returns s with 0 for x.
func (s sum) without(x unknown) sum {
	return s.filter(func(m monomial) bool { return m.x != x }).shift(s.constant)
}

// substitute returns s with t for x. The sum t may mention x.
func (s sum) substitute(x unknown, t sum, b *budget) sum {
	b.spend(2)
	k := s.coefficient(x)
	if k == zero {
		return s
	}
	return b.store(combine(one, s.without(x), k, t))
}

// content returns the greatest common divisor of the coefficients.
func (s sum) content() integer {
	divisor := zero
	for _, m := range s.terms {
		if divisor = m.coefficient.gcd(divisor); divisor == one {
			break
		}
	}
	return divisor
}

// primitive writes s, which is not constant, as factor*form + s.constant. The
// form has coprime coefficients of which the first is positive, so all the
// constraints on one direction in space share it.
func (s sum) primitive() (factor integer, form sum) {
	factor = s.content()
	if s.terms[0].coefficient.sign() < 0 {
		factor = factor.neg()
	}
	return factor, sum{terms: s.terms}.quo(factor)
}

// at returns the value of s where each unknown x is values[x].
func (s sum) at(values []integer) integer {
	result := s.constant
	for _, m := range s.terms {
		result = result.add(m.coefficient.mul(values[m.x]))
	}
	return result
}

// weight is the number of steps that a pass over s costs.
func (s sum) weight() int {
	steps := s.constant.weight()
	for _, m := range s.terms {
		steps += m.coefficient.weight()
	}
	return steps
}

// appendKey appends bytes that identify s and are no prefix of another sum's.
func (s sum) appendKey(key []byte) []byte {
	key = binary.AppendUvarint(key, uint64(len(s.terms)))
	for _, m := range s.terms {
		key = m.coefficient.appendKey(binary.AppendUvarint(key, uint64(m.x)))
	}
	return s.constant.appendKey(key)
}
