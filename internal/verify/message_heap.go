package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/logic"
)

// giveMessage is the part V(x) of the rule SEND: the sender loses what its message claims.
func (t *thread) giveMessage(p *party, offers []offer, v value) {
	rest := t.path.cond
	for _, o := range offers {
		on, m := rest, o.Event.Message
		if len(offers) > 1 {
			on, rest = logic.And(rest, o.from.believed, o.fits), logic.And(rest, logic.Not(logic.And(o.from.believed, o.fits)))
		}
		if m.Resources == nil {
			continue
		}
		w := t.startWork()
		works := w.Take(m.Resources, entail.NewEnv(m.Values(t.valuation(p, m, v))), on)
		if on != t.path.cond {
			works = logic.Implies(on, works)
		}
		w.prove(works, []value{v}, func(gap entail.Gap) diag.Finding { return t.unsendable(gap, m.Text, o.Event.Pos) })
		w.give("was sent on " + o.Event.Channel.Name)
	}
}

func (t *thread) unsendable(gap entail.Gap, message string, at diag.Pos) diag.Finding {
	if gap.Missing {
		return diag.Findingf(diag.Ownership, t.pos, "%s sends without owning %s (%s)", t.here().who(), gap.Text, at.Short())
	}
	return diag.Findingf(diag.Message, t.pos, "%s can send a value that does not fit %s (%s): %s is not shown", t.here().who(), message, at.Short(), gap.Text)
}

// gainMessage is the part V(result) of the rule RECV. Where several offers fit, it may be any of them.
func (t *thread) gainMessage(p *party, offers []offer, v value) {
	if !slices.ContainsFunc(offers, func(o offer) bool { return o.Event.Message.Resources != nil }) {
		return
	}
	var fitting []*logic.Term
	for _, o := range offers {
		fitting = append(fitting, logic.And(o.from.believed, o.fits))
	}
	w, rest := t.startWork(), t.path.cond
	for i, o := range offers {
		on, m := rest, o.Event.Message
		if i < len(offers)-1 {
			picked := logic.And(fitting[i], logic.Implies(logic.Or(fitting[i+1:]...), logic.NewVar("picked", logic.Bool)))
			on, rest = logic.And(rest, picked), logic.And(rest, logic.Not(picked))
		}
		if m.Resources != nil {
			w.Produce(m.Resources, entail.NewEnv(m.Values(t.valuation(p, m, v))), on)
		}
	}
	w.gain()
}
