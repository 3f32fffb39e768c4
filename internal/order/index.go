package order

import (
	"math/big"
	"slices"

	"mercurius/internal/protocol"
)

// A stepIndex remembers facts about the steps of a protocol, for all its flows.
type stepIndex struct {
	p     *protocol.Protocol
	facts map[protocol.Step]*stepFacts
	exits map[*protocol.LoopPart]bool // whether its loop can be left from there

	strands *strands
	sieves  map[sieveKey]*sieve
	work    int // of all flows so far

	unlisted *protocol.Channel // one that may have more open guards than were listed, or nil
}

type stepFacts struct {
	channels big.Int
	diverts  bool // it holds a jump, or something that never ends
	backward bool // it holds an event of a backward sync line
	ends     bool
}

func newStepIndex(p *protocol.Protocol) *stepIndex {
	return &stepIndex{p: p, facts: map[protocol.Step]*stepFacts{}, exits: map[*protocol.LoopPart]bool{}, strands: newStrands(p), sieves: map[sieveKey]*sieve{}}
}

func (x *stepIndex) of(step protocol.Step) *stepFacts {
	facts, ok := x.facts[step]
	if ok {
		return facts
	}
	facts = &stepFacts{}
	whole := protocol.Sequence{step}
	facts.ends = whole.Ends()
	whole.EachUse(func(c *protocol.Channel, _ protocol.Step) { facts.channels.SetBit(&facts.channels, c.Index, 1) })
	whole.Walk(func(inner protocol.Step) {
		switch inner := inner.(type) {
		case *protocol.Transmission:
			facts.backward = facts.backward || slices.ContainsFunc(inner.Syncs, (*protocol.Sync).Backward)
		case *protocol.Call:
			facts.backward = facts.backward || inner.Pinned || inner.Callee.HasBackwardSync()
		case *protocol.Jump:
			facts.diverts = true
		}
	})
	facts.diverts = facts.diverts || !facts.ends
	x.facts[step] = facts
	return facts
}

func (x *stepIndex) ends(steps protocol.Sequence) bool {
	return !slices.ContainsFunc(steps, func(step protocol.Step) bool {
		_, plain := step.(*protocol.Transmission)
		return !plain && !x.of(step).ends
	})
}

// endless reports whether no run leaves a loop once it has got to one of its parts.
func (x *stepIndex) endless(part *protocol.LoopPart) bool {
	_, known := x.exits[part]
	for again := !known; again; {
		again = false
		for _, other := range slices.Backward(part.Loop.Parts) {
			leaves := other.Body.Ends()
			other.Body.Walk(func(step protocol.Step) {
				jump, ok := step.(*protocol.Jump)
				leaves = leaves || ok && jump.Loop == part.Loop && (jump.To == nil || x.exits[jump.To])
			})
			again, x.exits[other] = again || leaves != x.exits[other], leaves
		}
	}
	return !x.exits[part]
}
