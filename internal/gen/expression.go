package gen

import (
	"fmt"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// An environment gives the Go for the variables of terms.
type environment map[*logic.Term]string

// bind adds the parts of a variable, whose value is the given Go.
func (w *writer) bind(env environment, v *protocol.Variable, value string) {
	for _, part := range v.Parts {
		text := w.selector(value, part.Path)
		if basic := datatype.OfSort(part.Term.Sort); basic != nil && w.types.at(v.Type, part.Path) != basic {
			text = fmt.Sprintf("%s(%s)", basic, text)
		}
		env[part.Term] = text
	}
}

func (w *writer) selector(value string, path []string) string {
	for _, field := range path {
		value += "." + w.types.spelling.of(field)
	}
	return value
}

// earlier returns the environment of the values that m mentions and that the role has seen.
func (w *writer) earlier(env environment, m *protocol.Message) environment {
	for _, v := range m.Uses {
		if name := w.variables[v]; name != "" {
			w.bind(env, v, name)
		}
	}
	return env
}

// expression returns the Go for a term with no quantifier.
func (w *writer) expression(t *logic.Term, env environment) string {
	return w.operand(t, env, token.LowestPrec)
}

// operand brackets t if it binds more loosely than least.
func (w *writer) operand(t *logic.Term, env environment, least int) string {
	infix := func(op token.Token, args ...*logic.Term) string {
		left := op.Precedence()
		if left == token.EQL.Precedence() {
			left++ // a chain of comparisons reads badly without brackets
		}
		text := w.operand(args[0], env, left)
		for _, arg := range args[1:] {
			sign := op
			if positive := negated(arg); op == token.ADD && positive != nil {
				sign, arg = token.SUB, positive
			}
			text += fmt.Sprintf(" %s %s", sign, w.operand(arg, env, op.Precedence()+1))
		}
		if op.Precedence() < least {
			return "(" + text + ")"
		}
		return text
	}
	compare := func(op, mirrored token.Token, a, b *logic.Term) string {
		if a.IsConst() {
			op, a, b = mirrored, b, a
		}
		if a.Sort != logic.Type || b.Name == "nil" || !b.IsConst() {
			return infix(op, a, b)
		}
		return fmt.Sprintf("%s%s[%s](%s)", map[token.Token]string{token.NEQ: "!"}[op], w.helpers[isHelper], w.types.name(w.types.tags[b.Name]), env[a])
	}
	switch t.Op {
	case logic.OpVar:
		return env[t]
	case logic.OpConst:
		return w.constant(t)
	case logic.OpEq:
		return compare(token.EQL, token.EQL, t.Args[0], t.Args[1])
	case logic.OpLe:
		return compare(token.LEQ, token.GEQ, t.Args[0], t.Args[1])
	case logic.OpIte:
		return fmt.Sprintf("%s(%s, %s, %s)", w.helpers[eitherHelper], w.expression(t.Args[0], env), w.expression(t.Args[1], env), w.expression(t.Args[2], env))
	case logic.OpNot:
		switch f := t.Args[0]; f.Op {
		case logic.OpEq:
			return compare(token.NEQ, token.NEQ, f.Args[0], f.Args[1])
		case logic.OpLe:
			return compare(token.GTR, token.LSS, f.Args[0], f.Args[1])
		}
		return "!" + w.operand(t.Args[0], env, token.UnaryPrec)
	case logic.OpMul:
		if logic.Same(t.Args[0], logic.Number(-1)) {
			return "-" + w.operand(t.Args[1], env, token.UnaryPrec)
		}
	}
	operators := map[logic.Op]token.Token{logic.OpAnd: token.LAND, logic.OpOr: token.LOR, logic.OpAdd: token.ADD, logic.OpMul: token.MUL, logic.OpDiv: token.QUO, logic.OpRem: token.REM}
	return infix(operators[t.Op], t.Args...)
}

// negated returns -t if t is written with a minus sign, and else nil.
func negated(t *logic.Term) *logic.Term {
	if t.Op == logic.OpMul && negated(t.Args[0]) != nil {
		return logic.Mul(negated(t.Args[0]), t.Args[1])
	} else if t.Value != nil && t.Value.Sign() < 0 {
		return logic.Neg(t)
	}
	return nil
}

func (w *writer) constant(t *logic.Term) string {
	switch t.Sort {
	case logic.Int:
		return t.Value.String()
	case logic.String:
		return strconv.Quote(t.Name)
	}
	for c := range w.channels {
		if logic.Same(t, c.Value()) {
			return w.use(w.channels[c], bothWays)
		}
	}
	return t.Name
}

// A literal is the values of a message's parts, from which its Go is put together.
type literal struct {
	*writer
	env    environment
	values witness
	cells  []cell
}

// A leaf is the value of a field, at any depth, or with no path of the whole.
type leaf struct {
	path []string
	term *logic.Term
}

// of returns a value of type t that has the leaves, and is otherwise zero.
func (l literal) of(t *datatype.Type, leaves []leaf) string {
	shape, name := l.types.shape(t), l.types.name(t)
	if len(leaves) > 0 && len(leaves[0].path) == 0 {
		return l.whole(t, logic.Substitute(leaves[0].term, l.values))
	}
	switch {
	case shape.Kind == datatype.Struct:
		var fields []string
		for _, field := range shape.Fields {
			var inner []leaf
			for _, f := range leaves {
				if f.path[0] == field.Name {
					inner = append(inner, leaf{f.path[1:], f.term})
				}
			}
			if inner != nil {
				fields = append(fields, l.types.spelling.of(field.Name)+": "+l.of(field.Type, inner))
			}
		}
		return name + "{" + strings.Join(fields, ", ") + "}"
	case shape.Kind == datatype.Pointer:
		return "new(" + l.types.name(t.Elem) + ")"
	case shape.Kind == datatype.Channel:
		return "make(" + name + ")"
	case shape.Kind == datatype.Interface:
		return "struct{}{}"
	case name == "error":
		return `errors.New("TODO")`
	}
	if sort, ok := shape.Sort(); ok {
		return l.whole(t, logic.Zero(sort))
	}
	return name + "(0)"
}

// whole returns a term as a value of type t.
func (l literal) whole(t *datatype.Type, term *logic.Term) string {
	if i := slices.IndexFunc(l.cells, func(c cell) bool { return c.isNew && logic.Same(c.address, term) }); i >= 0 {
		return "&" + l.content(l.cells[i])
	} else if logic.Same(term, somewhere) {
		return l.of(t, nil)
	} else if term.Sort == logic.Type && term.IsConst() && term.Name != "nil" {
		return l.of(l.types.tags[term.Name], nil)
	} else if basic := datatype.OfSort(term.Sort); basic != nil && basic != t {
		return fmt.Sprintf("%s(%s)", l.types.name(t), l.expression(term, l.env))
	}
	return l.expression(term, l.env)
}

func (l literal) content(c cell) string {
	var leaves []leaf
	for i, term := range c.leaves {
		leaves = append(leaves, leaf{c.Leaves[i].Path, term})
	}
	return l.of(c.Struct, leaves)
}
