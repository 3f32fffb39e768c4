package presburger

import "mercurius/internal/logic"

// A name is a constant of sort String, Pointer or Type.
type name struct {
	sort logic.Sort
	text string
}

// names numbers the names from 1. Equality is all that they have, so any
// infinite set can stand for them, and the integers need no further theory.
type names struct {
	numbers map[name]int
	list    []name
}

func (n *names) number(of name) int {
	if n.numbers[of] == 0 {
		if n.numbers == nil {
			n.numbers = map[name]int{}
		}
		n.list = append(n.list, of)
		n.numbers[of] = len(n.list)
	}
	return n.numbers[of]
}

// valueOf returns the number that stands for a constant. True is 1.
func (q *query) valueOf(t *logic.Term) integer {
	switch t.Sort {
	case logic.Bool:
		return truth(t == logic.True)
	case logic.Int:
		return fromBig(t.Value)
	}
	return fromInt(q.names.number(name{t.Sort, t.Name}))
}

// A decoder turns numbers back into constants. For a number that stands for no
// name of the formula, it invents one.
type decoder struct {
	names    *names
	invented map[numbered]*logic.Term
	tried    int
}

type numbered struct {
	sort logic.Sort
	key  string
}

func (d *decoder) constant(sort logic.Sort, value integer) *logic.Term {
	switch sort {
	case logic.Bool:
		return logic.Truth(value == one)
	case logic.Int:
		return logic.BigNumber(value.big())
	}
	if n := value.small; 0 < n && n <= int64(len(d.names.list)) && d.names.list[n-1].sort == sort {
		return logic.Named(sort, d.names.list[n-1].text)
	}
	key := numbered{sort, string(value.appendKey(nil))}
	for d.invented[key] == nil {
		if text := letters(d.tried); text != "nil" && d.names.numbers[name{sort, text}] == 0 {
			d.invented[key] = logic.Named(sort, text)
		}
		d.tried++
	}
	return d.invented[key]
}

// letters returns the nth of a, b, …, z, aa, ab, …, counting from 0.
func letters(n int) string {
	last := string(rune('a' + n%26))
	if n < 26 {
		return last
	}
	return letters(n/26-1) + last
}
