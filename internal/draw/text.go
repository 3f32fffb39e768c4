package draw

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/bidi"
	"golang.org/x/text/width"
)

// A font is the size, in pixels, of the viewer's monospace font. No other has widths that
// are known without seeing it.
type font int

const (
	smallFont font = 12
	bodyFont  font = 13
	roleFont  font = 14
	titleFont font = 18
)

func (f font) lineHeight() int { return (int(f)*7 + 4) / 5 }

// advance returns the width of r in hundredths of the font's size.
func advance(r rune) int {
	switch kind := width.LookupRune(r).Kind(); {
	case unicode.In(r, unicode.Mn, unicode.Me):
		return 0
	case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
		return 100
	}
	return 61
}

func (f font) width(text string) int {
	total := 0
	for _, r := range text {
		total += advance(r)
	}
	return (total*int(f) + 99) / 100
}

// wrap breaks text into lines that fit a width.
func (f font) wrap(text string, widest int) (lines []string) {
	for text != "" {
		end := f.lineEnd(text, widest)
		lines, text = append(lines, strings.TrimRight(text[:end], " ")), text[end:]
	}
	return lines
}

// lineEnd returns the last of the best seams that leave the first line narrow enough.
func (f font) lineEnd(text string, widest int) (end int) {
	total, best := 0, anywhere
	for i, r := range text {
		if s := seamBetween(text[:i], r); i > 0 && s >= best && advance(r) > 0 {
			end, best = i, s
		}
		if total += advance(r); end > 0 && r != ' ' && total*int(f) > widest*100 {
			return end
		}
	}
	return len(text)
}

// A seam is a place to break a line. The later are the better.
type seam int

const (
	anywhere seam = iota
	inName
	afterBlank
	afterClause
)

func seamBetween(before string, next rune) seam {
	switch last, _ := utf8.DecodeLastRuneInString(before); {
	case strings.HasSuffix(before, "&& ") || strings.HasSuffix(before, "|| "):
		return afterClause
	case last == ' ':
		return afterBlank
	case strings.ContainsRune("(._@", last) || unicode.IsLower(last) && unicode.IsUpper(next):
		return inName
	}
	return anywhere
}

// visible spells out, as Go does, the characters that XML forbids or that would act on their neighbours.
func visible(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

var word = regexp.MustCompile(`[\pL\pM\pN_]+`)

// leftToRight puts a left-to-right mark after each right-to-left name, which would
// otherwise change places with the names and numbers that follow it.
func leftToRight(line string) string {
	return word.ReplaceAllStringFunc(line, func(name string) string {
		if strings.ContainsFunc(name, isRightToLeft) {
			return name + "\u200e"
		}
		return name
	})
}

func isRightToLeft(r rune) bool {
	properties, _ := bidi.LookupRune(r)
	return properties.Class() == bidi.R || properties.Class() == bidi.AL
}

// A block is phrases that have been wrapped, at the origin.
type block struct {
	lines         []Text
	width, height int
}

// set adds a phrase at the bottom of b.
func (b *block) set(p phrase, f font, widest int) {
	for _, line := range f.wrap(p.text, widest) {
		box := Box{Y: b.height, Width: f.width(line), Height: f.lineHeight()}
		b.lines = append(b.lines, Text{Box: box, phrase: phrase{line, p.tone, min(p.lead, len(line))}, font: f})
		b.width, b.height, p.lead = max(b.width, box.Width), b.height+box.Height, max(p.lead-len(line), 0)
	}
}

func blockOf(p phrase, f font, widest int) (b block) {
	b.set(p, f, widest)
	return b
}

// labelOf sets the text of a row. What is quiet is also small.
func labelOf(r row) (b block) {
	for _, p := range r.text {
		f := bodyFont
		if p.tone == quiet && p.lead == 0 || r.kind == ordering {
			f = smallFont
		}
		b.set(p, f, widestLabel)
	}
	return b
}
