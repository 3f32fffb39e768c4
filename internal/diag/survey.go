package diag

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// A Survey is what a scan has established besides its findings.
type Survey struct {
	Entries  []EntryResult
	Channels []ChannelResult

	// Suppressed has the findings that the user has accepted. Their entries and channels stay Faulty.
	Suppressed []Suppressed

	Required Result // a weaker result makes the verdict unknown
	Verbose  bool   // text lists every result
}

// A Result says how much is known of an entry or a channel. A weaker one is smaller.
type Result int

const (
	Faulty    Result = iota // a run goes wrong
	Undecided               // something was not followed, or a budget ran out
	Bounded                 // no run goes wrong up to some size
	Proved                  // no run goes wrong at all
)

// String returns the name that the JSON format has.
func (r Result) String() string { return [...]string{"failed", "unknown", "bounded", "proved"}[r] }

// An EntryResult is the result for one place at which runs start.
type EntryResult struct {
	Name   string
	Pos    Pos
	Result Result

	Reason    string // of an Undecided
	ReasonPos Pos

	Size         int     // the largest at which every run has been tried, unless nothing was bounded
	FoldedCounts []int64 // the constants that were made smaller for that
	States       int     // of that search
	Assumptions  []Assumption
}

// A ChannelResult is the weakest result of the entries that use the channels which one expression makes.
type ChannelResult struct {
	Pos         Pos
	Name        string
	Result      Result
	Entry       string
	Reason      string
	Assumptions []Assumption
}

// Weakest returns the weakest result, or Proved if there are no results.
func (s *Survey) Weakest() Result {
	if len(s.Suppressed) > 0 {
		return Faulty
	}
	weakest := Proved
	for _, e := range s.Entries {
		weakest = min(weakest, e.Result)
	}
	for _, c := range s.Channels {
		weakest = min(weakest, c.Result)
	}
	return weakest
}

// EntryPos returns the place of a finding's entry, or no place. s must be the survey of one package.
func (s *Survey) EntryPos(f Finding) Pos {
	for _, e := range s.Entries {
		if e.Name == f.Entry {
			return e.Pos
		}
	}
	return Pos{}
}

func (e EntryResult) detail() string {
	switch {
	case e.Result == Undecided && e.ReasonPos != e.Pos:
		return fmt.Sprintf(": %s: %s", e.ReasonPos.Short(), e.Reason)
	case e.Result == Undecided:
		return ": " + e.Reason
	case e.Result == Bounded && len(e.FoldedCounts) > 0:
		return fmt.Sprintf(", up to size %d, with the constants %s made that small", e.Size, strings.Trim(fmt.Sprint(e.FoldedCounts), "[]"))
	case e.Result == Bounded && e.Size > 0:
		return fmt.Sprintf(", up to size %d", e.Size)
	}
	return ""
}

// writeResults lists each entry and each channel.
func (s *Survey) writeResults(w io.Writer, p Palette) {
	line := func(pos Pos, result Result, text string) {
		fmt.Fprintf(w, "%s: %s: %s\n", p.paint(bold, Printable(pos.String())), p.paint(result.colour(), result.String()), Printable(text))
	}
	for _, e := range s.Entries {
		line(e.Pos, e.Result, e.Name+e.detail())
		for _, a := range e.Assumptions {
			if e.Result >= Bounded {
				fmt.Fprintf(w, "\tassumes that %s\n", Printable(a.String()))
			}
		}
	}
	for _, c := range s.Channels {
		text := strings.TrimSpace("channel " + c.Name)
		if c.Entry == "" {
			line(c.Pos, c.Result, text+": "+c.Reason)
		} else {
			line(c.Pos, c.Result, text+", in "+c.Entry)
		}
	}
}

func (r Result) colour() colour { return [...]colour{red, yellow, green, green}[r] }

func (a Assumption) String() string {
	if !a.Pos.Known() {
		return a.Text
	}
	return fmt.Sprintf("%s (%s)", a.Text, a.Pos.Short())
}

// counts sums up the results, as in "3 entries (2 proved, 1 unknown), 1 channel (1 proved)".
func (s *Survey) counts() string {
	var entries, channels []Result
	for _, e := range s.Entries {
		entries = append(entries, e.Result)
	}
	for _, c := range s.Channels {
		channels = append(channels, c.Result)
	}
	return strings.Replace(tally(entries, "entry"), "entrys", "entries", 1) + ", " + tally(channels, "channel")
}

func tally(results []Result, noun string) string {
	var parts []string
	for result := Proved; result >= Faulty; result-- {
		others := func(r Result) bool { return r != result }
		if n := len(slices.DeleteFunc(slices.Clone(results), others)); n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, result))
		}
	}
	if len(parts) == 0 {
		return Count(0, noun)
	}
	return fmt.Sprintf("%s (%s)", Count(len(results), noun), strings.Join(parts, ", "))
}

type jsonSurvey struct {
	Channels []jsonChannel `json:"channels"`
	Entries  []jsonEntry   `json:"entries"`

	Suppressed []jsonSuppressed `json:"suppressed,omitempty"`
}

type jsonChannel struct {
	jsonPos
	Name    string     `json:"name"`
	Result  string     `json:"result"`
	Entry   string     `json:"entry"`
	Reason  string     `json:"reason,omitempty"`
	Assumes []jsonStep `json:"assumes"`
}

type jsonEntry struct {
	jsonPos
	Name    string     `json:"name"`
	Result  string     `json:"result"`
	Size    int        `json:"size,omitempty"`
	Folded  []int64    `json:"folded,omitempty"`
	States  int        `json:"states,omitempty"`
	Reason  string     `json:"reason,omitempty"`
	At      *jsonPos   `json:"at,omitempty"`
	Assumes []jsonStep `json:"assumes"`
}

func (s *Survey) json() *jsonSurvey {
	assumes := func(assumptions []Assumption) []jsonStep {
		steps := []jsonStep{}
		for _, a := range assumptions {
			steps = append(steps, jsonStep{Text: a.Text, jsonPos: a.Pos.json()})
		}
		return steps
	}
	out := &jsonSurvey{Channels: []jsonChannel{}, Entries: []jsonEntry{}, Suppressed: s.suppressedJSON()}
	for _, c := range s.Channels {
		out.Channels = append(out.Channels, jsonChannel{c.Pos.json(), c.Name, c.Result.String(), c.Entry, c.Reason, assumes(c.Assumptions)})
	}
	for _, e := range s.Entries {
		entry := jsonEntry{e.Pos.json(), e.Name, e.Result.String(), e.Size, e.FoldedCounts, e.States, e.Reason, nil, assumes(e.Assumptions)}
		if e.ReasonPos.Known() {
			entry.At = new(e.ReasonPos.json())
		}
		out.Entries = append(out.Entries, entry)
	}
	return out
}
