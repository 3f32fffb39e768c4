package verify

import (
	"slices"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
)

// lendEndpoints lets a proof see what its role has left to do on each channel.
func (w *work) lendEndpoints() {
	t, p := w.thread, w.soleParty()
	if p == nil {
		return
	}
	env := entail.EmptyEnv()
	for _, transmission := range t.session.Transmissions {
		for _, part := range transmission.Message.Value.Parts {
			if env.Terms[part.Term] = p.values[part.Term]; p.values[part.Term] == nil {
				env.Terms[part.Term] = logic.NewVar(part.Term.Name, part.Term.Sort)
			}
		}
	}
	for _, at := range t.current(p) {
		for _, o := range t.session.channels {
			if o == nil {
				continue
			}
			spec := at.state.Endpoint(o.channel, entail.MostStates)
			if spec == nil {
				w.Undecided = p.role.Name + " has too many states"
				continue
			}
			chunk := &entail.Chunk{Pred: formula.EndpointPred, Args: []*logic.Term{o.address}, Rest: entail.Remainder{Spec: spec, Env: env}, Lent: true}
			w.Add(chunk, w.Whole, at.believed)
		}
	}
}

// hasEndpoint reports whether the contract that is being proved gives an endpoint on o.
func (t *thread) hasEndpoint(o *object) bool {
	return o.foreign && slices.ContainsFunc(t.heap, func(h *holding) bool {
		return h.Pred.Kind == formula.Endpoint && (logic.Same(h.Args[0], o.address) || !t.possible(logic.Not(logic.Eq(h.Args[0], o.address))))
	})
}

// stepAlone is the rules SEND and RECV for an endpoint that a contract gives. perform does
// one of the steps that are due, and returns the paths, among on, on which it is that one.
func (t *thread) stepAlone(o *object, send bool, v value, perform func(w *work, step *formula.Step, env entail.Env, on *logic.Term, last bool) *logic.Term) *work {
	w := t.startWork()
	var due, done []*logic.Term
	var left string
	var first *formula.Step
	for i, h := range w.holdings {
		if h.Pred.Kind != formula.Endpoint || t.possible(logic.And(h.Held(), logic.Not(logic.Eq(h.Args[0], o.address)))) || !t.possible(h.Held()) {
			continue
		}
		here := logic.And(t.path.cond, h.Held())
		steps, env := h.Rest.First()
		if steps = slices.DeleteFunc(steps, func(s *formula.Step) bool { return s.Send != send }); len(steps) == 0 {
			left = ": what is left there is " + h.Rest.String()
			continue
		}
		t.use(h, access{write: true})
		w.Heap[i].Amount, due, first = logic.Ite(here, logic.Number(0), h.Amount), append(due, here), steps[0]
		for j, step := range steps {
			own := bindAll(env.Clone(), []*formula.Variable{step.Value}, []value{t.content(v, step.Value.Type)})
			taken := perform(w, step, own, here, j == len(steps)-1)
			w.Add(&entail.Chunk{Pred: h.Pred, Args: h.Args, Rest: entail.Remainder{Spec: step.Next, Env: own}}, w.Whole, taken)
			here, done = logic.And(here, logic.Not(taken)), append(done, taken)
		}
	}
	t.session.steps++
	isDue := t.require(logic.Or(due...), func(*logic.Evaluator) diag.Finding {
		return diag.Findingf(diag.Protocol, t.pos, "the contract of %s allows no %s on %s here%s", t.entry.Name, map[bool]string{true: "send", false: "receive"}[send], o.name, left)
	})
	if !isDue {
		t.spoil()
	}
	w.prove(logic.Or(done...), []value{v}, func(gap entail.Gap) diag.Finding {
		if gap.Text == "" {
			return diag.Findingf(diag.Message, t.pos, "this value does not have the type that the contract of %s gives it", t.entry.Name)
		}
		return t.unsendable(gap, first.Text, gap.Pos)
	})
	return w
}

func (t *thread) sendAlone(o *object, v value, static *datatype.Type) {
	for _, h := range t.heap {
		if h.Pred.Kind == formula.Endpoint && t.possible(logic.And(h.Held(), logic.Eq(h.Args[0], o.address))) {
			steps, _ := h.Rest.First()
			for _, step := range steps {
				v = t.typedNil(v, step.Value.Type)
			}
		}
	}
	t.stepAlone(o, true, v, func(w *work, step *formula.Step, env entail.Env, on *logic.Term, _ bool) *logic.Term {
		return w.Try(step.Where, env, logic.And(on, t.hasType(v, static, step.Value.Type)))
	}).give("was sent on " + o.name)
}

func (t *thread) receiveAlone(o *object, static *datatype.Type) value {
	v := t.arbitrary(datatype.AnyType, "<-"+o.name, inMessage)
	m := v.sole().(*mystery)
	m.static, m.mayClose = static, true
	t.stepAlone(o, false, v, func(w *work, step *formula.Step, env entail.Env, on *logic.Term, last bool) *logic.Term {
		typ := step.Value.Type
		if typ != datatype.CloseType && !static.Meets(typ) {
			return logic.False
		} else if !last {
			on = logic.And(on, logic.NewVar("picked", logic.Bool))
		}
		if !slices.Contains(t.session.types, typ) {
			t.session.types = append(t.session.types, typ)
		}
		w.Assume(logic.Implies(on, t.hasType(v, static, typ)))
		w.Produce(step.Where, env, on)
		return on
	}).gain()
	return t.arrived(v, static)
}
