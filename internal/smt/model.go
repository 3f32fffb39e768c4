package smt

import (
	"math/big"
	"strings"

	"mercurius/internal/logic"
)

// valueRequest returns the command that asks for the free variables' values.
func (q *query) valueRequest() string {
	symbols := make([]string, len(q.free))
	for i, x := range q.free {
		symbols[i] = q.symbols[x]
	}
	return "(get-value (" + strings.Join(symbols, " ") + "))"
}

// parseModel reads the answer to valueRequest, as in ((v1 true) (v2 (- 3))).
// The shape is fixed, so the brackets add nothing.
func (q *query) parseModel(answer string) (logic.Model, bool) {
	words := strings.Fields(strings.NewReplacer("(", " ", ")", " ").Replace(answer))
	next := func() (word string) {
		if len(words) > 0 {
			word, words = words[0], words[1:]
		}
		return word
	}
	model := logic.Model{}
	names := newNamer(q.names)
	for _, x := range q.free {
		if next() != q.symbols[x] {
			return nil, false
		}
		word := next()
		if word == "-" {
			word += next()
		}
		switch number, isNumber := new(big.Int).SetString(word, 10); {
		case x.Sort == logic.Bool && (word == "true" || word == "false"):
			model[x] = logic.Truth(word == "true")
		case x.Sort == logic.Bool || !isNumber:
			return nil, false
		case x.Sort == logic.Int:
			model[x] = logic.BigNumber(number)
		default:
			model[x] = names.constant(x.Sort, number)
		}
	}
	return model, len(words) == 0
}

// A namer turns numbers back into names. For a number that stands for no name
// of the formula, it invents one.
type namer struct {
	taken map[name]int
	texts map[numbered]string
	tried int
}

type numbered struct {
	sort   logic.Sort
	digits string
}

func newNamer(names map[name]int) *namer {
	n := &namer{taken: names, texts: map[numbered]string{}}
	for name, number := range names {
		n.texts[numbered{name.sort, big.NewInt(int64(number)).String()}] = name.text
	}
	return n
}

func (n *namer) constant(sort logic.Sort, number *big.Int) *logic.Term {
	key := numbered{sort, number.String()}
	text, ok := n.texts[key]
	for ; !ok; n.tried++ {
		text = letters(n.tried)
		ok = text != "nil" && n.taken[name{sort, text}] == 0
	}
	n.texts[key] = text
	return logic.Named(sort, text)
}

// letters returns the nth of a, b, …, z, aa, ab, …, counting from 0.
func letters(n int) string {
	last := string(rune('a' + n%26))
	if n < 26 {
		return last
	}
	return letters(n/26-1) + last
}
