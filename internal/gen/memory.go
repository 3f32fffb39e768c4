package gen

import (
	"fmt"
	"maps"
	"math/big"
	"slices"

	"mercurius/internal/formula"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A heap is one way to make a message's formula true: the structs that its sender fills, and what must hold.
type heap struct {
	unknowns []*logic.Term
	wanted   *logic.Term
	cells    []cell
}

// A cell is a struct that is made for a message, or one from an earlier message that is written.
type cell struct {
	*formula.Pred
	address *logic.Term
	leaves  []*logic.Term
	isNew   bool
}

// The bounds on the search for a heap: how deep predicates are unfolded, and how many heaps are kept.
const deepestUnfolding, mostHeaps = 3, 32

// heaps returns the ways to make m's formula true, the smallest first.
func heaps(m *protocol.Message) []heap {
	h := heap{wanted: logic.True}
	for _, part := range m.Value.Parts {
		h.unknowns = append(h.unknowns, part.Term)
	}
	if m.Resources == nil {
		h.wanted = m.Formula
		return []heap{h}
	}
	for _, d := range m.Delegations {
		h.wanted = logic.And(h.wanted, logic.Eq(d.Args[0], d.Channel.Value()))
	}
	all := h.with(m.Resources, witness{}, deepestUnfolding)
	slices.SortStableFunc(all, func(a, b heap) int { return len(a.cells) - len(b.cells) })
	return all
}

// with returns the heaps that also have what a claims, for the given arguments.
func (h heap) with(a *formula.Assertion, arguments witness, depth int) []heap {
	values := maps.Clone(arguments)
	for _, v := range a.Vars {
		values[v] = logic.NewVar(v.Name, v.Sort)
		h.unknowns = append(slices.Clip(h.unknowns), values[v])
	}
	for _, fact := range a.Facts {
		h.wanted = logic.And(h.wanted, logic.Substitute(fact.Term, values))
	}
	all := []heap{h}
	extend := func(ways func(heap) []heap) {
		var next []heap
		for _, h := range all {
			next = append(next, ways(h)...)
		}
		all = next[:min(len(next), mostHeaps)]
	}
	for _, claim := range a.Claims {
		extend(func(h heap) []heap { return h.withClaim(claim, values, depth) })
	}
	for _, choice := range a.Choices {
		extend(func(h heap) (ways []heap) {
			for _, c := range choice.Cases {
				ways = append(ways, h.with(c, values, depth)...)
			}
			return ways
		})
	}
	return all
}

func (h heap) withClaim(claim *formula.Claim, values witness, depth int) []heap {
	var args []*logic.Term
	for _, arg := range claim.Args {
		args = append(args, logic.Substitute(arg, values))
	}
	isNew := !slices.ContainsFunc(claim.Pred.Roots, func(root int) bool { return !h.isOpen(args[root]) })
	switch pred := claim.Pred; {
	case pred.Kind == formula.Memory && isNew:
		address := logic.Named(logic.Pointer, fmt.Sprint("new ", len(h.cells)))
		h.cells, h.wanted = append(slices.Clip(h.cells), cell{pred, address, args[1:], true}), logic.And(h.wanted, logic.Eq(args[0], address))
	case pred.Kind == formula.Memory && claim.Share.Cmp(big.NewRat(1, 1)) == 0:
		h.cells = append(slices.Clip(h.cells), cell{pred, args[0], args[1:], false})
	case pred.Kind == formula.Defined && isNew && depth == 0:
		return nil
	case pred.Kind == formula.Defined && isNew:
		arguments := witness{}
		for i, param := range pred.Params {
			arguments[param] = args[i]
		}
		return h.with(pred.Body, arguments, depth-1)
	}
	return []heap{h} // what is left is passed on as it came
}

// isOpen reports whether the sender is free to choose an address: it is unknown, and not said to be an earlier one.
func (h heap) isOpen(address *logic.Term) bool {
	for t := range subterms(h.wanted) {
		if i := slices.Index(t.Args, address); t.Op == logic.OpEq && i >= 0 && !t.Args[1-i].IsConst() && !slices.Contains(h.unknowns, t.Args[1-i]) {
			return false
		}
	}
	return slices.Contains(h.unknowns, address)
}
