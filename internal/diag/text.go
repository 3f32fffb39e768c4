package diag

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"
)

// Text output shortens what a reader would not go through. JSON has it all.
const (
	mostFindingsShown   = 50
	mostStepsShown      = 30
	widestSourceShown   = 160
	longestMessageShown = 4000
)

// WriteText writes r for a person to read.
func (r Report) WriteText(w io.Writer) error { return r.WriteIn(w, Plain) }

// WriteIn is WriteText with a palette.
func (r Report) WriteIn(w io.Writer, p Palette) error {
	out := bufio.NewWriter(w)
	for _, proof := range r.Proofs {
		proof.write(out)
	}
	for _, e := range r.Entailments {
		fmt.Fprintf(out, "%s: proved, with %s\n", Printable(e.Pos.String()), Count(len(e.Residues), "residue"))
		for _, residue := range e.Residues {
			fmt.Fprintf(out, "\t%s\n", Printable(residue))
		}
	}
	for _, f := range r.Findings[:min(len(r.Findings), mostFindingsShown)] {
		f.write(out, p)
	}
	if rest := len(r.Findings) - mostFindingsShown; rest > 0 {
		fmt.Fprintf(out, "… and %d more; --json lists them all\n", rest)
	}
	for _, claim := range r.Verified {
		fmt.Fprintf(out, "%s: %s: %s\n", p.paint(bold, Printable(claim.Pos.String())), p.paint(green, "verified"), Printable(claim.Text))
	}
	if r.Survey != nil && r.Survey.Verbose {
		r.Survey.writeSuppressed(out, p)
		r.Survey.writeResults(out, p)
	}
	if r.Survey != nil {
		findings := Count(len(r.Findings), "finding") + r.Survey.suppressedCounts()
		fmt.Fprintf(out, "%s: %s; %s\n", p.paint(r.Verdict().colour(), r.verdictName()), findings, r.Survey.counts())
	} else if len(r.Findings) > 0 {
		fmt.Fprintf(out, "%s: %s\n", p.paint(r.Verdict().colour(), r.Verdict().String()), Count(len(r.Findings), "finding"))
	}
	return out.Flush()
}

func (f Finding) write(w io.Writer, p Palette) {
	emphasis := VerdictOf([]Finding{f}).colour()
	fmt.Fprintf(w, "%s: %s: %s\n", p.paint(bold, Printable(f.Pos.String())), p.paint(emphasis, string(f.Kind)), Printable(shortened(f.Message)))
	if line, indent, ok := excerpt(f.Pos); ok {
		fmt.Fprintf(w, "\t%s\n\t%s\n", line, indent+p.paint(emphasis, "^")+strings.TrimRight(" "+Printable(f.Detail), " "))
	} else if f.Detail != "" {
		fmt.Fprintf(w, "\t%s\n", Printable(f.Detail))
	}
	for _, waiter := range f.Waiting {
		fmt.Fprintf(w, "\tand %s, at %s\n", Printable(waiter.Text), Printable(waiter.Pos.Short()))
	}
	for _, line := range f.Conditions() {
		fmt.Fprintf(w, "\t%s\n", Printable(shortened(line)))
	}
	if len(f.Steps) > 0 {
		fmt.Fprintln(w, "\tone way it happens:")
		var rows []string
		for i, step := range f.Steps {
			if hidden := len(f.Steps) - mostStepsShown; hidden > 0 && i == mostStepsShown/2 {
				rows = append(rows, fmt.Sprintf("… %d more steps\t", hidden))
			} else if hidden <= 0 || i < mostStepsShown/2 || i >= mostStepsShown/2+hidden {
				where := Printable(step.Pos.Short())
				if step.Round != "" {
					where += ", round " + step.Round
				}
				rows = append(rows, fmt.Sprintf("%d. %s\t%s", i+1, Printable(step.Text), where))
			}
		}
		writeTable(w, "\t  ", rows)
	}
	if f.Fix != "" {
		fmt.Fprintf(w, "\t%s: %s\n", p.paint(cyan, "fix"), Printable(f.Fix))
	}
}

// Conditions says what a scan's finding takes: the entry, its inputs, and the client's calls.
func (f Finding) Conditions() (lines []string) {
	if len(f.Inputs) > 0 {
		lines = append(lines, "in "+f.Entry+", if "+strings.Join(f.Inputs, ", "))
	}
	if len(f.Client) > 0 {
		start := "after "
		if strings.HasPrefix(f.Entry, "package ") || strings.HasPrefix(f.Entry, "the zero ") {
			start = "with "
		}
		lines = append(lines, start+f.Entry+", the client "+strings.Join(f.Client, ", "))
	}
	if f.Advice != "" {
		lines = append(lines, f.Advice)
	}
	return lines
}

func (p Proof) write(w io.Writer) {
	grounds := "implicit order"
	if p.By == BySync {
		grounds = "a sync line"
	}
	fmt.Fprintf(w, "%s: proved by %s: %s\n", Printable(p.Pos.String()), grounds, p.Claim)
	for i, chain := range p.Chains {
		if i > 0 {
			fmt.Fprintln(w, "\tand on other branches:")
		}
		var rows []string
		for _, link := range chain {
			rows = append(rows, link.Text+"\t"+link.Reason)
		}
		writeTable(w, "\t", rows)
	}
	if p.More {
		fmt.Fprintln(w, "\tand by other chains on further branches")
	}
}

// writeTable aligns rows of two tab-separated cells.
func writeTable(w io.Writer, indent string, rows []string) {
	var table strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 3, ' ', 0)
	fmt.Fprintln(columns, strings.Join(rows, "\n"))
	columns.Flush()
	for row := range strings.Lines(table.String()) {
		fmt.Fprintln(w, indent+strings.TrimRight(row, " \n"))
	}
}

// excerpt returns the source line at pos, and the blanks that reach its column.
func excerpt(pos Pos) (line, indent string, ok bool) {
	if !pos.Known() {
		return "", "", false
	}
	const reach = 8 * widestSourceShown // in bytes, since a line can be a whole file
	text := pos.File.Line(int(pos.Line))
	column := min(max(int(pos.Column)-1, 0), len(text))
	text, column = strings.ReplaceAll(text[max(column-reach, 0):min(column+reach, len(text))], "\t", " "), min(column, reach)
	before := []rune(Printable(strings.TrimLeft(text[:column], " \uFEFF")))
	after := []rune(Printable(strings.TrimRight(text[column:], " ")))
	if len(before) > widestSourceShown/2 {
		before = append([]rune("…"), before[len(before)-widestSourceShown/2:]...)
	}
	if room := widestSourceShown - len(before); len(after) > room {
		after = append(after[:room], '…')
	}
	line = string(before) + string(after)
	return line, strings.Repeat(" ", len(before)), line != ""
}

func shortened(message string) string {
	if len(message) <= longestMessageShown {
		return message
	}
	return strings.ToValidUTF8(message[:longestMessageShown], "") + "…"
}

// Printable keeps users' text from acting on the terminal.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return utf8.RuneError
		}
		return r
	}, s)
}
