package order

import (
	"math/big"

	"mercurius/internal/protocol"
)

// A roleSet is a value. The first 64 roles cost no allocation.
type roleSet struct {
	low  uint64
	high *big.Int // nil if it would be empty
}

const lowRoles = 64

func (s roleSet) empty() bool { return s == roleSet{} }

func (s roleSet) has(role *protocol.Role) bool {
	if role.Index < lowRoles {
		return s.low>>role.Index&1 == 1
	}
	return s.high != nil && s.high.Bit(role.Index-lowRoles) == 1
}

// with returns s with or without a role.
func (s roleSet) with(role *protocol.Role, member bool) roleSet {
	switch {
	case s.has(role) == member:
	case role.Index < lowRoles:
		s.low ^= 1 << role.Index
	case member:
		s.high = new(big.Int).SetBit(s.upper(), role.Index-lowRoles, 1)
	default:
		s.high = unlessZero(new(big.Int).SetBit(s.high, role.Index-lowRoles, 0))
	}
	return s
}

func (s roleSet) union(other roleSet) roleSet {
	if !other.upperWithin(s) {
		s.high = new(big.Int).Or(s.upper(), other.high)
	}
	return roleSet{s.low | other.low, s.high}
}

func (s roleSet) intersection(other roleSet) roleSet {
	return roleSet{s.low & other.low, unlessZero(new(big.Int).And(s.upper(), other.upper()))}
}

func (s roleSet) within(other roleSet) bool { return s.low&^other.low == 0 && s.upperWithin(other) }
func (s roleSet) equal(other roleSet) bool  { return s.within(other) && other.within(s) }

// String is the same for equal sets.
func (s roleSet) String() string {
	return new(big.Int).SetUint64(s.low).Text(16) + "/" + s.upper().Text(16)
}

func (s roleSet) upperWithin(other roleSet) bool {
	if s.high == nil {
		return true
	}
	theirs := other.upper().Bits()
	for i, word := range s.high.Bits() {
		if i >= len(theirs) || word&^theirs[i] != 0 {
			return false
		}
	}
	return true
}

var zero = new(big.Int)

func (s roleSet) upper() *big.Int {
	if s.high == nil {
		return zero
	}
	return s.high
}

func unlessZero(n *big.Int) *big.Int {
	if n.Sign() == 0 {
		return nil
	}
	return n
}
