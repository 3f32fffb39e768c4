package logic

import "math/big"

// Not returns the negation of f.
func Not(f *Term) *Term {
	switch f.Op {
	case OpConst:
		return Truth(f == False)
	case OpNot:
		return f.Args[0]
	}
	return &Term{Op: OpNot, Sort: Bool, Args: []*Term{f}}
}

// opposite reports whether one formula is written as the negation of the other.
func opposite(a, b *Term) bool {
	return a.Op == OpNot && Same(a.Args[0], b) || b.Op == OpNot && Same(a, b.Args[0])
}

// And returns the conjunction of the formulas. It does not flatten them.
func And(fs ...*Term) *Term { return connect(OpAnd, True, False, fs) }

// Or returns the disjunction of the formulas. It does not flatten them.
func Or(fs ...*Term) *Term { return connect(OpOr, False, True, fs) }

func connect(op Op, neutral, absorbing *Term, fs []*Term) *Term {
	var args []*Term
	for _, f := range fs {
		repeats := len(args) > 0 && Same(args[len(args)-1], f)
		switch {
		case f == absorbing || len(args) > 0 && opposite(args[len(args)-1], f):
			return absorbing
		case f != neutral && !repeats:
			args = append(args, f)
		}
	}
	switch len(args) {
	case 0:
		return neutral
	case 1:
		return args[0]
	}
	return &Term{Op: op, Sort: Bool, Args: args}
}

// Implies returns the formula "if a then b".
func Implies(a, b *Term) *Term { return Or(Not(a), b) }

// Ite returns the term that is a where cond holds and b elsewhere.
func Ite(cond, a, b *Term) *Term {
	switch {
	case cond == True || Same(a, b):
		return a
	case cond == False:
		return b
	case a == True:
		return Or(cond, b)
	case a == False:
		return And(Not(cond), b)
	case b == True:
		return Implies(cond, a)
	case b == False:
		return And(cond, a)
	}
	return &Term{Op: OpIte, Sort: a.Sort, Args: []*Term{cond, a, b}}
}

// Eq returns a == b for two terms of one sort.
func Eq(a, b *Term) *Term {
	switch {
	case Same(a, b):
		return True
	case a.IsConst() && b.IsConst():
		return False
	case a == True || a == False:
		return Ite(b, a, Not(a))
	case b == True || b == False:
		return Ite(a, b, Not(b))
	}
	return &Term{Op: OpEq, Sort: Bool, Args: []*Term{a, b}}
}

// Le returns a <= b.
func Le(a, b *Term) *Term {
	switch {
	case a == b:
		return True
	case a.IsConst() && b.IsConst():
		return Truth(a.Value.Cmp(b.Value) <= 0)
	}
	return &Term{Op: OpLe, Sort: Bool, Args: []*Term{a, b}}
}

// Lt returns a < b.
func Lt(a, b *Term) *Term { return Not(Le(b, a)) }

// Add returns the sum of the terms.
func Add(terms ...*Term) *Term {
	var args []*Term
	constant := new(big.Int)
	for _, t := range terms {
		if t.IsConst() {
			constant.Add(constant, t.Value)
		} else {
			args = append(args, t)
		}
	}
	if constant.Sign() != 0 || len(args) == 0 {
		args = append(args, BigNumber(constant))
	}
	if len(args) == 1 {
		return args[0]
	}
	return &Term{Op: OpAdd, Sort: Int, Args: args}
}

// Neg returns -a.
func Neg(a *Term) *Term { return Mul(Number(-1), a) }

// Sub returns a - b.
func Sub(a, b *Term) *Term { return Add(a, Neg(b)) }

// Mul returns a * b.
func Mul(a, b *Term) *Term {
	if b.IsConst() {
		a, b = b, a
	}
	factor, small := a.Int64()
	switch {
	case b.IsConst():
		return BigNumber(new(big.Int).Mul(a.Value, b.Value))
	case small && factor == 0:
		return a
	case small && factor == 1:
		return b
	}
	return &Term{Op: OpMul, Sort: Int, Args: []*Term{a, b}}
}

// Div returns a / b, rounded as Go does.
func Div(a, b *Term) *Term {
	switch {
	case b.IsConst() && b.Value.Sign() == 0:
		return b
	case a.IsConst() && b.IsConst():
		return BigNumber(new(big.Int).Quo(a.Value, b.Value))
	}
	return &Term{Op: OpDiv, Sort: Int, Args: []*Term{a, b}}
}

// Rem returns a % b, signed as in Go.
func Rem(a, b *Term) *Term {
	switch {
	case b.IsConst() && b.Value.Sign() == 0:
		return a
	case a.IsConst() && b.IsConst():
		return BigNumber(new(big.Int).Rem(a.Value, b.Value))
	}
	return &Term{Op: OpRem, Sort: Int, Args: []*Term{a, b}}
}

// Exists binds vars in body. A bound variable must not also occur free, though
// two quantifiers may bind the same one.
func Exists(vars []*Term, body *Term) *Term {
	if body.IsConst() || len(vars) == 0 {
		return body
	}
	return &Term{Op: OpExists, Sort: Bool, Args: append([]*Term{body}, vars...)}
}

// Forall is the dual of Exists.
func Forall(vars []*Term, body *Term) *Term { return Not(Exists(vars, Not(body))) }

// rebuild applies t's operator to other arguments.
func rebuild(t *Term, args []*Term) *Term {
	switch t.Op {
	case OpNot:
		return Not(args[0])
	case OpAnd:
		return And(args...)
	case OpOr:
		return Or(args...)
	case OpIte:
		return Ite(args[0], args[1], args[2])
	case OpEq:
		return Eq(args[0], args[1])
	case OpLe:
		return Le(args[0], args[1])
	case OpAdd:
		return Add(args...)
	case OpMul:
		return Mul(args[0], args[1])
	case OpDiv:
		return Div(args[0], args[1])
	case OpRem:
		return Rem(args[0], args[1])
	case OpExists:
		return Exists(args[1:], args[0])
	}
	return t
}

// Apply returns a op b for one of Go's logical, comparison or arithmetic
// operators, or nil for an operator that has no term.
func Apply(op string, a, b *Term) *Term {
	switch op {
	case "&&":
		return And(a, b)
	case "||":
		return Or(a, b)
	case "==":
		return Eq(a, b)
	case "!=":
		return Not(Eq(a, b))
	}
	if a.Sort != Int {
		return nil
	}
	switch op {
	case "<":
		return Lt(a, b)
	case "<=":
		return Le(a, b)
	case ">":
		return Lt(b, a)
	case ">=":
		return Le(b, a)
	case "+":
		return Add(a, b)
	case "-":
		return Sub(a, b)
	case "*":
		return Mul(a, b)
	case "/":
		return Div(a, b)
	case "%":
		return Rem(a, b)
	}
	return nil
}
