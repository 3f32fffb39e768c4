package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// A variable is a register, a cell or a message variable that a loop changes.
type variable struct {
	site *site
	name string
	typ  *datatype.Type
	get  func() value
	set  func(value)

	initial, atHead value
	isPart          bool // of a message variable or of a resource
}

func (v *variable) now() value { return v.get() }

func (v *variable) loss() loss {
	return loss{reason: "is kept in " + v.name + ", which changes from one round to the next"}
}

func (t *thread) cellVariables(l *loop) (variables []*variable) {
	for _, at := range l.leaks {
		for _, c := range t.cellsAt[at] {
			t.escape(refer(c), loss{reason: "is kept in " + c.name + ", which escapes in a loop"})
		}
	}
	for _, at := range l.reads {
		for _, c := range t.cellsAt[at] {
			l.limits = append(l.limits, c.content.term)
		}
	}
	for _, at := range l.varies {
		for _, c := range t.cellsAt[at] {
			if !c.escaped {
				get, set := func() value { return c.content }, func(v value) { t.store(c, v) }
				variables = append(variables, &variable{site: at, name: c.name, typ: c.typ, get: get, set: set})
			}
		}
	}
	return variables
}

func (t *thread) messageVariables(l *loop) (variables []*variable) {
	for _, role := range l.roles {
		p := t.session.parties[role.Index]
		for _, part := range l.parts {
			if p.values[part] == nil {
				continue
			}
			variables = append(variables, &variable{
				site: t.plan.site(site{caller: siteFor(t.plan.parts, part), field: role.Index}), name: part.Name, typ: datatype.OfSort(part.Sort), isPart: true,
				get: func() value { return value{term: p.values[part]} },
				set: func(v value) { p.values[part] = logic.Ite(t.path.cond, v.term, p.values[part]) },
			})
		}
	}
	return variables
}

// loseTargets gives up on what a variable refers to, unless it is known not to change.
func (t *thread) loseTargets(l *loop, v *variable, content value, atEnd bool) {
	if atEnd && !sameTargets(content, v.atHead) {
		learn(t.plan, &l.moving, v.site)
	}
	if !slices.Contains(l.moving, v.site) {
		return
	}
	content = t.unowned(content, v.typ, false)
	for _, o := range content.options {
		if m, ok := o.target.(*mystery); ok && m.inMessage {
			learn(t.plan, &l.messages, v.site)
			t.escape(referAll(m.channels), v.loss())
		} else {
			t.escape(refer(o.target), v.loss())
		}
	}
	t.escape(value{fields: content.fields}, v.loss())
}

// sameTargets reports whether two values plainly refer to the same things.
func sameTargets(a, b value) bool {
	return slices.EqualFunc(a.fields, b.fields, sameTargets) &&
		slices.EqualFunc(a.options, b.options, func(x, y option) bool { return x.target == y.target && logic.Same(x.when, y.when) })
}

// anyRound returns what a variable holds at the head of the general round.
func (t *thread) anyRound(l *loop, v *variable) value {
	if v.isPart {
		return value{term: logic.NewVar(v.name, v.initial.term.Sort)}
	}
	isMessage := slices.Contains(l.messages, v.site)
	from := tracked
	if isMessage {
		from = inMessage
	}
	unknown := t.arbitrary(v.typ, v.name, from)
	if m, ok := unknown.sole().(*mystery); ok {
		m.mayClose = isMessage && !t.program.Collected
	}
	if slices.Contains(l.moving, v.site) {
		return unknown
	}
	return withTargets(unknown, v.initial)
}

// withTargets returns v with the references of another value of its type.
func withTargets(v, from value) value {
	v.options, v.fields = from.options, slices.Clone(v.fields)
	for i := range v.fields {
		v.fields[i] = withTargets(v.fields[i], from.fields[i])
	}
	return v
}
