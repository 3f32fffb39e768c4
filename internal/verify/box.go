package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// A box is an interface value whose dynamic type is known.
type box struct {
	typ     *datatype.Type
	content value
}

// A mystery is an interface value whose dynamic type is not known. What it would
// hold at each type is made up when that is first asked.
type mystery struct {
	name      string
	tag       *logic.Term
	static    *datatype.Type
	inMessage bool // it was received, so the protocol must justify an assertion on it
	sentinel  bool // it is an error that a package-level variable keeps
	mayClose  bool // it can be the message that closes a channel

	contents   []box
	implements []implementation
	channels   []*object   // of the protocol, that it may hold
	asChannel  *logic.Term // its address if it is one
}

func (m *mystery) address() *logic.Term {
	if m.asChannel == nil {
		m.asChannel = logic.NewVar(m.name, logic.Pointer)
	}
	return m.asChannel
}

// An implementation says whether a mystery's type implements an interface.
type implementation struct {
	iface *datatype.Type
	holds *logic.Term
}

var nilTag = logic.Zero(logic.Type)

func boxed(v value, typ *datatype.Type) value {
	if typ.Kind == datatype.Interface {
		return v
	}
	return refer(&box{typ, v})
}

// tag returns the dynamic type of an interface value.
func (v value) tag() *logic.Term {
	return v.caseTerm(func(to target) *logic.Term {
		switch to := to.(type) {
		case *box:
			return to.typ.Tag()
		case *mystery:
			return to.tag
		}
		return nilTag
	})
}

// test returns the paths on which the interface value v has a type.
func (x *execution) test(v value, typ *datatype.Type) *logic.Term {
	return v.caseTerm(func(to target) *logic.Term {
		switch to := to.(type) {
		case *box:
			return logic.Truth(typ.Includes(to.typ))
		case *mystery:
			return x.testMystery(to, typ)
		}
		return logic.False
	})
}

func (x *execution) testMystery(m *mystery, typ *datatype.Type) *logic.Term {
	switch {
	case typ == datatype.CloseType && !m.mayClose || typ != datatype.CloseType && !m.static.Meets(typ):
		return logic.False
	case typ.Kind != datatype.Interface:
		return logic.Eq(m.tag, typ.Tag())
	}
	holds := logic.Not(x.testMystery(m, datatype.CloseType))
	if !typ.Includes(m.static) {
		// The types that the protocol names are the ones a message is known to have.
		holds = m.implementation(typ)
		for _, known := range x.session.types {
			if known.Kind != datatype.Interface {
				holds = logic.Ite(logic.Eq(m.tag, known.Tag()), logic.Truth(typ.Includes(known)), holds)
			} else if known != typ && typ.Includes(known) && !known.Includes(m.static) {
				holds = logic.Or(holds, m.implementation(known))
			}
		}
	}
	return logic.And(logic.Not(logic.Eq(m.tag, nilTag)), holds)
}

func (m *mystery) implementation(iface *datatype.Type) *logic.Term {
	i := slices.IndexFunc(m.implements, func(known implementation) bool { return known.iface == iface })
	if i < 0 {
		i, m.implements = len(m.implements), append(m.implements, implementation{iface, logic.NewVar(m.name+" is "+iface.Name, logic.Bool)})
	}
	return m.implements[i].holds
}

// content returns what the interface value v holds, on the paths where it has that type.
func (x *execution) content(v value, typ *datatype.Type) value {
	if typ.Kind == datatype.Interface {
		return v
	}
	var result *value
	for _, o := range slices.Backward(v.options) {
		var content value
		switch to := o.target.(type) {
		case *mystery:
			content = x.mysteryContent(to, typ)
		case *box:
			if content = to.content; to.typ != typ {
				continue
			}
		default:
			continue
		}
		if result != nil {
			content = merge(o.when, content, *result)
		}
		result = &content
	}
	if result == nil {
		return zero(typ)
	}
	return *result
}

func (x *execution) mysteryContent(m *mystery, typ *datatype.Type) value {
	i := slices.IndexFunc(m.contents, func(b box) bool { return b.typ == typ })
	if i < 0 {
		from := outside
		if m.inMessage {
			from = inMessage
		}
		content := x.arbitrary(typ, m.name, from)
		if typ.Kind == datatype.Channel {
			content.sole().(*object).address = m.address()
		}
		i, m.contents = len(m.contents), append(m.contents, box{typ, recognise(content, typ, m.channels)})
	}
	return m.contents[i].content
}

// expect performs a type assertion. It must be proved, unless it is on a value from
// outside: code outside the protocol is assumed not to panic.
func (t *thread) expect(v value, typ *datatype.Type) value {
	v = t.typedNil(v, typ)
	holds := t.test(v, typ)
	fromMessage, foreign := logic.False, logic.False
	for _, o := range v.options {
		if m, isMystery := o.target.(*mystery); isMystery && !m.inMessage && t.program.Collected {
			foreign = logic.Or(foreign, o.when)
		} else {
			fromMessage = logic.Or(fromMessage, o.when)
		}
	}
	t.require(logic.Implies(fromMessage, holds), func(values *logic.Evaluator) diag.Finding {
		f := diag.Findingf(diag.Message, t.pos, "this needs a value of type %s, but the value can be %s", typ, t.describeType(v, values))
		f.Fix = "test its type first, or change the protocol"
		return f
	})
	if t.possible(logic.And(foreign, logic.Not(holds))) {
		t.blindAssertions = append(t.blindAssertions, t.pos)
	}
	if passes, fails := t.path.split(logic.Or(fromMessage, holds)); fails != nil {
		entry := t.path
		t.path = fails
		t.crash()
		t.path = join([]*path{passes}, entry)
	}
	return t.content(v, typ)
}

