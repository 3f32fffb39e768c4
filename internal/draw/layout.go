package draw

// Heights, in pixels.
const (
	rowSpace    = 14 // above a row
	aboveWire   = 4  // from a label to its wire
	tabHeight   = 22
	headMargin  = 9  // around a role's name
	branchOff   = 12 // how far an ordering drops on the way to its lane
	tallPicture = 900
)

// A Picture is a diagram that has been laid out, in pixels from the top left.
type Picture struct {
	Width, Height int
	Texts         []Text
	Panels        []Panel
	Lines         []Line

	title, description string
}

// A Point is a place in a picture.
type Point struct{ X, Y int }

// A Box is a rectangle.
type Box struct{ X, Y, Width, Height int }

// A Text is one line of text, in the box that it keeps to.
type Text struct {
	Box
	phrase
	font font
}

// A Panel is a frame, a frame's tab, or the head of a lifeline.
type Panel struct {
	Box
	class string
}

// A Line goes through some points, and turns smoothly at those between its ends.
type Line struct {
	Points     []Point
	class      string
	dashed     bool
	start, end tip
}

// A tip is what ends a line.
type tip int

const (
	bare tip = iota
	dot
	ring
	arrowhead
	hollowArrowhead
)

// A layout is a picture while it is being filled from the top.
type layout struct {
	*Picture
	*columns
	y      int   // the bottom of what has been placed
	levels []int // by row, the y of its events
	frames []int // the panels of those that are open
}

// Picture lays d out.
func (d *Diagram) Picture() *Picture {
	c := columnsOf(d)
	l := &layout{Picture: &Picture{Width: c.right + margin, title: d.title, description: d.description()}, columns: c, y: margin - aboveWire}
	l.paragraph(phrase{text: d.title, tone: plain}, titleFont)
	l.paragraph(phrase{text: d.subtitle, tone: quiet}, smallFont)
	l.y += rowSpace
	l.placeHeads()
	top := l.y
	for i, r := range d.rows {
		l.y += rowSpace
		l.placeRow(r, l.labels[i], l.numbers[i])
	}
	l.y += 2 * rowSpace
	for _, x := range l.lifelines {
		l.Lines = append(l.Lines, Line{Points: []Point{{x, top}, {x, l.y}}, class: "lifeline"})
	}
	for i, w := range d.wires {
		l.placeWire(w, l.lane[i])
	}
	if l.y > tallPicture {
		l.placeHeads()
	}
	for _, note := range d.notes {
		l.y += rowSpace - aboveWire
		l.paragraph(note, smallFont)
	}
	l.Height = l.y + margin
	return l.Picture
}

// put places a block with its top at y. Its lines start at x for the direction 1,
// end there for -1, and are centred on it for 0.
func (l *layout) put(b block, x, y, direction int) {
	for _, line := range b.lines {
		line.X, line.Y = x-line.Width*(1-direction)/2, y+line.Y
		l.Texts = append(l.Texts, line)
	}
}

func (l *layout) paragraph(p phrase, f font) {
	b := blockOf(p, f, l.Width-2*margin)
	l.put(b, margin, l.y, 1)
	l.y += b.height
}

func (l *layout) placeHeads() {
	height := 0
	for _, b := range l.heads {
		height = max(height, b.height+2*headMargin)
	}
	for role, b := range l.heads {
		x, width := l.lifelines[role], l.headWidth(role)
		l.Panels = append(l.Panels, Panel{Box{x - width/2, l.y, width, height}, "head"})
		l.put(b, x, l.y+(height-b.height)/2, 0)
	}
	l.y += height
}

func (l *layout) placeRow(r row, label, number block) {
	top, level := l.y, l.y+bodyFont.lineHeight()/2
	switch r.kind {
	case transmission, ordering, sending:
		level = top + label.height + aboveWire
		l.y = level
	case opening, dividing:
		l.placeEdge(r)
		top, level = top+aboveWire, top+tabHeight/2
		l.y += tabHeight - rowSpace/2
	case closing:
		frame := &l.Panels[l.frames[len(l.frames)-1]]
		frame.Height, l.frames = l.y-frame.Y, l.frames[:len(l.frames)-1]
	}
	side, numberTop := r.flank(), level-smallFont.lineHeight()/2
	l.put(label, l.beside(side, l.inset(side)), top, side.direction)
	l.put(number, l.numbersEnd, numberTop, -1)
	l.levels, l.y = append(l.levels, level), max(l.y, top+label.height, numberTop+number.height-rowSpace/2)
}

// placeEdge starts a frame, or its next section.
func (l *layout) placeEdge(r row) {
	keyword := phrase{text: r.keyword, tone: quiet}
	if depth := len(l.frames); r.kind == opening {
		x, width := l.left+depth*frameStep, l.right-l.left-2*depth*frameStep
		l.frames, keyword.tone = append(l.frames, len(l.Panels)), plain
		l.Panels = append(l.Panels, Panel{Box{x, l.y, width, 0}, [2]string{"frame", "frame inner"}[depth%2]}, Panel{Box{x, l.y, tabWidth, tabHeight}, "tab"})
	}
	frame := l.Panels[l.frames[len(l.frames)-1]]
	if r.kind == dividing {
		l.Lines = append(l.Lines, Line{Points: []Point{{frame.X, l.y}, {frame.X + frame.Width, l.y}}, class: "divider"})
	}
	l.put(blockOf(keyword, smallFont, tabWidth), frame.X+tabWidth/2, l.y+(tabHeight-smallFont.lineHeight())/2, 0)
}

// placeWire expects l.y to be where the lifelines end.
func (l *layout) placeWire(w wire, lane int) {
	line := Line{class: string(w.tone), dashed: w.kind == orders || w.kind == unsent, start: dot, end: arrowhead}
	if w.closes {
		line.end = hollowArrowhead
	} else if w.kind == unsent {
		line.start = ring
	}
	from, x := l.at(w.from), l.beside(w.flank(), lane)
	switch {
	case w.to.row == belowAll:
		line.Points, line.end = []Point{from, {x, from.Y}, {x, l.y - aboveWire}}, ring
	case w.from.row == w.to.row:
		line.Points = []Point{from, l.at(w.to)}
	default:
		to, turn := l.at(w.to), from.Y
		// An ordering leaves at a slant, or it could hide under its event's own arrow.
		if w.kind == orders && to.Y > turn {
			turn += branchOff
		} else if w.kind == orders {
			turn -= branchOff
		}
		line.Points = []Point{from, {x, turn}, {x, to.Y}, to}
	}
	l.Lines = append(l.Lines, line)
}

func (l *layout) at(s spot) Point { return Point{l.lifelines[s.role], l.levels[s.row]} }
