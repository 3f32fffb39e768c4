package protocol

import (
	"cmp"
	"maps"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// A message with an endpoint hands its sender's part on a channel to its receiver.
// The steps that the text gives the sender there become the receiver's as they are
// resolved. So they take their guards along, and order nothing for the giver.

// A Delegation is an endpoint in a message.
type Delegation struct {
	*formula.Claim
	Channel *Channel
}

// An endpoint is the part that the text gives a role on a channel.
type endpoint struct {
	role    *Role
	channel *Channel
}

// holders says who plays each endpoint that has been handed over. Nil means that it depends on the branch.
type holders map[endpoint]*Role

// meet returns what holds after either of two paths.
func (h holders) meet(other holders) holders {
	met := maps.Clone(h)
	for _, all := range []holders{h, other} {
		for e := range all {
			mine, ok := h[e]
			if theirs, also := other[e]; ok != also || mine != theirs {
				met[e] = nil
			}
		}
	}
	return met
}

// holder returns the role that takes a step which the text gives to role.
func (r *resolver) holder(role *Role, c *Channel, pos diag.Pos) *Role {
	holder, handed := r.holders[endpoint{role, c}]
	if handed && holder == nil {
		r.refuse(pos, "a step on "+c.Name+" after a choice in which only some branches hand that endpoint over is")
	}
	return cmp.Or(holder, role)
}

// keepsEndpoints refuses a call or a jump across which the holders would have to be carried.
func (r *resolver) keepsEndpoints(before holders, pos diag.Pos, what string) {
	if !maps.Equal(before, r.holders) {
		r.refuse(pos, what+" while an endpoint is handed over is")
	}
}

// delegate moves the endpoints out of the formula of t's message.
func (r *resolver) delegate(t *Transmission, a *formula.Assertion) {
	for _, claim := range slices.Clone(a.Claims) {
		if claim.Pred.Kind != formula.Endpoint {
			continue
		}
		a.Claims = slices.DeleteFunc(a.Claims, func(other *formula.Claim) bool { return other == claim })
		c := r.delegated(t, a, claim)
		if c == nil || t.From == nil || t.To == nil {
			continue
		}
		a.Facts = append(a.Facts, formula.Fact{Source: claim.Source, Term: logic.Eq(claim.Args[0], c.Value())})
		t.Message.names(c)
		t.Message.Delegations = append(t.Message.Delegations, Delegation{claim, c})
		next := maps.Clone(r.holders)
		for _, role := range r.roles {
			e := endpoint{role, c}
			if holder, handed := r.holders[e]; holder == t.From || !handed && role == t.From {
				if next[e] = t.To; role == t.To {
					delete(next, e)
				}
			}
		}
		r.holders = next
	}
	if a.HasEndpoint() {
		r.refuse(t.Pos, "an endpoint in only one case of a formula is")
	}
}

// delegated returns the channel of an endpoint: the one that the formula names, or else
// the only one on which the sender's next step, or failing that the receiver's, can start it.
func (r *resolver) delegated(t *Transmission, a *formula.Assertion, claim *formula.Claim) *Channel {
	for _, c := range r.channels {
		isNamed := func(f formula.Fact) bool { return equates(f.Term, claim.Args[0], c) }
		if logic.Same(claim.Args[0], c.Value()) || slices.ContainsFunc(a.Facts, isNamed) {
			return c
		}
	}
	first, _ := claim.Spec.First()
	for _, role := range []*Role{t.From, t.To} {
		var seen, fitting []*Channel
		eachStep(r.decls[r.frame.name].Body, func(step syntax.Step) {
			later, ok := step.(*syntax.Transmission)
			if !ok || later.Pos().Compare(t.Pos) <= 0 || slices.Contains(seen, r.channels[later.Channel.Text]) {
				return
			}
			c, starts := r.channels[later.Channel.Text], false
			holds := func(name syntax.Name) bool {
				return cmp.Or(r.holders[endpoint{r.roles[name.Text], c}], r.roles[name.Text]) == role
			}
			for _, step := range first {
				starts = starts || step.Send && holds(later.From) || !step.Send && holds(later.To)
			}
			if holds(later.From) || holds(later.To) {
				seen = append(seen, c)
			}
			if starts && c != t.Channel {
				fitting = append(fitting, c)
			}
		})
		if len(fitting) == 1 {
			return fitting[0]
		} else if len(fitting) > 1 {
			break
		}
	}
	f := diag.Findingf(diag.Syntax, claim.Pos, "cannot tell which channel this endpoint is on")
	f.Fix = "name the channel, as in e == b && endpoint(e, …)"
	r.add(f)
	return nil
}
