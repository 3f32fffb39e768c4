package code

import "math/bits"

// A Set holds small numbers.
type Set []uint64

// Has reports whether n is in s.
func (s Set) Has(n int) bool { return n/64 < len(s) && s[n/64]&(1<<(n%64)) != 0 }

func (s *Set) grow(words int) {
	if len(*s) < words {
		*s = append(*s, make(Set, words-len(*s))...)
	}
}

func (s *Set) add(n int) {
	s.grow(n/64 + 1)
	(*s)[n/64] |= 1 << (n % 64)
}

func (s Set) remove(n int) {
	if n/64 < len(s) {
		s[n/64] &^= 1 << (n % 64)
	}
}

// Union adds another set to s, and reports whether s has grown.
func (s *Set) Union(other Set) (grown bool) {
	s.grow(len(other))
	for i, word := range other {
		grown = grown || word&^(*s)[i] != 0
		(*s)[i] |= word
	}
	return grown
}

func (s Set) members(yield func(int) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(i*64 + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

// A mask says which parts of a tuple are needed. Any other value is needed whole or not at all.
type mask uint64

const whole = ^mask(0)

// part gives all parts from the 64th on the same bit.
func part(i int) mask { return 1 << min(i, 63) }

func (m mask) has(i int) bool { return m&part(i) != 0 }
