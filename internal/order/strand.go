package order

import (
	"iter"
	"slices"

	"mercurius/internal/protocol"
)

// A strand is roles and channels that transmissions and sync lines connect. Order never passes
// from one strand to another, so a flow visits only the steps of its channel's strand, and
// those that decide where a path goes. Independent parts of a protocol then add up in cost.

// strands is a union-find forest over the roles, and after them the channels.
type strands struct {
	parent []int
	roles  int
	count  int // of those with a transmission
}

func newStrands(p *protocol.Protocol) *strands {
	s := &strands{parent: make([]int, len(p.Roles)+len(p.Channels)), roles: len(p.Roles)}
	for i := range s.parent {
		s.parent[i] = i
	}
	join := func(a, b int) { s.parent[s.find(a)] = s.find(b) }
	for _, t := range p.Transmissions {
		join(t.From.Index, t.To.Index)
		join(s.roles+t.Channel.Index, t.To.Index)
	}
	for _, call := range p.Calls {
		for _, role := range call.Roles {
			for _, c := range call.Channels {
				join(s.roles+c.Index, role.Index)
			}
		}
	}
	for _, line := range p.Syncs {
		join(line.Before.Role().Index, line.After.Role().Index)
	}
	used := map[int]bool{}
	for _, c := range p.Channels {
		if strand := s.of(c); strand < s.roles {
			used[strand] = true
		}
	}
	s.count = len(used)
	return s
}

func (s *strands) find(i int) int {
	for ; s.parent[i] != i; i = s.parent[i] {
		s.parent[i] = s.parent[s.parent[i]]
	}
	return i
}

func (s *strands) of(c *protocol.Channel) int { return s.find(s.roles + c.Index) }

// A sieve sorts the steps of a sequence, or the arms of a par, by the strands that they concern.
type sieve struct {
	byStrand map[int][]int
	forAll   []int
	before   []int64 // by item: the transmissions in the earlier ones, if those can be left out
}

type sieveKey struct {
	first *protocol.Step
	par   *protocol.Par
	named bool
}

// steps ranges over the steps that concern f, by index.
func (f *flow) steps(steps protocol.Sequence, states *[]state) iter.Seq[int] {
	return func(yield func(int) bool) {
		if len(steps) > 0 {
			f.sift(sieveKey{first: &steps[0]}, len(steps), func(i int) protocol.Sequence { return steps[i : i+1] }, states, yield)
		}
	}
}

// arms is steps for the arms of a par.
func (f *flow) arms(par *protocol.Par, states *[]state) iter.Seq[int] {
	return func(yield func(int) bool) {
		f.sift(sieveKey{par: par}, len(par.Arms), func(i int) protocol.Sequence { return par.Arms[i] }, states, yield)
	}
}

// sift yields the items that concern f, and lengthens the routes of the states by the others.
func (f *flow) sift(key sieveKey, items int, item func(int) protocol.Sequence, states *[]state, yield func(int) bool) {
	if !f.keepsToStrand {
		for i := 0; i < items && yield(i); i++ {
		}
		return
	}
	key.named = f.named
	s := f.index.sieves[key]
	if s == nil {
		s = f.index.strands.newSieve(key, items, item)
		f.index.sieves[key] = s
	}
	wanted := slices.Concat(s.byStrand[f.index.strands.of(f.channel)], s.forAll, []int{items})
	slices.Sort(wanted)
	next := 0
	for _, i := range wanted {
		for j := range *states {
			(*states)[j].route.length += s.before[i] - s.before[next]
		}
		if next = i + 1; i == items || !yield(i) {
			return
		}
	}
}

// newSieve keeps for all strands what diverts a path or, if routes are named, puts a decision on one.
func (s *strands) newSieve(key sieveKey, items int, item func(int) protocol.Sequence) *sieve {
	v := &sieve{byStrand: map[int][]int{}, before: make([]int64, items+1)}
	for i := range items {
		size, forAll := int64(0), key.par == nil && !item(i).Ends()
		var inside []*protocol.Loop
		item(i).Walk(func(step protocol.Step) {
			switch step := step.(type) {
			case *protocol.Transmission:
				size++
				return
			case *protocol.Par:
				return
			case *protocol.Loop:
				inside = append(inside, step)
			case *protocol.Jump:
				forAll = forAll || !slices.Contains(inside, step.Loop)
			}
			forAll = forAll || key.named
		})
		if v.before[i+1] = v.before[i] + size; forAll {
			v.forAll = append(v.forAll, i)
			continue
		}
		item(i).EachUse(func(c *protocol.Channel, _ protocol.Step) {
			strand := s.of(c)
			if own := v.byStrand[strand]; len(own) == 0 || own[len(own)-1] != i {
				v.byStrand[strand] = append(own, i)
			}
		})
	}
	return v
}
