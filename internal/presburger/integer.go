package presburger

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"
)

// An integer is an immutable number of any size. Nearly all fit a machine
// word, and those cost no allocation.
type integer struct {
	small int64    // the value if large is nil; never MinInt64, so it can be negated
	large *big.Int // set exactly when the value does not fit small
}

var zero, one, minusOne = integer{}, integer{small: 1}, integer{small: -1}

func fromInt(n int) integer { return integer{small: int64(n)} }

func fromBig(n *big.Int) integer {
	if n.IsInt64() && n.Int64() != math.MinInt64 {
		return integer{small: n.Int64()}
	}
	return integer{large: n}
}

// big returns a as a big.Int that the caller must not change.
func (a integer) big() *big.Int {
	if a.large != nil {
		return a.large
	}
	return big.NewInt(a.small)
}

func (a integer) sign() int {
	if a.large != nil {
		return a.large.Sign()
	}
	return cmp.Compare(a.small, 0)
}

func (a integer) cmp(b integer) int {
	switch {
	case a.large == nil && b.large == nil:
		return cmp.Compare(a.small, b.small)
	case b.large == nil:
		return a.large.Sign()
	case a.large == nil:
		return -b.large.Sign()
	}
	return a.large.Cmp(b.large)
}

func (a integer) less(b integer) bool { return a.cmp(b) < 0 }

func (a integer) neg() integer {
	if a.large != nil {
		return integer{large: new(big.Int).Neg(a.large)}
	}
	return integer{small: -a.small}
}

func (a integer) abs() integer {
	if a.sign() < 0 {
		return a.neg()
	}
	return a
}

func (a integer) add(b integer) integer {
	if a.large == nil && b.large == nil {
		if s := a.small + b.small; (s > a.small) == (b.small > 0) && s != math.MinInt64 {
			return integer{small: s}
		}
	}
	return fromBig(new(big.Int).Add(a.big(), b.big()))
}

func (a integer) sub(b integer) integer { return a.add(b.neg()) }

func (a integer) mul(b integer) integer {
	if a.large == nil && b.large == nil {
		high, low := bits.Mul64(uint64(max(a.small, -a.small)), uint64(max(b.small, -b.small)))
		if high == 0 && low <= math.MaxInt64 {
			return integer{small: a.small * b.small}
		}
	}
	return fromBig(new(big.Int).Mul(a.big(), b.big()))
}

// quo returns a / b rounded toward zero, and 0 if b is 0.
func (a integer) quo(b integer) integer {
	switch {
	case b == zero:
		return zero
	case a.large == nil && b.large == nil:
		return integer{small: a.small / b.small}
	}
	return fromBig(new(big.Int).Quo(a.big(), b.big()))
}

// rem returns the remainder that goes with quo.
func (a integer) rem(b integer) integer { return a.sub(a.quo(b).mul(b)) }

// floor returns a / b rounded down, for a positive b.
func (a integer) floor(b integer) integer {
	if a.large != nil || b.large != nil {
		return fromBig(new(big.Int).Div(a.big(), b.big()))
	}
	q := a.small / b.small
	if a.small%b.small < 0 {
		q--
	}
	return integer{small: q}
}

// ceil returns a / b rounded up, for a positive b.
func (a integer) ceil(b integer) integer { return a.neg().floor(b).neg() }

// mod returns the remainder that goes with floor.
func (a integer) mod(b integer) integer { return a.sub(a.floor(b).mul(b)) }

// gcd is never negative, and is 0 only for two zeros.
func (a integer) gcd(b integer) integer {
	if a.large != nil || b.large != nil {
		return fromBig(new(big.Int).GCD(nil, nil, a.big(), b.big()))
	}
	x, y := a.small, b.small
	for y != 0 {
		x, y = y, x%y
	}
	return integer{small: max(x, -x)}
}

// weight is the number of steps that an operation on a costs.
func (a integer) weight() int {
	if a.large == nil {
		return 1
	}
	words := len(a.large.Bits())
	return 40 + 8*words + words*words/16
}

// appendKey appends bytes that identify a and are no prefix of another number's.
func (a integer) appendKey(key []byte) []byte {
	if a.large == nil {
		return binary.AppendVarint(key, a.small)
	}
	key = binary.AppendVarint(key, math.MinInt64)
	return append(a.large.Append(key, 16), ';')
}
