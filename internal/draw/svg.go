package draw

import (
	"bytes"
	_ "embed"
	"fmt"
	"math"
	"strings"
	"unicode"
)

//go:embed style.css
var styleSheet string

const (
	cornerRadius = 8
	arrowLength  = 10
	arrowSpread  = 4
)

// SVG writes p as a document that refers to nothing outside itself.
func (p *Picture) SVG() []byte {
	out := &bytes.Buffer{}
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" class="mercurius" role="img" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d">`+"\n", p.Width, p.Height)
	fmt.Fprintf(out, "<title>%s</title>\n<desc>%s</desc>\n", escapeXML(p.title), escapeXML(p.description))
	// A checkout may have changed the line ends of the style sheet.
	fmt.Fprintf(out, "<style>\n%s</style>\n", strings.ReplaceAll(styleSheet, "\r", ""))
	Panel{Box{1, 1, p.Width - 2, p.Height - 2}, "card"}.write(out)
	for _, panel := range p.Panels {
		panel.write(out)
	}
	for _, line := range p.Lines {
		line.write(out)
	}
	for _, text := range p.Texts {
		text.write(out)
	}
	out.WriteString("</svg>\n")
	return out.Bytes()
}

// escapeXML serves for the content of elements. No attribute holds users' text.
var escapeXML = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace

func (p Panel) write(out *bytes.Buffer) {
	fmt.Fprintf(out, `<rect class="%s" x="%d" y="%d" width="%d" height="%d" rx="6"/>`+"\n", p.class, p.X, p.Y, p.Width, p.Height)
}

func (t Text) write(out *bytes.Buffer) {
	fmt.Fprintf(out, `<text class="%s" x="%d" y="%d" font-size="%d"`, t.tone, t.X, t.Y+int(t.font), t.font)
	if t.font > bodyFont {
		out.WriteString(` font-weight="bold"`)
	}
	// Other letters may come from a font of other widths, so the viewer is told to fit them.
	if strings.ContainsFunc(t.text, func(r rune) bool { return r > unicode.MaxASCII }) {
		fmt.Fprintf(out, ` textLength="%d" lengthAdjust="spacingAndGlyphs"`, t.Width)
	}
	out.WriteString(">")
	if t.lead > 0 {
		fmt.Fprintf(out, "<tspan>%s</tspan>", escapeXML(leftToRight(t.text[:t.lead])))
	}
	fmt.Fprintf(out, "%s</text>\n", escapeXML(leftToRight(t.text[t.lead:])))
}

func (l Line) write(out *bytes.Buffer) {
	first, last := l.Points[0], l.Points[len(l.Points)-1]
	path := fmt.Sprintf("M%d %d", first.X, first.Y)
	for i := 1; i < len(l.Points)-1; i++ {
		corner := l.Points[i]
		in, away := corner.toward(l.Points[i-1], cornerRadius), corner.toward(l.Points[i+1], cornerRadius)
		path += fmt.Sprintf("L%d %dQ%d %d %d %d", in.X, in.Y, corner.X, corner.Y, away.X, away.Y)
	}
	class := l.class
	if l.dashed {
		class += " dashed"
	}
	fmt.Fprintf(out, `<path class="%s" d="%sL%d %d"/>`+"\n", class, path, last.X, last.Y)
	l.start.write(out, l.class, first, l.Points[1])
	l.end.write(out, l.class, last, l.Points[len(l.Points)-2])
}

// toward returns the point at a distance from p on the way to q, but at most half way there.
func (p Point) toward(q Point, distance float64) Point {
	dx, dy := float64(q.X-p.X), float64(q.Y-p.Y)
	share := min(distance/math.Hypot(dx, dy), 0.5)
	return Point{p.X + int(math.Round(dx*share)), p.Y + int(math.Round(dy*share))}
}

// write draws a tip at the end of a line that comes from behind. All arrows arrive level.
func (t tip) write(out *bytes.Buffer, class string, at, behind Point) {
	if t == ring || t == hollowArrowhead {
		class += " hollow"
	}
	switch t {
	case dot, ring:
		fmt.Fprintf(out, `<circle class="%s" cx="%d" cy="%d" r="3"/>`+"\n", class, at.X, at.Y)
	case arrowhead, hollowArrowhead:
		base := at.X + arrowLength
		if behind.X < at.X {
			base = at.X - arrowLength
		}
		fmt.Fprintf(out, `<polygon class="%s" points="%d,%d %d,%d %[4]d,%[6]d"/>`+"\n", class, at.X, at.Y, base, at.Y-arrowSpread, at.Y+arrowSpread)
	}
}
