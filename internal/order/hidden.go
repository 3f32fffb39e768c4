package order

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// mostHiddenGuards bounds the pairs that withHiddenRaces tries.
const mostHiddenGuards = 2000

func isRace(f diag.Finding) bool { return f.Kind == diag.Race }

func mayHideRace(findings []diag.Finding) bool {
	return !slices.ContainsFunc(findings, isRace) && slices.ContainsFunc(findings, func(f diag.Finding) bool { return f.Kind == diag.Deadlock })
}

// withHiddenRaces adds a race to findings that have only a deadlock. Guards between
// neighbours order the others only by way of the transmissions in between, so one that
// is stuck can leave two that are no neighbours unordered.
func (g *Graph) withHiddenRaces(findings []diag.Finding) []diag.Finding {
	if !mayHideRace(findings) {
		return findings
	}
	tried := 0
	for i, after := range g.Transmissions {
		for _, before := range slices.Backward(g.Transmissions[:i]) {
			for _, side := range protocol.Sides {
				x, y := before.Event(side), after.Event(side)
				if before.Channel != after.Channel || x.Role() == y.Role() {
					continue
				} else if tried++; tried > mostHiddenGuards {
					return findings
				}
				found, _ := g.race(Guard{x, y, logic.And(before.Happens(), after.Happens())})
				if j := slices.IndexFunc(found, isRace); j >= 0 {
					return append(findings, found[j])
				}
			}
		}
	}
	return findings
}

// withRacesOnShortPaths does the same on some paths of a small protocol. There it also plays
// runs that hold one event back, since a step that is stuck leaves its room in a buffer to others.
func withRacesOnShortPaths(p *protocol.Protocol, findings []diag.Finding, solver logic.Solver) []diag.Finding {
	for path := range shortPaths(p) {
		if !mayHideRace(findings) {
			break
		}
		g := protocolGraph(Refine(path), path.Syncs, solver)
		if findings = g.withHiddenRaces(findings); mayHideRace(findings) {
			findings = append(findings, g.playedRace()...)
		}
	}
	return findings
}

// mostHeldBack bounds the transmissions whose events playedRace holds back.
const mostHeldBack = 40

func (g *Graph) playedRace() []diag.Finding {
	for _, t := range g.Transmissions[:min(len(g.Transmissions), mostHeldBack)] {
		receive := t.Event(protocol.Receive)
		for _, held := range []Node{g.Start(receive.Peer()), g.Start(receive), g.Finish(receive)}[:2+min(len(t.Listens), 1)] {
			r := g.run(nil, held, false)
			if r.playOut(); r.wrong == nil {
				continue
			} else if sent, expected := r.wrong.sent, r.wrong.expected; sent.Channel != expected.Channel && (expected.Index < sent.Index || sent.Message.Closes()) {
				return []diag.Finding{r.race(Guard{expected.Event(protocol.Receive), sent.Event(protocol.Send), logic.True})}
			} else if expected.Index < sent.Index {
				return []diag.Finding{r.race(Guard{expected.Event(protocol.Send), sent.Event(protocol.Send), logic.True})}
			}
			return []diag.Finding{r.race(Guard{r.wrong.sent.Event(protocol.Receive), r.wrong.expected.Event(protocol.Receive), logic.True})}
		}
	}
	return nil
}