// describeType names the dynamic type that v has in a model.
func (x *execution) describeType(v value, values *logic.Evaluator) string {
	for _, o := range v.options {
		if b, ok := o.target.(*box); ok && values.Holds(o.when) {
			return b.typ.Name
		}
	}
	tag := values.Value(v.tag())
	for _, known := range x.session.types {
		if logic.Same(tag, known.Tag()) {
			return known.Name
		}
	}
	if logic.Same(tag, nilTag) {
		return "nil"
	}
	return "of another type"
}

// equal returns the paths on which a == b.
func (x *execution) equal(a, b value, typ *datatype.Type) *logic.Term {
	switch typ.Kind {
	case datatype.Bool, datatype.Int, datatype.String:
		return logic.Eq(a.term, b.term)
	case datatype.Pointer, datatype.Channel, datatype.Func, datatype.Latch, datatype.Slice:
		if x.isEdition(a) && x.isEdition(b) {
			break
		}
		return logic.Eq(a.address(), b.address())
	case datatype.Struct:
		same := logic.True
		for i, field := range typ.Fields {
			if field.Name != "_" {
				same = logic.And(same, x.equal(a.fields[i], b.fields[i], field.Type))
			}
		}
		return same
	case datatype.Interface:
		return a.caseTerm(func(left target) *logic.Term {
			return b.caseTerm(func(right target) *logic.Term { return x.equalBoxes(left, right) })
		})
	}
	return logic.NewVar("equal", logic.Bool)
}

// isEdition reports whether v may be one of several channels that share an address.
func (x *execution) isEdition(v value) bool {
	return slices.ContainsFunc(v.options, func(option option) bool {
		o, ok := option.target.(*object)
		return ok && x.plan.renewed[o.channel]
	})
}

func (x *execution) equalBoxes(left, right target) *logic.Term {
	known, ok := left.(*box)
	if !ok {
		left, right = right, left
		known, ok = left.(*box)
	}
	other := refer(right)
	switch {
	case !x.program.Collected && (left == nil || right == nil):
		return logic.And(x.isNil(left), x.isNil(right))
	case left == right && left != nil && !ok && left.(*mystery).sentinel:
		return logic.True
	case ok:
		return logic.And(x.test(other, known.typ), x.equal(known.content, x.content(other, known.typ), known.typ))
	case left == nil || right == nil:
		return logic.Eq(refer(left).tag(), other.tag())
	}
	tag := other.tag()
	same := logic.NewVar("equal", logic.Bool)
	for _, typ := range []*datatype.Type{datatype.BoolType, datatype.IntType, datatype.StringType} {
		same = logic.Ite(logic.Eq(tag, typ.Tag()), x.equal(x.content(refer(left), typ), x.content(other, typ), typ), same)
	}
	return logic.And(logic.Eq(refer(left).tag(), tag), same)
}

// typesOf returns the types that an interface value of a core program can have.
func (x *execution) typesOf(to target) []*datatype.Type {
	if b, ok := to.(*box); ok {
		return []*datatype.Type{b.typ}
	}
	return x.session.types
}

// isNil returns the paths on which a core program takes an interface value for nil, as it does a nil pointer.
func (x *execution) isNil(to target) *logic.Term {
	v := refer(to)
	ways := []*logic.Term{logic.Eq(v.tag(), nilTag)}
	for _, typ := range x.typesOf(to) {
		if typ.Kind == datatype.Pointer {
			ways = append(ways, logic.And(x.test(v, typ), logic.Eq(x.content(v, typ).address(), logic.Nil)))
		}
	}
	return logic.Or(ways...)
}

// delivered says that the value received is the value sent, as far as the
// receiver has looked at it.
func (x *execution) delivered(received, sent value, typ *datatype.Type) *logic.Term {
	var same []*logic.Term
	switch {
	case received.term != nil && sent.term != nil:
		return logic.Eq(received.term, sent.term)
	case typ.Kind == datatype.Pointer || typ.Kind == datatype.Channel || typ.Kind == datatype.Func:
		return logic.Eq(received.address(), sent.address())
	case typ.Kind == datatype.Struct:
		for i, field := range typ.Fields {
			same = append(same, x.delivered(received.fields[i], sent.fields[i], field.Type))
		}
	case typ.Kind == datatype.Interface:
		m := received.options[0].target.(*mystery)
		same = append(same, logic.Eq(m.tag, sent.tag()))
		for _, b := range m.contents {
			same = append(same, logic.Implies(x.test(sent, b.typ), x.delivered(b.content, x.content(sent, b.typ), b.typ)))
		}
	}
	return logic.And(same...)
}
