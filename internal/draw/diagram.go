// Package draw makes sequence diagrams of protocols, and of the runs that show their races.
//
// A Diagram says what happens, as rows from top to bottom and wires between them. Mermaid is
// written straight from it. For SVG it is first laid out as a Picture, where text can meet no
// other text and no line: each row has a band of its own, its text stays between two
// neighbouring lifelines, and wires pass other rows only in lanes that text keeps clear of.
package draw

import (
	"fmt"
	"math"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// Past these limits nobody could read the diagram.
const (
	mostRoles = 100
	mostRows  = 2000
	mostText  = 500_000 // bytes
)

// A Diagram is a sequence diagram with no geometry.
type Diagram struct {
	title, subtitle string
	roles           []string
	rows            []row
	wires           []wire
	notes           []phrase // at the foot
	textSize        int      // in bytes, with a role's name counted for each row that concerns it
}

// A row is one moment, or one edge of a frame.
type row struct {
	kind     rowKind
	number   string // in the margin
	keyword  string // of a frame, or of its next section
	from, to int    // the roles that it concerns
	channel  string
	closes   bool
	tone     tone
	text     []phrase
}

type rowKind int

const (
	transmission rowKind = iota // a send and its receive in one arrow
	ordering                    // a sync line or an open guard, just above the event that has to wait
	sending
	receiving
	opening
	dividing
	closing
	remark
)

// A wire is an arrow from one role in one row to a role in the same row or another.
type wire struct {
	from, to spot
	kind     wireKind
	tone     tone
	closes   bool
}

// A spot is a place on a lifeline.
type spot struct{ row, role int }

// belowAll is the row at which a wire ends that nobody has received.
const belowAll = math.MaxInt32

type wireKind int

const (
	sent   wireKind = iota
	unsent          // what a run's wrong receive expects, where it has not been sent
	orders          // a sync line or an open guard
)

// A phrase is text that starts on a line of its own.
type phrase struct {
	text string
	tone tone
	lead int // how many of its bytes name a channel
}

// A tone is a meaning that has a colour. Its value is a class of the style sheet.
type tone string

const (
	plain  tone = "plain"
	quiet  tone = "quiet"
	synced tone = "sync"
	faulty tone = "fault"
)

func say(t tone, format string, args ...any) phrase {
	return phrase{text: visible(fmt.Sprintf(format, args...)), tone: t}
}

// onChannel writes a message as the protocol does.
func onChannel(t tone, channel, message string) phrase {
	p := say(t, "%s(%s)", channel, message)
	p.lead = len(visible(channel))
	return p
}

func newDiagram(p *protocol.Protocol, title, subtitle string) *Diagram {
	d := &Diagram{title: visible(title), subtitle: visible(subtitle), textSize: len(title) + len(subtitle)}
	for _, role := range p.Roles {
		d.roles, d.textSize = append(d.roles, visible(role.Name)), d.textSize+len(role.Name)
	}
	return d
}

// add returns the index of the new row.
func (d *Diagram) add(r row) int {
	r.number = visible(r.number)
	d.rows = append(d.rows, r)
	d.textSize += len(r.number) + len(d.roles[r.from]) + len(d.roles[r.to])
	for _, p := range r.text {
		d.textSize += len(p.text)
	}
	return len(d.rows) - 1
}

func (d *Diagram) excess() string { return excess(len(d.roles), len(d.rows), d.textSize) }

// excess says which limit a size passes, or is "".
func excess(roles, rows, text int) string {
	switch {
	case roles > mostRoles:
		return fmt.Sprintf("it has more than %d roles", mostRoles)
	case rows > mostRows:
		return fmt.Sprintf("it needs more than %d rows", mostRows)
	case text > mostText:
		return fmt.Sprintf("it has more than %d bytes of text", mostText)
	}
	return ""
}

// description tells the whole diagram in words, for a screen reader.
func (d *Diagram) description() string {
	sentences := []string{"A sequence diagram of the roles " + strings.Join(d.roles, ", "), d.subtitle}
	for _, r := range d.rows {
		var words []string
		switch r.kind {
		case transmission, sending:
			words = []string{r.number, d.roles[r.from], "to", d.roles[r.to] + ":"}
		case closing:
			words = []string{"end of", r.keyword}
		default:
			words = []string{r.number, r.keyword}
		}
		for _, p := range r.text {
			words = append(words, p.text)
		}
		sentences = append(sentences, strings.TrimSpace(strings.Join(words, " ")))
	}
	for _, note := range d.notes {
		sentences = append(sentences, note.text)
	}
	return strings.Join(sentences, ".\n") + "."
}

func tooLarge(p *protocol.Protocol, pos diag.Pos, subject, reason string) *diag.Finding {
	f := p.Findingf(diag.Syntax, pos, "%s is too large to draw: %s", subject, reason)
	return &f
}
