package draw

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
)

// longestMermaid is the most characters that Mermaid renders, unless a site raises its maxTextSize.
const longestMermaid = 50_000

// Mermaid has no frames of its own for any, call and rec, so those borrow one.
var mermaidKeywords = map[string]string{
	"par": "par", "any": "par", "and": "and", "choice": "alt", "or": "else", "loop": "loop",
	"call": greyBand, "rec": greyBand,
}

// The bands are translucent, to suit any theme.
const (
	greyBand = "rect rgba(128, 128, 128, 0.12)"
	redBand  = "rect rgba(255, 0, 0, 0.22)"
)

// Mermaid writes d as a Mermaid sequence diagram, or fails if Mermaid would refuse its length.
//
// Participants have made-up names, so that no role's is read as a keyword. Mermaid's arrows
// are level, so in a run each channel has a lifeline too, on which its messages wait.
func (d *Diagram) Mermaid() ([]byte, error) {
	m := &mermaid{depth: 1, everyone: "r0"}
	m.WriteString("sequenceDiagram\n")
	m.line("accTitle: %s", escapeMermaid(d.title))
	m.line("accDescr: %s", escapeMermaid(d.subtitle))
	for i, name := range d.roles {
		m.participant(fmt.Sprint("r", i), name)
	}
	for _, r := range d.rows {
		if r.channel != "" && !slices.Contains(m.channels, r.channel) {
			m.channels = append(m.channels, r.channel)
			m.participant(m.channel(r), "chan "+visible(r.channel))
		}
	}
	m.note(phrase{text: d.title}, phrase{text: d.subtitle})
	for _, r := range d.rows {
		m.row(r)
	}
	for _, note := range d.notes {
		m.inTone(note.tone, func() { m.note(note) })
	}
	if len(utf16.Encode(bytes.Runes(m.Bytes()))) > longestMermaid {
		return nil, fmt.Errorf("it needs more than the %d characters that Mermaid renders", longestMermaid)
	}
	return m.Bytes(), nil
}

type mermaid struct {
	bytes.Buffer
	depth    int
	everyone string // the first participant and the last
	channels []string
}

func (m *mermaid) line(format string, args ...any) {
	fmt.Fprintf(m, "%s%s\n", strings.Repeat("  ", m.depth), strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (m *mermaid) participant(id, name string) {
	m.line("participant %s as %s", id, mermaidLines(widestRole, phrase{text: name}))
	if id != "r0" {
		m.everyone = "r0," + id
	}
}

func (m *mermaid) channel(r row) string { return fmt.Sprint("c", slices.Index(m.channels, r.channel)) }

// note wraps its text to what a note over one participant holds, since one over several does not grow.
func (m *mermaid) note(text ...phrase) {
	m.line("Note over %s: %s", m.everyone, mermaidLines(widestLabel, text...))
}

func (m *mermaid) inTone(t tone, write func()) {
	if t != faulty {
		write()
		return
	}
	m.line(redBand)
	m.depth++
	write()
	m.depth--
	m.line("end")
}

func (m *mermaid) row(r row) {
	text := slices.Clone(r.text)
	if r.kind == opening && r.keyword == "any" {
		text[0].text = "any: " + text[0].text
	} else if r.keyword == "call" || r.keyword == "rec" || r.keyword == "where" {
		text = append([]phrase{{text: r.keyword}}, text...)
	}
	if r.number != "" {
		text[0].text = r.number + ". " + text[0].text
	}
	switch r.kind {
	case opening, dividing:
		m.edge(r, text)
	case closing:
		m.depth--
		m.line("end")
	case remark:
		m.note(text...)
	default:
		m.inTone(r.tone, func() { m.arrow(r, text) })
	}
}

func (m *mermaid) edge(r row, text []phrase) {
	keyword := mermaidKeywords[r.keyword]
	if r.kind == dividing {
		m.depth--
	}
	if keyword == greyBand {
		m.line(greyBand)
	} else if keyword != "" {
		m.line("%s %s", keyword, mermaidLines(widestLabel, text...))
	}
	if m.depth++; keyword == greyBand || keyword == "" {
		m.note(text...)
	}
}

func (m *mermaid) arrow(r row, text []phrase) {
	from, arrow, to := fmt.Sprint("r", r.from), "->>", fmt.Sprint("r", r.to)
	if r.kind == sending {
		to = m.channel(r)
	} else if r.kind == receiving {
		from = m.channel(r)
	}
	switch {
	case r.kind == ordering || r.tone == quiet:
		arrow = "-->>"
	case r.kind == receiving && r.tone == faulty:
		arrow = "-x"
	case r.closes:
		arrow = "-)"
	}
	m.line("%s%s%s: %s", from, arrow, to, mermaidLines(widestLabel, text...))
}

func mermaidLines(widest int, text ...phrase) string {
	var lines []string
	for _, p := range text {
		for _, line := range bodyFont.wrap(p.text, widest) {
			lines = append(lines, escapeMermaid(leftToRight(line)))
		}
	}
	return strings.Join(lines, "<br>")
}

// escapeMermaid writes as a numeric entity all that is not known to mean nothing to Mermaid, HTML or Markdown.
func escapeMermaid(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.L, unicode.M, unicode.N) || strings.ContainsRune(" ()[],.@_'=+-/!", r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "#%d;", r)
		}
	}
	return out.String()
}
