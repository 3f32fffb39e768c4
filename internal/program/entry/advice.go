package entry

import (
	"fmt"
	"slices"

	"mercurius/internal/golang"
)

// act says what a client does when it calls m.
func (m *method) act() string { return "calls " + m.Symbol.Name }

// Advice names the directive that would forbid some acts of a client, if only the code suggests that they are allowed.
// isInvolved tells whether a method has a part in the fault. It returns "" if there is nothing to forbid.
func (p *Package) Advice(acts []string, isInvolved func(method string) bool) string {
	isLiberty := func(m *method) bool { return m.asks && len(m.rule.Words) == 0 && slices.Contains(acts, m.act()) }
	for _, o := range p.classified {
		closings := slices.DeleteFunc(slices.Clone(acts), func(act string) bool {
			return !slices.ContainsFunc(o.closers, func(m *method) bool { return m.act() == act })
		})
		if len(closings) == 0 {
			continue
		}
		for _, m := range o.others {
			if isLiberty(m) && isInvolved(m.Symbol.Name) {
				return advice(m, "must not overlap with closing", golang.RuleBeforeClose)
			}
		}
		if i := slices.IndexFunc(o.closers, isLiberty); i >= 0 && len(closings) > 1 {
			return advice(o.closers[i], "must be called only once", golang.RuleCloseOnce)
		}
	}
	return ""
}

func advice(m *method, limit, word string) string {
	return fmt.Sprintf("if %s %s, write above it: %s %s", m.Symbol.Name, limit, golang.RulePrefix, word)
}
