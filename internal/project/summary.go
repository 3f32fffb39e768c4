package project

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/order"
	"mercurius/internal/protocol"
)

// In a summary, F is the generic frontier: whatever comes before the protocol. F(A)
// is A's last event there, and F(c) the last transmission on c.

// summary prints what a caller needs to know: the two boundaries, what the backtier
// makes of F, and the condition of Algorithm 2.
func (p *printer) summary(r *order.Refined) {
	back := r.Backtier()
	lines := slices.Concat(boundary("backtier", r, back), boundary("frontier", r, r.Frontier()))
	for i, role := range r.Roles {
		for _, t := range back.Roles[i].Transmissions {
			lines = append(lines, fmt.Sprintf("assume F(%s) <hb %s", role, t.EventOf(role)))
		}
	}
	for i, c := range r.Channels {
		for _, t := range back.Channels[i].Transmissions {
			lines = append(lines, fmt.Sprintf("guard F(%s) <hb %s", c, t.Label))
		}
	}
	generic := order.Boundary{Roles: make([]order.Element, len(r.Roles)), Channels: make([]order.Element, len(r.Channels))}
	for _, clause := range order.Condition(r) {
		if line := "requires " + instantiate(clause, r.Roles, r.Channels, generic).String(); !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	p.separate()
	fmt.Fprintf(p, "summary %s {\n", r.Name)
	for _, line := range lines {
		fmt.Fprintf(p, "\t%s;\n", line)
	}
	p.WriteString("}\n")
}

func boundary(title string, r *order.Refined, b order.Boundary) (lines []string) {
	for i, role := range r.Roles {
		if e := b.Roles[i]; len(e.Transmissions) > 0 {
			lines = append(lines, fmt.Sprintf("%s %s: %s", title, role, roleElement(e, role)))
		}
	}
	for i, c := range r.Channels {
		if e := b.Channels[i]; len(e.Transmissions) > 0 {
			lines = append(lines, fmt.Sprintf("%s %s: %s", title, c, list(e, "F("+c.Name+")", func(t *protocol.Transmission) string { return t.Label.String() })))
		}
	}
	return lines
}

func roleElement(e order.Element, role *protocol.Role) string {
	return list(e, "F("+role.Name+")", func(t *protocol.Transmission) string { return t.EventOf(role).String() })
}

// list writes the members of an element, in braces if there are several.
func list(e order.Element, generic string, name func(*protocol.Transmission) string) string {
	var names []string
	if e.Open || len(e.Transmissions) == 0 {
		names = append(names, generic)
	}
	for _, t := range e.Transmissions {
		names = append(names, name(t))
	}
	if len(names) == 1 {
		return names[0]
	}
	return "{" + strings.Join(names, ", ") + "}"
}

// Requires is a clause of a callee's condition, at the frontier that a call meets.
type Requires struct {
	Channel  *protocol.Channel
	Side     protocol.Side
	Roles    []*protocol.Role
	Frontier order.Boundary
	Holds    bool // as far as it is not about F
}

func (Requires) term() {}

func instantiate(clause order.Clause, roles []*protocol.Role, channels []*protocol.Channel, frontier order.Boundary) Requires {
	r := Requires{Channel: channels[clause.First.Channel.Index], Side: clause.First.Side, Frontier: frontier}
	for _, role := range clause.Roles {
		r.Roles = append(r.Roles, roles[role.Index])
	}
	return r
}

// requirements returns the callee's condition at a call or a recursive jump.
func requirements(r *order.Refined, at protocol.Step, callee *order.Refined, roles []*protocol.Role, channels []*protocol.Channel) (s Sequence) {
	seen := map[string]bool{}
	for _, clause := range order.Condition(callee) {
		requires := instantiate(clause, roles, channels, r.FrontierAt(at))
		if text := requires.String(); !seen[text] {
			requires.Holds = order.Meets(r.Protocol, at, requires.Channel, requires.Side, requires.Roles)
			seen[text], s = true, append(s, requires)
		}
	}
	return s
}

// String writes the weak ordering ⪯ as <=.
func (r Requires) String() string {
	generic := fmt.Sprintf("%s(F(%s))", [...]string{"send", "recv"}[r.Side], r.Channel)
	last := list(r.Frontier.Channels[r.Channel.Index], generic, func(t *protocol.Transmission) string { return t.Event(r.Side).String() })
	var options []string
	for _, role := range r.Roles {
		options = append(options, last+" <= "+roleElement(r.Frontier.Roles[role.Index], role))
	}
	return cmp.Or(strings.Join(options, " || "), "false")
}

func (r Requires) verdict() string {
	switch {
	case len(r.Frontier.Channels[r.Channel.Index].Transmissions) == 0:
		return "left to the caller"
	case r.Holds:
		return "holds"
	}
	return "does not hold, so the guard is decided on its own"
}
