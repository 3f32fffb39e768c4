package logic

import (
	"strconv"
	"strings"
)

// longestPrinted bounds String, since a shared term can unfold without end.
const longestPrinted = 4000

var infix = map[Op]string{
	OpAnd: " && ", OpOr: " || ", OpEq: " == ", OpLe: " <= ",
	OpAdd: " + ", OpMul: " * ", OpDiv: " / ", OpRem: " % ",
}

// String writes constants as Go does, and other terms fully bracketed.
func (t *Term) String() string {
	var b strings.Builder
	t.write(&b)
	if b.Len() > longestPrinted {
		b.WriteString("…")
	}
	return b.String()
}

func (t *Term) write(b *strings.Builder) {
	list := func(open string, args []*Term, separator, end string) {
		b.WriteString(open)
		for i, arg := range args {
			if i > 0 {
				b.WriteString(separator)
			}
			arg.write(b)
		}
		b.WriteString(end)
	}
	switch {
	case b.Len() > longestPrinted:
	case t.Op == OpConst && t.Sort == Int:
		b.WriteString(t.Value.String())
	case t.Op == OpConst && t.Sort == String:
		b.WriteString(strconv.Quote(t.Name))
	case t.Op == OpConst || t.Op == OpVar:
		b.WriteString(t.Name)
	case t.Op == OpNot:
		list("!", t.Args, "", "")
	case t.Op == OpIte:
		list("ite(", t.Args, ", ", ")")
	case t.Op == OpExists:
		list("(exists ", t.Args[1:], ", ", ": ")
		list("", t.Args[:1], "", ")")
	default:
		list("(", t.Args, infix[t.Op], ")")
	}
}
