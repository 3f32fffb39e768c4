package property

import (
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/diag"
	"mercurius/internal/draw"
	"mercurius/internal/presburger"
)

// TestPicturesAreLegible: in the picture of a protocol, and in those of its races, text
// meets no other text and no line, and nothing is cut off. Each race has its guard drawn.
func TestPicturesAreLegible(t *testing.T) {
	c, solver := newTally(t), presburger.New()
	for number := 0; c.cases < *protocols/10; number++ {
		d := diceFor(number)
		source := renamed(d, anyProtocol(d).String())
		f := parse(t, source)
		findings := f.check(topName, solver)
		if class := classOf(findings); class == diag.IllFormed || class == unsettled {
			continue
		}
		c.cases++
		judge := func(diagram *draw.Diagram, refusal *diag.Finding) (svg string) {
			if refusal != nil {
				c.disagree(number, source, "it is not drawn", *refusal)
				return ""
			}
			picture := diagram.Picture()
			if flaw := flawIn(picture); flaw != "" {
				c.disagree(number, source, flaw)
			} else if err := xml.Unmarshal(picture.SVG(), new(struct{})); err != nil {
				c.disagree(number, source, err.Error())
			}
			return string(picture.SVG())
		}
		p, races := f.library.Resolve(topName), draw.Races(findings)
		svg := judge(draw.Protocol(p, findings))
		if guards := strings.Count(svg, `<path class="fault dashed"`); guards != len(races) {
			c.disagree(number, source, "the open guards are not those of the races", races...)
		}
		for i, race := range races {
			if strings.Count(judge(draw.Schedule(p, race, i+1)), `<path class="fault"`) != 1 {
				c.disagree(number, source, "a run does not have one message that goes astray", race)
			}
		}
		if len(races) > 0 {
			c.count("with a race")
		}
	}
	c.share("with a race", 20, 70)
}

var roleOrChannel = regexp.MustCompile(`\b[A-Hc-j]\b`)

// renamed makes some names long, wide or right-to-left.
func renamed(d dice, source string) string {
	endings := map[string]string{}
	return roleOrChannel.ReplaceAllStringFunc(source, func(name string) string {
		if _, seen := endings[name]; !seen {
			endings[name] = pick(d, []string{"", "", "", "_worker", "倉庫管理者", "שרת", strings.Repeat("Wide", 12)})
		}
		return name + endings[name]
	})
}

func flawIn(p *draw.Picture) string {
	var strokes []draw.Box
	for _, line := range p.Lines {
		for i, to := range line.Points[1:] {
			strokes = append(strokes, between(line.Points[i], to))
		}
	}
	for _, panel := range p.Panels {
		x, y, width, height := panel.X, panel.Y, panel.Width, panel.Height
		strokes = append(strokes, draw.Box{X: x, Y: y, Width: width}, draw.Box{X: x, Y: y + height, Width: width},
			draw.Box{X: x, Y: y, Height: height}, draw.Box{X: x + width, Y: y, Height: height})
	}
	cutOff := func(b draw.Box) bool { return b.X < 0 || b.Y < 0 || b.X+b.Width > p.Width || b.Y+b.Height > p.Height }
	if slices.ContainsFunc(strokes, cutOff) {
		return "a line is cut off"
	}
	for i, text := range p.Texts {
		switch {
		case cutOff(text.Box):
			return fmt.Sprintf("%v is cut off", text)
		case slices.ContainsFunc(p.Texts[:i], func(other draw.Text) bool { return overlap(text.Box, other.Box) }):
			return fmt.Sprintf("%v overlaps other text", text)
		case slices.ContainsFunc(strokes, func(stroke draw.Box) bool { return overlap(text.Box, stroke) }):
			return fmt.Sprintf("a line goes through %v", text)
		}
	}
	return ""
}

func between(a, b draw.Point) draw.Box {
	return draw.Box{X: min(a.X, b.X), Y: min(a.Y, b.Y), Width: max(a.X-b.X, b.X-a.X), Height: max(a.Y-b.Y, b.Y-a.Y)}
}

func overlap(a, b draw.Box) bool {
	return a.X < b.X+b.Width && b.X < a.X+a.Width && a.Y < b.Y+b.Height && b.Y < a.Y+a.Height
}
