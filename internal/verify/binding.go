package verify

import (
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A watch is a Go expression that names one of the protocol's channels. Its
// value may be set long after the variable at its root is.
type watch struct {
	instr  *core.Instr
	root   value
	fields []string
	pos    diag.Pos
}

func (t *thread) watch(instr *core.Instr, root value) {
	t.session.watches = append(t.session.watches, watch{instr, root, strings.Fields(instr.Name), t.pos})
	t.resolveWatches()
}

// resolveWatches binds the channels that the watched expressions hold by now.
func (t *thread) resolveWatches() {
	for _, w := range t.session.watches {
		for _, o := range channelsIn(w.root, w.instr.Args[0].Type, w.fields) {
			if !o.foreign && o.channel != w.instr.Channel {
				t.bind(o, w.instr.Channel)
			} else if o.foreign && t.session.foreign == nil {
				t.session.foreign = &w
			}
		}
	}
}

// channelsIn returns the channels that v holds by now, through pointers and the given fields.
func channelsIn(v value, typ *datatype.Type, fields []string) []*object {
	if typ.Kind == datatype.Struct && v.fields != nil {
		i := typ.FieldIndex(fields[0])
		return channelsIn(v.fields[i], typ.Fields[i].Type, fields[1:])
	}
	var found []*object
	for _, o := range v.options {
		switch to := o.target.(type) {
		case *object:
			found = append(found, to)
		case *cell:
			found = append(found, channelsInCell(to, typ.Elem, fields)...)
		}
	}
	return found
}

func channelsInCell(c *cell, typ *datatype.Type, fields []string) []*object {
	if c.fields == nil {
		return channelsIn(c.content, typ, fields)
	}
	i := typ.FieldIndex(fields[0])
	return channelsInCell(c.fields[i], typ.Fields[i].Type, fields[1:])
}

// bind makes o the protocol's channel c.
func (t *thread) bind(o *object, c *protocol.Channel) {
	refuse := func(kind diag.Kind, format string, args ...any) {
		f := diag.Findingf(kind, o.pos, format, args...)
		if !slices.ContainsFunc(t.findings, func(other diag.Finding) bool { return other.Pos == f.Pos && other.Message == f.Message }) {
			t.report(f)
			t.doubtAll(nil)
		}
	}
	other := t.session.channels[c.Index]
	again := other != nil && !other.unmade
	switch {
	case o.kind == timer:
		refuse(diag.Unsupported, "%s is a timer's channel, which is not supported in a protocol", c)
	case o.channel != nil:
		refuse(diag.Contract, "this one channel stands for both %s and %s, which the protocol keeps apart", o.channel, c)
	case again && t.session.hasVariable[c.Index]:
		refuse(diag.Unsupported, "%s can be this channel or the one made at %s; it must be one channel for the whole session", c, other.pos.Short())
	case len(o.actions) > 0 || o.escaped != nil || o.vague != nil:
		if t.plan.channels[o.site] == nil {
			t.plan.channels[o.site], t.plan.changed = c, true
		}
	default:
		if o.repeated && t.session.hasVariable[c.Index] {
			refuse(diag.Unsupported, "making the protocol's channel %s in a loop is not supported", c)
		} else if refusal := t.renew(o, c, again); refusal != "" {
			refuse(diag.Unsupported, "several channels made here stand for %s, which is not supported: %s", c, refusal)
		}
		t.adopt(o, c)
		declared := logic.Eq(o.size, logic.Number(int64(c.Capacity)))
		if c.Capacity != protocol.Unbounded && t.solve(logic.And(o.path.cond, logic.Not(declared))).Status != logic.Unsat {
			t.report(diag.Findingf(diag.Contract, o.pos, "the protocol gives %s a capacity of %d (%s), but this may make it with another", c, c.Capacity, c.Pos.Short()))
		}
	}
}
