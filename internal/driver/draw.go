package driver

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/draw"
	"mercurius/internal/protocol"
	"mercurius/internal/textfile"
)

// A Drawing says what to draw, and where.
type Drawing struct {
	Race    *int // which race's run, counted from 1 as Check lists them; nil for the protocol itself
	Mermaid bool
	Output  string // the file to replace; empty to have the text returned
}

// Draw makes the diagram of a file's protocol, or of one of its races. The report
// has only what stands in the way of that, and so no race.
func Draw(path string, d Drawing, o Options) ([]byte, diag.Report) {
	s := o.load(path)
	p, diagram, findings := o.diagram(s, d.Race)
	if len(findings) > 0 {
		return nil, diag.Report{Findings: findings}
	}
	text, refusal := d.render(p, diagram)
	if refusal == nil && d.Output != "" {
		text, refusal = nil, s.writeBeside(d.Output, text)
	}
	return text, diag.Report{Findings: listed(refusal)}
}

func (o Options) diagram(s *source, race *int) (*protocol.Protocol, *draw.Diagram, []diag.Finding) {
	if race != nil {
		return o.raceDiagram(s, *race)
	}
	p, findings := o.principal(s)
	if p == nil {
		return nil, nil, findings
	}
	// All of the file is checked, so that each race has the number that --race knows it by.
	diagram, refusal := draw.Protocol(p, o.checkSource(s).Findings)
	return p, diagram, listed(refusal)
}

func (o Options) raceDiagram(s *source, number int) (*protocol.Protocol, *draw.Diagram, []diag.Finding) {
	findings := append(o.checkSource(s).Findings, s.lacks(o.Protocol)...)
	if diag.VerdictOf(findings) == diag.Error {
		return nil, nil, findings
	}
	races := draw.Races(findings)
	if number < 1 || number > len(races) {
		f := diag.Findingf(diag.Syntax, diag.Pos{File: s.file.Source, Line: 1, Column: 1}, "there is no race %d: check finds %s", number, diag.Count(len(races), "race"))
		if len(races) > 0 {
			f.Fix = fmt.Sprintf("give --race a number from 1 to %d", len(races))
		}
		// The other findings may be why no race was looked for.
		return nil, nil, append(slices.DeleteFunc(findings, func(f diag.Finding) bool { return f.Kind == diag.Race }), f)
	}
	p := s.library.Resolve(races[number-1].Protocol)
	diagram, refusal := draw.Schedule(p, races[number-1], number)
	return p, diagram, listed(refusal)
}

func (d Drawing) render(p *protocol.Protocol, diagram *draw.Diagram) ([]byte, *diag.Finding) {
	if !d.Mermaid {
		return diagram.Picture().SVG(), nil
	}
	text, err := diagram.Mermaid()
	if err != nil {
		f := p.Findingf(diag.Syntax, p.Pos, "%s is too large to draw: %v", p.Name, err)
		f.Fix = "draw it as SVG"
		return nil, &f
	}
	return text, nil
}

// writeBeside replaces a file, unless it is one that s was read from, under whatever name.
func (s *source) writeBeside(path string, data []byte) *diag.Finding {
	refuse := func(reason error) *diag.Finding { return new(unwritable(path, reason)) }
	if target, err := os.Stat(path); err == nil {
		for input := range s.files {
			if info, err := os.Stat(input); err == nil && os.SameFile(info, target) {
				return refuse(errors.New("the protocol is read from it"))
			}
		}
	}
	if err := textfile.Replace(path, data); err != nil {
		return refuse(err)
	}
	return nil
}

func listed(refusal *diag.Finding) []diag.Finding {
	if refusal == nil {
		return nil
	}
	return []diag.Finding{*refusal}
}
