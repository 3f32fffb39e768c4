package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/rounds"
)

// The rules of a system are the orderings that package rounds has to find kept in every round.

// apart reports whether two actions can be in different threads.
func apart(a, b *action) bool {
	t := a.at.thread
	return t != b.at.thread || len(t.loops) > 0
}

// isSplit reports whether p's steps can be in different threads.
func (p *party) isSplit() bool {
	return slices.ContainsFunc(p.steps, func(a *action) bool { return apart(a, p.steps[0]) })
}

// addRoleRules adds the event guards between the threads of each role.
func (s *system) addRoleRules() {
	performers := map[protocol.Event][]*action{}
	for _, a := range s.actions {
		for _, m := range a.matches {
			performers[m.event] = append(performers[m.event], a)
		}
	}
	for _, p := range s.session.parties {
		if !p.isSplit() {
			continue
		}
		for _, t := range s.Protocol.Transmissions {
			e := t.EventOf(p.role)
			if e.Role() != p.role {
				continue
			}
			for _, before := range append(s.session.Predecessors(e), s.rivals(e)...) {
				split := func(a *action) bool {
					return slices.ContainsFunc(performers[before], func(b *action) bool { return apart(a, b) })
				}
				if slices.ContainsFunc(performers[e], split) {
					s.Rules = append(s.Rules, rounds.Rule{First: rounds.Subject{Event: before}, Second: rounds.Subject{Event: e}})
				}
			}
		}
	}
}

// rivals returns the events of e's role in the other arms of the anys around e, any of which may be served first.
func (s *system) rivals(e protocol.Event) (events []protocol.Event) {
	for i := 0; e.AnyArm != nil && i < len(s.Protocol.Transmissions); i++ {
		if other := s.Protocol.Transmissions[i].EventOf(e.Role()); other.Role() == e.Role() && e.Rival(other.Transmission) != nil {
			events = append(events, other)
		}
	}
	return events
}

// addListeningRules keeps each use of a channel that a step listens on before that step, or after it.
func (s *system) addListeningRules(a *action) {
	step := rounds.Subject{Op: s.ops[a]}
	for _, c := range s.ops[a].Listens {
		for _, t := range s.Protocol.Transmissions {
			if t.Channel == c {
				s.Rules = append(s.Rules,
					rounds.Rule{First: rounds.Subject{Event: t.Event(protocol.Receive)}, Second: step},
					rounds.Rule{First: step, Second: rounds.Subject{Event: t.Event(protocol.Send)}, Final: t.Message.Closes()})
			}
		}
		for _, closer := range s.session.channels[c.Index].actions {
			if closer.kind == closing {
				s.Rules = append(s.Rules, rounds.Rule{First: step, Second: rounds.Subject{Op: s.ops[closer]}, Final: true})
			}
		}
	}
}

// addObjectRules orders the operations on o whose order could change what happens.
func (s *system) addObjectRules(o *object) {
	has := func(kind actionKind) bool {
		return slices.ContainsFunc(o.actions, func(a *action) bool { return a.kind == kind })
	}
	staysPositive := o.kind != group || s.counterPlainlySafe(o)
	for _, second := range o.actions {
		for _, first := range o.actions {
			rule := rounds.Rule{First: rounds.Subject{Op: s.ops[first]}, Second: rounds.Subject{Op: s.ops[second]}, Object: s.modelled[o]}
			switch pair := [2]actionKind{first.kind, second.kind}; {
			case o.channel != nil && second.kind != stepping:
				if rule.Final = true; first.kind != stepping {
					s.Rules = append(s.Rules, rule)
				}
				for _, m := range first.matches {
					if rule.First = (rounds.Subject{Event: m.event}); (second.kind == disposing || m.event.Side == protocol.Send) && !slices.Contains(s.Rules, rule) {
						s.Rules = append(s.Rules, rule)
					}
					// The protocol's own close and another cannot both happen, in either order.
					if second.kind == closing && m.event.Side == protocol.Send && m.event.Message.Closes() && !second.sharesOnce(first) {
						s.Rules = append(s.Rules, rounds.Rule{First: rule.Second, Second: rule.First, Final: true, Object: rule.Object})
					}
				}
			case !apart(first, second):
			case pair == [2]actionKind{sending, sending}, pair == [2]actionKind{sending, closing},
				pair == [2]actionKind{receiving, receiving} && has(sending),
				pair == [2]actionKind{adding, waiting}, pair == [2]actionKind{waiting, adding},
				pair == [2]actionKind{adding, subtracting} && !staysPositive && !second.paired:
				s.Rules = append(s.Rules, rule)
			case pair == [2]actionKind{subtracting, subtracting} && o.kind == latch:
				rule.Surplus = true
				s.Rules = append(s.Rules, rule)
			}
		}
		s.addDeclaredRules(o, second)
	}
}

func (s *system) addDeclaredRules(o *object, a *action) {
	add := func(first, second rounds.Subject, fault diag.Finding) {
		once := first.Op != nil && a.loop == nil || first.Op == nil && first.Event.Loop == nil
		s.faults[len(s.Rules)] = fault
		s.Rules = append(s.Rules, rounds.Rule{First: first, Second: second, Object: s.modelled[o], Final: o.repeated || once})
	}
	for i, e := range o.declared {
		if i == 0 && a.kind == subtracting {
			add(rounds.Subject{Event: e}, rounds.Subject{Op: s.ops[a]}, notifiedEarly(a))
		} else if i > 0 && a.kind == waiting && a.party != nil && a.party.role == e.Role() && !o.waitedBefore(a) {
			add(rounds.Subject{Op: s.ops[a]}, rounds.Subject{Event: e}, waitedLate(a, e))
		}
	}
}
