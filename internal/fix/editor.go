package fix

import (
	"regexp"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
)

// An editor collects changes to a file's text.
type editor struct {
	parsed *syntax.File
	text   string
	starts []int // of the lines
	edits  []edit
}

type edit struct {
	at, drops int
	text      string
}

func newEditor(file *syntax.File) *editor {
	e := &editor{parsed: file, text: file.Source.Text, starts: []int{0}}
	for line := range strings.Lines(e.text) {
		e.starts = append(e.starts, e.starts[len(e.starts)-1]+len(line))
	}
	return e
}

func (e *editor) offset(pos diag.Pos) int { return e.starts[pos.Line-1] + int(pos.Column) - 1 }

func (e *editor) replace(at, drops int, text string) {
	e.edits = append(e.edits, edit{at, drops, text})
}

// insert puts text after what has been inserted at the same place before.
func (e *editor) insert(at int, text string) { e.replace(at, 0, text) }

// uses reports whether a word is in the text, even in a comment.
func (e *editor) uses(word string) bool {
	return strings.Contains(e.text, word) && regexp.MustCompile(`\b`+word+`\b`).MatchString(e.text)
}

// indent returns what precedes pos on its line, and whether that is all blanks.
func (e *editor) indent(pos diag.Pos) (string, bool) {
	before := e.text[e.starts[pos.Line-1]:e.offset(pos)]
	return before, strings.TrimSpace(before) == ""
}

// insertStep writes a step at a site: on a line of its own if its neighbour has one, and above that one's comment.
func (e *editor) insertStep(at site, step string) {
	pos := at.in.End
	if at.index < len(at.in.Steps) {
		pos = at.in.Steps[at.index].Pos()
	}
	indent, ownLine := e.indent(pos)
	if !ownLine {
		e.insert(e.offset(pos), step+" ")
		return
	}
	if at.index == len(at.in.Steps) {
		indent += "\t"
		if last, ownLine := e.indent(at.in.Steps[at.index-1].Pos()); ownLine {
			indent = last
		}
	}
	for _, comment := range slices.Backward(e.parsed.Comments) {
		lastLine := comment.Start.Line + int32(strings.Count(comment.Text, "\n"))
		if _, ownLine := e.indent(comment.Start); ownLine && lastLine == pos.Line-1 && at.index < len(at.in.Steps) {
			pos = comment.Start
		}
	}
	lineEnd := "\n"
	if start := e.starts[pos.Line-1]; strings.HasSuffix(e.text[:start], "\r\n") {
		lineEnd = "\r\n"
	}
	e.insert(e.starts[pos.Line-1], indent+step+lineEnd)
}

// endOfName returns the offset past a name, whose accents may be longer in the text than in the tree.
func (e *editor) endOfName(name syntax.Name) int {
	at := e.offset(name.Start)
	n, _ := syntax.NameAt(e.text[at:])
	return at + n
}

// endOf returns the offset past a channel's declaration.
func (e *editor) endOf(c syntax.Channel) int {
	if c.Capacity == nil {
		return e.endOfName(c.Name)
	}
	at := e.offset(c.Capacity.Start)
	return at + strings.IndexByte(e.text[at:], ']') + 1
}

func (e *editor) String() string {
	slices.SortStableFunc(e.edits, func(a, b edit) int { return a.at - b.at })
	var out strings.Builder
	done := 0
	for _, edit := range e.edits {
		out.WriteString(e.text[done:edit.at] + edit.text)
		done = edit.at + edit.drops
	}
	return out.String() + e.text[done:]
}
