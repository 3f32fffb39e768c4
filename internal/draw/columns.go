package draw

import (
	"cmp"
	"slices"
)

// Widths, in pixels.
const (
	margin       = 24
	narrowest    = 480 // of a picture
	widestLabel  = 250
	widestRole   = 160
	widestNumber = 110
	leastHead    = 72
	headPadding  = 14
	leastGap     = 120 // between lifelines
	textInset    = 12  // from a lifeline or a lane
	firstLane    = 22  // from its lifeline, which leaves room for an arrowhead
	laneStep     = 9
	frameStep    = 8 // from a frame to one inside it
	tabWidth     = 62
)

// A flank is one side of a lifeline.
type flank struct {
	role      int
	direction int // -1 for the left, and 1 for the right
}

// facing returns the side of a role on which another is. A role faces itself on the right.
func facing(role, other int) flank {
	if other < role {
		return flank{role, -1}
	}
	return flank{role, 1}
}

// gap returns the role to the left of the flank.
func (f flank) gap() int { return f.role + min(f.direction, 0) }

// flank returns where the text of a row stands.
func (r row) flank() flank {
	if r.kind == receiving {
		return facing(r.to, r.from)
	}
	return facing(r.from, r.to)
}

// flank returns where a wire passes other rows: a message waits at its receiver, and
// an ordering runs on from its earlier event.
func (w wire) flank() flank {
	if w.kind == orders {
		return facing(w.from.role, w.to.role)
	}
	return facing(w.to.role, w.from.role)
}

func (w wire) span() (top, bottom int) {
	return min(w.from.row, w.to.row), max(w.from.row, w.to.row)
}

// columns say where things stand from left to right.
type columns struct {
	heads, numbers, labels []block // by role, and by row

	lane  []int         // by wire, its distance from the lifeline
	reach map[flank]int // the distance of the farthest lane

	numbersEnd  int
	left, right int   // of the outermost frames
	lifelines   []int // by role
}

func columnsOf(d *Diagram) *columns {
	c := &columns{lane: make([]int, len(d.wires)), reach: map[flank]int{}, numbersEnd: margin}
	for _, name := range d.roles {
		c.heads = append(c.heads, blockOf(phrase{text: name, tone: plain}, roleFont, widestRole))
	}
	for i, r := range d.rows {
		c.labels = append(c.labels, labelOf(r))
		c.numbers = append(c.numbers, blockOf(phrase{text: r.number, tone: quiet}, smallFont, widestNumber))
		c.numbersEnd = max(c.numbersEnd, margin+c.numbers[i].width)
	}
	c.assignLanes(d.wires)
	c.placeLifelines(d.rows)
	return c
}

// assignLanes gives the shortest wires the nearest lanes, so that wires cross only if one overtakes the other.
func (c *columns) assignLanes(wires []wire) {
	var bent []int
	for i, w := range wires {
		if w.from.row != w.to.row {
			bent = append(bent, i)
		}
	}
	length := func(i int) int { top, bottom := wires[i].span(); return bottom - top }
	slices.SortStableFunc(bent, func(i, j int) int { return cmp.Compare(length(i), length(j)) })
	for n, i := range bent {
		top, bottom := wires[i].span()
		side, used := wires[i].flank(), map[int]bool{}
		for _, j := range bent[:n] {
			if from, to := wires[j].span(); wires[j].flank() == side && from <= bottom && top <= to {
				used[c.lane[j]] = true
			}
		}
		for c.lane[i] = firstLane; used[c.lane[i]]; {
			c.lane[i] += laneStep
		}
		c.reach[side] = max(c.reach[side], c.lane[i])
	}
}

func (c *columns) placeLifelines(rows []row) {
	last := len(c.heads) - 1
	gaps := make([]int, len(c.heads)) // to the right of each role
	for role := range last {
		lanes := c.inset(flank{role, 1}) + c.inset(flank{role + 1, -1})
		gaps[role] = max(leastGap, lanes, (c.headWidth(role)+c.headWidth(role+1))/2+margin)
	}
	gaps[last] = max(c.headWidth(last)/2, c.inset(flank{last, 1}))
	depth, deepest := 0, 0
	for i, r := range rows {
		gap := r.flank().gap()
		gaps[gap] = max(gaps[gap], c.inset(flank{gap, 1})+c.labels[i].width+c.inset(flank{gap + 1, -1}))
		if r.kind == opening {
			depth++
		} else if r.kind == closing {
			depth--
		}
		deepest = max(deepest, depth)
	}

	c.left = c.numbersEnd + textInset
	x, nesting := c.left+c.headWidth(0)/2, max(deepest-1, 0)*frameStep
	if deepest > 0 {
		x = max(x, c.left+nesting+tabWidth+textInset)
	}
	missing := narrowest - x - nesting - margin
	for _, gap := range gaps {
		missing -= gap
	}
	for role, gap := range gaps {
		c.lifelines = append(c.lifelines, x)
		if x += gap; role < last || last == 0 {
			x += max(missing, 0) / max(last, 1)
		}
	}
	c.right = x + nesting
}

func (c *columns) headWidth(role int) int { return max(leastHead, c.heads[role].width+2*headPadding) }

// inset returns how far text keeps from a lifeline.
func (c *columns) inset(f flank) int { return c.reach[f] + textInset }

// beside returns the x that is at a distance from a lifeline.
func (c *columns) beside(f flank, distance int) int {
	return c.lifelines[f.role] + f.direction*distance
}
