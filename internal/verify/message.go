package verify

import (
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// sendMessage is the rule SEND: the step must be due, and the value, whose static
// type is given, must fit the message.
//
//	{ Chan(c, P, !v·V(v); L) * V(x) }  send(c, x)  { Chan(c, P, L) }
func (t *thread) sendMessage(o *object, v value, static *datatype.Type) {
	if o.channel == nil {
		t.sendAlone(o, v, static)
		return
	}
	t.asParty(o, func(p *party) value {
		offers := t.offers(p, protocol.Send, o.channel)
		if len(offers) == 0 {
			return value{}
		}
		for _, o := range offers {
			v = t.typedNil(v, o.Event.Message.Value.Type)
		}
		var fits []*logic.Term
		for i := range offers {
			offers[i].fits = t.fits(p, offers[i].Event.Message, v, static)
			fits = append(fits, logic.And(offers[i].from.believed, offers[i].fits))
		}
		p.lost = !t.require(logic.Or(fits...), func(values *logic.Evaluator) diag.Finding { return t.misfit(p, offers, v, static, values) })
		if !p.lost {
			t.giveMessage(p, offers, v)
			t.remember(p, offers, v)
			t.advance(p, offers, &action{object: o, message: v})
		}
		return value{}
	})
}

// receiveMessage is the rule RECV: the step must be due, and the role learns what
// the message says and no more. It returns the value, at the channel's element
// type, and whether the channel was still open. ears are those of its select, if it has one.
//
//	{ Chan(c, P, ?v·V(v); L) }  recv(c)  { Chan(c, P, L) * V(result) }
func (t *thread) receiveMessage(o *object, static *datatype.Type, ears []ear) value {
	return t.asParty(o, func(p *party) value {
		if t.plan.patient {
			t.pause(o.hasMessage)
		}
		offers := t.offers(p, protocol.Receive, o.channel)
		unchecked := value{fields: []value{t.unknown(static, "<-"+o.name), t.unknown(datatype.BoolType, "ok")}}
		if len(offers) == 0 || ears == nil && !t.hearsAll(p, []ear{{logic.True, o.channel}}) {
			return unchecked
		}
		p.forgetUnseen()
		m := newMessage(offers, static)
		v := refer(m)
		for _, offer := range offers {
			m.channels = t.arriving(m.channels, offer.Event.Message.Channels)
		}
		var arrived []*logic.Term
		introduced := []*logic.Term{m.tag}
		for i, offer := range offers {
			message := offer.Event.Message
			offers[i].fits = t.fits(p, message, v, static)
			background := message.Background(t.valuation(p, message, v), func(used *protocol.Variable) bool { return used.SeenBy(p.role) })
			arrived = append(arrived, logic.And(offer.from.believed, offers[i].fits, background))
			for _, part := range message.Value.Parts {
				introduced = append(introduced, t.valuation(p, message, v)(message.Value, part))
			}
		}
		if !slices.ContainsFunc(offers, func(o offer) bool { return o.Event.Message.Closes() || static.Meets(o.Event.Message.Value.Type) }) {
			t.failHere(diag.Message, "%s carries %s here, but %s has to %s", o.name, static, p.role, offers[0].Event.Act())
			p.lost = true
			return unchecked
		}
		fact := t.assume(logic.Or(arrived...), introduced...)
		t.advance(p, offers, &action{object: o, message: v, fact: fact, ears: ears})
		t.gainMessage(p, offers, v)
		t.remember(p, offers, v)
		return t.arrived(v, static)
	})
}

// arrived returns a message at the channel's element type, and whether the channel was still open.
func (x *execution) arrived(v value, static *datatype.Type) value {
	closed := x.test(v, datatype.CloseType)
	if x.program.Collected {
		v = merge(closed, zero(static), x.content(v, static))
	}
	return value{fields: []value{v, {term: logic.Not(closed)}}}
}

// typedNil gives the bare nil of a core program the type of the pointer that is due.
func (x *execution) typedNil(v value, due *datatype.Type) value {
	if x.program.Collected || due.Kind != datatype.Pointer {
		return v
	}
	return v.cases(func(to target) value {
		if to == nil {
			return boxed(zero(due), due)
		}
		return refer(to)
	})
}

// newMessage returns a value that is about to be received. Its type is settled
// at once where the channel or the protocol leaves no doubt.
func newMessage(offers []offer, static *datatype.Type) *mystery {
	m := &mystery{name: offers[0].Event.Noun(), static: static, inMessage: true}
	var types []*datatype.Type
	for _, o := range offers {
		if o.Event.Message.Closes() {
			m.mayClose = true
		} else if !slices.Contains(types, o.Event.Message.Value.Type) {
			types = append(types, o.Event.Message.Value.Type)
		}
	}
	switch {
	case len(types) == 0:
		m.tag = datatype.CloseType.Tag()
		return m
	case static.Kind != datatype.Interface:
		m.tag = static.Tag()
	case len(types) == 1 && types[0].Kind != datatype.Interface:
		m.tag = types[0].Tag()
	default:
		m.tag = logic.NewVar("type of "+m.name, logic.Type)
		return m
	}
	if m.mayClose {
		m.tag = logic.Ite(logic.NewVar("closed", logic.Bool), datatype.CloseType.Tag(), m.tag)
	}
	return m
}

// hasType returns the paths on which v has a message's type. Where the channel
// itself guarantees an interface type, nil has it too.
func (x *execution) hasType(v value, static, typ *datatype.Type) *logic.Term {
	if typ.Kind == datatype.Interface && typ.Includes(static) {
		return logic.Not(x.test(v, datatype.CloseType))
	}
	return x.test(v, typ)
}

func (x *execution) fits(p *party, m *protocol.Message, v value, static *datatype.Type) *logic.Term {
	typed := x.hasType(v, static, m.Value.Type)
	if typed == logic.False {
		return typed
	}
	return logic.And(typed, m.Holds(x.valuation(p, m, v)))
}

// valuation gives m's own variable the value v, and the others what p has seen.
// One that p has not seen is unknown.
func (x *execution) valuation(p *party, m *protocol.Message, v value) protocol.Valuation {
	return func(variable *protocol.Variable, part formula.Part) *logic.Term {
		if variable == m.Value {
			return x.content(v, variable.Type).part(variable.Type, part.Path, part.Term.Sort)
		}
		if p.values[part.Term] == nil {
			p.values[part.Term] = logic.NewVar(part.Term.Name, part.Term.Sort)
			if !variable.SeenBy(p.role) && variable.Sources[0].Loop != nil {
				p.guessed = append(p.guessed, part.Term)
			}
		}
		return p.values[part.Term]
	}
}

// forgetUnseen drops the values that p has not seen and that may be new in each round.
func (p *party) forgetUnseen() {
	for _, part := range p.guessed {
		delete(p.values, part)
	}
	p.guessed = nil
}

// hasMessage returns the paths on which more has been sent on o, so far, than received.
func (o *object) hasMessage() *logic.Term {
	var balance []*logic.Term
	for _, a := range o.actions {
		if len(a.matches) > 0 {
			balance = append(balance, logic.Ite(a.path.cond, logic.Number(1-2*int64(a.matches[0].event.Side)), logic.Number(0)))
		}
	}
	return logic.Le(logic.Number(1), logic.Add(balance...))
}

// remember keeps the parts of v that later formulas mention.
func (t *thread) remember(p *party, offers []offer, v value) {
	for _, o := range offers {
		m := o.Event.Message
		for _, part := range m.Value.Parts {
			t.note(p, part.Term, logic.And(o.from.believed, o.fits), t.valuation(p, m, v)(m.Value, part))
		}
	}
	t.noteEditions(p, offers, v)
}

// note gives one of p's values a new term, on some of t's paths.
func (t *thread) note(p *party, part, when, term *logic.Term) {
	for _, l := range t.loops {
		learn(t.plan, &l.parts, part)
	}
	if old := p.values[part]; old != nil {
		term = logic.Ite(logic.And(t.path.cond, when), term, old)
	}
	p.values[part] = term
}

// misfit explains why v fits none of the offers in a model.
func (t *thread) misfit(p *party, offers []offer, v value, static *datatype.Type, values *logic.Evaluator) diag.Finding {
	offers = slices.DeleteFunc(slices.Clone(offers), func(o offer) bool { return !values.Holds(o.from.believed) })
	var moves []protocol.Move
	var formulas []string
	var terms []entail.Value
	for _, o := range offers {
		m := o.Event.Message
		if moves = append(moves, o.Move); !values.Holds(t.hasType(v, static, m.Value.Type)) {
			continue
		}
		formulas = append(formulas, m.Text+" ("+o.Event.Pos.Short()+")")
		for _, variable := range append([]*protocol.Variable{m.Value}, m.Uses...) {
			for _, part := range variable.Parts {
				terms = append(terms, entail.Value{Name: part.Term.Name, Term: t.valuation(p, m, v)(variable, part)})
			}
		}
	}
	if len(formulas) == 0 {
		sent := "a value that is " + t.describeType(v, values)
		if b, ok := v.sole().(*box); ok {
			sent = b.typ.Name
		}
		return diag.Findingf(diag.Message, t.pos, "%s sends %s here, but %s", p.role, sent, duties(moves))
	}
	f := diag.Findingf(diag.Message, t.pos, "%s can send a value that does not fit %s", p.role, strings.Join(formulas, " or "))
	f.Detail = entail.Example(values, terms)
	return f
}
