package gen

import (
	"cmp"
	"math"
	"slices"

	"mercurius/internal/protocol"
)

// distances say how many transmissions lie on the shortest way from a point to the protocol's end.
// A role that always takes the nearest branch gets there, whatever the others know.
type distances struct {
	branches map[*protocol.Branch]int
	steps    map[*protocol.Transmission]int
	heads    map[*protocol.LoopPart]int
	exits    map[*protocol.Loop]int
}

// endless is the distance where there is no way to the end.
const endless = math.MaxInt32 / 2

func measure(p *protocol.Protocol) distances {
	d := distances{map[*protocol.Branch]int{}, map[*protocol.Transmission]int{}, map[*protocol.LoopPart]int{}, map[*protocol.Loop]int{}}
	for _, loop := range p.Loops {
		for _, part := range loop.Parts {
			d.heads[part] = endless
		}
	}
	for shorter := true; shorter; {
		shorter = false
		d.before(p.Body, 0, &shorter)
	}
	return d
}

func (d distances) before(steps protocol.Sequence, left int, shorter *bool) int {
	for _, step := range slices.Backward(steps) {
		switch after := left; step := step.(type) {
		case *protocol.Transmission:
			left = min(after+1, endless)
			d.steps[step] = left
		case *protocol.Choice:
			for _, b := range step.Branches {
				d.branches[b] = d.before(b.Body, after, shorter)
			}
			left = d.branches[d.nearest(step)]
		case *protocol.Loop:
			d.exits[step] = after
			for _, part := range slices.Backward(step.Parts) {
				if head := d.before(part.Body, after, shorter); head < d.heads[part] {
					d.heads[part], *shorter = head, true
				}
			}
			left = d.heads[step.Parts[0]]
		case *protocol.Jump:
			if left = d.heads[step.To]; step.To == nil {
				left = d.exits[step.Loop]
			}
		default:
			for _, arm := range protocol.Inside(step) {
				left = min(left+d.before(arm, 0, shorter), endless)
			}
		}
	}
	return left
}

func (d distances) nearest(c *protocol.Choice) *protocol.Branch {
	return slices.MinFunc(c.Branches, func(a, b *protocol.Branch) int { return cmp.Compare(d.branches[a], d.branches[b]) })
}

// byDefault reports whether the nearest branches lead to t.
func (d distances) byDefault(t *protocol.Transmission) bool {
	b := t.Branch
	for b != nil && d.nearest(b.Choice) == b {
		b = b.Choice.Branch
	}
	return b == nil
}
