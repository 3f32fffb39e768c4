package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/logic"
)

// The value that a receive outside the protocol gets is followed in two plain cases:
// nothing is ever sent, so it is the zero of a closed channel; or it is the channel's
// only receive and every send is executed before it. That is a guess of the plan's.

func (t *thread) send(o *object, v value, typ *datatype.Type) {
	how := loss{reason: "is sent on " + o.name}
	if o.channel != nil || t.hasEndpoint(o) {
		lost := t.unowned(t.dispatch(v, typ, o), typ, true)
		// A wrong message is reported as that, and not for what it holds.
		if t.sendMessage(o, boxed(v, typ), typ); t.soleParty() == nil || !t.soleParty().lost {
			t.escape(lost, how)
		}
		return
	} else if o.foreign || t.plan.opaque[o.site] {
		t.escape(v, how)
	}
	t.operate(o, &action{kind: sending, message: v})
}

// receive returns a value of the type, and whether the channel was still open.
func (t *thread) receive(o *object, typ *datatype.Type) value {
	if o.channel != nil {
		return t.receiveMessage(o, typ, nil)
	} else if t.hasEndpoint(o) {
		return t.receiveAlone(o, typ)
	}
	a := &action{kind: receiving}
	if t.operate(o, a); o.foreign || o.kind == timer || t.plan.opaque[o.site] {
		a.open = logic.NewVar("ok", logic.Bool)
		return value{fields: []value{t.unknown(typ, "<-"+o.name), {term: a.open}}}
	}
	o.counted = true
	got, open := zero(typ), logic.False
	for _, a := range o.actions {
		if a.kind == sending {
			sent := a.path.given(t.path)
			got = merge(logic.And(sent, logic.Implies(open, logic.NewVar("first", logic.Bool))), a.message, got)
			open = logic.Or(open, sent)
		}
	}
	return value{fields: []value{got, {term: open}}}
}

// checkValuesFollowed gives up on the values of o if a takes it out of the plain cases.
func (t *thread) checkValuesFollowed(o *object, a *action) {
	count := func(kind actionKind) (n int) {
		for _, other := range append(slices.Clip(o.actions), a) {
			if other.kind == kind && (other == a || !other.path.excludes(t.path)) {
				n++
			}
		}
		return n
	}
	repeats := len(t.loops) > 0 || slices.ContainsFunc(o.actions, func(other *action) bool { return other.loop != nil })
	if count(sending) > 0 && (count(receiving) > 1 || repeats) || a.kind == sending && o.counted {
		t.loseValues(o)
	}
}

func (t *thread) loseValues(o *object) {
	if o.kind == channel && o.channel == nil && !t.plan.opaque[o.site] {
		t.plan.opaque[o.site] = true
		t.plan.changed = t.plan.changed || len(o.actions) > 0
	}
}
