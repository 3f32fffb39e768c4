package diag

import (
	"fmt"
	"io"
	"strings"
)

// A Suppressed is a finding that the user has accepted. It is counted, but does not fail a scan.
type Suppressed struct {
	Finding
	By     Suppressor
	Reason string // of an ignore directive
}

// A Suppressor says how a finding was accepted. The names are part of the JSON format.
type Suppressor string

const (
	ByIgnore   Suppressor = "ignore"
	ByBaseline Suppressor = "baseline"
)

func (by Suppressor) adjective() string {
	if by == ByIgnore {
		return "ignored"
	}
	return "in the baseline"
}

// SortSuppressed puts the suppressed findings in source order, without the repeats that Sorted leaves out.
func (s *Survey) SortSuppressed() {
	s.Suppressed = sortedBy(s.Suppressed, func(f Suppressed) Finding { return f.Finding })
}

// suppressedCounts continues the count of findings, as in ", 1 ignored, 2 in the baseline".
func (s *Survey) suppressedCounts() string {
	counts := map[Suppressor]int{}
	for _, f := range s.Suppressed {
		counts[f.By]++
	}
	var text strings.Builder
	for _, by := range []Suppressor{ByIgnore, ByBaseline} {
		if counts[by] > 0 {
			fmt.Fprintf(&text, ", %d %s", counts[by], by.adjective())
		}
	}
	return text.String()
}

func (s *Survey) writeSuppressed(w io.Writer, p Palette) {
	for _, f := range s.Suppressed {
		text := fmt.Sprintf("%s: %s", f.Kind, f.Message)
		if f.Reason != "" {
			text += " (" + f.Reason + ")"
		}
		fmt.Fprintf(w, "%s: %s: %s\n", p.paint(bold, Printable(f.Pos.String())), p.paint(yellow, f.By.adjective()), Printable(text))
	}
}

type jsonSuppressed struct {
	Kind Kind `json:"kind"`
	jsonPos
	Message string     `json:"message"`
	Entry   string     `json:"entry"`
	By      Suppressor `json:"by"`
	Reason  string     `json:"reason,omitempty"`
}

func (s *Survey) suppressedJSON() (out []jsonSuppressed) {
	for _, f := range s.Suppressed {
		out = append(out, jsonSuppressed{f.Kind, f.Pos.json(), f.Message, f.Entry, f.By, f.Reason})
	}
	return out
}
