package syntax

import "iter"

// Parts ranges over e and the expressions within it, but not over the messages of an endpoint.
func Parts(e Expr) iter.Seq[Expr] {
	return func(yield func(Expr) bool) {
		for todo := []Expr{e}; len(todo) > 0 && yield(todo[0]); todo = todo[1:] {
			switch e := todo[0].(type) {
			case *Unary:
				todo = append(todo, e.X)
			case *Binary:
				todo = append(todo, e.X, e.Y)
			case *Is:
				todo = append(todo, e.X)
			case *Select:
				todo = append(todo, e.X)
			case *Fraction:
				todo = append(todo, e.X)
			case *Quantifier:
				todo = append(todo, e.Body)
			case *Endpoint:
				todo = append(todo, e.Channel)
			case *Call:
				todo = append(todo, e.Args...)
			case *Composite:
				todo = append(todo, e.Fields...)
			}
		}
	}
}

// Blocks returns the sequences directly inside a step. One that is a sequence is its own.
func Blocks(step Step) []*Sequence {
	switch step := step.(type) {
	case *Sequence:
		return []*Sequence{step}
	case *Loop:
		return []*Sequence{step.Body}
	case *Par:
		return step.Arms
	case *Any:
		return step.Arms
	case *Choice:
		return step.Branches
	}
	return nil
}
