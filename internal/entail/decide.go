package entail

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// facts is the context of an entailment that stands alone.
type facts struct {
	solver logic.Solver
	all    []*logic.Term
}

func (f *facts) check(cond *logic.Term) logic.Result {
	return logic.Check(f.solver, logic.And(append(slices.Clip(f.all), cond)...))
}

func (f *facts) Possible(cond *logic.Term) bool            { return f.check(cond).Status != logic.Unsat }
func (f *facts) Assume(fact *logic.Term, _ ...*logic.Term) { f.all = append(f.all, fact) }

func (f *facts) Example(cond *logic.Term, values []Value) string {
	return Example(logic.NewEvaluator(f.check(cond).Model, f.solver), values)
}

// Example returns "for example with n = 0", or "" if there is nothing to show.
func Example(model *logic.Evaluator, values []Value) string {
	var parts []string
	for _, v := range values {
		value := model.Value(v.Term)
		part := fmt.Sprintf("%s = %s", v.Name, value)
		if (value.Sort != logic.Pointer || logic.Same(value, logic.Nil)) && !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return "for example with " + strings.Join(parts, ", ")
}

// GapIn returns the gap that a model falls into.
func (p *Proof) GapIn(model *logic.Evaluator) Gap {
	if len(p.gaps) == 0 {
		return Gap{}
	}
	gap := p.gaps[max(slices.IndexFunc(p.gaps, func(g Gap) bool { return model.Holds(g.When) }), 0)]
	gap.Detail = cmp.Or(gap.Detail, Example(model, gap.Values))
	return gap
}

// Decide returns the residues of an entailment: for each case, the frame and what the
// second-order variables stand for. If it does not hold, the finding says why.
func (t *Theory) Decide(e *formula.Entailment) (residues []string, failure *diag.Finding) {
	known, env := &facts{solver: t.Solver}, EmptyEnv()
	p := &Proof{Theory: t, Context: known}
	for _, v := range e.Free {
		for _, part := range v.Parts {
			env.Terms[part.Term] = part.Term
		}
	}
	env.Fix(e.Fixed)
	p.Produce(e.Left, env, logic.True)
	env = env.Clone()
	result := known.check(logic.Not(p.Take(e.Right, env, logic.True)))
	if result.Status == logic.Unsat {
		return p.residues(known, env), nil
	}
	gap := p.GapIn(logic.NewEvaluator(result.Model, t.Solver))
	f := diag.Findingf(diag.Contract, gap.Pos.Or(e.Pos), "the left side does not give %s", gap.Text)
	if f.Detail = gap.Detail; result.Status == logic.Unknown || p.Undecided != "" {
		f = diag.Findingf(diag.Unsupported, e.Pos, "cannot decide this entailment: %s", cmp.Or(result.Reason, p.Undecided))
	}
	return nil, &f
}

const mostResidues = 16

func (p *Proof) residues(known *facts, env Env) (residues []string) {
	var instances []string
	for _, v := range slices.SortedFunc(maps.Keys(env.second), func(a, b *formula.Pred) int { return cmp.Compare(a.Name, b.Name) }) {
		if i := env.second[v]; i != nil && i.where == nil {
			instances = append(instances, fmt.Sprintf("%s = (%s)", v.Name, i.Remainder))
		} else if i != nil {
			instances = append(instances, fmt.Sprintf("%s(%s) = (%s)", v.Name, cmp.Or(i.value, logic.NewVar("_", logic.Int)), i.where))
		}
	}
	for open := logic.True; ; {
		result := known.check(open)
		if result.Status != logic.Sat {
			return residues
		} else if len(residues) == mostResidues {
			return append(residues, "…")
		}
		model := logic.NewEvaluator(result.Model, p.Solver)
		var same []*logic.Term
		for _, h := range p.Heap {
			same = append(same, logic.Eq(h.Amount, model.Value(h.Amount)))
		}
		var parts []string
		for _, h := range p.Heap {
			if p.possible(logic.And(same...), p.Occupied(h)) {
				parts = append(parts, p.describe(h.Chunk, model.Value(h.Amount).Value))
			}
		}
		if text := cmp.Or(strings.Join(append(parts, instances...), " && "), "emp"); !slices.Contains(residues, text) {
			residues = append(residues, text)
		}
		open = logic.And(open, logic.Not(logic.And(same...)))
	}
}

// describe writes an amount of a chunk as a formula.
func (t *Theory) describe(c *Chunk, amount *big.Int) string {
	var args []string
	for _, arg := range c.Args {
		args = append(args, arg.String())
	}
	text := c.Pred.Name + "(" + strings.Join(args, ", ") + ")"
	switch c.Pred.Kind {
	case formula.Memory:
		text = args[0] + " |-> " + c.Pred.Name + "{" + strings.Join(args[1:], ", ") + "}"
	case formula.Endpoint:
		text = fmt.Sprintf("endpoint(%s, %s)", args[0], c.Rest)
	}
	if share := t.Share(amount); share != "1" {
		return "[" + share + "] " + text
	}
	return text
}

// Share writes an amount as a fraction.
func (t *Theory) Share(amount *big.Int) string {
	return new(big.Rat).SetFrac(amount, t.Whole.Value).RatString()
}

// Claimed returns the formula that produced c, or "" if none did.
func (c *Chunk) Claimed() string {
	if c.claim == nil {
		return ""
	}
	return c.claim.Text
}

// MostStates bounds the states of a role that are looked at for one endpoint.
const MostStates = 20_000

// Delegations returns a finding for each endpoint in a message of p that is not what its receiver then has to do.
func (t *Theory) Delegations(p *protocol.Protocol) (findings []diag.Finding) {
	for _, message := range p.Transmissions {
		for _, d := range message.Message.Delegations {
			if f := t.delegation(p, message, d); f != nil {
				findings = append(findings, *f)
			}
		}
	}
	return findings
}

func (t *Theory) delegation(p *protocol.Protocol, message *protocol.Transmission, d protocol.Delegation) *diag.Finding {
	undecided := func(reason string) *diag.Finding {
		return new(p.Findingf(diag.Unsupported, d.Pos, "cannot decide whether this is what %s has left to do on %s: %s", message.To, d.Channel, reason))
	}
	states := p.View(message.To).After(message.Event(protocol.Receive), MostStates)
	if len(states) == 0 {
		return undecided("it has too many states")
	}
	for _, state := range states {
		left, env := state.Endpoint(d.Channel, MostStates), EmptyEnv()
		if left == nil {
			return undecided("it has too many states")
		}
		for _, other := range p.Transmissions {
			maps.Copy(env.Terms, other.Message.Values(func(_ *protocol.Variable, part formula.Part) *logic.Term { return part.Term }))
		}
		proof := &Proof{Theory: t, Context: &facts{solver: t.Solver, all: []*logic.Term{message.Message.Formula}}}
		if reason := proof.subsumes(Remainder{left, env}, Remainder{d.Spec, env.Clone()}, logic.True); proof.Undecided != "" {
			return undecided(proof.Undecided)
		} else if reason != "" {
			f := p.Findingf(diag.Contract, d.Pos, "%s hands over another endpoint than the one that is left on %s", message.From, d.Channel)
			f.Detail = reason
			return &f
		}
	}
	return nil
}
