package order

import (
	"cmp"
	"iter"
	"slices"

	"mercurius/internal/protocol"
)

// longestSchedule bounds the transmissions of a run that is spelt out.
const longestSchedule = 200_000

// spareTransmissions is how far a path goes past its route in search of a way out.
const spareTransmissions = 200

// unroll returns the path of a route as a flat protocol, or nil if that is too long.
//
// A backward sync line makes a run depend on what comes after the route. With any
// such line, the path goes on to the protocol's end by the nearest way out, and
// goes round no loop once it has had spare transmissions more.
func unroll(p *protocol.Protocol, r route) *protocol.Protocol {
	if r.length > longestSchedule {
		return nil
	}
	g := &guide{left: r.length, spare: spareTransmissions, finishes: p.HasBackwardSync()}
	return g.follow(p, r)
}

func (g *guide) follow(p *protocol.Protocol, r route) *protocol.Protocol {
	if r.picks != nil {
		g.picks = []*picks{r.picks}
	}
	return p.Unroll(g)
}

// shortPaths ranges over some paths of a small protocol with backward sync lines,
// by their first few decisions, each taken through about three rounds.
func shortPaths(p *protocol.Protocol) iter.Seq[*protocol.Protocol] {
	const mostPaths, largest, longest = 64, 400, 120
	return func(yield func(*protocol.Protocol) bool) {
		routes := []route{{}}
		for i := 0; p.HasBackwardSync() && p.Size() <= largest && i < min(len(routes), mostPaths); i++ {
			g := &guide{spare: int64(min(3*p.Size(), longest)), finishes: true}
			// What a path that is cut short has left out may hold back what it has.
			if path := g.follow(p, routes[i]); !g.cutShort && !yield(path) {
				return
			}
			for pick := range g.firstFree {
				routes = append(routes, routes[i].picking(pick))
			}
		}
	}
}

type guide struct {
	picks     []*picks // a stack
	left      int64
	spare     int64
	finishes  bool
	cutShort  bool // it has stopped in a loop that can end
	firstFree int  // the branches of the first choice that the route does not decide
}

func (g *guide) next() (pick int, ok bool) {
	for len(g.picks) > 0 {
		top := g.picks[len(g.picks)-1]
		if g.picks = g.picks[:len(g.picks)-1]; top.first == nil {
			return top.pick, true
		}
		g.picks = append(g.picks, top.second, top.first)
	}
	return 0, false
}

func (g *guide) Pick(c *protocol.Choice) int {
	if pick, ok := g.next(); ok {
		return pick
	}
	g.firstFree = cmp.Or(g.firstFree, len(c.Branches))
	breaks := func(b *protocol.Branch) (found bool) {
		b.Body.Walk(func(step protocol.Step) {
			jump, ok := step.(*protocol.Jump)
			found = found || ok && jump.To == nil && jump.Loop == c.Loop
		})
		return found
	}
	if i := slices.IndexFunc(c.Branches, breaks); i >= 0 {
		return i
	}
	return max(slices.IndexFunc(c.Branches, func(b *protocol.Branch) bool { return b.Body.Ends() }), 0)
}

func (g *guide) Serve(waiting []int) int {
	if arm, ok := g.next(); ok {
		return arm
	}
	return waiting[0]
}

func (g *guide) Enters(protocol.Sequence) bool {
	pick, _ := g.next()
	return pick == enterArm
}

func (g *guide) Turn(jump *protocol.Jump) protocol.Turn {
	if g.left > -g.spare {
		return protocol.GoRound
	}
	g.cutShort = g.cutShort || protocol.Sequence{jump.Loop}.Ends()
	return protocol.Stop
}

func (g *guide) Visit(*protocol.Transmission) bool {
	g.left--
	return g.left > 0 || g.finishes && g.left > -longestSchedule
}
